import numpy as np
import pytest

from chirp_fast.inputs.samples import from_planes
from chirp_fast.kernels.sectors import octant_sums


@pytest.mark.parametrize("depth", [1, 2])
def test_octant_sums_agree_with_numpy(depth):
    rng = np.random.default_rng(0)
    rows, columns = np.arange(31) - 9.3, np.arange(40) - 25.6
    used = rng.random((31, 40)) < 0.8
    planes = rng.normal(size=(depth, 31, 40)).astype("f4") * used
    down, along = (rng.normal(size=(2, 2 * n)).astype("f4").view("c8") for n in used.shape)
    sums, powers = octant_sums(planes, used, (rows, columns), (down, along))
    weights = (np.outer(down[0], along[0]) - np.outer(down[1], along[1])) * used
    angles = np.arctan2(rows[:, None], columns)
    for index, octant in enumerate((-4, -3, -2, -1, 3, 2, 1, 0)):
        inside = angles // (np.pi / 4) == octant
        assert sums[index] == pytest.approx((weights * from_planes(planes))[inside].sum(), rel=1e-4)
        assert powers[index] == pytest.approx((np.abs(weights[inside]) ** 2).sum(), rel=1e-4)
