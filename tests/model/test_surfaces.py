"""The bases that saved fits are written in."""

import numpy as np
import pytest
from numpy.polynomial import legendre
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

from chirp_fast.model.surfaces import Basis, Surface

AT = np.linspace(-4, 45, 200)


@pytest.mark.parametrize("derivative", [False, True])
@pytest.mark.parametrize(("degree", "pieces"), [(3, 2), (3, 7), (5, 4)])
def test_splines_are_scipys(degree, pieces, derivative):
    knots = -0.5 + 40 / pieces * np.arange(-degree, pieces + degree + 1)
    wanted = BSpline(knots, np.eye(pieces + degree), degree)(AT, int(derivative))
    assert_allclose(Basis(-0.5, 39.5, degree, pieces).matrix(AT, derivative), wanted, atol=1e-12)


@pytest.mark.parametrize("degree", [0, 2, 9])
def test_one_piece_has_legendres_polynomials(degree):
    basis, x = Basis(-0.5, 39.5, degree), (AT - 19.5) / 20
    assert_allclose(basis.matrix(AT), legendre.legvander(x, degree), atol=1e-12)
    slopes = (basis.matrix(AT + 1e-6) - basis.matrix(AT - 1e-6)) / 2e-6
    assert_allclose(basis.matrix(AT, True), slopes, atol=1e-6)


def test_a_held_surface_stays_level_past_its_span():
    surface = Surface(Basis(0, 10, 1), Basis(0, 4, 1), np.array([[1.0, 2], [3, 0]]))
    assert_allclose(surface.held(np.array([10, 99]), np.array([-7, 0])), 2)
