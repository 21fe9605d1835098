"""`fit` and `locate` take one route through a signal, and no front writes to its data."""

import numpy as np
import pytest
from scipy.io import wavfile

import chirp_fast as cf
from chirp_fast.fringes import front as fringes
from chirp_fast.inputs.options import check_options
from chirp_fast.inputs.samples import prepare
from chirp_fast.signals import front as signals
from chirp_fast.smooth import clipping
from chirp_fast.smooth.data import WeightedData


def rough_calls(seed, hum=0.0):
    rng, t = np.random.default_rng(seed), np.arange(4000)
    y = rng.normal(0, 0.05, 40_000)
    y += hum * np.cos(0.02 * np.arange(len(y)) + np.cumsum(rng.normal(0, 0.02, len(y))))
    for start in (4000, 17_000, 30_000):
        phase = rng.uniform(0.8, 1.5) * t + 5e-5 * t**2 + np.cumsum(rng.normal(0, 0.05, len(t)))
        y[start : start + len(t)] += np.hanning(len(t)) ** 0.3 * np.cos(phase)
    return y


def spans(fits):
    return sorted((p.support[0].start, p.support[0].stop) for fit in fits for p in fit.patterns)


@pytest.mark.parametrize("hum", [0, 0.1])
@pytest.mark.parametrize("seed", range(3))
def test_fit_and_locate_find_the_same_calls(seed, hum):
    y = rough_calls(seed, hum)
    located = spans(cf.locate(y))
    assert len(located) == 3
    np.testing.assert_allclose(spans([cf.fit(y)]), located, atol=20)


def test_fit_and_locate_agree_on_a_real_recording(measurements):
    path = measurements / "mouse_calls.wav"
    assert spans([cf.fit(path)]) == spans(cf.locate(path))


def test_fit_takes_a_path_with_its_sample_rate(tmp_path):
    y = cf.synthesize(2000, [(0.5, 0, 0.3, 1e-4)], sigma=0.01, seed=0).astype(np.float32)
    wavfile.write(tmp_path / "sweep.wav", 8000, y)
    assert cf.fit(tmp_path / "sweep.wav").sweeps() == cf.fit(y).sweeps(8000)


@pytest.mark.parametrize("mark", [9.9e37, -9.9e37, 1e6, -9999])
@pytest.mark.parametrize("where", [np.s_[100], np.s_[6000], np.s_[6000:6005], np.s_[50::7001]])
def test_overrange_samples_cost_locate_no_call(mark, where):
    y = rough_calls(0)
    wanted = spans(cf.locate(y))
    y[where] = mark
    np.testing.assert_allclose(spans(cf.locate(y)), wanted, atol=20)


def test_an_overrange_pixel_costs_locate_no_particle():
    squares = np.sum((np.indices((160, 160)) - 70.3) ** 2, axis=0)
    y = np.exp(-squares / 500) * np.cos(0.03 * squares)
    y += np.random.default_rng(0).normal(0, 0.05, y.shape)
    y[20, 130] = y[80, 75] = 9.9e37
    (found,) = cf.locate(y)
    assert found.patterns[0].center == pytest.approx((70.3, 70.3), abs=0.1)


def test_a_pulse_far_above_the_noise_is_not_taken_for_overrange():
    y = cf.synthesize(50_000, [], sigma=1e-6, seed=0)
    y[9000:9100] += cf.synthesize(100, [(1, 0, 0.5, 0.005)])
    assert spans(cf.locate(y)) == [(9000, 9100)]


@pytest.mark.parametrize(("front", "shape"), [(signals, (3000,)), (fringes, (90, 100))])
def test_a_front_leaves_its_data_as_they_were(front, shape):
    squares = sum((index - 40) ** 2 for index in np.indices(shape))
    rate = 1e-4 if len(shape) == 1 else 0.01
    y = np.exp(-squares / squares.max()) * np.cos(0.4 * np.indices(shape)[-1] + rate * squares)
    y = np.clip(y + np.random.default_rng(0).normal(0, 0.05, shape), -0.6, 0.6)
    data = clipping.marked(WeightedData.of(prepare(y, None, center=True)[0]))
    arrays = data.values, data.weights, data.given, data.aside, data.clipped.shifts
    before = [each.copy() for each in arrays]
    found = front.measure(data, None, 3, check_options()).findings
    assert found.patterns[0].component.beta == pytest.approx(rate, rel=0.01)
    for now, then in zip(arrays, before, strict=True):
        np.testing.assert_array_equal(now, then)
