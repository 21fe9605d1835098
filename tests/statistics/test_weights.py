"""Weights in the plain model, against weighted least squares done directly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import chirp_fast as cf

CHIRP = (2.0, 1.0, 1.5, 0.5, 2.5, 0.75)


def uneven_data(shape, dtype, seed):
    """A chirp on an offset, in noise that varies thirtyfold, with a tenth of no weight."""
    rng = np.random.default_rng(seed)
    sigmas = 0.1 * 30 ** rng.random(shape)
    y = cf.synthesize(shape, [CHIRP[: 2 + 2 * len(shape)]], dtype=dtype) + 3
    y += sigmas * cf.synthesize(shape, [], sigma=1, seed=rng, dtype=dtype)
    return y, 7 / sigmas**2 * (rng.random(shape) > 0.1)


@pytest.mark.parametrize("degree", [0, 2])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(200,), (20, 24)])
def test_estimates_and_errors_are_those_of_weighted_least_squares(shape, dtype, degree):
    y, weights = uneven_data(shape, dtype, 0)
    result = cf.fit(y, 1, weights=weights, background=degree, model="plain")
    used, width = weights > 0, result.params.size
    roots, axes = np.sqrt(weights[used]), np.argwhere(used) / shape
    terms = [np.prod(axes**p, axis=1) for p in np.ndindex((degree + 1,) * len(shape))]
    basis = np.linalg.qr(np.transpose(terms) * roots[:, None])[0]

    def residual(params):
        left = roots * (y - cf.synthesize(shape, [params], dtype=dtype))[used]
        return (left - basis @ (basis.T @ left)).view(float)

    errors = result.stderr[0]
    direct = least_squares(lambda x: residual(CHIRP[:width] + x * errors), np.zeros(width))
    assert_allclose((result.params[0] - CHIRP[:width]) / errors, direct.x, atol=0.01)
    assert result.dof == len(direct.fun) - width - len(terms) * (1 + (dtype is complex))
    variances = np.linalg.inv(direct.jac.T @ direct.jac).diagonal() * 2 * direct.cost / result.dof
    assert_allclose(variances, 1, rtol=0.01)


def test_intervals_cover_and_weights_pay():
    scores, errors = [], []
    for seed in range(200):
        y, weights = uneven_data((300,), float, seed)
        result = cf.fit(y, 1, weights=weights, model="plain")
        scores.append((result.params[0] - CHIRP[:4])[2:] / result.stderr[0, 2:])
        errors.append(result.stderr[0, 3])
    assert 0.91 < np.mean(np.abs(scores) < 1.96) < 0.985
    # The bound is that of equal noise with the same mean information a sample.
    sigma = (np.mean(1 / (0.1 * 30 ** np.linspace(0, 1, 1000)) ** 2) * 0.9) ** -0.5
    bound = cf.cramer_rao((300,), [CHIRP[:4]], sigma)[3, 3] ** 0.5
    assert np.median(errors) == pytest.approx(bound, rel=0.1)
