"""Connected components and distances in boolean maps.

`scipy.ndimage` has both, and the tests hold these against it. On the maps of a few thousand cells
that a fit makes by the hundred, these are ten times quicker.
"""

import numpy as np

from .compiler import kernel


@kernel
def _label(chosen: np.ndarray, parents: np.ndarray, out: np.ndarray) -> int:
    runs = 0
    for row in range(len(chosen)):
        above = 0
        for column in range(chosen.shape[1]):
            if not chosen[row, column]:
                continue
            if column == 0 or not chosen[row, column - 1]:
                runs += 1
                parents[runs], above = runs, 0
            out[row, column] = runs
            if row and out[row - 1, column] != above and chosen[row - 1, column]:
                one, other = int(out[row - 1, column]), runs
                above = one
                while parents[one] != one:
                    one = parents[one]
                while parents[other] != other:
                    other = parents[other]
                parents[max(one, other)] = min(one, other)
    count = parents[0] = 0
    for run in range(1, runs + 1):  # A run's parent comes before it, and has its label by now.
        count += parents[run] == run
        parents[run] = count if parents[run] == run else parents[parents[run]]
    for row in range(len(chosen)):
        for column in range(chosen.shape[1]):
            out[row, column] = parents[out[row, column]]
    return count


def label(chosen: np.ndarray) -> tuple[np.ndarray, int]:
    """Number the patches that hang together by their sides, from 1 in reading order; and count."""
    parents = np.empty(len(chosen) * (chosen.shape[1] + 1) // 2 + 1, np.intp)
    out = np.zeros(chosen.shape, np.intp)
    return out, _label(np.ascontiguousarray(chosen), parents, out)


@kernel
def _depths(chosen: np.ndarray, down: float, across: float, most: float, out: np.ndarray) -> None:
    height, width = chosen.shape
    reach, step, limit = min(int(most / across), width - 1), np.float32(down), np.float32(most)
    run, line = np.empty(width, np.float32), np.empty(width + 2 * reach, np.float32)
    for way in range(2):
        for at in range(width):
            run[at] = limit
        for index in range(height):
            row = height - 1 - index if way else index
            for at in range(width):
                run[at] = min(run[at] + step, limit) * np.float32(chosen[row, at])
                out[row, at] = min(out[row, at], run[at]) if way else run[at]
    for at in range(len(line)):
        line[at] = limit * limit
    for row in range(height):
        for at in range(width):
            line[reach + at] = run[at] = out[row, at] * out[row, at]
        for shift in range(2 * reach + 1):
            square = np.float32((across * (shift - reach)) ** 2)
            for at in range(np.uint64(width)):
                rival = line[at + np.uint64(shift)] + square
                run[at] = rival if rival < run[at] else run[at]
        for at in range(width):
            out[row, at] = np.sqrt(run[at])


def depths(chosen: np.ndarray, most: float, spacing: tuple[float, float] = (1, 1)) -> np.ndarray:
    """Each sample's Euclidean distance from the nearest that is not chosen, up to `most`."""
    out = np.empty(chosen.shape, np.float32)
    _depths(np.ascontiguousarray(chosen), *map(float, (*spacing, most)), out)
    return out
