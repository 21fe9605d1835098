"""`fit(y, times=t)`. Its rates of success on whole scenes are in `test_scoreboard.py`."""

import ast
import json
import re

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import chirp_fast as cf
from benchmarks.uneven_times import nights, observed, variable_star
from chirp_fast.inputs.options import check_options
from chirp_fast.result.plot import plot_fit
from chirp_fast.storage import from_dict
from chirp_fast.uneven.domain import Domain
from chirp_fast.uneven.noise import Noise
from chirp_fast.uneven.solver import Problem

RNG = np.random.default_rng(0)
Y, T, _ = observed(RNG, np.sort(RNG.uniform(0, 10, 120)), [(1, 7.3, 0.2)], 0.3)
#: A small search, for tests of many fits.
NARROW = {"band": (1, 10), "rates": (-1e-5, 1e-5)}


@pytest.fixture(scope="module")
def result():
    return cf.fit(Y + T, times=T)


@pytest.mark.parametrize("fit_mean", [True, False])
def test_at_zero_rate_the_criterion_is_the_lomb_scargle_periodogram(fit_mean):
    rng = np.random.default_rng(1)
    y, t, _ = observed(rng, nights(rng, 80) - 2_459_000, [(1, 3.3, 0)], 1)
    weights = rng.uniform(0.2, 2, 80)
    weights /= weights.mean()
    domain, noise = Domain(t, weights, False, check_options(), 1), Noise(t, weights)
    problem = Problem(y[None], noise, domain, np.ones((int(fit_mean), 80)), check_options(), 0)
    frequencies = np.r_[1e-4, 0.5, 1, 3.3, rng.uniform(0, 20, 200)]
    phases, mean = np.outer(frequencies, [domain.units[0], 0]), problem.background(0, noise)
    left = problem.evaluate(phases[:, None], noise, mean).rss
    total = problem.evaluate(np.zeros((1, 0, 2)), noise, mean).rss
    peer = LombScargle(t, y, weights**-0.5, fit_mean=fit_mean, center_data=False)
    assert_allclose(1 - left / total, peer.power(frequencies, method="chi2"), atol=1e-8)


def test_the_noise_model_whitens_its_covariance():
    t, weights = np.sort(np.r_[T[:20], T[3]]), RNG.uniform(0.5, 2, 21)
    covariance = np.diag(1 / weights) + 3 * np.exp(-np.abs(t[:, None] - t) / 0.4)
    noise = Noise(t, weights, 3, 0.4)
    assert_allclose(noise.whiten(noise.whiten(covariance).T), np.eye(21), atol=1e-12)
    assert noise.log_determinant == pytest.approx(np.linalg.slogdet(covariance)[1])


def test_a_star_is_measured_at_the_bound_with_errors_that_cover():
    scores, ratios = [], []
    for seed in range(60):
        y, t, ((amplitude, frequency, rate),) = variable_star(np.random.default_rng(seed))
        found = cf.fit(y, 1, times=t, **NARROW)
        (sweep,), powers = found.sweeps(), np.vander(t - t[0], 3) * (np.pi, 2 * np.pi, 1)
        bound = np.sqrt(2 * np.linalg.inv(powers.T @ powers).diagonal()[:2]) * 0.1 / amplitude
        errors = sweep.rate_stderr, sweep.onset_frequency_stderr, found.amplitude_stderr[0]
        misses = sweep.rate - rate, sweep.onset_frequency - frequency, sweep.amplitude - amplitude
        scores.append(np.divide(misses, errors))
        ratios.append(misses[:2] / bound)
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx(1, abs=0.25)
    assert np.sqrt(np.mean(np.square(ratios), axis=0)) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("dtype", [float, complex])
def test_noise_with_nightly_and_seasonal_gaps_keeps_the_false_alarm_rate(dtype):
    alarms = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        y, t, _ = observed(rng, nights(rng, 100), [], 1, dtype)
        found = cf.fit(y, times=t, band=(0, 2), rates=(-1e-5, 1e-5), false_alarm=0.2)
        alarms += bool(found.components)
    assert 2 <= alarms <= 25


@pytest.mark.parametrize("dtype", [float, complex])
def test_without_noise_at_julian_dates_the_fit_is_exact(dtype):
    rng = np.random.default_rng(2)
    y, t, chirps = observed(rng, nights(rng), [(1, 8.7, -3e-6), (0.3, 2.2, 0)], 0, dtype)
    found = cf.fit(y + 15, times=t, **NARROW)
    measured = [(s.amplitude, s.onset_frequency, s.rate) for s in found.sweeps()]
    assert_allclose(measured, chirps, rtol=1e-9, atol=1e-14)
    assert np.abs(found.residual).max() < 1e-8 and not found.warnings
    assert found.sweeps()[0].duration == pytest.approx(np.ptp(t))


