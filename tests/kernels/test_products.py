import numpy as np
import pytest

from chirp_fast.kernels.products import Penalty, Terms, add_penalty, fill_products, roughness
from chirp_fast.model.surfaces import Basis


@pytest.mark.parametrize("shape", [(1, 40), (17, 23)])
def test_products_are_the_upper_triangle_of_the_gram_matrix(shape):
    rng = np.random.default_rng(0)
    weights, terms, columns = rng.normal(size=shape), [], []
    for degree, pieces in (3, 5), (4, 1):
        down, across = (
            Basis(-0.5, side - 0.5, degree, pieces).matrix(np.arange(side)).T.copy()
            for side in shape
        )
        free = rng.permutation(len(down) * len(across))[3:]
        places = np.full((len(down), len(across)), -1)
        places.flat[free] = len(columns) + np.arange(len(free))
        terms.append(Terms(down, across, places))
        columns += list(np.kron(down, across)[free])
    matrix, design = np.zeros((len(columns),) * 2), np.array(columns)
    for one, other in (0, 0), (0, 1), (1, 1):
        fill_products(matrix, weights, terms[one], terms[other])
    assert matrix == pytest.approx(np.triu(design * weights.ravel() @ design.T), abs=1e-12)


def test_a_sparse_penalty_acts_as_its_dense_matrix():
    rng, differences = np.random.default_rng(0), np.diff(np.eye(9), 2, axis=0)
    dense, lines = differences.T @ differences, rng.normal(size=(3, 9))
    penalty = Penalty(*np.array(dense.nonzero(), np.uint32), dense[dense.nonzero()])
    matrix, sums = np.zeros((12, 12)), np.ones(9)
    add_penalty(*penalty, 0.5, lines[0], 3, matrix, sums)
    assert matrix == pytest.approx(np.pad(dense / 2, (3, 0)))
    assert sums == pytest.approx(1 - dense @ lines[0] / 2)
    assert roughness(*penalty, lines) == pytest.approx(np.trace(lines @ dense @ lines.T))
