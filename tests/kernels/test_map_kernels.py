"""The kernels and helpers for small maps, against SciPy's and NumPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from chirp_fast.kernels.levels import neighbour_differences, pool
from chirp_fast.kernels.regions import depths, label
from chirp_fast.model.averages import quantile
from chirp_fast.model.cells import pooled
from chirp_fast.search.regions import dilated, eroded


@st.composite
def maps(draw):
    shape = draw(st.tuples(*[st.integers(1, 40)] * 2))
    share = draw(st.sampled_from([0, 0.03, 0.5, 0.6, 0.97, 1]))
    return np.random.default_rng(draw(st.integers(0, 999))).random(shape) < share


@given(maps())
def test_labels_are_scipys(chosen):
    (labels, count), wanted = label(chosen), ndimage.label(chosen)
    assert_array_equal(labels, wanted[0])
    assert count == wanted[1]


@given(maps(), st.sampled_from([2, 7.5, 200]), st.sampled_from([(1, 1), (3.5, 1.25)]))
def test_depths_are_scipys_up_to_the_limit(chosen, most, spacing):
    wanted = np.inf if chosen.all() else ndimage.distance_transform_edt(chosen, spacing)
    assert_allclose(depths(chosen, most, spacing), np.minimum(wanted, most), rtol=1e-6)


@given(maps(), st.integers(0, 12))
def test_dilation_and_erosion_are_scipys(chosen, reach):
    assert_array_equal(dilated(chosen, reach), ndimage.maximum_filter(chosen, 2 * reach + 1))
    assert_array_equal(eroded(chosen, reach), ndimage.minimum_filter(chosen, 2 * reach + 1))


@given(st.integers(1, 50), st.floats(0, 1))
def test_quantiles_are_numpys(count, share):
    values = np.random.default_rng(count).normal(size=count)
    assert quantile(values, share) == pytest.approx(np.quantile(values, share))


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
