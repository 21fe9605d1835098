"""The answer does not depend on how the data are held, and bad input is refused by name."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import chirp_fast as cf
from chirp_fast.limits import MAX_SAMPLES
from chirp_fast.model.paper_cases import CASE_II

Y = np.rint(10 * cf.synthesize((30, 36), CASE_II, sigma=1, seed=0))
Y.flags.writeable = False
HOLES = np.random.default_rng(0).random(Y.shape) < 0.3


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.copy,
        np.asfortranarray,
        np.ma.masked_array,
        lambda y: y.astype(np.int16),
        lambda y: y.astype(">f8"),
        lambda y: y.astype(">i4"),
        lambda y: y.astype(np.float32),
        lambda y: np.repeat(y, 2, axis=1)[:, ::2],
        lambda y: y[::-1].copy()[::-1],
        lambda y: np.frombuffer(b"." + y.tobytes(), offset=1).reshape(y.shape),
    ],
)
def test_the_form_of_the_array_changes_nothing(form):
    given = form(Y)
    assert_array_equal(cf.fit(given, 2).params, cf.fit(Y, 2).params)
    assert_array_equal(given, Y)


@pytest.mark.parametrize("count", [2, None])
@pytest.mark.parametrize(
    ("scale", "offset"), [(1, 1e9), (1e150, 0), (1e-150, 0), (1e300, 0), (1e-300, 0)]
)
def test_offsets_and_scales_change_nothing(scale, offset, count):
    plain, moved = cf.fit(Y, count), cf.fit(Y * scale + offset, count)
    units = np.array([scale, scale, 1, 1, 1, 1])
    assert (np.abs(moved.params / units - plain.params) < 1e-4 * plain.stderr).all()
    assert_allclose(moved.stderr / units, plain.stderr, rtol=1e-5)
    assert_allclose(moved.residual / scale, plain.residual, atol=1e-4)
    assert moved.sigma / scale == pytest.approx(plain.sigma)


def test_left_out_values_have_no_effect_however_they_are_marked():
    expected = cf.fit(Y, 2, mask=HOLES)
    for y, mask in [
        (np.where(HOLES, 1e6, Y), HOLES),
        (np.where(HOLES, np.inf, Y), HOLES.tolist()),
        (np.where(HOLES, np.nan, Y), None),
        (np.ma.masked_array(np.where(HOLES, -1e300, Y), HOLES), None),
        (np.asfortranarray(Y), np.asfortranarray(HOLES)),
    ]:
        result = cf.fit(y, 2, mask=mask)
        assert_array_equal(result.params, expected.params)
        assert_array_equal(np.isnan(result.residual), HOLES)
    assert_array_equal(cf.fit(Y, 2, mask=np.ma.nomask).params, cf.fit(Y, 2).params)
    assert expected.n_samples == np.count_nonzero(~HOLES)
    assert_allclose(expected.stderr / cf.fit(Y, 2).stderr, 0.7**-0.5, rtol=0.15)


@pytest.mark.parametrize("value", [0, 0.1, -7e200, 2 + 3j])
@pytest.mark.parametrize("options", [{}, {"n_components": 1}, {"method": "sequential"}])
def test_a_constant_image_has_no_components_and_says_why(value, options):
    result = cf.fit(np.full((12, 15), value), **options)
    assert result.components == ()
    assert "constant" in result.warnings[0]


@pytest.mark.parametrize("shape", [(8,), (9,), (4, 4), (4, 5), (5, 60), (60, 4)])
@pytest.mark.parametrize("dtype", [float, complex])
def test_the_smallest_data_work_with_every_option(shape, dtype):
    y = cf.synthesize(shape, [], sigma=1, seed=0, dtype=dtype)
    choices = [{"method": method} for method in ("joint", "sequential", "periodogram", "lse")]
    choices += [{"search": "exhaustive"}, {"background": 1}, {"cross_term": len(shape) == 2}]
    for options in choices:
        assert np.isfinite(cf.fit(y, 1, **options).params).all()
        assert np.isfinite(cf.fit(y, **options).sigma)


def test_the_result_is_consistent_and_independent_of_the_callers_buffer():
    y = Y.copy()
    result = cf.fit(y, 2)
    y[:] = 0
    assert_allclose(result.fitted, cf.synthesize(Y.shape, result.components) + result.background)
    assert_allclose(result.residual, Y - result.fitted)
    assert_allclose(result.stderr.ravel() ** 2, result.covariance.diagonal())
    assert_array_equal(pickle.loads(pickle.dumps(result)).residual, result.residual)


def test_overwriting_large_data_is_noticed():
    y = cf.synthesize((600, 600), CASE_II, sigma=1, seed=0)
    result = cf.fit(y, 2)
    y += 1
    with pytest.raises(ValueError, match="overwritten"):
        _ = result.residual


def test_a_crop_is_restated_in_the_whole_image():
    y = cf.synthesize((70, 80), CASE_II[:1], sigma=0.5, seed=0)
    mask = np.ones(y.shape, bool)
    mask[20:60, 30:75] = False
    shifted, masked = cf.fit(y[20:60, 30:75], 1).shifted((20, 30)), cf.fit(y, 1, mask=mask)
    assert (np.abs(shifted.params - masked.params) < 0.01 * masked.stderr).all()
    assert_allclose(shifted.stderr, masked.stderr, rtol=1e-2)
    assert_allclose(shifted.fitted, masked.fitted[20:60, 30:75], atol=1e-3)


@pytest.mark.parametrize(
    ("y", "options", "error", "words"),
    [
        ([], {}, ValueError, "empty"),
        (3.0, {}, ValueError, "0-D"),
        (np.ones((3, 50)), {}, ValueError, "too small"),
        (np.ones((50, 1)), {}, ValueError, "ravel"),
        (np.ones(7), {}, ValueError, "too small"),
        (np.ones((9, 9, 3)), {}, ValueError, "3-D"),
        ([[1, 2], [3]], {}, ValueError, "unequal"),
        (["rings.png"] * 20, {}, TypeError, "numbers"),
        (np.full((9, 9), None), {}, TypeError, "numbers"),
        (np.where(HOLES, np.inf, Y), {}, ValueError, "infinite"),
        (np.broadcast_to(1.0, (MAX_SAMPLES // 100, 101)), {}, ValueError, "size limit"),
        (np.full((9, 9), np.nan), {}, ValueError, "too few samples"),
        (Y, {"mask": np.indices(Y.shape)[0] > 1}, ValueError, "too few samples"),
        (Y, {"mask": HOLES.T}, ValueError, "mask must have the shape"),
        (Y, {"mask": HOLES * 255}, TypeError, "mask must hold booleans"),
        (Y[:5, :5], {"n_components": 4}, ValueError, "more than the data can carry"),
        (Y[:5, :5], {"background": 4}, ValueError, "background=4"),
        (Y, {"n_components": 0}, ValueError, "n_components"),
        (Y, {"n_components": 1.5}, TypeError, "n_components"),
        (Y, {"n_components": True}, TypeError, "n_components"),
        (Y, {"method": "best"}, ValueError, "'joint'"),
        (Y, {"search": None}, TypeError, "search"),
        (Y, {"background": "none"}, ValueError, "background"),
        (Y, {"background": -1}, ValueError, "background"),
        (Y, {"false_alarm": 1}, ValueError, "false_alarm"),
        (Y, {"max_components": 0}, ValueError, "max_components"),
        (Y, {"workers": 0}, ValueError, "workers"),
        (Y, {"cross_term": "yes"}, TypeError, "cross_term"),
        (Y[0], {"cross_term": True}, ValueError, "2-D"),
        (Y, {"cross_term": True, "method": "sequential"}, ValueError, "cross_term"),
        (Y, {"mask": HOLES, "method": "periodogram"}, ValueError, "mask"),
    ],
)
def test_bad_input_is_refused_with_its_cause(y, options, error, words):
    with pytest.raises(error, match=words):
        cf.fit(y, **options)
