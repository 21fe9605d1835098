"""Error bars, bounds and counts: quick, seeded versions of the studies."""

import math
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import chirp_fast as cf
from chirp_fast.exact.covariance import invert
from chirp_fast.model.paper_cases import CASE_I, CASE_II
from studies import coverage, false_alarms
from studies.trials import KINDS, Kind, found, repeat

TRIALS = 200
#: Three and a half standard errors of a 95 % coverage, and of a variance ratio, from `TRIALS`.
COVERAGE_ERROR = 3.5 * math.sqrt(0.95 * 0.05 / TRIALS)
RATIO_ERROR = 3.5 * math.sqrt(2 / TRIALS)


def scores(kind, truth, sigma, law, trials=TRIALS):
    results = repeat(partial(coverage.trial, kind, truth, sigma, law), range(trials))
    return coverage.score(kind, truth, sigma, results)


def test_joint_reaches_the_bound_on_case_ii():
    covered, ratios = scores(Kind((50, 50)), CASE_II, 0.1, "gaussian", 600)
    assert_allclose(ratios, 1, atol=0.25)
    assert 0.93 < covered.mean() < 0.97


@pytest.mark.parametrize(
    ("kind", "law"),
    [(Kind((30, 30)), "uniform"), (Kind((30, 30)), "student")]
    + [(kind, "gaussian") for kind in KINDS.values()],
)
def test_intervals_cover_and_errors_meet_the_bound(kind, law):
    covered, ratios = scores(kind, coverage.truth_for(kind), 1.0, law)
    assert_allclose(covered, 0.95, atol=COVERAGE_ERROR)
    assert_allclose(ratios, 1, atol=RATIO_ERROR)


@pytest.mark.parametrize("truth", [CASE_I, [cf.Component(2, 3, -0.5, 0.012, -0.6, 0.012)]])
def test_intervals_allow_for_smoothed_noise(truth):
    assert scores(Kind((48, 48)), truth, 0.5, "box", 60)[0].mean() >= 0.9


def test_smoothed_noise_is_reported_and_widens_a_slow_chirps_errors():
    kind, truth = Kind((64, 64)), [cf.Component(2, 3, 0.3, 0.002, 0.2, 0.002)]
    white, box = (kind.fit(truth, kind.noise(np.random.default_rng(0), n), 1) for n in ("", "box"))
    assert (white.correlated_noise, box.correlated_noise) == (False, True)
    assert "correlated" in box.summary()
    assert box.warnings == ()
    assert_allclose(box.stderr / white.stderr, 2.7, rtol=0.35)


@pytest.mark.parametrize("kind", [Kind((20, 24)), Kind((200,)), Kind((100,), complex)])
def test_false_alarms_are_near_the_rate_asked_for(kind):
    alarms = repeat(partial(false_alarms.alarms, kind, "gaussian", (0.2,)), range(150)).sum()
    assert stats.binom.ppf(0.001, 150, 0.2 / 5) < alarms < stats.binom.isf(0.001, 150, 0.2)


def test_smoothed_noise_raises_few_alarms():
    assert (
        repeat(partial(false_alarms.alarms, Kind((40, 40)), "box", (0.01,)), range(40)).mean()
        <= 0.1
    )


def test_equal_components_do_not_hide_one_another_in_a_short_signal():
    kind, rng = Kind((160,)), np.random.default_rng(0)
    truth = [kind.chirp(rng, 3.0) for _ in range(4)]
    assert len(kind.fit(truth, 0.3 * kind.noise(rng), None).components) == 4


def test_the_count_and_its_limits_are_explained():
    y = cf.synthesize((40, 40), CASE_II, sigma=1, seed=0)
    assert cf.fit(y, 3).warnings[0].startswith("Component 3 is not significant")
    capped = cf.fit(y, max_components=1)
    assert len(capped.components) == 1
    assert "max_components" in capped.warnings[0]
    empty = cf.fit(cf.synthesize((40, 40), [], sigma=1, seed=0))
    assert (empty.params.shape, empty.conf_int().shape) == ((0, 6), (0, 6, 2))
    assert "No chirp is significant" in empty.warnings[0]


@pytest.mark.parametrize("kind", [Kind((60, 60)), Kind((500,), complex)])
def test_the_detection_limit_is_where_chirps_begin_to_be_found(kind):
    rng = np.random.default_rng(0)
    limit = kind.fit([], kind.noise(rng), None).detection_limit

    def share_found(amplitude):
        chirps = [kind.chirp(rng, amplitude) for _ in range(10)]
        return np.mean([found(kind.fit([c], kind.noise(rng), None), c) for c in chirps])

    assert share_found(1.5 * limit) >= 0.9
    assert share_found(0.6 * limit) <= 0.2


@pytest.mark.parametrize("kind", [Kind((12, 15)), *KINDS.values()])
def test_cramer_rao_inverts_the_information_of_a_numerical_jacobian(kind):
    rng = np.random.default_rng(0)
    truth = [kind.chirp(rng, 2.0), kind.chirp(rng, 1.0)]
    width = 2 + 2 * len(kind.shape) + kind.cross_term
    rows = np.array([[c.A, c.B, c.alpha, c.beta, c.gamma, c.delta, c.mu][:width] for c in truth])
    used = np.ones(kind.shape, bool) if kind.gaps is None else ~kind.mask()
    draw = partial(cf.synthesize, kind.shape, dtype=kind.dtype)
    steps = 1e-8 * np.eye(rows.size).reshape(-1, *rows.shape)
    jacobian = np.array([(draw(rows + h) - draw(rows - h))[used] / 2e-8 for h in steps])
    information = (jacobian.conj() @ jacobian.T).real * (2 if kind.dtype is complex else 1) / 0.25
    direct = np.linalg.inv(information)
    bound = cf.cramer_rao(kind.shape, truth, 0.5, dtype=kind.dtype, mask=kind.mask())
    scales = np.outer(*[direct.diagonal() ** 0.5] * 2)
    assert_allclose(bound / scales, direct / scales, atol=1e-3)


@pytest.mark.parametrize(
    "kind", [Kind((900, 700)), Kind((50000,), complex), Kind((500, 600), float, True)]
)
def test_the_exact_bound_tends_to_the_asymptotic_one(kind):
    arguments = kind.shape, [kind.chirp(np.random.default_rng(0), 2.0)], 1.5
    exact, limit = (
        f(*arguments, dtype=kind.dtype) for f in (cf.cramer_rao, cf.asymptotic_covariance)
    )
    scales = np.outer(*[limit.diagonal() ** 0.5] * 2)
    assert_allclose(exact / scales, limit / scales, atol=0.02)


def test_amplitude_and_center_errors_match_their_scatter():
    true = cf.Component(2, 1, -0.9, 0.02, -0.5, 0.015)
    fits = [cf.fit(cf.synthesize((40, 40), [true], sigma=1, seed=s), 1) for s in range(TRIALS)]
    values = [(fit.components[0].amplitude, *fit.components[0].center) for fit in fits]
    errors = [(fit.amplitude_stderr[0], *fit.center_stderr[0]) for fit in fits]
    assert_allclose(
        np.var(values, axis=0) / np.mean(np.square(errors), axis=0), 1, atol=RATIO_ERROR
    )


def test_parameters_that_the_data_cannot_tell_apart_have_no_errors():
    near = 1 - 1e-14
    inverse = invert(np.array([[1, near, 0], [near, 1, 0], [0, 0, 4]]), np.ones(3, bool))
    assert np.isnan(inverse[:2]).all()
    assert inverse[2, 2] == pytest.approx(0.25)
