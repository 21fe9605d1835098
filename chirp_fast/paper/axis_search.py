"""The paper's estimate of one component: each axis's optimum, paired on the 2-D data.

An axis's criterion is blind to sign, and with similar amplitudes the two axes' optima can belong
to different components. So, as in the reference, the few highest lobes of each axis are refined,
and the pair that explains most of the data is taken.
"""

import itertools
import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..exact.refine.lighting import CANCELLATION, NONE
from ..exact.refine.problem import Problem
from ..exact.search import Field, Ladder, Rung
from ..inputs.samples import from_planes
from . import lobes
from .axis_fit import SINGULAR, fit_axis
from .lobes import Lobe

#: Peaks kept from the last scan. In noise, the grid's highest lobes are among them in all but
#: a few fits in a thousand: `studies/agreement.py` measures it.
_PEAKS = 128
#: Up to this length that scan is also twice as fine, or it could understate a lobe by a quarter.
_FINE_SPAN = 512
#: Peaks kept from the earlier scans, which settle only on a chirp that stands well out.
_FEW_PEAKS = 12
#: There, lower peaks than this share of the top are no rivals. A chirp's ghosts reach a half.
_RIVAL = 0.6
#: A few rivals settle the matter if the pair explains this share of its highest peak.
_ACCOUNTED = 0.8
#: The top of a lobe is at most so many times its highest point on the grid.
_MOST_RISE = 1.4
#: Cycles that scoring the patches of one axis may cost: all `_PEAKS` at 512 × 512.
_PATCH_CYCLES = {"auto": 4e8, "exhaustive": 1e10}
#: The (ω, β) at which a real chirp is its own mirror image. Near them the criterion parts from
#: the periodogram, which is what the scan sees.
_SINGULAR_POINTS = np.array([(0, 0), (2, 0), (1, 1), (-1, 1)]) * math.pi / 2
#: From this overlap with its mirror image a chirp counts as near one.
_MERGED = 0.25
#: A pattern of ±1 is taken unless freedom gains so many noise variances: χ² at about 1e-4.
_FREEDOM_GAIN = 28.0
#: It must also explain this share of what the free chirp does, which in noise it does not.
_SIGN_PATTERN_SHARE = 0.9


class Pair(NamedTuple):
    """A chirp, and the sum of squares that it explains."""

    gain: float
    phase: np.ndarray
    converged: bool
    pinned: bool = False


def _wave(parameters: np.ndarray, length: int) -> np.ndarray:
    t = np.arange(length) - length // 2
    return np.exp(-1j * (parameters[0] + parameters[1] * t) * t)


