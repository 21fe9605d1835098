"""A spectrogram, with the supports and frequency tracks of patterns over it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..pattern import Pattern
from .canvas import MARK, normalized, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage


#: Points drawn along the time axis: about one for each pixel of the figure.
COLUMNS = 1000
#: Shortest and longest window: fewer samples show no frequency, more take seconds to draw.
_WINDOWS = (8, 1 << 16)
#: Cycles in a window that parts harmonics well.
_CYCLES = 40
#: Decibels shown below the peak: a harmonic of a hundredth of the amplitude still shows.
_DEPTH = 50
#: Fewest shown, where the noise is so near the peak that it would else turn the picture grey.
_LEAST_DEPTH = 20
#: The band shown has the harmonics up to this one, and this share of its width to spare.
_HARMONICS, _SPARE = 4, 0.3
#: A track that crosses the band more often than this would paint it over, and is dotted instead.
_MOST_SWEEPS = 16
#: Most windows behind one column, of which it shows the strongest; this bounds the cost.
_POOLED = 16
#: Records of its own length that may lie before a panel whose ticks still differ in six digits.
_ALIKE = 10_000
#: A pattern shorter than this share of the record is too narrow to judge, and gets a close-up.
_SHORT = 0.1
#: One shorter than this share has its label above the picture's tracks.
_NARROW = 0.3
#: Close-ups that fit side by side, and labels that fit along the time axis.
_CLOSE_UPS, _MOST_LABELS = 3, 25


def _length(pattern: Pattern) -> int:
    return pattern._box.shape[1]


def _window_length(patterns: Sequence[Pattern], length: int) -> int:
    """Long enough to resolve frequencies, short enough that the typical sweep does not smear."""
    lengths = []
    for pattern in patterns:
        places, track = (np.array_split(each, _MOST_SWEEPS) for each in pattern._track)
        slopes = np.diff([part.mean() for part in track]) / np.diff([at.mean() for at in places])
        # A Hann window is sharpest when the sweep crosses about two of its bins.
        matched = math.sqrt(2 * math.tau / (np.abs(slopes).mean() + 1e-300))
        # A steady note needs only enough cycles to part its harmonics, and so shows its ends.
        cycles = _CYCLES * math.tau / (np.abs(pattern._track[1]).mean() + 1e-300)
        lengths.append(min(matched, _length(pattern) / 6, max(_length(pattern) / 40, cycles)))
    return int(np.clip(np.median(lengths or [min(length / 6, 2 * COLUMNS)]), *_WINDOWS))


def _band(patterns: Sequence[Pattern], window: int, is_complex: bool) -> tuple[float, float]:
    """In rad/sample: around the tracks and their first harmonics, or else all that was sampled."""
    shown = [
        _folded(order * pattern._track[1], is_complex)
        for pattern in patterns
        for order in range(1, min(len(pattern.harmonics) + 1, _HARMONICS) + 1)
    ]
    bottom = -np.pi * is_complex
    if not shown or any(np.ptp(pattern._track[1]) > np.pi for pattern in patterns):
        return bottom, np.pi
    low, high = np.nanmin(np.concatenate(shown)), np.nanmax(np.concatenate(shown))
    spare = max(_SPARE * (high - low), _WINDOWS[0] * math.tau / window)
    return max(low - spare, bottom), min(high + spare, np.pi)


def _frame(values: Any, start: int, length: int) -> np.ndarray:
    """`length` samples from `start`, with zero for those that are absent."""
    frame = np.zeros(length, complex)
    part = values[max(start, 0) : start + length]
    frame[max(-start, 0) :][: len(part)] = part
    frame[np.isnan(frame)] = 0
    return frame


def _power(
    values: Any, length: int, band: tuple[float, float], has_offset: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Power with a row a frequency and columns spread evenly over the samples, and the edges of
    those frequencies, which cover the band."""
    count = min(len(values), COLUMNS, max(_POOLED * len(values), COLUMNS**2) // length)
    pooled = min(math.ceil(2 * len(values) / count / length), _POOLED)
    starts = np.linspace(0, len(values) - 1, count * pooled).round().astype(int) - length // 2
    if has_offset:  # Zeros past the ends would make a step.
        starts = starts.clip(0, max(len(values) - length, 0))
    size = 1 << max(2 * length, COLUMNS // 2).bit_length()
    low, high = (round(edge / math.tau * size) for edge in band)
    merged = (high - low) // COLUMNS + 1  # A row shows the strongest of so many bins.
    bins = np.arange(low, high + merged)[: (high - low + merged) // merged * merged]
    taper, heights = np.hanning(length + 2)[1:-1], np.zeros((count, len(bins) // merged))
    for index, start in enumerate(starts.tolist()):
        frame, column = _frame(values, start, length), heights[index // pooled]
        if has_offset:
            frame -= frame @ taper / taper.sum()
        spectrum = np.abs(np.fft.fft(frame * taper, size)[bins % size])
        np.maximum(column, spectrum.reshape(-1, merged).max(axis=1), out=column)
    return normalized(heights.T) ** 2, (bins[[0, -1]] + (-0.5, 0.5)) * math.tau / size


def _scales(sample_rate: float | None) -> tuple[float, float]:
    """What turns samples, and rad/sample, into the units of the axes."""
    return (1 / sample_rate, sample_rate / math.tau) if sample_rate else (1.0, 1.0)


def draw_spectrogram(
    panel: "Axes",
    values: Any,
    origin: int,
    patterns: Sequence[Pattern],
    sample_rate: float | None,
    has_offset: bool = False,
) -> "AxesImage":
    """`values` begin at index `origin`, and are read in slices. Band and window suit `patterns`."""
    from matplotlib.ticker import EngFormatter

    seconds, hertz = _scales(sample_rate)
    window = _window_length(patterns, len(values))
    band = _band(patterns, window, np.iscomplexobj(values))
    power, edges = _power(values, window, band, has_offset)
    span = origin * seconds, (origin + len(values) - 1) * seconds
    decibels = 10 * np.log10(np.maximum(power, 10 ** (-_DEPTH / 10)))
    picture = panel.imshow(
        decibels,
        cmap="gray_r",
        clim=(min(float(np.quantile(decibels, 0.25)), -_LEAST_DEPTH), 0),
        origin="lower",
        aspect="auto",
        extent=(*span, edges[0] * hertz, edges[1] * hertz),
    )
    panel.set(
        xlim=span,
        ylim=(band[0] * hertz, band[1] * hertz),
        ylabel="frequency" if sample_rate else "frequency (rad/sample)",
    )
    if sample_rate:
        panel.yaxis.set_major_formatter(EngFormatter("Hz"))
        # Far along a record, six digits would give every tick the same label.
        if origin < _ALIKE * len(values):
            panel.xaxis.set_major_formatter(EngFormatter("s"))
    return picture


def _folded(frequency: np.ndarray, is_complex: bool) -> np.ndarray:
    """As the samples show it, with a gap where it jumps from one end of the band to the other."""
    track = wrapped(frequency)
    if not is_complex:
        return np.abs(track)
    track[1:][np.abs(np.diff(track)) > np.pi] = np.nan
    return track


def draw_tracks(panel: "Axes", patterns: dict[int, Pattern], sample_rate: float | None) -> None:
    """Each pattern's frequency over its support, labelled by its key; harmonics are dotted."""
    seconds, hertz = _scales(sample_rate)
    first, last = np.divide(panel.get_xlim(), seconds)
    every = math.ceil(len(patterns) / _MOST_LABELS)
    for rank, (number, pattern) in enumerate(patterns.items()):
        share, box = _length(pattern) / (last - first + 1), pattern._box
        index = np.linspace(box.left, box.right - 1, max(round(2 * COLUMNS * share), _WINDOWS[0]))
        times = (index + pattern._origin[0]) * seconds
        frequency = pattern._fringes.phase(np.zeros(1), index, 1)[0]
        track = _folded(frequency, pattern._is_complex) * hertz
        style: dict[str, Any] = {"linewidth": 1.1, "linestyle": "--" if share > _SHORT else "-"}
        if np.ptp(frequency) > _MOST_SWEEPS * np.pi:
            style = {"linestyle": "none", "marker": ".", "markersize": 1, "alpha": 0.5}
        panel.plot(times, track, color=MARK, **style)
        for order, height in enumerate(pattern.harmonics, 2):
            if height > 10 ** (-_DEPTH / 20):
                overtone = _folded(order * frequency, pattern._is_complex) * hertz
                panel.plot(times, overtone, ":", color=MARK, linewidth=0.8, alpha=0.7)
        # Staggered, so that the labels of neighbouring tracks do not collide.
        at = len(index) * (rank + 1) // (len(patterns) + 1)
        label: dict[str, Any] = {"xy": (times[at], track[at])}
        if round(last - first + 1) > _length(pattern):
            panel.axvspan(times[0], times[-1], color=MARK, alpha=0.08, linewidth=0)
        if share <= _NARROW:  # A label would hide the track.
            label = {"xy": (times.mean(), 0.94), "xycoords": panel.get_xaxis_transform()}
        if rank % every == 0:
            frame = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": MARK}
            panel.annotate(str(number), color=MARK, ha="center", va="center", bbox=frame, **label)


def short_patterns(patterns: Sequence[Pattern], length: int) -> dict[int, Pattern]:
    """The first few that need a close-up in a record of this length, by their numbers."""
    short = [(n, p) for n, p in enumerate(patterns, 1) if _length(p) < _SHORT * length]
    return dict(short[:_CLOSE_UPS])


def draw_close_up(
    panel: "Axes",
    values: Any,
    origin: int,
    number: int,
    pattern: Pattern,
    sample_rate: float | None,
    has_offset: bool = False,
) -> None:
    """One pattern with half its length to each side."""
    (span,), margin = pattern.support, _length(pattern) // 2 + 1
    start = max(span.start - origin - margin, 0)
    part = values[start : span.stop - origin + margin]
    draw_spectrogram(panel, part, origin + start, [pattern], sample_rate, has_offset)
    draw_tracks(panel, {number: pattern}, sample_rate)
    panel.set(xlabel="time" if sample_rate else "sample", ylabel="")
    panel.set_title(f"Close-up of {number}", fontsize="medium")
    panel.locator_params(axis="x", nbins=3)
