"""A spectrogram, with the supports and frequency tracks of patterns over it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..pattern import Pattern
from .canvas import clearest_first, color_of, label_of, normalized, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage


#: Points drawn along the time axis: about one for each pixel of the figure.
COLUMNS = 1000
#: Shortest and longest window: fewer samples show no frequency, more take seconds to draw.
_WINDOWS = (8, 1 << 16)
#: Cycles in a window that parts harmonics well.
_CYCLES = 40
#: Most decibels shown below the peak, so that a distant animal shows beside a near one.
_DEPTH = 70
#: Harmonics are drawn down to this share of the fundamental's amplitude.
_FAINTEST = 0.003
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
#: One shorter than this share is drawn thinly, and without the harmonics that are weaker than it.
_THIN = 0.004
#: Close-ups that fit side by side.
_CLOSE_UPS = 3
#: The size of a label's type, in points; and in inches, the room for a character and for a line.
_POINTS, _CHARACTER, _LINE = 8, 0.075, 0.19


def _length(pattern: Pattern) -> int:
    return pattern._box.shape[1]


def _loudest(pattern: Pattern) -> int:
    return int(np.argmax([1, *pattern.harmonics])) + 1


def _extremes(pattern: Pattern) -> np.ndarray:
    """Its lowest and highest frequency, in rad/sample."""
    sweep = pattern._sweep(math.tau)
    return np.array([sweep.lowest_frequency, sweep.highest_frequency])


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
        for order in {*range(1, min(len(pattern.harmonics) + 1, _HARMONICS) + 1), _loudest(pattern)}
    ]
    shown += [_extremes(pattern) for pattern in patterns if not pattern._has_contour]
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


def _frame_centers(
    total: int, length: int, strips: int, spans: Sequence[tuple[int, int]]
) -> tuple[np.ndarray, np.ndarray]:
    """The middles of windows of this length in `total` samples, and the column that each is in.

    Where they are too few to cover the samples, more are put on the `spans`, so that those show.
    """
    count = min(total, strips * COLUMNS, max(_POOLED * total, COLUMNS**2) // length)
    needed = math.ceil(2 * total / count / length)
    pooled = min(needed, _POOLED // strips)
    centers = np.linspace(0, total - 1, count * pooled)
    if pooled < needed:
        most = min(max(_POOLED * COLUMNS // max(len(spans), 1), 1), COLUMNS)
        more = (np.linspace(a, b, min(2 * (b - a) // length, most) + 2)[1:-1] for a, b in spans)
        centers = np.sort(np.concatenate([centers, *more]).clip(0, total - 1))
    centers = centers.round().astype(int)
    return centers, centers * count // total


def _power(
    values: Any,
    length: int,
    band: tuple[float, float],
    frames: tuple[np.ndarray, np.ndarray],
    has_offset: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Power with a row a frequency and the columns of `frames`, and the edges of those
    frequencies, which cover the band."""
    starts, columns = frames[0] - length // 2, frames[1]
    if has_offset:  # Zeros past the ends would make a step.
        starts = starts.clip(0, max(len(values) - length, 0))
    size = 1 << max(2 * length, COLUMNS // 2).bit_length()
    low, high = (round(edge / math.tau * size) for edge in band)
    merged = (high - low) // COLUMNS + 1  # A row shows the strongest of so many bins.
    bins = np.arange(low, high + merged)[: (high - low + merged) // merged * merged]
    taper, heights = np.hanning(length + 2)[1:-1], np.zeros((columns[-1] + 1, len(bins) // merged))
    for index, start in zip(columns.tolist(), starts.tolist(), strict=True):
        frame, column = _frame(values, start, length), heights[index]
        if has_offset:
            frame -= frame @ taper / taper.sum()
        spectrum = np.abs(np.fft.fft(frame * taper, size)[bins % size])
        np.maximum(column, spectrum.reshape(-1, merged).max(axis=1), out=column)
    return normalized(heights.T) ** 2, (bins[[0, -1]] + (-0.5, 0.5)) * math.tau / size


def _scales(sample_rate: float | None) -> tuple[float, float]:
    """What turns samples, and rad/sample, into the units of the axes."""
    return (1 / sample_rate, sample_rate / math.tau) if sample_rate else (1.0, 1.0)


def draw_spectrogram(
    panels: Sequence["Axes"],
    values: Any,
    origin: int,
    patterns: Sequence[Pattern],
    sample_rate: float | None,
    has_offset: bool = False,
) -> "AxesImage":
    """An equal part of `values` on each panel, all on one scale of grey.

    They begin at index `origin`, and are read in slices. Band and window suit `patterns`.
    """
    from matplotlib.ticker import EngFormatter

    seconds, hertz = _scales(sample_rate)
    window = _window_length(patterns, len(values))
    band = _band(patterns, window, np.iscomplexobj(values))
    spans = [(p.support[0].start - origin, p.support[0].stop - origin) for p in patterns]
    frames = _frame_centers(len(values), window, len(panels), spans)
    power, edges = _power(values, window, band, frames, has_offset)
    decibels = 10 * np.log10(np.maximum(power, 10 ** (-_DEPTH / 10)))
    floor = min(float(np.quantile(decibels, 0.25)), -_LEAST_DEPTH)
    times = np.linspace(origin, origin + len(values) - 1, power.shape[1] + 1) * seconds
    cuts = np.linspace(0, power.shape[1], len(panels) + 1).astype(int)
    for panel, first, last in zip(panels, cuts, cuts[1:], strict=False):
        span = times[first], times[last]
        picture = panel.imshow(
            decibels[:, first:last],
            cmap="gray_r",
            clim=(floor, 0),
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


def _draw_labels(
    panel: "Axes", patterns: dict[int, Pattern], places: dict[int, tuple[float, float]]
) -> None:
    """Number the patterns at these times and frequencies, or a line lower where that is taken.

    The clearest come first, and one that finds no room has no label.
    """
    # In inches, before the layout has taken its margins from the panel's share of the figure.
    size = np.array(panel.bbox.size) / panel.figure.dpi
    limits = np.array([panel.get_xlim(), panel.get_ylim()])
    taken = np.empty((0, 3))
    for number, pattern in clearest_first(patterns).items():
        text, color = label_of(number, pattern), color_of(pattern)
        half = (len(text) + 1) * _CHARACTER / 2
        x, y = (places[number] - limits[:, 0]) / np.ptp(limits, axis=1) * size
        x, y = np.clip((x, y), (half, 1.6 * _LINE), size - (half, 0.6 * _LINE))
        for height in (y, y - _LINE):
            is_beside = np.abs(taken[:, 0] - x) >= taken[:, 2] + half
            if np.all(is_beside | (np.abs(taken[:, 1] - height) > 0.99 * _LINE)):
                taken = np.vstack([taken, (x, height, half)])
                frame = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": color, "lw": 0.6}
                style: dict[str, Any] = {"ha": "center", "va": "center", "size": _POINTS}
                across, up = (x, height) / size
                panel.text(
                    across, up, text, c=color, bbox=frame, transform=panel.transAxes, **style
                )
                break


def _draw_track(
    panel: "Axes", pattern: Pattern, share: float, sample_rate: float | None
) -> np.ndarray:
    """Draw a pattern that takes this share of the panel's width. Returns its (time, frequency)s."""
    (seconds, hertz), box, color = _scales(sample_rate), pattern._box, color_of(pattern)
    index = np.linspace(box.left, box.right - 1, max(round(2 * COLUMNS * share), _WINDOWS[0]))
    times = (index + pattern._origin[0]) * seconds
    if not pattern._has_contour:
        low, high = _extremes(pattern) * hertz
        panel.plot(times[[0, -1, -1, 0, 0]], [low, low, high, high, low], color=color, lw=1.1)
        return np.column_stack([times, np.full(len(times), high)])
    frequency = pattern._fringes.phase(np.zeros(1), index, 1)[0]
    track = _folded(frequency, pattern._is_complex) * hertz
    style: dict[str, Any] = {
        "lw": 1.1 if share > _THIN else 0.5,
        "ls": "--" if share > _SHORT else "-",
    }
    if np.ptp(frequency) > _MOST_SWEEPS * np.pi:
        style = {"linestyle": "none", "marker": ".", "markersize": 1, "alpha": 0.5}
    panel.plot(times, track, color=color, **style)
    for order, height in enumerate(pattern.harmonics, 2):
        if height > (_FAINTEST if share > _THIN else 1):
            overtone = _folded(order * frequency, pattern._is_complex) * hertz
            panel.plot(times, overtone, ":", color=color, linewidth=0.8, alpha=0.7)
    return np.column_stack([times, track])


def draw_tracks(panel: "Axes", patterns: dict[int, Pattern], sample_rate: float | None) -> None:
    """The frequency of each pattern in view, labelled by its key.

    Harmonics are dotted, and a sound with no contour gets a box.
    """
    seconds, _ = _scales(sample_rate)
    first, last = np.divide(panel.get_xlim(), seconds)
    spans = {number: pattern.support[0] for number, pattern in patterns.items()}
    shown = {
        n: patterns[n] for n, span in spans.items() if span.stop > first and span.start <= last
    }
    places = {}
    for rank, (number, pattern) in enumerate(shown.items()):
        share = _length(pattern) / (last - first + 1)
        points = _draw_track(panel, pattern, share, sample_rate)
        ends = points[[0, -1], 0]
        if round(last - first + 1) > _length(pattern):
            panel.axvspan(*ends, color=color_of(pattern), alpha=0.08, linewidth=0)
        # Staggered along long tracks; at the top for one that is alone, or that a label would hide.
        at = points[len(points) * (rank + 1) // (len(shown) + 1)]
        is_on_track = len(shown) > 1 and share > _NARROW and np.isfinite(at[1])
        places[number] = at if is_on_track else (ends.mean(), math.inf)
    _draw_labels(panel, shown, places)


def short_patterns(patterns: Sequence[Pattern], length: int) -> dict[int, Pattern]:
    """The clearest few that need a close-up in a record of this length, by their numbers."""
    short = {n: p for n, p in enumerate(patterns, 1) if _length(p) < _SHORT * length}
    return {number: short[number] for number in sorted([*clearest_first(short)][:_CLOSE_UPS])}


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
    draw_spectrogram([panel], part, origin + start, [pattern], sample_rate, has_offset)
    draw_tracks(panel, {number: pattern}, sample_rate)
    panel.set(xlabel="time" if sample_rate else "sample", ylabel="")
    panel.set_title(f"Close-up of {number}", fontsize="medium")
    panel.locator_params(axis="x", nbins=3)
