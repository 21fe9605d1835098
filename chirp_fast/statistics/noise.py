"""Whether a residual is white, and if not, how strong it is where each chirp lies."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..inputs.samples import Samples, from_planes, sum_of_squares
from ..kernels import dispatch
from ..kernels.lags import autocovariances
from ..model import polynomials
from ..model.frame import Frame, carrier, terms

#: Neighbours whose correlation is tested, as (rows, columns) apart.
_NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0))
_NEIGHBOURS_1D = (1, 2, 3, 4, 5, 6)
#: χ² at 2e-4 on 6 degrees of freedom (real data) and on 12 (complex).
_WHITENESS = (26.3, 37.3)
#: Correlations that together are below this change no error bar by more than a few percent.
_NEGLIGIBLE = 0.01
#: Makes ``late · conj(early)`` of the four products of their planes.
_AS_COMPLEX = np.array([1, -1j, 1j, 1])
#: Periodogram values averaged for a spectrum level: few enough to follow a photograph's steep
#: spectrum, enough that their own scatter costs little sensitivity.
_WINDOW = {1: (1, 25), 2: (5, 5)}
#: Larger periodograms are first averaged down to about this many values a side.
_MOST_BINS = {1: 8192, 2: 512}
#: Positions on each axis at which a chirp's local frequency is looked up.
_POSITIONS = {1: 4096, 2: 80}
#: Terms of an autoregression: enough for a slope and a resonance, too few to mimic a chirp.
_AR_ORDER = 3
#: Up to so many samples, looking up local frequencies misjudges a variance by up to a quarter.
_EXACT_SAMPLES = 1 << 15


@dataclass(frozen=True)
class Track:
    """The noise along one chirp, at a sample of the positions in use."""

    t: np.ndarray
    s: np.ndarray
    levels: np.ndarray
    """Spectrum level at the chirp's local frequency, in units of the residual's mean square."""
    pairs: float
    """Half the degrees of freedom in the mean level."""


@lru_cache(maxsize=64)
def shifts(shape: tuple[int, ...]) -> np.ndarray:
    """How far each neighbour lies in the flattened data."""
    if len(shape) == 1:
        return np.array(_NEIGHBOURS_1D)
    return np.array([rows * shape[1] + columns for rows, columns in _NEIGHBOURS])


def _smooth(values: np.ndarray, widths: tuple[int, ...]) -> np.ndarray:
    """A circular moving average."""
    for axis, width in enumerate(widths):
        steps = range(-(width // 2), width // 2 + 1)
        values = np.sum([np.roll(values, step, axis) for step in steps], axis=0) / len(steps)
    return values


def _positions(length: int, most: int) -> np.ndarray:
    """Evenly spread but irregular, so that a fast chirp cannot alias onto a few frequencies."""
    if length <= most:
        return np.arange(length)
    return ((np.arange(most) + np.random.default_rng(0).random(most)) * length / most).astype(int)


def squared_correlations(sums: np.ndarray, energy: float | np.ndarray) -> np.ndarray:
    """With each neighbour, from the sums that `autocovariances` gives."""
    return (np.abs(sums.reshape(*sums.shape[:-2], 4) @ _AS_COMPLEX) / energy) ** 2


def are_white(squares: np.ndarray, count: int, is_complex: bool) -> np.ndarray:
    """From the `squared_correlations` of `count` values, along the last axis."""
    return squares.sum(axis=-1) < max(_WHITENESS[is_complex] / count, _NEGLIGIBLE**2)


def neighbour_correlation(
    planes: np.ndarray, shape: tuple[int, ...], count: int, energy: float | None = None
) -> tuple[bool, float]:
    """Whether a float32 residual of `count` values is white, and its largest correlation."""
    energy = sum_of_squares(planes, np.float64) if energy is None else energy
    if energy == 0:
        return True, 0.0
    sums = np.zeros((len(_NEIGHBOURS), 2, 2))
    autocovariances(planes.reshape(len(planes), -1), shifts(shape), sums)
    squares = squared_correlations(sums, energy)
    return bool(are_white(squares, count, len(planes) == 2)), math.sqrt(max(squares.tolist()))


def _innovations(values: np.ndarray, degree: int) -> float:
    """The sum of squares that a linear prediction leaves of a signal on a polynomial background.

    A filtered polynomial keeps its degree, so one regression fits both (ARX).
    """
    order = min(_AR_ORDER, len(values) // 8)
    lagged = np.lib.stride_tricks.sliding_window_view(values - values.mean(), order + 1)
    trends = polynomials.basis(len(lagged), degree + 1) @ lagged
    gram = np.einsum("ij,ik", lagged.conj(), lagged) - trends.conj().T @ trends
    weights = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=None)[0]
    return abs(gram[-1, -1] - gram[-1, :-1] @ weights) + 1e-300


def autoregressive_ratio(residual: np.ndarray, pattern: np.ndarray, degree: int) -> float:
    """A signal's gain from a pattern over what is left, in autoregressive noise (a GLRT).

    The noise, and a background of this degree, are fitted with the pattern and without it. A
    smoothed periodogram of the residual alone lacks the peak that the pattern took, and so
    understates short and steep noise.
    """
    residual = residual.astype(np.result_type(residual, float))
    return max(_innovations(residual + pattern, degree) / _innovations(residual, degree) - 1, 0)


def innovation_variance(planes: np.ndarray, used: np.ndarray | None) -> float:
    """The mean square that a prediction from its nearest neighbours leaves of each sample."""
    values, used = from_planes(planes), np.ones(planes.shape[1:], bool) if used is None else used
    lags = _NEIGHBOURS if len(values) > 1 else [(0, lag + 1) for lag in range(_AR_ORDER)]
    top, left = np.max(lags, axis=0)
    height, width, step = len(values), values.shape[1] - 1, max(values.size >> 18, 1)
    parts = [np.s_[top - r : height - r : step, left - c : width - c] for r, c in (*lags, (0, 0))]
    is_whole = np.all([used[part] for part in parts], axis=0)
    lagged = np.array([values[part][is_whole] for part in parts], np.result_type(values, float))
    if lagged.shape[1] < 8 * len(lags):
        return math.inf
    gram = lagged.conj() @ lagged.T
    weights = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=None)[0]
    count, terms = lagged.shape[1], len(lags)
    # With Schwarz's penalty on the weights.
    return abs(gram[-1, -1] - gram[-1, :-1] @ weights) / count * count ** (terms / count)


def log_variance(planes: np.ndarray, used: np.ndarray | None, is_white: bool, rss: float) -> float:
    """Of a residual's samples if they are white, and else of their innovations if that is less."""
    variance = rss / (planes[0].size if used is None else np.count_nonzero(used))
    return math.log(
        (variance if is_white else min(variance, innovation_variance(planes, used))) + 1e-300
    )


