import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chirp_fast as cf
from chirp_fast import reference

# Every pair of the first five of each is a point where the Gram matrix is, or may be, singular.
FREQUENCIES = [0, math.pi, -math.pi, math.pi / 2, -math.pi / 2, 1e-4, 0.37, 1.5, 2.9, -2.2, 7.0]
RATES = [0, math.pi / 2, math.pi, -math.pi / 2, math.pi / 4, 1e-7, 0.013, 0.5, 2.6]
SHAPES = [(9, 9), (16, 16), (7, 30), (33, 10), (120, 5)]


def least_squares(columns, frequency, rate):
    m = np.arange(1, len(columns) + 1)
    phase = frequency * m + rate * m**2
    design = np.column_stack([np.cos(phase), np.sin(phase)])
    if np.iscomplexobj(columns):
        design = np.exp(1j * phase)[:, None]
    return np.sum(np.abs(columns - design @ np.linalg.lstsq(design, columns, 1e-9)[0]) ** 2)


@pytest.mark.parametrize("module", [cf, reference])
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("shape", SHAPES)
def test_criterion_is_a_direct_least_squares_solve(module, axis, shape):
    y = np.random.default_rng(0).normal(1, 1, shape)
    direct = [[least_squares(y.T if axis else y, f, r) for r in RATES] for f in FREQUENCIES]
    values = module.criterion(y, FREQUENCIES, RATES, axis=axis)
    assert_allclose(values, direct, rtol=0, atol=1e-9 * np.sum(y**2))


@pytest.mark.parametrize("module", [cf, reference])
@pytest.mark.parametrize("axis", [0, 1])
def test_periodogram_is_the_papers_formula(module, axis):
    y = np.random.default_rng(1).standard_normal((13, 18))
    m = np.arange(1, y.shape[axis] + 1)
    waves = np.exp(
        1j * (np.multiply.outer(FREQUENCIES, m)[:, None] + np.multiply.outer(RATES, m**2))
    )
    direct = 2 / y.size * np.sum(np.abs(waves @ (y.T if axis else y)) ** 2, axis=-1)
    assert_allclose(module.periodogram(y, FREQUENCIES, RATES, axis=axis), direct, atol=1e-10)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(30, 41), (30, 23), (61,)])
def test_a_dense_grid_matches_direct_solves_at_sampled_points(shape, dtype):
    y = cf.synthesize(shape, [], sigma=1, seed=2, dtype=dtype)
    frequencies, rates = np.linspace(-math.pi, math.pi, 101), np.linspace(0, math.pi / 2, 75)
    values = cf.criterion(y, frequencies, rates)
    for i, j in [(0, 0), (50, 0), (75, 74), (100, 74), (13, 31), (97, 2)]:
        assert values[i, j] == pytest.approx(least_squares(y, frequencies[i], rates[j]), rel=1e-10)


def test_an_empty_grid_gives_an_empty_surface():
    assert cf.criterion(np.ones((5, 5)), [], [1, 2]).shape == (0, 2)


@pytest.mark.parametrize("function", [cf.criterion, cf.periodogram, reference.criterion])
@pytest.mark.parametrize(
    ("arguments", "axis", "words"),
    [
        ((np.ones((4, 4)), [1], [1]), 2, "axis"),
        ((np.ones(4), [1], [1]), 1, "axis"),
        ((np.ones(4), [[1]], [1]), 0, "frequencies"),
        ((np.ones(4), [1], [math.inf]), 0, "rates"),
        (([1, math.nan, 2], [1], [1]), 0, "NaN"),
    ],
)
def test_bad_arguments_are_named(function, arguments, axis, words):
    with pytest.raises(ValueError, match=words):
        function(*arguments, axis=axis)
