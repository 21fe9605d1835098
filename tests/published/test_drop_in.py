"""`reference.fit` takes the calls that `fit` takes on plain data, and gives its answers."""

import numpy as np
import pytest

import chirp_fast as cf
from chirp_fast import reference

IMAGE = [cf.Component(2, 3, 1.5, 0.5, 2.5, 0.75), cf.Component(1, -1.5, 0.4, 0.9, 1.1, -0.2)]
SIGNAL = [cf.Component(2, 3, 1.5, 0.005), cf.Component(1, -1.5, 0.4, 0.3)]
SHEARED = [cf.Component(2, 3, 1.5, 0.5, 2.5, 0.75, 0.3)]
RAMP = np.linspace(3, 9, 20)
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, (18, 20))


def image(chirps=IMAGE, **options):
    return cf.synthesize((18, 20), chirps, sigma=0.5, seed=1, **options)


def signal(**options):
    return cf.synthesize(40, SIGNAL, sigma=0.5, seed=1, **options)


CALLS = {
    "no count": (image, {}),
    "a signal": (signal, {"workers": 1, "model": "plain", "search": "exhaustive"}),
    "a complex image": (lambda: image(dtype=complex) + 2j, {}),
    "a complex signal": (lambda: signal(dtype=complex), {"n_components": 2}),
    "lighting": (lambda: image() + RAMP, {"background": "auto"}),
    "a given background": (lambda: image() + RAMP, {"background": 2}),
    "no background": (image, {"background": None, "false_alarm": 1e-4}),
    "noise": (lambda: image([]), {}),
    "a limit": (image, {"max_components": 1, "model": "plain"}),
    "weights": (image, {"weights": WEIGHTS}),
    "a mask": (image, {"mask": WEIGHTS > 1.9}),
    "a cross term": (lambda: image(SHEARED), {"cross_term": True}),
    "rates": (signal, {"rates": (0, 0.01), "n_components": 1, "model": "plain"}),
    "sequential, no count": (image, {"method": "sequential"}),
    "sequential, complex": (lambda: image(dtype=complex), {"method": "sequential"}),
    "periodogram, complex": (lambda: signal(dtype=complex), {"method": "periodogram"}),
    "lse": (lambda: image(dtype=complex), {"method": "lse", "n_components": 2}),
}


@pytest.mark.parametrize(("data", "options"), CALLS.values(), ids=CALLS)
def test_the_two_agree(data, options):
    fast, plain = cf.fit(data(), **options), reference.fit(data(), **options)
    assert plain.params.shape == fast.params.shape
    assert (np.abs(plain.params - fast.params) <= 0.01 * fast.stderr).all()
    assert plain.sigma == pytest.approx(fast.sigma, rel=1e-3)
    np.testing.assert_allclose(plain.fitted, fast.fitted, atol=0.01)
    if "method" not in options and "model" not in options:
        np.testing.assert_allclose(plain.stderr, fast.stderr, rtol=0.05)


@pytest.mark.parametrize("level", [0, 1])
def test_exact_data_get_their_count(level):
    y = cf.synthesize(32, SIGNAL) * level + 5
    assert len(reference.fit(y).components) == 2 * level


def test_a_file_is_read_and_a_band_is_kept(tmp_path):
    np.save(path := tmp_path / "y.npy", cf.synthesize(40, [(2, 0, 0.5, 3e-3), (1, 0, 2.0, -3e-3)]))
    (sweep,) = reference.fit(path, sample_rate=100, band=(25, 50)).sweeps()
    assert sweep.onset_frequency == pytest.approx(200 / (2 * np.pi), rel=0.01)


@pytest.mark.parametrize("name", ["criterion", "periodogram"])
def test_the_criteria_agree_on_complex_data(name):
    arguments = image(dtype=complex), np.linspace(-3, 3, 7), np.linspace(-1, 1, 5)
    np.testing.assert_allclose(getattr(reference, name)(*arguments), getattr(cf, name)(*arguments))


def test_a_bent_phase_is_refused():
    with pytest.raises(ValueError, match="plain chirps"):
        reference.fit(image(), phase_degree=3)
