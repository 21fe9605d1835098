"""The search of `exact.search`, on the sum of the channels' powers.

A scan sums the powers of an image's lines, so the lines of all the channels are scanned as one.
"""

from dataclasses import replace

import numpy as np

from ..exact.search import Field, Rung
from ..exact.search.followup import MOST_OVERLAP, Candidates, Window, first_block
from ..exact.search.lagscan import find_peaks, grid
from ..kernels.zoom import zoom


class JointField(Field):
    """Residuals of one mean square. Energies and gains are means over the channels."""

    def __init__(self, parts: list[Field], contiguity: float) -> None:
        energy, count = np.mean([(part.energy, part.count) for part in parts], axis=0)
        super().__init__(parts[0].planes, energy, round(count), False, contiguity)
        self._parts = parts

    def lines(self, axis: int) -> np.ndarray:
        return self._parts[0].lines(axis)

    def cut(self, axis: int, window: Window | None = None, stride: int = 1) -> np.ndarray:
        return np.concatenate([part.cut(axis, window, stride) for part in self._parts], axis=1)

    def noise_height(self, rung: Rung) -> float:
        return super().noise_height(replace(rung, lines=rung.lines * len(self._parts)))

    def _complete(
        self, rung: Rung, tracks: np.ndarray, projections: np.ndarray, overlaps: np.ndarray
    ) -> Candidates:
        axis, count, lines = rung.axis, len(tracks), projections.shape[2] // len(self._parts)
        phases, sums, overlaps = np.zeros((count, 5)), projections.copy(), overlaps.copy()
        phases[:, 2 * axis : 2 * axis + 2] = tracks[:, :2]
        if lines > 1:
            steps = grid(lines, rung.cross_lags, True, 0, rung.bands)
            peaks = find_peaks(projections.reshape(2, -1, lines), steps, 1, count)[:, :, 1:].copy()
            apart = projections.reshape(2, count, -1, lines).transpose(1, 0, 2, 3).copy()
            block = first_block(replace(rung, steps=steps), lines)
            zoomed = [zoom(each, peak, block) for each, peak in zip(apart, peaks, strict=True)]
            sums = np.concatenate([each for each, _ in zoomed], axis=1)
            overlaps *= np.concatenate([each for _, each in zoomed])
            phases[:, 2 - 2 * axis : 4 - 2 * axis] = peaks[:, 0, :2]
        # The inverse of a real chirp's 2×2 Gram matrix, as in `kernels.gains`.
        sums, overlaps = sums[0] + 1j * sums[1], overlaps * (0 if self.is_complex else MOST_OVERLAP)
        powers = np.mean(np.abs(sums) ** 2 - (overlaps.conj()[:, None] * sums**2).real, axis=1)
        gains = self._scale * powers / (1 - np.abs(overlaps) ** 2)
        return Candidates(phases, gains, gains)
