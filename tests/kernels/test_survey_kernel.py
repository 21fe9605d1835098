"""The survey's pass over a residual, beside the same sums in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from chirp_fast.inputs.samples import from_planes
from chirp_fast.kernels.survey import survey
from chirp_fast.model.cells import Cells
from chirp_fast.model.frame import carrier
from chirp_fast.model.fringes import Box


@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize(
    ("shape", "counts"), [((1, 2500), (1, 7)), ((37, 41), (5, 6)), ((9, 2100), (2, 2))]
)
def test_survey_matches_sums_over_cells(depth, shape, counts):
    planes = np.random.default_rng(0).standard_normal((depth, *shape)).astype(np.float32)
    phases = np.array([(0.3, 0.02, -1.1, 0.4, 0.0), (1.0, -0.3, 0.2, 0.001, 0.05)])
    cells = Cells.over(Box(0, shape[0], 0, shape[1]), counts)
    powers, beside = survey(planes, phases, cells.rows, cells.columns)

    squares = planes.astype(float) ** 2
    assert_allclose(powers[..., 0], cells.sums(squares.sum(axis=0)), rtol=1e-5)
    assert_allclose(powers[..., 1], cells.sums((squares**2).sum(axis=0)), rtol=1e-5)
    largest = np.maximum.reduceat(squares.max(axis=0), cells.rows[:-1], 0)
    assert_allclose(powers[..., 2], np.maximum.reduceat(largest, cells.columns[:-1], 1), rtol=1e-6)
    for phase, sums in zip(phases, beside, strict=True):
        turned = from_planes(planes) * carrier(phase, shape).conj()
        assert_allclose(sums, cells.sums(turned.real) + 1j * cells.sums(turned.imag), atol=1e-3)
