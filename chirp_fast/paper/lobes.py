"""The highest lobes of one axis's criterion on the paper's grid, of steps π/M and π/M².

Either every point is scored, or only those around the peaks of a lag scan. Both go through the
exact kernel and the same choice, so they agree unless the scan has missed a lobe.
"""

import math
from typing import NamedTuple

import numpy as np

from ..exact.search.bands import Bands, excess
from ..kernels.gram import chirp_power, cycles_per_point
from .criteria import condensed

#: Lobes of each axis that are refined and paired, as in the reference.
LOBES = 3
#: Steps in rate on either side of a lobe's top that still belong to it: π radians at the edge.
_LOBE_STEPS = 4
#: The patch scored around a peak, in steps of the grid. It reaches past the lobe in rate, since
#: the shoulders of a high one can be next in rank.
_PATCH_RATES = np.arange(-_LOBE_STEPS - 2, _LOBE_STEPS + 3)
_PATCH_FREQUENCIES = np.arange(-2, 3)
#: Grid points scored at once: 32 MiB.
_SLICE_POINTS = 1 << 22
#: Cycles for a cosine and a sine.
_WAVE_CYCLES = 60


class Lobe(NamedTuple):
    """A start for refinement, as (ω, β) about the middle, and the energy explained there."""

    height: float
    start: np.ndarray


def _rate_steps(length: int) -> int:
    """Steps from 0 to π/2."""
    return length**2 // 2


def _rate_range(length: int, is_complex: bool, bands: Bands) -> range:
    """The steps in rate that cover the identifiable domain, or the bands."""
    most = _rate_steps(length)
    if bands is None:
        return range(1 - most if is_complex else 0, most + 1)
    low, high = (rate * most / (math.pi / 2) for rate in bands[-1])
    return range(round(low if is_complex else max(low, 0)), round(high) + 1)


def _point_cycles(length: int, width: int, is_complex: bool) -> float:
    return cycles_per_point(length, min(width, length) * (1 + is_complex))


def grid_cycles(length: int, width: int, is_complex: bool, bands: Bands) -> float:
    """Rough cost of `on_whole_grid`."""
    points = 2 * length * len(_rate_range(length, is_complex, bands))
    return points * _point_cycles(length, width, is_complex)


def patch_cycles(length: int, width: int, is_complex: bool) -> float:
    """Rough cost of `around_peaks`, for each peak."""
    each = len(_PATCH_FREQUENCIES) * _point_cycles(length, width, is_complex)
    return len(_PATCH_RATES) * (each + _WAVE_CYCLES * length)


def _highest(
    columns: np.ndarray,
    project: bool,
    steps: np.ndarray,
    frequencies: np.ndarray,
    power: np.ndarray,
) -> list[Lobe]:
    """The highest lobes, given the best of the paper's α and its power at some steps in rate."""
    length, is_complex = len(columns), columns.dtype.kind == "c"
    most = _rate_steps(length)
    places = (steps + most - 1) % (2 * most) - most + 1  # The aliases within ±π/2.
    places = places if is_complex else np.abs(places)
    heights = power * (1 if project else (1 if is_complex else 2) / length)
    lobes: list[Lobe] = []
    while len(lobes) < LOBES and heights.max(initial=-1) >= 0:
        best = heights.argmax()
        rate = steps[best] * math.pi / 2 / most
        start = np.array([frequencies[best] + 2 * rate * (length // 2 + 1), rate])
        lobes.append(Lobe(heights[best], start))
        heights[np.abs(places - places[best]) <= _LOBE_STEPS] = -1
    return lobes


def on_whole_grid(columns: np.ndarray, project: bool, bands: Bands) -> list[Lobe]:
    """The highest lobes along the first axis, highest first, from every point of the grid."""
    length = len(columns)
    frequencies = np.arange(1 - length, length + 1) * math.pi / length
    steps = np.array(_rate_range(length, columns.dtype.kind == "c", bands))
    data = condensed(columns, len(frequencies) * len(steps))
    best, highest = [], []
    for part in np.array_split(steps, -(-len(steps) * len(frequencies) // _SLICE_POINTS)):
        rates = part * math.pi / 2 / _rate_steps(length)
        power = chirp_power(*data, frequencies, rates, project)
        best.append(frequencies[power.argmax(axis=0)])
        highest.append(power.max(axis=0))
    return _highest(columns, project, steps, np.concatenate(best), np.concatenate(highest))


def around_peaks(columns: np.ndarray, project: bool, bands: Bands, peaks: np.ndarray) -> list[Lobe]:
    """The same from the points around `peaks`, which are rows (ω, β) about the middle."""
    length = len(columns)
    rate_step, frequency_step = math.pi / 2 / _rate_steps(length), math.pi / length
    steps = np.rint(peaks[:, 1:] / rate_step).astype(int) + _PATCH_RATES
    allowed = np.abs(excess(steps * rate_step, bands)) <= rate_step / 2
    # The paper's α is the frequency at m = 0, which moves with the rate.
    middles = (peaks[:, :1] - 2 * steps * rate_step * (length // 2 + 1))[allowed]
    middles, steps = (
        np.rint(middles / frequency_step) % (2 * length) * frequency_step,
        steps[allowed],
    )
    offsets = _PATCH_FREQUENCIES * frequency_step
    data = condensed(columns, len(offsets) * len(steps))
    power = chirp_power(*data, offsets, steps * rate_step, project, middles)
    frequencies = middles + offsets[power.argmax(axis=0)]
    return _highest(columns, project, steps, frequencies, power.max(axis=0))
