import dataclasses
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from made_fits import (
    RINGS,
    made_fit,
    made_fringes,
    made_interferogram,
    made_pulse,
    pulse_phase,
    wavefront,
)
from scipy import ndimage

import chirp_fast as cf
from chirp_fast.model.fringes import Box
from chirp_fast.result import phases
from chirp_fast.storage import from_dict

HERTZ = 8000 / math.tau
SAVED = Path(__file__).parents[1] / "fixtures" / "release_1"


@pytest.mark.parametrize("name", ["masked_image", "cross_term", "complex_signal"])
def test_fits_saved_by_the_release_have_patterns(name):
    result = cf.load(SAVED / f"{name}.json")
    total = result.background
    for pattern, chirp in zip(result.patterns, result.components, strict=True):
        wave = pattern.envelope * np.exp(1j * pattern.phase)
        np.testing.assert_allclose(
            pattern.fitted, wave if result.is_complex else wave.real, 0, 1e-9
        )
        np.testing.assert_allclose(pattern.envelope, chirp.amplitude)
        assert (pattern.harmonics, pattern.phase_degree) == ((), 2)
        total = total + pattern.fitted
    np.testing.assert_allclose(total, result.fitted, atol=1e-8)
    assert result.set_aside.shape == result.shape
    assert not result.set_aside.any()


def test_a_plain_phase_is_the_alias_that_a_viewer_sees():
    rings = cf.Component(1, 1, -0.02 * 201, 0.01, -0.02 * 101, 0.01).canonical()
    (pattern,) = made_fit([rings], (300, 200)).patterns
    row, column = np.indices((300, 200))
    np.testing.assert_allclose(pattern.frequency, [(row - 200) / 50, (column - 100) / 50], 0, 1e-9)
    np.testing.assert_allclose(np.gradient(pattern.phase, edge_order=2), pattern.frequency, 0, 1e-9)
    assert pattern.support == (slice(0, 300), slice(0, 200))


def test_a_pulse_is_absent_outside_its_support(monkeypatch):
    monkeypatch.setattr(phases, "_TILE", 300)
    result = made_pulse()
    (pulse,) = result.patterns
    index = np.arange(10_000)
    inside = (index >= 3000) & (index < 4000)
    envelope, phase = inside * (2 + (index - 3000) / 1000), pulse_phase(0, index)
    assert pulse.support == (slice(3000, 4000),)
    assert (pulse.harmonics, pulse.phase_degree) == ((0.3,), 3)
    np.testing.assert_allclose(pulse.envelope, envelope)
    np.testing.assert_array_equal(np.isfinite(pulse.phase), inside)
    assert pulse.frequency[3000] == pytest.approx(2)
    expected = envelope * (np.cos(phase) - 0.3 * np.sin(2 * phase))
    np.testing.assert_allclose(pulse.fitted, expected, atol=1e-8)
    np.testing.assert_allclose(result.fitted, expected, atol=1e-8)


@pytest.mark.parametrize("pieces", [1, 5])
def test_a_real_signals_phase_is_reported_rising_and_unaliased(pieces):
    def alias(row, index):
        return math.tau * 3 * index - pulse_phase(row, index)

    box = Box(0, 1, 3000, 4000)
    fringes = made_fringes(box, alias, lambda row, index: 1.0, 3, pieces, harmonics=[0.3j])
    result = made_pulse(_fringes=(fringes,))
    assert result.patterns[0].frequency[3000] == pytest.approx(2)
    np.testing.assert_allclose(result.patterns[0].fitted, result.fitted, atol=1e-7)


def test_a_sweep_has_its_own_ends():
    (sweep,) = made_pulse(_sample_rate=8000.0).sweeps()
    assert (sweep.onset, sweep.duration) == (3000 / 8000, 1000 / 8000)
    assert (sweep.onset_stderr, sweep.duration_stderr) == pytest.approx((3 / 8000, 5 / 8000))
    assert sweep.onset_frequency == pytest.approx(2 * HERTZ)
    assert sweep.final_frequency == pytest.approx((2 - 2e-3 * 999 + 6e-7 * 999**2) * HERTZ)
    from_phase = 0.01 * math.hypot(1, 3, 6) / 500  # The slopes of Legendre's polynomials at an end.
    expected = math.hypot(from_phase, 3 * 2e-3) * HERTZ
    assert sweep.onset_frequency_stderr == pytest.approx(expected, rel=1e-4)
    assert sweep.rate == pytest.approx(-2 * 7e-4 * HERTZ * 8000)


def test_sweeps_name_a_missing_sample_rate():
    with pytest.raises(TypeError, match="sample_rate"):
        made_pulse().sweeps()


@pytest.mark.parametrize("kind", ["real", "complex", "pulse"])
def test_precision_holds_at_sample_a_billion(kind):
    dtype = complex if kind == "complex" else float
    y = cf.synthesize(500, [(1, 1, -1.3, 7e-4)], sigma=0.1, seed=0, dtype=dtype)
    near = made_pulse() if kind == "pulse" else cf.fit(y, 1)
    far = near.shifted((10**9 - 7,)).shifted((7,))
    np.testing.assert_allclose(far.fitted, near.fitted, atol=1e-12)
    np.testing.assert_allclose(far.patterns[0].phase, near.patterns[0].phase)
    np.testing.assert_allclose(far.amplitude_stderr, near.amplitude_stderr)
    assert far.patterns[0].support[0].start == near.patterns[0].support[0].start + 10**9
    (here,), (there,) = near.sweeps(1.0), far.sweeps(1.0)
    assert there.onset == here.onset + 10**9
    for name in dataclasses.asdict(here).keys() - {"onset"}:
        assert getattr(there, name) == pytest.approx(getattr(here, name), rel=1e-9), name
    if kind != "pulse":
        assert far.patterns[0].center[0] - 10**9 == pytest.approx(near.patterns[0].center[0])


