"""The kernels for sums over blocks, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from chirp_fast.kernels.levels import neighbour_differences, pool
from chirp_fast.model.cells import pooled


@pytest.mark.parametrize(("shape", "counts"), [((47, 48), (16, 16)), ((1, 90), (1, 128))])
def test_blocks_and_their_differences_are_numpys(shape, counts):
    maps = np.random.default_rng(0).random((4, *shape))
    maps[:, :, :5] = 0
    blocks = pool(maps[0] + 1j * maps[1], maps[2], maps[3], counts)
    assert_allclose(blocks, pooled(maps, counts))
    wanted = np.zeros(3)
    for x, y, weights, shares in (blocks, blocks.swapaxes(1, 2)):
        means, share = (x + 1j * y) / (weights + 1e-300), np.minimum(shares[1:], shares[:-1])
        reduced = weights[1:] * weights[:-1] / (weights[1:] + weights[:-1] + 1e-300)
        variances = reduced * np.abs(np.diff(means, axis=0)) ** 2
        wanted += np.sum(share * variances), share.sum(), np.sum(share**2)
    assert_allclose(neighbour_differences(blocks), wanted)
