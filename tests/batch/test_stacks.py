"""Arrays that are fitted side by side get what `fit` gives each of them."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import chirp_fast as cf
from chirp_fast.batch.stacks import fit_stack
from chirp_fast.inputs.options import check_options


def pulses(count, length=256, amplitude=2.0, dtype=complex, rate=1.5):
    rng = np.random.default_rng(length)
    chirps = rng.uniform(-1, 1, (count, 2)) * (3, rate)
    return np.array(
        [
            cf.synthesize(length, [(amplitude, 0, *c)], sigma=1, seed=rng, dtype=dtype)
            for c in chirps
        ]
    )


def images(count, shape=(50, 50), amplitudes=(2.0,), dtype=float):
    rng = np.random.default_rng(shape)
    phases = rng.uniform(-1, 1, (count, len(amplitudes), 4)) * (3, 1.5, 3, 1.5)
    sums = [[(a, 0, *phase) for a, phase in zip(amplitudes, each, strict=True)] for each in phases]
    return np.array([cf.synthesize(shape, each, sigma=1, seed=rng, dtype=dtype) for each in sums])


def assert_as_fit(result, y, **options):
    expected = cf.fit(y, **{"n_components": 1} | options)
    assert result.to_dict()["background"]["shape"] == expected.to_dict()["background"]["shape"]
    assert result.warnings == expected.warnings
    assert (np.abs(result.params - expected.params) <= 0.01 * expected.stderr).all()
    scales = np.outer(expected.stderr, expected.stderr)
    assert_allclose(result.covariance / scales, expected.covariance / scales, atol=0.01)
    assert_allclose(result.residual, expected.residual, atol=0.01 * expected.sigma)
    for name, value in vars(expected).items():
        if isinstance(value, float):
            assert getattr(result, name) == pytest.approx(value, rel=1e-4), name
        elif isinstance(value, int | str | None) or name in ("shape", "origin", "_departures"):
            assert getattr(result, name) == value, name


@pytest.mark.parametrize(
    ("signals", "options"),
    [
        (pulses(40), {}),
        (pulses(40, amplitude=0.55), {}),
        (pulses(40, rate=0.003), {}),
        (pulses(30, 301, dtype=float) + 5, {}),
        ((100 * pulses(30, 64, 4, float)).astype(np.int16), {"background": 0}),
        (pulses(20, 1000, 1, np.complex64), {"background": None, "model": "plain"}),
        (pulses(20, rate=0.1), {"rates": (-0.2, 0.2), "false_alarm": 1e-4}),
        (pulses(30, amplitude=1) + pulses(60)[30:], {"n_components": 2}),
        (images(30) + 3, {}),
        (images(30, (25, 70), (0.7,)), {"background": None}),
        (images(20, (100, 16), dtype=complex), {"background": 0}),
        (images(30, amplitudes=(1, 3)), {"n_components": 2}),
        (images(20, (64, 64), (1, 2, 1.5), complex), {"n_components": 3}),
    ],
)
def test_a_stack_settles_plain_arrays_as_fit_does(signals, options):
    rows, fits = fit_stack(signals, check_options(**{"n_components": 1} | options))
    assert len(rows) >= 0.85 * len(signals)
    for row, result in zip(rows, fits, strict=True):
        assert_as_fit(result, signals[row], **options)


def test_the_stronger_of_two_chirps_is_taken():
    signals = pulses(30) + 0.9 * pulses(60)[30:]
    for result, y in zip(cf.fit_many(signals, n_components=1, model="plain"), signals, strict=True):
        assert_as_fit(result, y, model="plain")


def test_anything_but_a_plain_chirp_is_left_to_fit():
    y, t = pulses(1, amplitude=5)[0], np.linspace(-1, 1, 256)
    odd = [
        y * (t > 0),
        y * np.exp(8j * t**3),
        y + 40 * (t == t[9]),
        y + 6 * t,
        y + 1e6,
        y * 1e200,
        np.where(t == t[5], np.nan, y),
        np.clip(y.view(float), -3, 3).view(complex),
        pulses(1, amplitude=0)[0],
        cf.synthesize(256, [(1, 0, 1, 0.1)], dtype=complex),
        np.zeros(256),
    ]
    assert fit_stack(np.array([*odd, y]), check_options(1))[0] == [len(odd)]
    for signal in odd:
        assert fit_stack(signal[None], check_options(1))[0] == []


@pytest.mark.parametrize("count", [1, 2])
def test_odd_images_in_a_stack_get_the_answer_of_fit(count):
    stack, (v, u) = images(20, (40, 40), (4, 2)[:count]), np.indices((40, 40)) / 20 - 1
    stack[1] *= u**2 + v**2 < 0.8
    stack[2] = (stack[2] + 20) * np.tile([[1, 0.6], [0.6, 0.3]], (20, 20))
    stack[3] += 5 * u * v
    stack[4, 5, 5] = 1e3
    stack[5] = images(1, (40, 40), (0,))[0] + 3 * np.cos(20 * u)
    stack[6] = 7
    for result, y in zip(cf.fit_many(stack, n_components=count), stack, strict=True):
        expected = cf.fit(y, count)
        assert result.warnings == expected.warnings
        assert_allclose(result.fitted, expected.fitted, atol=0.02)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_list_keeps_its_order_its_errors_and_its_own_data(workers):
    items = list(pulses(40, 4096))
    items[3], items[9], items[10] = items[3] * np.inf, items[9][:100], "absent.npy"
    items[12] = items[12] + np.linspace(0, 5, 4096)
    results = list(cf.fit_many(items, n_components=1, workers=workers))
    assert isinstance(results[3], ValueError) and isinstance(results[10], FileNotFoundError)
    for at in set(range(40)) - {3, 10}:
        assert_as_fit(results[at], items[at])
    residual = results[0].residual
    items[0][:] = 0
    assert_array_equal(pickle.loads(pickle.dumps(results[0])).residual, residual)
