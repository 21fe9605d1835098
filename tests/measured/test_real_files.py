"""Public photographs and recordings, against what their sources and separate fits give."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chirp_fast as cf
from studies.bent_phases import phase_error
from studies.photographs import ANSWERS, altered, verdict

CLEAR = [name for name in ANSWERS if name != "mirror_null.jpg"]


@pytest.mark.parametrize("name", CLEAR)
def test_photographs_are_right_and_undoubted(measurements, name):
    result = cf.fit(cf.read(measurements / name))
    assert verdict(result, ANSWERS[name]) == "right"
    assert len(result.components) == (2 if name == "holo_two_spheres.png" else 1)


@pytest.mark.parametrize("name", ["rings_R1000.jpg", "rings_phone_centred.jpg"])
def test_answers_follow_an_altered_photograph(measurements, name):
    y = cf.read(measurements / name).astype(float)
    for change, copy, answer in altered(y, ANSWERS[name]):
        assert verdict(cf.fit(copy, 1), answer) == "right", change


def test_faint_fringes_of_the_background_do_not_hide_a_strong_particle(measurements):
    y, answer = cf.read(measurements / "holo_two_spheres.png"), ANSWERS["holo_two_spheres.png"]
    copy, answer = next(each for change, *each in altered(y, answer) if change == "scaled by 0.5")
    result = cf.fit(copy)
    assert (verdict(result, answer), len(result.components)) == ("right", 2)


def test_straight_fringes_have_the_frequency_of_their_spectrum(measurements):
    y = cf.read(measurements / "fringes_phone.jpg").astype(float)
    window = np.outer(*[np.hanning(321)] * 2)
    patch = y[515:836, 135:456]
    spectrum = np.abs(
        np.fft.fft2((patch - np.average(patch, weights=window)) * window, (2048, 2048))
    )
    peak = np.add(np.unravel_index(spectrum[:50, 50:150].argmax(), (50, 100)), (0, 50))
    (pattern,) = cf.fit(y).patterns
    assert_allclose(np.abs(pattern.frequency[:, 675, 295]), peak * 2 * np.pi / 2048, atol=0.003)


def test_a_mirror_is_one_pattern_of_higher_degree(measurements):
    result = cf.fit(cf.read(measurements / "mirror_interferogram.jpg"))
    (pattern,) = result.patterns
    rows, columns = np.indices(result.shape)
    assert pattern.phase_degree > 2
    assert result.residual[np.hypot(rows - 300, columns - 394) < 270].std() < 16


def test_fringes_that_one_frame_cannot_settle_are_doubted(measurements):
    assert cf.fit(cf.read(measurements / "mirror_null.jpg")).patterns[0].doubts
    assert cf.fit(np.exp(1j * cf.read(measurements / "insar_wrapped.tif"))).patterns[0].doubts


@pytest.mark.parametrize(
    ("name", "rate", "share"),
    [("sentinel1_txcal.npy", 9.489189e-4, 5e-5), ("oct_fringe.npy", 5.85e-5, 0.03)],
)
def test_signals_are_one_pattern_at_their_rate(measurements, name, rate, share):
    result = cf.fit(cf.read(measurements / name))
    assert [chirp.beta for chirp in result.components] == [pytest.approx(rate, rel=share)]
    assert result.warnings == ()


def test_a_bat_call_is_a_falling_fundamental_with_harmonics(measurements):
    result = cf.fit(cf.read(measurements / "bat.asc"))
    (pattern,), (sweep,) = result.patterns, result.sweeps(1 / 7e-6)
    assert sweep.rate < 0
    assert np.diff(pattern.frequency[pattern.support][::20]).max() < 0.01
    assert sweep.onset_frequency > 1.5 * sweep.final_frequency
    assert pattern.frequency[200] == pytest.approx(0.87, abs=0.05)
    assert min(pattern.harmonics[:2]) > 0.2


def _stationary_point(pattern, near, reach):
    """Where the local frequency is least, within `reach` samples of a place."""
    corner = np.subtract(near, reach).astype(int)
    window = tuple(slice(start, start + 2 * reach) for start in corner)
    frequency = np.hypot(*pattern.frequency)[window]
    return corner + np.unravel_index(np.nanargmin(frequency), frequency.shape)


@pytest.mark.parametrize(
    ("name", "lobes", "pixels"),
    [
        ("closed_fringes.tif", [(195.9, 96.1)], 3),
        ("speckle_fringes.bmp", [(460, 270), (330, 520)], 30),
    ],
)
def test_several_lobes_are_one_pattern(measurements, name, lobes, pixels):
    (pattern,) = cf.fit(cf.read(measurements / name)).patterns
    for lobe in lobes:
        assert math.dist(_stationary_point(pattern, lobe, 3 * pixels), lobe) < pixels


def test_the_lobes_of_a_mirrored_speckle_interferogram_are_found_too(measurements):
    y = cf.read(measurements / "speckle_fringes.bmp")[:, ::-1]
    (pattern,) = cf.fit(y).patterns
    for lobe in (460, y.shape[1] - 271), (330, y.shape[1] - 521):
        assert math.dist(_stationary_point(pattern, lobe, 90), lobe) < 30


def test_particles_are_found_beside_faint_broad_rings(measurements):
    result = cf.fit(cf.read(measurements / "holo_two_and_a_blur.png"))
    for center in (686.1, 582.7), (747.7, 883.7):
        assert sum(math.dist(each.center, center) < 1.5 for each in result.patterns) == 1


@pytest.mark.parametrize(
    ("name", "frequencies"),
    [
        ("offaxis_beads.png", {(725, 965): (1.786, 1.595)}),
        (
            "projected_000.jpg",
            {
                (220, 250): (0, 0.319),
                (600, 680): (0, 0.215),
                (520, 300): (0.043, 0.242),
                (520, 400): (0.034, 0.169),
            },
        ),
    ],
)
def test_local_frequencies_are_those_of_a_windowed_spectrum(measurements, name, frequencies):
    patterns = cf.fit(cf.read(measurements / name)).patterns
    for place, expected in frequencies.items():
        strongest = max(patterns, key=lambda pattern: pattern.envelope[place])
        assert_allclose(np.abs(strongest.frequency[:, *place]), expected, atol=0.02)


def test_a_lens_and_its_wall_each_have_the_phase_of_four_steps(measurements):
    a, b, c, d = (cf.read(measurements / f"projected_{k:03}.jpg") * 1.0 for k in (0, 90, 180, 270))
    steps, patterns = a - c + 1j * (d - b), cf.fit(a).patterns
    assert len(patterns) == 2
    for pattern in patterns:
        seen = (np.abs(steps) > 20) & (pattern.envelope > 0)
        assert seen.sum() > 120_000
        gaps = [steps[seen] * np.exp(1j * sign * pattern.phase[seen]) for sign in (1, -1)]
        assert min(np.angle(gap / gap.mean()).std() for gap in gaps) < 0.3


def test_blood_cells_are_marked_unexplained(measurements):
    unexplained = cf.fit(cf.read(measurements / "offaxis_blood.jpg")).unexplained
    for row, column in (145, 170), (330, 425), (325, 800), (335, 915), (505, 135), (825, 240):
        assert unexplained[row - 30 : row + 30, column - 30 : column + 30].any()
    assert unexplained.mean() < 0.25


def test_a_cell_that_fills_the_frame_is_followed(measurements):
    y = cf.read(measurements / "offaxis_cell.npz", select="data")
    down, across = np.ix_(*(math.tau * np.fft.fftfreq(side) for side in y.shape))
    sideband = np.fft.ifft2(np.fft.fft2(y) * (np.hypot(down - 1.27, across - 0.765) < 0.5))
    (pattern,) = cf.fit(y).patterns
    assert phase_error(pattern, np.angle(sideband), np.ones(y.shape, bool)) < 0.3
    assert np.isfinite(pattern.phase).all()