def test_on_even_times_the_answer_is_that_without_them():
    y = cf.synthesize(300, [(1, 0, 0.5, 2e-3)], sigma=0.5, seed=0)
    plain, timed = cf.fit(y), cf.fit(y, times=2_459_000 + np.arange(300) / 48, rates=(1, 2))
    assert_allclose(timed.params, plain.params, rtol=1e-4)
    assert timed.sweeps()[0].rate == pytest.approx(plain.sweeps(48)[0].rate, rel=1e-4)
    assert "Hz" not in from_dict(timed.to_dict()).summary()
    backwards = cf.fit(y[::-1], times=np.arange(300)[::-1])
    assert np.all(np.abs(backwards.params - plain.params) < 0.02 * plain.stderr)
    assert_allclose(backwards.stderr, plain.stderr, rtol=0.01)
    assert backwards.sigma == pytest.approx(plain.sigma)


def test_order_units_and_scale_do_not_matter(result):
    order = RNG.permutation(len(T))
    other = cf.fit(1e200 * (Y + T)[order], times=1e-9 * T[order] + 1e-6)
    assert_allclose(other.fitted / 1e200, result.fitted[order], atol=1e-3)
    assert_allclose(other.stderr[:, 2:], result.stderr[:, 2:], rtol=1e-3)
    assert other.sweeps()[0].rate == pytest.approx(1e18 * result.sweeps()[0].rate, rel=1e-4)


def test_the_arrays_are_at_the_times(result):
    (pattern,), t = result.patterns, T - T[0]
    assert result.background_degree == 1 and result.residual.std() == pytest.approx(0.3, rel=0.2)
    assert_allclose(result.background, T, atol=0.2)
    assert_allclose(pattern.envelope * np.cos(pattern.phase), result.fitted - result.background)
    assert np.ptp(pattern.phase - 2 * np.pi * (7.3 + 0.1 * t) * t) < 0.4
    times, track = pattern.track()
    assert_allclose(track, 7.3 + 0.2 * times, atol=0.03)


def test_repeated_times_missing_samples_and_weights():
    rng = np.random.default_rng(3)
    y, t, _ = observed(rng, np.repeat(T, 2), [(1, 7.3, 0.2)], 0.1)
    sigmas = np.tile([0.1, 30], len(T))
    y[1::2] += 30 * rng.standard_normal(len(T))
    y[:6] = np.nan
    found = cf.fit(y, times=t, weights=sigmas**-2)
    (sweep,) = found.sweeps()
    assert abs(sweep.onset_frequency - 7.3) < 4 * sweep.onset_frequency_stderr < 0.02
    assert np.isnan(found.residual[:6]).all() and np.isfinite(found.fitted).all()


def test_a_dozen_samples_and_one_that_outweighs_the_rest():
    y, t, _ = observed(np.random.default_rng(6), T[::10], [(1, 0.4, 0)], 0.002)
    assert cf.fit(y, times=t).sweeps()[0].onset_frequency == pytest.approx(0.4, abs=0.002)
    y, t, _ = observed(np.random.default_rng(6), T, [(1, 7.3, 0)], np.where(T[5] == T, 1e-5, 0.1))
    (sweep,) = cf.fit(y, times=t, weights=np.where(T[5] == T, 1e8, 1)).sweeps()
    assert sweep.onset_frequency == pytest.approx(7.3, abs=0.01)


@pytest.mark.parametrize("options", [{"background": None}, {"background": 3}, {"n_components": 2}])
def test_options(options):
    found = cf.fit(Y, times=T, **options)
    assert found.sweeps()[0].onset_frequency == pytest.approx(7.3, abs=0.03)
    assert found.background_degree == options.get("background", 0)
    assert [w.code for w in found.warnings] == ["not_significant"] * ("n_components" in options)


@pytest.mark.parametrize("y", [np.ones(120), T**2])
def test_a_background_alone_holds_no_chirp(y):
    found = cf.fit(y, times=T)
    assert [w.code for w in found.warnings] == ["no_chirp"]
    assert_allclose(found.fitted, y, atol=1e-9)


def test_a_slow_chirp_is_not_taken_for_the_background():
    right = 0
    for seed in range(6):
        rng = np.random.default_rng(seed)
        y, t, _ = observed(rng, np.sort(rng.random(200)), [(1, 2.5, 1)], 0.1)
        found = cf.fit(y + 3 * t, times=t, band=(0, 100))
        right += [round(s.amplitude, 1) for s in found.sweeps()] == [1]
    assert right >= 5


