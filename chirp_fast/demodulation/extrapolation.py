"""Fringes continued past the frame and across left-out samples, so that no edge leaks into a band.

The background and the complex amplitude are fitted by local least squares under triangular
windows, and the fringes that they predict fill the gaps.
"""

import math

import numpy as np

from .grids import Interpolation, Mesh, phasor

#: Half-width of a window, in resolutions. Half a window then spans 1.5 periods of the carrier,
#: which parts it from the background.
_WINDOW = 0.6
#: Added to the determinant, which is 1 for fine fringes and 0 where they are a background.
_RIDGE = 1e-2
#: A window with less of its weight on used samples takes the values of the nearest one with more.
_LEAST_SHARE = 0.2
#: Windows added past each end, which cover the filter's margin.
_BEYOND = 4
_OUTER = [0, 1, -2, -1]


def _continued(amplitudes: np.ndarray) -> np.ndarray:
    """Extrapolate complex amplitudes by `_BEYOND` rows at each end, with a linear phase."""
    if len(amplitudes) == 1:
        return amplitudes
    turns = amplitudes[[0, -1]] * amplitudes[[1, -2]].conj()
    for _ in range(2):  # Smoothed along the edge.
        turns[:, 1:] += turns[:, :-1].copy()
        turns[:, :-1] += turns[:, 1:].copy()
    # An end's window is one-sided, so its centroid lies a third of a step inside.
    steps = (1.5 * np.arange(_BEYOND + 1, dtype=np.float32) + 0.5)[:, None, None]
    ends = amplitudes[[0, -1]] * phasor(np.angle(turns) * steps)
    return np.concatenate([ends[::-1, 0], amplitudes[1:-1], ends[:, 1]])


class Extrapolation:
    """Fills a frame's margins and gaps. It depends only on the carrier and the mask.

    So one serves every frame of a series. `mixer` is ``exp(−i · carrier)`` on the `padded` grid,
    whose first samples are the frame's.
    """

    def __init__(
        self,
        mixer: np.ndarray,
        padded: Mesh,
        shape: tuple[int, ...],
        missing: np.ndarray | None,
        resolution: float,
        is_complex: bool,
    ) -> None:
        from scipy.sparse import csr_array

        self._mixer, self._missing, self._is_complex = mixer, missing, is_complex
        self._windows, knots, extended = [], [], []
        for side in shape:
            count = math.ceil((side - 1) / max(_WINDOW * resolution, 2))
            step, index = (side - 1) / count if count else 1, np.arange(side)
            before = np.minimum(index / step, max(count - 1, 0)).astype(int)
            share = index / step - before
            weights = np.column_stack([1 - share, share]).astype(np.float32).ravel()
            columns = np.minimum(before[:, None] + (0, 1), count).ravel()
            hats = csr_array((weights, columns, 2 * np.arange(side + 1)), (side, count + 1))
            self._windows.append(hats.T)
            knots.append(step * np.arange(count + 1))
            extended.append(step * np.arange(-_BEYOND, count + 1 + _BEYOND) if count else knots[-1])
        self.knots = knots[0], knots[1]
        height, width = shape
        self._frame = np.s_[:height, :width]
        parts = [np.s_[:height, width:], np.s_[height:, :]] + [self._frame] * (missing is not None)
        self._parts = [
            (part, Interpolation((extended[0], extended[1]), (padded[0][rows], padded[1][columns])))
            for part in parts
            for rows, columns in [part]
        ]
        self._padding = [(_BEYOND * (side > 1),) * 2 for side in shape]

        # Without gaps, only the two outermost windows on each side are needed.
        self._counts = len(knots[0]), len(knots[1])
        self._border = None
        if missing is None and min(self._counts) > 4:
            self._border = [self._windows[axis].tocsr()[_OUTER].toarray() for axis in (0, 1)]
        total, inside = self._sums(np.ones(shape, np.float32)), mixer[self._frame]
        self.used_share = np.ones(self._counts, np.float32)
        if missing is not None:
            full, total = total, self._sums((~missing).astype(np.float32))
            self.used_share, inside = total / full, inside * ~missing
        self._inverse = 1 / np.maximum(total, 1e-6)
        self._mean = self._sums(inside) * self._inverse
        direct = 1 - np.abs(self._mean) ** 2
        crossed = 0 if is_complex else self._sums(inside * inside) * self._inverse - self._mean**2
        determinant = np.maximum(direct**2 - np.abs(crossed) ** 2, _RIDGE, dtype=np.float32)
        self._direct, self._crossed = direct / determinant, crossed / determinant
        self._nearest: tuple = np.s_[:, :]
        is_poor = self.used_share < _LEAST_SHARE * self.used_share.max()
        if is_poor.any():
            from scipy.ndimage import distance_transform_edt

            self._nearest = tuple(distance_transform_edt(is_poor, None, False, True))

    def _along(self, axis: int, values: np.ndarray) -> np.ndarray:
        """The sums down `values` under the windows of this axis, transposed."""
        values = np.ascontiguousarray(values)
        return (self._windows[axis] @ values.view(np.float32)).view(values.dtype).T

    def level(self, values: np.ndarray) -> np.ndarray:
        """The mean of the used samples under every window."""
        sums = self._along(1, self._along(0, values))
        if self._missing is not None:
            return (sums * self._inverse)[self._nearest]
        return sums / np.outer(*(hats.sum(axis=1) for hats in self._windows))

    def _sums(self, values: np.ndarray) -> np.ndarray:
        """The weighted sum under each window that is needed."""
        if self._border is None:
            return self._along(1, self._along(0, values))
        sums = []
        for axis, (hats, lines) in enumerate(zip(self._border, (values, values.T), strict=True)):
            reach = np.count_nonzero(hats[1]) + 1
            ends = hats[:2, :reach] @ lines[:reach], hats[2:, -reach:] @ lines[-reach:]
            sums.append(self._along(1 - axis, np.vstack(ends).T))
        return np.hstack(sums)

    def _on_knots(self, values: np.ndarray) -> np.ndarray:
        """Values for each window that is needed, on the grid of all windows."""
        if self._border is None:
            return values[self._nearest]
        out = np.zeros(self._counts, values.dtype)
        out[_OUTER], out.T[_OUTER] = np.hsplit(values, self._counts[1:])
        return out

    def mixed(self, values: np.ndarray) -> np.ndarray:
        """The frame with its gaps and margins filled, times the mixer."""
        out = np.empty(self._mixer.shape, np.complex64)
        np.multiply(values, self._mixer[self._frame], out=out[self._frame])
        level = self._sums(values) * self._inverse
        moment = self._sums(out[self._frame]) * self._inverse - level * self._mean
        amplitude = self._direct * moment - self._crossed * moment.conj()
        leak = amplitude * self._mean.conj()
        background = level - (leak if self._is_complex else 2 * leak.real)
        background = np.pad(self._on_knots(background), self._padding, "edge")
        amplitude = _continued(_continued(self._on_knots(amplitude)).T).T
        for part, interpolate in self._parts:
            mixer = self._mixer[part]
            wave = interpolate(amplitude) * mixer.conj()
            fill = (interpolate(background) + (wave if self._is_complex else 2 * wave.real)) * mixer
            is_gap = self._missing if part is self._frame else None
            np.copyto(out[part], fill, where=True if is_gap is None else is_gap)
        return out