@pytest.mark.parametrize("sign", [1, -1])
def test_an_interferogram_has_maps_over_its_aperture(sign):
    result = made_interferogram(lambda row, column: sign * wavefront(row, column))
    (pattern,) = result.shifted((100, 200)).patterns
    inside = result._aside != 1
    near = ndimage.maximum_filter(inside, 7)  # A traced rim may fall three samples short.
    np.testing.assert_array_equal(np.isfinite(pattern.frequency), [near, near])
    np.testing.assert_array_equal(pattern.envelope > 0, inside)
    assert np.ptp((pattern.phase - wavefront(*np.indices(result.shape)))[inside]) < 1e-9
    assert pattern.support == (slice(109, 208), slice(221, 321))
    assert result.background[60, 100] == pytest.approx(120)
    np.testing.assert_allclose(result.fitted, result.background + pattern.fitted)
    assert result.set_aside.sum() == (~inside).sum() + 1
    assert np.isfinite(result.with_data(np.zeros(result.shape)).residual).all()


def test_the_center_is_the_repeat_under_the_envelope():
    def squared(row, column):
        return (row - 30) ** 2 + (column - 480) ** 2

    box = Box(0, 70, 440, 512)
    fringes = made_fringes(box, lambda *at: 0.02 * squared(*at), lambda *at: 1.0, 2)
    chirp = cf.Component(1, 0, -0.04 * 31, 0.02, -0.04 * 481, 0.02).canonical()
    result = made_fit([chirp], (512, 512), _fringes=(fringes,)).shifted((10, 0))
    assert result.patterns[0].center == pytest.approx((40, 480))
    assert result.to_dict()["components"][0]["visible_center"] == result.visible_center[0].tolist()


def test_doubts_are_the_warnings_about_one_component():
    doubts = (None, "The search stopped."), (0, "is odd."), (10, "is faint.")
    result = made_fit([RINGS] * 11, doubts=doubts)
    warnings = ("The search stopped.", "Component 1 is odd.", "Component 11 is faint.")
    assert result.warnings == warnings
    assert [result.patterns[k].doubts for k in (0, 1, 10)] == [warnings[1:2], (), warnings[2:]]


def test_a_doubt_keeps_its_code_when_saved_or_pickled():
    result = cf.fit(cf.synthesize(300, [], sigma=1, seed=0), 1)
    for same in (result, from_dict(result.to_dict()), pickle.loads(pickle.dumps(result))):
        assert "not_significant" in [doubt.code for doubt in same.patterns[0].doubts]
        assert all(isinstance(doubt, cf.Doubt) for doubt in same.warnings)


def test_every_code_is_in_the_manual():
    root = Path(__file__).parents[2]
    source = "".join(path.read_text() for path in root.glob("chirp_fast/**/*.py"))
    codes = set(re.findall(r'Doubt\(\s*"(\w+)"', source))
    manual = "".join(path.read_text() for path in root.glob("docs/*.md"))
    assert len(codes) > 20
    assert {code for code in codes if f"`{code}`" not in manual} == set()


def test_a_pattern_holds_its_component_and_its_sweep():
    result = cf.fit(cf.synthesize(400, [(2, 0, 0.5, 1e-3)], sigma=0.1, seed=0), sample_rate=8000)
    (pattern,) = (moved := result.shifted([50])).patterns
    assert (pattern.component, pattern.sweep) == (moved.components[0], moved.sweeps()[0])
    assert made_pulse().patterns[0].sweep is None


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("estimator", ["exact", "smooth", "track"])
def test_a_pattern_names_its_estimator_and_has_its_power_over_the_noise(estimator, is_complex):
    rng, t = np.random.default_rng(0), np.arange(3000)
    phase = 0.5 * t + 5e-5 * t**2 + (estimator != "exact") * 1e-8 * t**3
    phase += (estimator == "track") * np.cumsum(rng.normal(0, 0.03, len(t)))
    wave = np.pad(np.exp(1j * phase), 0 if estimator == "exact" else 5000)
    noise = cf.synthesize(len(wave), [], sigma=0.1, seed=1, dtype=complex if is_complex else float)
    result = cf.fit((wave if is_complex else 2**0.5 * wave.real) + noise)
    for (pattern,) in (result.patterns, from_dict(result.to_dict()).patterns):
        assert (pattern.estimator, pattern.snr) == (estimator, pytest.approx(20, abs=1.5))


def test_a_spline_has_no_degree():
    fringes = made_fringes(Box(0, 1, 3000, 4000), pulse_phase, lambda *_: 2.0, 5, pieces=8)
    result = made_pulse(_fringes=(fringes,))
    assert result.patterns[0].phase_degree is None
    assert "spline of 8 pieces" in str(result)