def test_a_sweep_faster_than_the_rates_that_are_scanned():
    rng = np.random.default_rng(4)
    y, t, _ = observed(rng, nights(rng), [(1, 5, 1.5e-4)], 0.3)
    assert [s.rate for s in cf.fit(y, times=t, band=(4, 6)).sweeps()] == pytest.approx(
        [1.5e-4], 0.01
    )
    y, t, _ = observed(rng, np.sort(rng.random(20_000)), [(1, 500, 8000)], 1)
    assert cf.fit(y, 1, times=t).sweeps()[0].rate == pytest.approx(8000, abs=0.5)


def test_the_doubt_gives_the_alias():
    y, t, ((_, frequency, _),) = variable_star(np.random.default_rng(0), hours=0.5)
    (pattern,) = cf.fit(
        y, times=t, band=(frequency - 0.5, frequency + 1.5), rates=(0, 1e-5)
    ).patterns
    (doubt,) = pattern.doubts
    both = [float(re.search(r"frequency of (\S+)", doubt)[1]), pattern.sweep.onset_frequency]
    assert doubt.code == "alias"
    assert sorted(both) == pytest.approx([frequency, frequency + 1], abs=1e-3)


def test_the_alias_of_a_chirp_outside_the_band_is_not_reported():
    rng = np.random.default_rng(5)
    y, t, _ = observed(rng, nights(rng), [(1, 4.3, 0)], 0.3)
    found = cf.fit(y, times=t, band=(1, 4))
    assert not found.components
    assert float(re.search(r"near ([\d.]+\d)", found.warnings[0])[1]) == pytest.approx(
        4.3, abs=1e-3
    )


def test_the_summary_gives_the_ranges(result):
    assert re.search(r"band searched +0 to \d+.*\nrates searched +-\d", result.summary())
    assert "1 to 10 cycles/unit\n" in cf.fit(Y, times=T, band=(1, 10), rates=(-2, 2)).summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": np.where(T > 5, np.nan, T)}, r"times must be finite, got nan at index \d"),
        ({"times": np.ma.masked_greater(T, 5)}, "times must be finite"),
        ({"times": T[1:]}, r"length of y, 120, got shape \(119,\)"),
        ({"times": T * 0}, "times must differ"),
        ({"times": T // 4}, "8 different times, got 3"),
        ({"times": T * 1j}, "times must be real numbers"),
        ({"y": Y.reshape(10, 12)}, "1-D signal"),
        ({"sample_rate": 10}, "not both"),
        ({"method": "sequential"}, "method='joint'"),
        ({"phase_degree": 3}, "phase_degree"),
        ({"band": (-1, 5)}, "below 0 for real data"),
        ({"band": (1e15, 1.0000001e15)}, "precision"),
        ({"rates": (-1e9, 1e9)}, "too large to finish; narrow rates"),
    ],
)
def test_refusals_name_the_cause(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cf.fit(**{"y": Y, "times": T} | options)


def test_a_search_too_large_is_refused_with_a_band_that_would_do():
    with pytest.raises(ValueError, match="too large to finish") as refusal:
        cf.fit(Y, times=T, band=(1, 1e12))
    band = ast.literal_eval(re.search(r"band=(\(.*\)) would do", str(refusal.value))[1])
    assert Domain(T, np.ones(120), False, check_options(band=band), 1).band[1] > 1e6


def test_it_saves_and_loads_with_its_times(result, tmp_path):
    result.save(tmp_path / "fit.json")
    loaded = cf.load(tmp_path / "fit.json")
    assert_array_equal(loaded.times, T)
    assert_array_equal(loaded.with_data(Y + T).residual, result.residual)
    assert (loaded.summary(), loaded.sweeps()) == (result.summary(), result.sweeps())
    damaged = json.loads((tmp_path / "fit.json").read_text())
    damaged["uneven"]["times"] = "AAAA"
    with pytest.raises(ValueError, match=r"uneven\.times"):
        from_dict(damaged)


def test_the_plot_folds_the_data_on_the_phase(result):
    data, fitted = plot_fit(result, figure=Figure()).axes[0].lines
    cycles, values = data.get_data()
    assert np.std(values - np.cos(2 * np.pi * cycles)) == pytest.approx(0.3, rel=0.2)
    assert len(fitted.get_xdata()) == 2 * len(T)
    assert len(plot_fit(result.with_data(None), figure=Figure()).axes) == 2
    assert len(plot_fit(cf.fit(T, times=T), figure=Figure()).axes) == 2


def test_a_batch_shares_its_times():
    fits = list(cf.fit_many(np.array([Y, -2 * Y]), times=T, rates=(-2, 2), workers=1))
    assert_allclose(fits[1].residual, -2 * fits[0].residual, atol=1e-3)
