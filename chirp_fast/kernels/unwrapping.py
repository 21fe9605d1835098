"""Link neighbouring plane waves whose phases agree, and unwrap them along a spanning forest."""

import math

import numpy as np

from .compiler import helper, kernel


@kernel
def _link(
    pairs: np.ndarray,
    places: np.ndarray,
    steps: np.ndarray,
    waves: np.ndarray,
    is_complex: bool,
    limits: tuple[float, float],
    links: np.ndarray,
    costs: np.ndarray,
) -> int:
    bands, count = len(waves) // len(steps), 0
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        down, across = places[other, 0] - places[one, 0], places[other, 1] - places[one, 1]
        for i in range(bands * one, bands * (one + 1)):
            for j in range(bands * other, bands * (other + 1) * (waves[i, 4] > 0)):
                if not waves[j, 4] > 0:
                    continue
                along = waves[i, 0] * waves[j, 0] + waves[i, 1] * waves[j, 1]
                sign = 1 if is_complex or along >= 0 else -1
                u, v = (
                    (waves[i, 0] + sign * waves[j, 0]) / 2,
                    (waves[i, 1] + sign * waves[j, 1]) / 2,
                )
                allowed = min(
                    limits[0] * math.sqrt(u * u + v * v), math.pi / max(steps[one], steps[other])
                )
                gap = math.sqrt((waves[i, 0] - u) ** 2 + (waves[i, 1] - v) ** 2)
                gap *= 2 / (allowed + 1e-30)
                cycles = (waves[i, 2] + u * down + v * across - sign * waves[j, 2]) / (2 * math.pi)
                turns = np.rint(cycles)
                miss = abs(cycles - turns) * 2 * math.pi / limits[1]
                if miss < 1 and gap < 1:
                    links[count, 0], links[count, 1] = i, j
                    links[count, 2], links[count, 3] = sign, int(turns)
                    costs[count] = miss + gap - waves[i, 4] - waves[j, 4]
                    count += 1
    return count


def link(
    pairs: np.ndarray,
    places: np.ndarray,
    steps: np.ndarray,
    waves: np.ndarray,
    is_complex: bool,
    limits: tuple[float, float],
) -> tuple[np.ndarray, np.ndarray]:
    """The links for `unwrap` between the waves of these pairs of tiles, and the cost of each.

    `places` and `steps` have a row for each tile, and `waves` those of `tiles.tile_peaks`. Linked
    frequencies differ by under the first of `limits` times their mean, and by under half a cycle in
    a step. The step in phase is within the second, in radians, of what that mean predicts.
    """
    most = len(pairs) * (len(waves) // len(steps)) ** 2
    links, costs = np.empty((most, 4), np.int64), np.empty(most)
    count = _link(pairs, places, steps, waves, is_complex, limits, links, costs)
    return links[:count], costs[:count]


@helper
def _root(parents: np.ndarray, node: int) -> tuple[int, int, int]:
    """A node's root, and the sign and the turns that align its phase with the root's."""
    sign, turns = 1, 0
    while parents[node, 0] != node:
        sign, turns = parents[node, 1] * sign, parents[node, 1] * turns + parents[node, 2]
        node = parents[node, 0]
    return node, sign, turns


@kernel
def _unwrap(links: np.ndarray, parents: np.ndarray, sizes: np.ndarray, out: np.ndarray) -> None:
    for at in range(len(links)):
        one, one_sign, one_turns = _root(parents, links[at, 0])
        other, other_sign, other_turns = _root(parents, links[at, 1])
        if one == other:
            continue
        sign = one_sign * links[at, 2] * other_sign
        turns = one_turns + one_sign * links[at, 3] - sign * other_turns
        if sizes[one] < sizes[other]:
            one, other, turns = other, one, -sign * turns
        parents[other, 0], parents[other, 1], parents[other, 2] = one, sign, turns
        sizes[one] += sizes[other]
    for at in range(len(out)):
        out[at, 0], out[at, 1], out[at, 2] = _root(parents, at)


def unwrap(links: np.ndarray, count: int) -> np.ndarray:
    """Kruskal's spanning forest of `count` phases, as rows of (region, sign, turns).

    `links` come best first. Each is (i, j, sign, turns): ``sign · φ[j] + 2π · turns`` continues
    ``φ[i]``. Likewise ``sign · φ + 2π · turns`` of the result is continuous within each region.
    """
    parents, out = np.zeros((2, count, 3), np.int64)
    parents[:, 0] = np.arange(count)
    _unwrap(np.ascontiguousarray(links, np.int64), parents, np.ones(count, np.int64), out)
    return out