class Noise:
    """The second-order properties of a residual.

    `source` gives it in float32, with its sum of squares and the factor in that over the data's.
    """

    def __init__(
        self,
        source: Callable[[], tuple[np.ndarray, float, float]],
        samples: Samples,
        frame: Frame,
        is_exact: bool,
    ) -> None:
        self._source = source
        planes, energy, scale = source()
        self.rss = energy / scale
        self._samples, self._frame = samples, frame
        self.correlation = 0.0
        """The largest correlation between neighbours."""
        self.is_white = True
        if is_exact:
            return
        self.is_white, self.correlation = neighbour_correlation(
            planes, frame.shape, samples.n_values, energy
        )

    @cached_property
    def _periodogram(self) -> np.ndarray:
        import scipy.fft

        planes, energy, _ = self._source()

        values = from_planes(planes)
        power = np.abs(scipy.fft.fft2(values, workers=dispatch.threads()))
        power *= power
        for axis, side in enumerate(power.shape):
            bins = side // max(side // _MOST_BINS[len(self._frame.shape)], 1)
            if bins < side:
                edges = np.arange(bins + 1) * side // bins
                counts = np.expand_dims(np.diff(edges).astype(np.float32), 1 - axis)
                power = np.roll(power, side // bins // 2, axis)
                power = np.add.reduceat(power, edges[:-1], axis) / counts
        return power.astype(float) / energy

    @cached_property
    def _spectrum(self) -> np.ndarray:
        return _smooth(self._periodogram, self._window)

    @cached_property
    def _window(self) -> tuple[int, ...]:
        widths = zip(_WINDOW[len(self._frame.shape)], self._frame.grid, strict=True)
        return tuple(min(width, max(side // 4, 1)) | 1 for width, side in widths)

    @cached_property
    def _points(self) -> tuple[np.ndarray, np.ndarray]:
        grid, weights = self._frame.grid, self._samples.weights
        most = _POSITIONS[len(self._frame.shape)]
        if weights is None:
            rows, columns = np.meshgrid(*(_positions(side, most) for side in grid), indexing="ij")
        else:
            used = np.flatnonzero(weights)
            chosen = used[_positions(len(used), most ** len(self._frame.shape))]
            rows, columns = np.divmod(chosen, grid[1])
        return rows.ravel() - grid[0] // 2, columns.ravel() - grid[1] // 2

    def _places(self, phase: np.ndarray) -> np.ndarray:
        """The bin of a chirp's local frequency at each of the points, not yet wrapped."""
        t, s = self._points
        local = np.array(
            [phase[0] + 2 * phase[1] * t + phase[4] * s, phase[2] + 2 * phase[3] * s + phase[4] * t]
        )
        return np.rint(local * (np.array(self._periodogram.shape)[:, None] / math.tau)).astype(int)

    def floor_under(self, phase: np.ndarray) -> float:
        """The level along a chirp, as in `Track`, but from medians over twice as many bins a side.

        Other targets hardly raise it (an ordered-statistic CFAR).
        """
        power, places = self._periodogram, self._places(phase)
        places = places[:, :: places.shape[1] // 64 | 1, None]
        offsets = np.indices([2 * width - 1 for width in self._window]).reshape(2, 1, -1)
        places = places + offsets - offsets.max(axis=2, keepdims=True) // 2
        around = power[places[0] % power.shape[0], places[1] % power.shape[1]]
        return float(np.median(around, axis=1).mean()) / math.log(2) + 1e-30

    def along(self, phase: np.ndarray) -> Track:
        """The noise that a chirp meets as its frequency sweeps the spectrum. Not for white."""
        (t, s), places = self._points, self._places(phase)
        bins = np.array(self._spectrum.shape)[:, None]
        levels = self._spectrum[tuple(places % bins)] + 1e-30
        # Levels are independent a window apart; real data repeat theirs at minus the frequency.
        places = (places + bins // 2) % bins - bins // 2
        cells = np.rint(places / np.array(self._window)[:, None]).astype(int)
        names = cells[0] * (2 * bins[1]) + cells[1]
        _, cell = np.unique(names if self._frame.is_complex else np.abs(names), return_inverse=True)
        weights = np.bincount(cell, levels)
        per_cell = math.prod(self._window) * math.prod(self._frame.grid) / self._spectrum.size
        per_cell *= self._samples.count / math.prod(self._frame.grid)
        pairs = min(per_cell * weights.sum() ** 2 / (weights @ weights), self._samples.n_values / 2)
        return Track(t, s, levels, max(pairs, 2.0))

    def column_products(self, phase: np.ndarray, track: Track) -> tuple[np.ndarray, np.ndarray]:
        """``XᴴX`` and ``XᴴΣX``, on one scale, for the chirp times 1 and each active term.

        Σ is the residual's correlation matrix. On large data, each sample meets the spectrum at
        its own local frequency. On small data the edges matter, and the columns are transformed.
        """
        frame, weights = self._frame, self._samples.weights
        exact = self._spectrum.size == math.prod(frame.grid) <= _EXACT_SAMPLES
        t, s = track.t, track.s
        if exact:
            t, s = (np.indices(frame.grid).reshape(2, -1).T - np.array(frame.grid) // 2).T
        columns = np.vstack([np.ones(len(t)), (terms(t, s) / frame.reach).T[frame.active]])
        if not exact:
            return columns @ columns.T, columns * track.levels @ columns.T
        waves = columns.reshape(-1, *frame.grid) * carrier(phase, frame.grid)
        waves = waves if weights is None else waves * np.sqrt(weights)
        # Padded, so that opposite edges are not taken for neighbours.
        padded = [2 * side - (side == 1) for side in frame.grid]
        lags = np.ix_(*((np.arange(side) + side // 2) % side - side // 2 for side in frame.grid))
        correlations = np.zeros(padded, complex)
        correlations[lags] = np.fft.ifft2(self._spectrum)
        spectra = np.fft.fft2(waves, padded).reshape(len(waves), -1)
        levels = np.maximum(np.fft.fft2(correlations).real, 0).ravel()
        return spectra.conj() @ spectra.T, spectra.conj() * levels @ spectra.T
