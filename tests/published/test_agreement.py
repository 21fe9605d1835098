"""The published methods are the paper's estimators, also where those fail."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chirp_fast as cf
from chirp_fast import reference
from chirp_fast.model.paper_cases import CASE_I, CASE_II
from studies.agreement import SAME, WORSE, draw, verdict
from studies.trials import found

AXIS_METHODS = ("sequential", "periodogram")


@pytest.mark.parametrize("method", AXIS_METHODS)
@pytest.mark.parametrize(
    ("shape", "count", "energy"), [((24, 24), 1, 20), ((14, 26), 2, 60), ((40,), 2, 20)]
)
def test_both_searches_give_the_references_answer_on_faint_data(method, shape, count, energy):
    for seed in range(3):
        y = draw(shape, count, energy, np.random.default_rng(seed))
        plain = reference.fit(y, count, method=method)
        for search in ("auto", "exhaustive", "grid"):
            assert verdict(cf.fit(y, count, method=method, search=search), plain) == SAME


@pytest.mark.parametrize(("shape", "energy"), [((30, 30), 60), ((25, 48), 300)])
def test_the_scan_finds_the_lobes_that_the_whole_grid_finds(shape, energy):
    for seed in range(12):
        y = draw(shape, 2, energy, np.random.default_rng(seed))
        fits = (cf.fit(y, 2, method="sequential", search=search) for search in ("auto", "grid"))
        assert verdict(*fits) == SAME


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_the_answer_does_not_depend_on_the_unit_of_the_data(unit):
    for seed in range(8):
        y = draw((44, 46), 2, 90, np.random.default_rng(seed))
        plain, scaled = (cf.fit(y * each, 2, method="sequential") for each in (1, unit))
        assert_allclose(scaled.fitted / unit, plain.fitted, atol=1e-3)


@pytest.mark.parametrize("seed", [7, 9])
def test_no_lobe_is_missed_where_the_plain_scan_is_coarsest(seed):
    y = draw((64, 64), 1, 60, np.random.default_rng(seed))  # A power of two just fills its FFT.
    assert verdict(*(cf.fit(y, 1, method="sequential", search=s) for s in ("auto", "grid"))) == SAME


def test_lse_leaves_no_more_than_the_reference():
    for seed in range(6):
        y = draw((20, 20), 1, 30, np.random.default_rng(seed))
        assert verdict(cf.fit(y, 1, method="lse"), reference.fit(y, 1, method="lse")) != WORSE


@pytest.mark.parametrize("search", ["auto", "grid"])
@pytest.mark.parametrize("method", AXIS_METHODS)
def test_complex_data_on_a_background_with_the_count_open(method, search):
    truth = [cf.Component(2, 1, 1.0, -0.3, -2.0, 0.7), cf.Component(0, 1, -2.5, 1.1, 0.5, -1.5)]
    y = cf.synthesize((28, 33), truth, sigma=0.5, seed=0, dtype=complex) + (3 - 1j)
    result = cf.fit(y, method=method, search=search, background=0)
    assert (len(result.components), result.search) == (2, search)
    assert all(found(result, true) for true in truth)
    assert_allclose(result.background, 3 - 1j, atol=0.1)


def test_lse_takes_a_mask_and_a_cross_term():
    truth = cf.Component(2, 1, 1.0, 0.3, -2.0, 0.7, 0.4)
    y = cf.synthesize((40, 36), [truth], sigma=0.5, seed=0)
    options = {"mask": np.random.default_rng(0).random(y.shape) < 0.3, "cross_term": True}
    lse, joint = cf.fit(y, method="lse", **options), cf.fit(y, 1, background=None, **options)
    assert (np.abs(lse.params - joint.params) < 0.01 * joint.stderr).all()


@pytest.mark.parametrize("search", ["auto", "grid"])
def test_a_checkerboard_is_held_where_the_gram_matrix_is_singular(search):
    for seed in range(4):
        y = cf.synthesize((31, 26), [(2, 0, np.pi, 0, np.pi, 0)], sigma=1, seed=seed)
        result = cf.fit(y, 1, method="sequential", search=search)
        assert result.components[0].amplitude == pytest.approx(2, abs=0.15)
        assert "+1 and -1" in result.warnings[0]


@pytest.mark.parametrize("method", [*AXIS_METHODS, "lse"])
def test_noise_is_called_noise(method):
    y = cf.synthesize((30, 30), [], sigma=1, seed=0)
    assert "not significant" in cf.fit(y, 1, method=method).warnings[0]
    assert cf.fit(y, method=method).components == ()


@pytest.mark.parametrize("method", ["sequential", "lse"])
def test_clean_data_and_a_surplus_component(method):
    y = cf.synthesize((30, 30), CASE_I)
    assert len(cf.fit(y, method=method).components) == 1
    result = cf.fit(y, 2, method=method)
    assert_allclose(result.params[0], (2, 3, 1.5, 0.5, 2.5, 0.75), atol=1e-7)
    assert any("Component 2 is not significant" in warning for warning in result.warnings)


def test_large_data_need_no_grid():
    signal = cf.synthesize(200_000, [(1, 1, 1.0, 0.3), (1, 0.9, -2.0, 0.7)], sigma=1, seed=0)
    assert_allclose(cf.fit(signal, 2, method="sequential").params[:, 3], (0.3, 0.7), atol=1e-9)
    image = cf.synthesize((600, 700), CASE_II, sigma=20, seed=0)
    assert all(found(cf.fit(image, 2, method="sequential"), true) for true in CASE_II)


@pytest.mark.parametrize("shape", [(1024, 1024), (5000,)])
def test_a_grid_that_would_take_hours_is_refused_with_an_estimate(shape):
    y = cf.synthesize(shape, [], sigma=1, seed=0)
    with pytest.raises(ValueError, match=r"about [\d,.]+ hours"):
        cf.fit(y, method="sequential", search="grid")
