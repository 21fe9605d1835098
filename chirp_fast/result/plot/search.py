"""The periodogram over frequency and rate: the surface whose peaks the search looks for.

The frequency drawn is the one at the middle of the samples. Against α itself, the frequency
at their start, each peak would be a thin slanted ridge.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from ...model.fringes import Aside
from ..estimates import Estimates
from ..phases import whole_box
from .canvas import MARK, normalized, without, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage


#: Cells along each side of the overview: about one for each pixel.
_CELLS = 400
#: Rates in a close-up, and frequency bins to each side of its peak.
_CLOSE_RATES, _CLOSE_BINS = 61, 24
#: Rate step times length². Half a step off a peak then loses under 3 % of its power.
_RATE_STEP = 4.0
#: Transform length over sample count: the peak falls between bins by under 6 % of its power.
_OVERSAMPLING = 4
#: Transformed points in one panel, which bounds its cost whatever the size of the data.
_BUDGET = 1 << 24
#: Components that get a close-up; more would not fit under the overview.
_CLOSE_UPS = 3


def surface(columns: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """``Σ |Σ y exp(−i(ωt + βt²))|²`` over columns, with t from the middle: a row for each rate.

    The frequencies ω run from −π in `_OVERSAMPLING` steps for each sample. An FFT gives them all
    for the price that `chirp_fast.periodogram`, which takes any grid, asks for a dozen.
    """
    length = len(columns)
    squares = (np.arange(length) - (length - 1) / 2) ** 2
    lines = np.ascontiguousarray(columns.T)
    power = np.empty((len(rates), _OVERSAMPLING * length), np.float32)
    for row, rate in zip(power, rates, strict=True):
        spectra = np.fft.fft(lines * np.exp(-1j * rate * squares), len(row))
        row[:] = np.fft.fftshift((spectra.real**2 + spectra.imag**2).sum(axis=0))
    return power


class _Segment:
    """The middle of one pattern's support along an axis, in as many columns as are affordable."""

    def __init__(
        self,
        result: Estimates,
        index: int,
        pattern: np.ndarray,
        axis: int,
        longest: float,
        rate_count: int,
    ) -> None:
        box = result.patterns[index]._box if result.components else whole_box(result.shape)
        spans = box.slices[-pattern.ndim :]
        corner, pattern = [*(span.start for span in spans), 0], pattern[spans]
        affordable = _BUDGET // (rate_count * _OVERSAMPLING)
        pattern = pattern.T if axis else pattern.reshape(len(pattern), -1)
        side, width = pattern.shape
        self.length = length = int(min(side, longest, affordable))
        start = (side - length) // 2
        count = min(width, affordable // length)
        chosen = ((np.arange(count) + 0.5) * width / count).astype(int)
        self.columns = normalized(pattern[start : start + length, chosen])
        self.title = f"{'all' if length == side else 'the middle'} {length} samples"
        middle = corner[axis] + start + (length + 1) / 2
        across = corner[1 - axis] + (width + 1) / 2
        self.peaks = []
        for chirp in result._in_window.components:
            frequency, rate = chirp._row()[2 + 2 * axis : 4 + 2 * axis]
            local = frequency + 2 * rate * middle + chirp.mu * across
            self.peaks.append((float(wrapped(local)), rate))


def _rate_range(result: Estimates, axis: int) -> tuple[float, float]:
    """Zero and every fitted rate, with room around them; with no component, the whole domain."""
    rates = [chirp._row()[3 + 2 * axis] for chirp in result.components]
    low, high = -np.pi / 2, np.pi / 2
    if rates:
        margin = max(max(map(abs, rates)) / 2, _CELLS / 8 * _RATE_STEP / result.shape[axis] ** 2)
        low, high = max(min(0, *rates) - margin, low), min(max(0, *rates) + margin, high)
    # Real data look the same at (−ω, −β), so negative rates add nothing unless one was fitted.
    return low if result.is_complex or min(rates, default=0) < 0 else 0.0, high


def _show(panel: "Axes", power: np.ndarray, span: np.ndarray, rates: np.ndarray) -> "AxesImage":
    half = (rates[1] - rates[0]) / 2
    panel.ticklabel_format(useOffset=False, scilimits=(-3, 3))
    return panel.imshow(
        (power - power.min()) / (np.ptp(power) or 1),
        cmap="viridis",
        vmin=0,
        vmax=1,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(span[0], span[1], rates[0] - half, rates[-1] + half),
    )


def _overview(panel: "Axes", result: Estimates, pattern: np.ndarray, axis: int) -> "AxesImage":
    low, high = _rate_range(result, axis)
    rates = np.linspace(low, high, _CELLS)
    segment = _Segment(result, 0, pattern, axis, math.sqrt(_RATE_STEP / (rates[1] - low)), _CELLS)
    power = surface(segment.columns, rates)
    bins = power.shape[1]
    starts = np.linspace(0, bins, min(bins, _CELLS), endpoint=False).astype(int)
    span = np.array([-np.pi, np.pi]) - np.pi / bins
    picture = _show(panel, np.maximum.reduceat(power, starts, axis=1), span, rates)
    for number, peak in enumerate(segment.peaks, 1):
        panel.plot(*peak, "o", color=MARK, fillstyle="none", markersize=13, scalex=False)
        panel.annotate(str(number), peak, (8, 6), textcoords="offset points", color=MARK)
    panel.set_title(f"Periodogram along axis {axis}, from {segment.title}")
    return picture


def _close_up(panel: "Axes", segment: _Segment, index: int) -> None:
    frequency, rate = segment.peaks[index]
    steps = np.arange(_CLOSE_RATES) - _CLOSE_RATES // 2
    rates = rate + steps * _RATE_STEP / segment.length**2
    power = surface(segment.columns, rates)
    step = math.tau / power.shape[1]
    bins = round((frequency + np.pi) / step) + np.arange(-_CLOSE_BINS, _CLOSE_BINS + 1)
    span = (bins[[0, -1]] + (-0.5, 0.5)) * step - np.pi
    _show(panel, power.take(bins, axis=1, mode="wrap"), span, rates)
    panel.plot(frequency, rate, "+", color=MARK, markersize=12)
    title = f"Component {index + 1}{', stronger ones removed' * (index > 0)}\nfrom {segment.title}"
    panel.set_title(title, fontsize="medium", pad=14)
    panel.locator_params(nbins=3)


def draw_search(figure: "Figure", result: Estimates, observed: np.ndarray, axis: int) -> None:
    pattern = without(observed - result.background, result, Aside.SURROUND, Aside.OUTLIER)
    count = min(len(result.components), _CLOSE_UPS)
    figure.set_size_inches(11, 8.5 if count else 5.5)
    grid = figure.add_gridspec(1 + bool(count), max(count, 1), height_ratios=[3, 2][: 1 + count])
    panels = [figure.add_subplot(grid[0, :])]
    picture = _overview(panels[0], result, pattern, axis)
    for index, found in enumerate(result.patterns[:count]):
        panels.append(figure.add_subplot(grid[1, index]))
        _close_up(panels[-1], _Segment(result, index, pattern, axis, math.inf, _CLOSE_RATES), index)
        # As in the search itself: its side lobes would hide the weaker peaks.
        pattern = pattern - found.fitted
    for panel in panels:
        panel.set_xlabel("frequency at the middle (rad/sample)")
    for panel in panels[:2]:
        panel.set_ylabel(f"rate {'βδ'[axis]} (rad/sample²)")
    figure.colorbar(
        picture, ax=panels, label="power, from each panel's least to its most", shrink=0.6
    )
