"""Whether samples pile up at their largest or smallest value, as clipped ones do."""

import math

import numpy as np

from ..inputs.samples import Samples, read_only
from ..kernels.scores import count_extremes

#: Samples that are looked at for a pile-up.
_POLL = 4096
#: A limit holds at least this share of them, and so many; and this many times what any of the next
#: few values holds, which the peaks of a rounded sinusoid do not.
_LEAST_SHARE, _LEAST_COUNT, _PILE_UP = 0.004, 6, 3.0
_NEXT_VALUES = 3
#: With less than this share between the limits the data are two-level, and have harmonics.
_LEAST_BETWEEN = 0.08
#: Equal values differ by up to this share once they have been weighted and unweighted.
_ROUNDING = 1e-14


def are_possible(values: np.ndarray) -> np.ndarray:
    """For each row, whether enough values share an extreme for `limits` to look closer."""
    rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
    counts = np.zeros(len(rows), int)
    count_extremes(read_only(rows), _ROUNDING, counts)
    return counts > _LEAST_COUNT


def limits(samples: Samples) -> list[tuple[float, int]]:
    """The values of `Samples.unweighted` at which samples pile up, each with its side."""
    step = max(math.prod(samples.grid) // _POLL, 1) | 1
    poll = samples.planes.reshape(len(samples.planes), -1)[:, ::step].copy()
    if samples.weights is not None:
        weights = samples.weights.reshape(-1)[::step]
        poll = poll[:, weights > 0] / weights[weights > 0]
    if poll.size == 0 or not are_possible(poll.ravel())[0]:
        return []
    least = max(_LEAST_SHARE * poll.size, _LEAST_COUNT)
    found, between = [], poll.size
    for side, limit in ((1, poll.max()), (-1, poll.min())):
        count = int(np.count_nonzero(is_at(poll, limit)))
        if len(poll) * is_at(poll, limit).sum(axis=1).min() >= least:
            others = np.unique(poll[~is_at(poll, limit)], return_counts=True)[1][::-side]
            if len(others) > _NEXT_VALUES and count > _PILE_UP * others[:_NEXT_VALUES].max():
                found.append((float(limit), side))
                between -= count
    return found if between > _LEAST_BETWEEN * poll.size else []


def is_at(values: np.ndarray, limit: float) -> np.ndarray:
    slack = _ROUNDING * abs(limit)
    return (values >= limit - slack) & (values <= limit + slack)
