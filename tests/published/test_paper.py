"""The published estimators against the paper's tables, and the fast path against the reference."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chirp_fast as cf
from chirp_fast import reference
from chirp_fast.model.paper_cases import CASE_I, CASE_II
from studies import tables
from studies.trials import Kind, found, repeat

METHODS = tables.METHODS


@pytest.mark.parametrize("method", ["sequential", "lse"])
@pytest.mark.parametrize("size", [25, 50, 100])
def test_noise_free_case_ii_has_the_published_biases(size, method):
    result = cf.fit(cf.synthesize((size, size), CASE_II), 2, method=method)
    biases = Kind((size, size)).errors(result, CASE_II)[0, 2:]
    assert_allclose(biases, tables.published("II", size, 0.1, method, "bias")[0], rtol=0.05)


@pytest.mark.parametrize(("case", "size", "sigma"), [("I", 25, 0.5), ("II", 25, 1.0)])
def test_sequential_has_the_published_mean_squared_errors(case, size, sigma):
    errors = repeat(partial(tables.errors, case, size, sigma, ("sequential",)), range(400))
    theirs = tables.published(case, size, sigma, "sequential", "mse")
    assert_allclose(np.mean(errors[:, 0] ** 2, axis=0), theirs, rtol=0.3)


@pytest.mark.parametrize("case", ["I", "II"])
@pytest.mark.parametrize("size", [25, 50, 75, 100])
@pytest.mark.parametrize("sigma", [0.1, 0.5, 1.0])
def test_asymptotic_variances_have_the_printed_digits(case, size, sigma):
    ours = cf.asymptotic_covariance((size, size), tables.CASES[case], sigma).diagonal()
    printed = tables.published(case, size, sigma, "sequential", "avar")
    last_digit = 10 ** (np.floor(np.log10(printed)) - 2)
    assert (np.abs(ours.reshape(-1, 6)[:, 2:] - printed) <= 0.501 * last_digit).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("shape", "truth", "background"),
    [
        ((25, 25), CASE_II, None),
        ((21, 30), [(2, 1, -0.8, 0.04, -0.9, 0.03)], 1),
        ((20, 17), [(1, -2, 2.0, 1.2, -1.0, -0.6)], None),
        ((60,), [(5, 4, 2.1, 0.1), (2, 1, 1.5, 0.5)], None),
        ((45,), [(2, 3, -1.5, 0.5)], 0),
    ],
)
def test_fast_and_reference_agree_to_a_hundredth_of_an_error(method, shape, truth, background):
    y = cf.synthesize(shape, truth, sigma=0.5, seed=3) + (background is not None)
    fast, plain = (
        m.fit(y, len(truth), method=method, background=background) for m in (cf, reference)
    )
    assert (np.abs(fast.params - plain.params) < 0.01 * fast.stderr).all()
    assert_allclose(fast.fitted, plain.fitted, atol=0.01)
    assert fast.sigma == pytest.approx(plain.sigma, rel=1e-3)
    if not fast.correlated_noise:
        assert_allclose(fast.stderr, plain.stderr, rtol=1e-2)


def test_the_reference_does_not_load_numba():
    code = (
        "import sys, chirp_fast as cf;"
        "print(cf.reference.fit(cf.synthesize(20, [(1, 1, 1, 0.3)], sigma=0.1), 1));"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_bias_beyond_the_error_bar_is_reported(method):
    quiet, noisy = (cf.synthesize((50, 50), CASE_II, sigma=s, seed=0) for s in (0.1, 1))
    assert any("bias" in warning for warning in cf.fit(quiet, 2, method=method).warnings)
    assert cf.fit(quiet, 2).warnings == ()
    assert len(cf.fit(noisy, method=method).components) == 2


def test_a_lone_component_has_no_bias_warning():
    y = cf.synthesize((50, 50), CASE_I, sigma=1, seed=0)
    assert cf.fit(y, 1, method="sequential").warnings == ()


@pytest.mark.parametrize("method", METHODS[:3])
def test_published_methods_pair_equal_amplitudes_and_settle_signs(method):
    truth = [cf.Component(2, 0, 1.0, 0.3, -2.0, -0.7), cf.Component(0, 2, -2.5, 1.1, 0.5, 0.2)]
    y = cf.synthesize((70, 60), truth, sigma=0.5, seed=1)
    result = cf.fit(y, 2, method=method)
    assert all(found(result, true) for true in truth)