class AxisSearch:
    """Finds one component from each axis's criterion R, or without `project` from its I.

    The samples must be complete.
    """

    def __init__(self, problem: Problem, ladder: Ladder, project: bool) -> None:
        self._problem, self._ladder = problem, ladder
        self._is_complex = problem.samples.is_complex
        self._project = project and not self._is_complex  # For complex data the two are one.
        values = from_planes(problem.samples.planes)
        self._columns = values, values.T

    def on_whole_grid(self) -> Pair:
        """Find the component by scoring every point of the paper's grid."""
        found = {
            rung.axis: lobes.on_whole_grid(self._columns[rung.axis], self._project, rung.bands)
            for rung in self._ladder[-1]
        }
        return self._best_pair(found)

    def by_scans(self, field: Field, search: str) -> Pair:
        """Find it by lag scans of rising depth, until a pair explains both axes' highest peaks."""

        @cache
        def scan(rung: Rung) -> np.ndarray:
            rung = replace(rung, keep=_PEAKS if rung.last else _FEW_PEAKS)
            if rung.last and rung.span <= _FINE_SPAN:
                frequencies, period = 2 * rung.steps.frequencies, 2 * rung.steps.period
                rung = replace(
                    rung, steps=replace(rung.steps, frequencies=frequencies, period=period)
                )
            return field.peaks(rung, field.window(rung))

        def rivals(rung: Rung) -> np.ndarray:
            """The peaks near the top in height, if they are few and all above the noise."""
            peaks = scan(rung)
            bar = _RIVAL * peaks[:, 0].max(initial=0)
            peaks = peaks[peaks[:, 0] > bar]
            return (
                peaks if bar > field.noise_height(rung) and len(peaks) < _FEW_PEAKS else peaks[:0]
            )

        last = {rung.axis: rung for rung in self._ladder[-1]}
        unit = self._problem.samples.energy / field.energy
        for level in self._ladder[1:]:  # The first sees too few lines to rank by.
            rungs = {**last, **{rung.axis: rung for rung in level}}.values()
            if all(len(rivals(rung)) for rung in rungs):
                pair = self._best_pair(
                    {rung.axis: self._lobes(field, rung, rivals(rung), search) for rung in rungs}
                )
                if pair.gain > _ACCOUNTED * unit * max(scan(rung)[0, 0] for rung in rungs):
                    return pair
        return self._best_pair(
            {axis: self._lobes(field, rung, scan(rung), search) for axis, rung in last.items()}
        )

    def _lobes(self, field: Field, rung: Rung, peaks: np.ndarray, search: str) -> list[Lobe]:
        """The highest lobes at these peaks of a scan."""
        columns = self._columns[rung.axis]
        length, width = columns.shape
        each = lobes.patch_cycles(length, width, self._is_complex)
        whole = lobes.grid_cycles(length, width, self._is_complex, rung.bands)
        if whole < each * len(peaks):
            return lobes.on_whole_grid(columns, self._project, rung.bands)
        if len(peaks) == 0:
            return [Lobe(0.0, np.array([0, sum(rung.bands[-1]) / 2 if rung.bands else 0]))]
        affordable = int(_PATCH_CYCLES[search] / each)
        starts, is_merged = peaks[:, 1:3], True
        if rung.steps.lags < length - 1 or not 1 < len(peaks) <= affordable:
            peaks = peaks[: max(rung.keep, affordable)] if rung.last else peaks
            tracks, projections, overlaps = field.sharpen(rung, field.window(rung), peaks)
            heights = np.einsum("pkc,pkc->k", projections, projections, dtype=float)
            heights *= (1 if self._is_complex else 2) / length
            heights *= self._problem.samples.energy / field.energy
            order = np.argsort(-heights)[: max(affordable, lobes.LOBES)]
            starts, is_merged = tracks[order, :2], np.abs(overlaps[order]).max() > _MERGED
            if affordable <= lobes.LOBES or (len(starts) == 1 and not is_merged):
                return list(map(Lobe, heights[order], starts))
        if is_merged and not self._is_complex:
            starts = np.vstack([starts, _SINGULAR_POINTS])
        return lobes.around_peaks(columns, self._project, rung.bands, starts)

    def _refined(self, axis: int, lobe: Lobe) -> tuple[np.ndarray, bool]:
        phase = np.zeros((1, 5))
        phase[0, 2 * axis : 2 * axis + 2] = lobe.start
        tolerance, energy = self._problem.tolerance(phase, NONE), self._problem.samples.energy
        return fit_axis(self._columns[axis], lobe.start, self._project, energy, tolerance)

    def _gain(self, projection: np.ndarray, down: np.ndarray, across: np.ndarray) -> float:
        """The energy explained by the chirp with these conjugate waves on the two axes."""
        total, count = projection @ across, down.size * across.size
        overlap = (down @ down) * (across @ across) / count
        rest = 1 - abs(overlap) ** 2
        if self._is_complex or rest < SINGULAR:
            return abs(total) ** 2 / count
        return 2 * (abs(total) ** 2 - (overlap.conjugate() * total**2).real) / rest / count

    def _best_pair(self, found: dict[int, list[Lobe]]) -> Pair:
        """Refine each axis's lobes, and return the pair and sign that explain most energy."""
        values = self._columns[0]
        rows, columns = found.get(0, [Lobe(math.inf, np.zeros(2))]), found[1]

        @cache
        def row(index: int) -> tuple[np.ndarray, bool, np.ndarray, np.ndarray]:
            down, done = self._refined(0, rows[index]) if 0 in found else (np.zeros(2), True)
            wave = _wave(down, len(values))
            return down, done, wave, wave.real @ values + 1j * (wave.imag @ values)

        @cache
        def column(index: int) -> tuple[np.ndarray, bool]:
            return self._refined(1, columns[index])

        best = Pair(-math.inf, np.zeros(5), True)
        for i, j in itertools.product(range(len(rows)), range(len(columns))):
            # A chirp explains no more of the image than its lobe on either axis does.
            if _MOST_RISE * min(rows[i].height, columns[j].height) < best.gain:
                continue
            (down, done, wave, projection), (across, also_done) = row(i), column(j)
            for sign in (1,) if self._is_complex or 0 not in found else (1, -1):
                gain = self._gain(projection, wave, _wave(sign * across, values.shape[1]))
                if gain > best.gain:
                    best = Pair(gain, np.array([*down, *sign * across, 0]), done and also_done)
        return best if self._is_complex else self._or_sign_pattern(best)

    def _or_sign_pattern(self, pair: Pair) -> Pair:
        """Return a pattern of ±1, such as the checkerboard, if one fits about as well as `pair`.

        Around one the criteria are flat, and their optima wander with the noise.
        """
        values, samples = self._columns[0], self._problem.samples
        down, across = (
            np.array(
                [_wave(point, side).real for point in _SINGULAR_POINTS[: 4 if side > 1 else 1]]
            )
            for side in values.shape
        )
        gains = (down @ values @ across.T) ** 2 / values.size
        i, j = np.unravel_index(gains.argmax(), gains.shape)
        noise = max(samples.energy - pair.gain, CANCELLATION * samples.energy) / samples.count
        if gains[i, j] < max(pair.gain - _FREEDOM_GAIN * noise, _SIGN_PATTERN_SHARE * pair.gain):
            return pair
        phase = np.array([*_SINGULAR_POINTS[i], *_SINGULAR_POINTS[j], 0])
        return Pair(gains[i, j], phase, True, pinned=True)
