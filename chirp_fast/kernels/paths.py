"""The best path through a map of scores, by Viterbi's recursion."""

import numpy as np

from .compiler import helper, kernel


@helper
def _leader(totals: np.ndarray) -> int:
    at, top = 0, totals[0]
    for state in range(len(totals)):
        if totals[state] > top:
            at, top = state, totals[state]
    return at


@kernel
def _best_path(
    totals: np.ndarray,
    costs: np.ndarray,
    jump: float,
    places: np.ndarray,
    is_circular: bool,
    path: np.ndarray,
) -> None:
    frames, states = totals.shape
    reach = len(costs) // 2
    before, best = np.full(states + 2 * reach, -np.inf, np.float32), np.empty(states, np.float32)
    for frame in range(1, frames):
        last, inner = totals[frame - 1], before[reach:]
        path[frame - 1] = _leader(last)
        top, place = last[path[frame - 1]], places[path[frame - 1]]
        for state in range(states):
            inner[state] = last[state]
        for step in range(reach * is_circular):
            before[step], inner[states + step] = last[states - reach + step], last[step]
        for state in range(states):
            best[state] = top - jump - abs(places[state] - place)
        for step in range(len(costs)):
            moved, cost = before[step:], costs[step]
            for state in range(states):
                rival = moved[state] - cost
                best[state] = rival if rival > best[state] else best[state]
        row = totals[frame]
        for state in range(states):
            row[state] += best[state] - top
    path[frames - 1] = _leader(totals[frames - 1])
    for frame in range(frames - 2, -1, -1):
        row, at = totals[frame], path[frame]
        top = row[at] - jump - abs(places[path[frame + 1]] - places[at])
        for step in range(len(costs)):
            state = path[frame + 1] + step - reach
            state = state % states if is_circular else state
            if 0 <= state < states and row[state] - costs[step] >= top:
                top, at = row[state] - costs[step], state
        path[frame] = at


def best_path(
    scores: np.ndarray, costs: np.ndarray, jump: float, places: np.ndarray, is_circular: bool
) -> np.ndarray:
    """The state in each frame that has the greatest sum of `scores`, shaped (frames, states).

    A step of -n to n states costs one of the 2n + 1 `costs`. From the best state so far it may
    also jump to any, for `jump` and the distance between their `places`.
    """
    totals, path = np.array(scores, np.float32, order="C"), np.zeros(len(scores), np.int64)
    _best_path(
        totals,
        costs.astype(np.float32),
        np.float32(jump),
        places.astype(np.float32),
        is_circular,
        path,
    )
    return path
