"""The kernels that judge a residual, beside the same sums in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from chirp_fast.inputs.samples import from_planes, read_only
from chirp_fast.kernels.scores import count_extremes, level_scores, shortest_description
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


def test_level_scores_are_wilson_and_hilfertys():
    rng = np.random.default_rng(1)
    squares, counts = rng.laplace(size=(2, 3, 4, 30)) ** 2, np.full((3, 4), 30.0)
    powers = np.stack([squares.sum(axis=-1), (squares**2).sum(axis=-1)], axis=-1)
    scatters, scores, highest = np.zeros(2), np.empty((2, 3, 4)), np.empty(2)
    level_scores(powers, counts, 1.5, scatters, scores, highest)
    for at, (second, fourth) in enumerate(powers.transpose(0, 3, 1, 2)):
        dof = 60 / (1.5 * (32 * fourth.sum() / (second**2).sum() - 1))
        expected = (np.cbrt(second / second.mean()) - 1 + 2 / (9 * dof)) * np.sqrt(4.5 * dof)
        assert_allclose(scores[at], expected, atol=1e-9)
        assert highest[at] == pytest.approx(expected.max())


def test_the_shortest_description_is_schwarzs_choice():
    sizes = np.random.default_rng(2).random((50, 16)) ** 8
    terms, rss, best = (
        np.array([1, 4, 9, 16]),
        1 + (sizes[:, 4:] ** 2).sum(axis=1),
        np.empty(50, int),
    )
    shortest_description(sizes, terms, 1, rss, 0.0, 0.03, best)
    lengths = [np.log(1 + (sizes[:, n:] ** 2).sum(axis=1)) + 0.03 * n for n in terms]
    assert best.tolist() == np.argmin(lengths, axis=0).tolist()
    assert set(best.tolist()) == {0, 1, 2, 3}


def test_extremes_are_counted_at_both_ends():
    values, counts = np.random.default_rng(3).integers(-4, 5, (6, 99)) / 7, np.zeros(6, int)
    count_extremes(read_only(values), 1e-14, counts)
    assert counts.tolist() == (np.abs(values) == 4 / 7).sum(axis=1).tolist()
