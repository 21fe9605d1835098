"""The kernels of spectrograms against plain NumPy."""

import numpy as np
import pytest

from chirp_fast.kernels import spectra

RATIOS = np.random.default_rng(0).exponential(9, (12, 20)).astype(np.float32)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_frames_have_zeros_past_the_ends(dtype):
    values, starts, taper = RATIOS[0].view(dtype), np.array([-30, -3, 1, 7, 18, 25]), RATIOS[1, :8]
    spectra.frames_into(values, starts, taper, out := np.ones((6, 16), dtype))
    wanted = np.pad(values, 40)[40 + starts[:, None] + np.arange(8)] * taper
    np.testing.assert_allclose(out, np.pad(wanted, ((0, 0), (0, 8))), rtol=1e-6)


def test_squares_and_their_emphasis():
    spectra.squares_into(RATIOS, RATIOS[0, :10], out := np.empty((12, 10), np.float32))
    np.testing.assert_allclose(out, abs(RATIOS.view(np.complex64)) ** 2 * RATIOS[0, :10], rtol=1e-5)
    wanted = np.maximum(RATIOS + (RATIOS - 10).clip(0) * RATIOS[0], 2)
    np.testing.assert_allclose(spectra.emphasised(RATIOS, RATIOS[0], 10.0, 2.0), wanted, rtol=1e-6)


def test_sharpness_is_a_weighted_entropy():
    powers = RATIOS + 1
    means = powers.mean(axis=1)
    shares, flat = 1 - 2 / means, powers / means[:, None]
    wanted = np.average(
        (flat * np.log(flat)).mean(axis=1) / shares, weights=np.sqrt(shares * means)
    )
    assert spectra.sharpness(powers, np.log(powers)) == pytest.approx(wanted, rel=1e-4)


def test_a_comb_has_valleys_inside_the_spectrum():
    bins, orders = np.linspace(1.51, 31.3, 50), np.arange(1, 6)[:, None]
    places, seen = np.empty((3, 5, 50), np.int64), np.empty((5, 50), bool)
    spectra.comb_into(bins, 32.0, 2, 3.0, places, seen)
    lines, aside = orders * bins, np.clip(bins / 2, 1.5, 6)
    below = np.where(lines - aside < 0.5, lines + aside, lines - aside)
    above = np.where(lines + aside > 32, below, lines + aside)
    np.testing.assert_array_equal(places, np.rint(2 * np.array([below, lines, above])).clip(0, 64))
    np.testing.assert_array_equal(seen, (orders == 1) | ((lines < 32) & (bins >= 3)))


def test_what_was_louder_before_is_a_running_maximum():
    frames, bins = np.arange(12), np.random.default_rng(1).integers(3, 17, 12)
    powers = (RATIOS + 1) / 0.9 ** frames[:, None]
    before = np.maximum.accumulate(powers)[np.maximum(frames - 4, 0), bins]
    wanted = np.sqrt(before / powers[frames, bins])
    np.testing.assert_allclose(spectra.louder_before(RATIOS, bins, 4, 0.9), wanted, rtol=1e-5)


def test_a_fade_as_the_square_of_time_points_to_its_start():
    levels = 2 * np.log(1 + (np.arange(40) + 0.5) / 7)
    assert spectra.unseen_fade(levels, 0.7) == pytest.approx(7)
