"""The ridge kernels against plain NumPy."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from chirp_fast.kernels import paths
from chirp_fast.kernels.mixing import mix_down
from chirp_fast.kernels.ridges import (
    EARLIER,
    EDGE_COST,
    EDGE_MOST,
    GUARD,
    SIDE,
    STEEPEST,
    follow_ridges,
    log_into,
    side_contrasts,
)
from chirp_fast.kernels.smoothing import convolved


@pytest.mark.parametrize("is_circular", [False, True])
def test_contrasts_are_against_the_greater_side_band_or_an_edge(is_circular):
    levels = np.random.default_rng(0).normal(0, 3, (12, 17)).astype(np.float32)
    reach = SIDE + GUARD - 1
    padded = np.pad(levels, ((0, 0), (reach, reach)), "wrap" if is_circular else "edge")
    means = sliding_window_view(padded, SIDE, axis=1).mean(axis=2)
    sides = np.array([means[:, :17], means[:, -17:]])
    expected, later = levels - sides.max(axis=0), slice(EARLIER + 2, None)
    past = (levels[: -EARLIER - 2] + levels[2:-EARLIER]) / 2
    edges = levels[later] - np.maximum(sides.min(axis=0)[later], past) - EDGE_COST
    expected[later] = np.maximum(expected[later], np.minimum(edges, EDGE_MOST))
    side_contrasts(levels, is_circular, out := np.empty_like(levels))
    np.testing.assert_allclose(out, expected, atol=1e-5)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_mixing_down_takes_sloping_means_about_each_block(dtype):
    rng, edges, orders = np.random.default_rng(0), np.array([0, 7, 8, 30, 50]), np.array([1, 3])
    values = rng.normal(size=100).astype(np.float32).view(dtype)[:50]
    frequencies, sizes = rng.uniform(0, 3, 4), np.diff(edges)
    phases, means = mix_down(values, edges, frequencies, orders)
    np.testing.assert_allclose(np.diff(phases), frequencies * sizes)
    phase = np.interp(np.arange(50), edges, phases)
    products = values * np.exp(-1j * orders[:, None] * phase) / np.repeat(sizes, sizes)
    places = np.interp(np.arange(50) + 0.5, edges, np.arange(5))
    weights = np.clip(2 - np.abs(places[:, None] - np.arange(4) - 0.5) - 0.5, 0, 1) / 2
    np.testing.assert_allclose(means, products @ weights, atol=1e-6)


def best_path(scores, start, turn):
    """From a bin of the first frame, by Viterbi's recursion over all bins and slopes."""
    slopes = np.arange(-STEEPEST, STEEPEST + 1)
    costs = turn * (slopes[:, None] - slopes) ** 2
    totals = [np.where(np.arange(scores.shape[1])[:, None] == start, 0.0 * slopes, -np.inf)]
    for row in scores[1:]:
        best = (totals[-1][:, None] - costs).max(axis=2)
        totals.append(row[:, None] + np.transpose([*map(np.roll, best.T, slopes)]))
    last, at, slope = np.unravel_index(np.argmax(totals), np.shape(totals))
    path = [at]
    for before in totals[:last][::-1]:
        path.append(path[-1] - slopes[slope])
        slope = (before[path[-1]] - costs[slope]).argmax()
    return path[::-1]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("way", [1, -1])
def test_a_path_is_the_best_of_all_and_is_taken_once(seed, way):
    scores = np.random.default_rng(seed).uniform(-2, 0, (60, 48)).astype(np.float32)
    track = np.rint(24 + 12 * np.sin(np.arange(45) / 8)).astype(int)
    scores[np.arange(45), track] += 3
    expected = best_path(scores, 24, 0.3)
    starts = np.arange(60)[::way][[0, 20]] * 48 + np.array(expected)[[0, 20]]
    rows, costs = np.zeros((200, 3), np.int32), np.array([0.3, 9, -0.5])
    count = follow_ridges(scores[::way].copy(), starts, costs, 5.0, rows)
    assert rows[:count, 2].tolist() == expected[::way]


def test_logarithms_are_numpys():
    powers = np.append(np.float32(0), np.geomspace(1e-37, 1e38, 5000, dtype=np.float32))
    wanted = np.log(powers.astype(float) + 1e-30)
    log_into(powers, np.float32(1e-30))
    np.testing.assert_allclose(powers, wanted, rtol=2e-7, atol=1e-5)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("length", [1, 5, 41])
def test_convolution_is_numpys(dtype, length):
    values = np.random.default_rng(0).normal(size=(3, 24)).view(dtype)
    taper = np.hanning(length + 2)[1:-1]
    wanted = [np.convolve(row, taper)[length // 2 :][: len(row)] for row in values]
    np.testing.assert_allclose(convolved(values, taper), wanted, atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_circular", [False, True])
def test_a_path_with_jumps_has_the_greatest_total(seed, is_circular):
    scores, steps = np.random.default_rng(seed).normal(size=(30, 20)), np.arange(-3, 4)
    apart = np.abs(np.arange(20)[:, None] - np.arange(20))
    apart = np.minimum(apart, 20 - apart) if is_circular else apart
    costs = np.where(apart <= 3, 0.1 * apart**2, 1.5)
    totals = scores[0]
    for row in scores[1:]:
        totals = row + (totals - costs).max(axis=1)
    path = paths.best_path(scores, 0.1 * steps**2, 1.5, np.zeros(20), is_circular)
    total = scores[np.arange(30), path].sum() - costs[path[1:], path[:-1]].sum()
    assert total == pytest.approx(totals.max(), abs=1e-4)
