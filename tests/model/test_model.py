import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import chirp_fast as cf
from chirp_fast.model.paper_cases import CASE_I, CASE_II, TEXTURE

angles = st.floats(-10, 10) | st.sampled_from([0, math.pi, -math.pi, math.pi / 2, -math.pi / 2])
components = st.builds(cf.Component, st.floats(-3, 3), st.floats(-3, 3), *[angles] * 5)
dtypes = st.sampled_from([float, complex])


def test_synthesize_follows_the_formula_with_indices_from_one():
    m, n = np.mgrid[1:6, 1:8]
    phase = 0.3 * m + 0.2 * m**2 - 1.1 * n + 0.05 * n**2 + 0.7 * m * n
    row = (2, -3, 0.3, 0.2, -1.1, 0.05, 0.7)
    assert_allclose(cf.synthesize((5, 7), [row]), 2 * np.cos(phase) - 3 * np.sin(phase), atol=1e-12)
    assert_allclose(cf.synthesize((5, 7), [row], dtype=complex), (2 + 3j) * np.exp(1j * phase))


@pytest.mark.parametrize("dtype", [float, np.float32, complex])
def test_sigma_squared_is_the_mean_square_of_seeded_noise(dtype):
    noise = cf.synthesize((200, 200), [], sigma=2, seed=1, dtype=dtype)
    assert noise.dtype == dtype
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(4, rel=0.03)
    assert (noise == cf.synthesize((200, 200), [], sigma=2, seed=1, dtype=dtype)).all()


@given(components, dtypes)
def test_the_canonical_form_is_the_same_pattern_in_the_reported_ranges(chirp, dtype):
    form = chirp.canonical(dtype=dtype)
    patterns = [cf.synthesize((6, 7), [each], dtype=dtype) for each in (chirp, form)]
    assert_allclose(*patterns, atol=1e-10)
    assert all(-math.pi < angle <= math.pi for angle in (form.alpha, form.gamma, form.mu))
    assert all(-math.pi / 2 < rate <= math.pi / 2 for rate in (form.beta, form.delta))
    assert dtype is complex or form.beta >= 0
    assert form.canonical(dtype=dtype) == form


@given(components, dtypes)
def test_aligning_undoes_the_choice_of_alias(chirp, dtype):
    back = chirp.canonical(dtype=dtype).aligned_to(chirp, dtype=dtype)
    assert_allclose(dataclasses.astuple(back)[2:], dataclasses.astuple(chirp)[2:], atol=1e-12)
    assert_allclose(*(cf.synthesize((4, 5), [c], dtype=dtype) for c in (back, chirp)), atol=1e-10)


def test_the_papers_parameters_are_already_canonical():
    assert all(chirp.canonical() == chirp for chirp in CASE_I + CASE_II + TEXTURE)


def test_the_center_is_where_the_phase_is_stationary():
    chirp = cf.Component(1, 0, -0.9, 0.02, -0.4, 0.01, 0.005)
    m, n = np.add(chirp.center, 1)
    assert_allclose([-0.9 + 0.04 * m + 0.005 * n, -0.4 + 0.02 * n + 0.005 * m], 0, atol=1e-14)
    assert_allclose(cf.Component(1, 0, -1, 0.05, 0.3, 0).center, [9, np.nan])
    assert np.isnan(cf.Component(1, 0, 1, 0.01, 1, 0.01, 0.02).center).all()


def test_a_component_is_immutable_and_has_a_polar_form():
    chirp = cf.Component(3, 4, 1, 0)
    assert chirp.amplitude * math.cos(0.7 - chirp.phase) == pytest.approx(
        3 * math.cos(0.7) + 4 * math.sin(0.7)
    )
    with pytest.raises(AttributeError):
        chirp.A = 1


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: cf.Component("1", 0, 0, 0), TypeError, "A must"),
        (lambda: cf.Component(1, 0, math.nan, 0), ValueError, "alpha must"),
        (lambda: cf.synthesize((2, 3, 4), []), ValueError, "shape"),
        (lambda: cf.synthesize((0, 3), []), ValueError, "shape"),
        (lambda: cf.synthesize((10**6, 10**6), []), ValueError, "size limit"),
        (lambda: cf.synthesize(5, [(1, 2, 3)]), ValueError, "row of 3"),
        (lambda: cf.synthesize(5, CASE_I), ValueError, "1-D"),
        (lambda: cf.synthesize(5, [], sigma=-1), ValueError, "sigma"),
        (lambda: cf.synthesize(5, [], dtype=int), ValueError, "dtype"),
    ],
)
def test_bad_arguments_are_named(call, error, words):
    with pytest.raises(error, match=words):
        call()
