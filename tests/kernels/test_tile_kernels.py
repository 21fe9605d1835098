"""The tile kernels against NumPy's FFT, and against phases whose unwrapping is known."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from chirp_fast.kernels.pyramid import halved
from chirp_fast.kernels.tiles import BANDS, tile_peaks
from chirp_fast.kernels.unwrapping import link, unwrap


def spectrum_of(tile, cycles):
    """Under a Hann window, less the mean and the slopes, with the phase at the middle."""
    sides = np.array(tile.shape)[:, None]
    offsets = np.indices(tile.shape).reshape(2, -1) - (sides - 1) / 2
    window = np.prod(np.cos(np.pi * offsets / sides) ** 2, axis=0)
    planes, root = np.column_stack([np.ones(tile.size), *offsets]), np.sqrt(window)
    level = planes @ np.linalg.lstsq(planes * root[:, None], tile.ravel() * root, rcond=None)[0]
    spectrum = np.fft.fft2(((tile.ravel() - level) * window).reshape(tile.shape))
    return spectrum[*cycles % sides] * np.exp(1j * np.pi * (cycles * (sides - 1) / sides).sum(0))


def peaks_of(tile, factor):
    """The twin of `tile_peaks`, for one tile."""
    is_real, sides, ndim = np.isrealobj(tile), np.array(tile.shape), 1 + (len(tile) > 1)
    cycles = np.indices(tile.shape).reshape(2, -1) - sides[:, None] // 2
    spectrum, radii = spectrum_of(tile, cycles), np.hypot(*cycles)
    for low, high in zip(BANDS, (*BANDS[1:], math.inf), strict=True):
        best = (np.abs(spectrum) * (radii >= low - 0.5) * (radii < high)).argmax()
        top, steps = abs(spectrum[best]), np.eye(2, dtype=int)
        before, after = (abs(spectrum_of(tile, cycles[:, [best]] + k * steps)) for k in (-1, 1))
        shifts = np.clip(2 * (after - before) / (before + 2 * top + after), -0.6, 0.6)
        height, place = top / np.prod(np.sinc(shifts) / (1 - shifts**2)), cycles[:, best] + shifts
        radius, lobe = np.hypot(*place), 1.5**ndim
        octave = (radii > int(radius / 2 - 0.5)) & (radii <= int(1.5 * radius + 2))
        share = lobe * height**2 * (1 + is_real) / np.sum(np.abs(spectrum[octave]) ** 2)
        stands_out = share > -np.expm1(-factor * lobe * (1 + is_real) / octave.sum())
        is_peak = stands_out and radius >= low and max(*before, *after) < 1.0002 * top
        size = height * (1 + is_real) / (sides[1] / 2) ** ndim
        yield is_peak * np.array([*place, np.angle(spectrum[best]), size, min(share, 1)])


@pytest.mark.parametrize("shape", [(16, 16), (24, 24), (1, 48), (1, 72)])
@pytest.mark.parametrize("count", [1, 2])
def test_peaks_are_those_of_the_fft(shape, count):
    rng = np.random.default_rng(0)
    planes = rng.normal(3, 1, (count, 2 * shape[0] - 1, 450)).astype(np.float32)
    corners = np.arange(0, shape[0], 7), np.arange(3, 450 - shape[1], shape[1] // 3)
    found = tile_peaks(planes, corners, shape, 0, math.inf, 2)
    values = np.tensordot([1, 1j][:count], planes, 1)
    assert 0.1 < np.mean(found[..., 4] > 0) < 1
    for row, column in np.ndindex(found.shape[:2]):
        tile = values[corners[0][row] :, corners[1][column] :][: shape[0], : shape[1]]
        for ours, wanted in zip(found[row, column], peaks_of(tile, 2), strict=True):
            assert_allclose(ours[3], wanted[3], rtol=2e-3)
            if np.abs(wanted[:2]).max() < shape[1] / 2 - 1:  # Past that, an alias will do.
                signs = (1, -1)[: 3 - count]
                assert_allclose(ours[4], wanted[4], rtol=2e-3)
                assert min(np.abs(ours[:3] - sign * wanted[:3]).max() for sign in signs) < 1e-3


def test_quiet_tiles_and_high_frequencies_are_passed_over():
    planes = np.cos(np.arange(96) * np.ones((1, 24, 1)), dtype=np.float32)
    planes[..., 48:] /= 2
    corners = np.array([0]), np.array([0, 72])
    sizes = [
        tile_peaks(planes + 1e3, corners, (24, 24), *limits, 7)[0, :, 0, 3]
        for limits in ((0.1, 4), (0.2, 4), (0, 3.7))
    ]
    assert_allclose(sizes, [(1, 0.5), (1, 0), (0, 0)], atol=0.01)


@pytest.mark.parametrize("shape", [(2, 9, 14), (1, 1, 31)])
def test_halving_is_the_binomial_filter(shape):
    planes = wanted = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    for axis in (axis for axis in (1, 2) if shape[axis] > 1):
        even = shape[axis] // 2 * 2
        taps = (
            wanted.take((np.arange(0, even, 2) + k).clip(0, even - 1), axis) for k in range(-1, 3)
        )
        wanted = sum(weight / 8 * tap for weight, tap in zip((1, 3, 3, 1), taps, strict=True))
    assert_allclose(halved(planes), wanted, atol=1e-6)


@pytest.mark.parametrize(
    ("frequency", "miss", "is_complex", "wanted"),
    [
        (1.0, 0.7, False, [[0, 1, 1, 1]]),
        (1.0, 0.9, False, []),
        (1.3, 0, False, [[0, 1, 1, 1]]),
        (1.45, 0, False, []),
        (-1.0, 0, False, [[0, 1, -1, 1]]),
        (-1.0, 0, True, []),
    ],
)
def test_waves_are_linked_if_their_frequencies_and_phases_agree(
    frequency, miss, is_complex, wanted
):
    phase = np.sign(frequency) * (0.5 + 4 * (1 + abs(frequency)) - math.tau + miss)
    waves = np.array([(0, 1, 0.5, 1, 1), (0, frequency, phase, 1, 1)])
    tiles = np.array([(0, 1)]), np.array([(0, 0), (0, 8.0)]), np.array([8, 8])
    assert link(*tiles, waves, is_complex, (0.4, 0.8))[0].tolist() == wanted


def test_unwrapping_restores_signs_and_turns_within_each_region():
    rng = np.random.default_rng(0)
    truth, signs = rng.uniform(-40, 40, 60), rng.choice([-1, 1], 60)
    wrapped = np.angle(np.exp(1j * signs * truth))
    one, other = np.hstack([rng.integers(0, 30, (2, 200)), rng.integers(30, 60, (2, 200))])
    sign = signs[one] * signs[other]
    onward = wrapped[one] + signs[one] * (truth[other] - truth[one])
    turns = np.rint((onward - sign * wrapped[other]) / (2 * np.pi))
    regions, signs, turns = unwrap(np.column_stack([one, other, sign, turns]), 60).T
    assert_array_equal(regions, np.repeat(regions[[0, 30]], 30))
    assert regions[0] != regions[30]
    found = signs * wrapped + 2 * np.pi * turns
    for part in slice(30), slice(30, 60):
        assert min(np.ptp(found[part] - each * truth[part]) for each in (1, -1)) < 1e-9
