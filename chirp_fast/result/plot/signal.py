"""A signal with its fit, the fitted frequency tracks on its spectrogram, and its residual."""

from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from ...model.fringes import Aside
from ..estimates import Estimates
from ..summary import ASIDE_NAMES
from ..unexplained import unexplained_of
from .canvas import ASIDE_COLORS, MARK, UNEXPLAINED, without
from .spectrogram import COLUMNS, draw_close_up, draw_spectrogram, draw_tracks, short_patterns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_DATA_COLOR = "0.45"


def _draw_wave(panel: "Axes", times: np.ndarray, values: np.ndarray, color: str, name: str) -> None:
    if len(values) <= 4 * COLUMNS:
        panel.plot(times, values, color=color, linewidth=0.7, label=name)
        return
    starts = np.linspace(0, len(values), COLUMNS, endpoint=False).astype(int)
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    panel.fill_between(times[starts], low, high, color=color, alpha=0.7, label=name)


def _draw_envelope(panel: "Axes", times: np.ndarray, result: Estimates, level: np.ndarray) -> None:
    envelope = reduce(np.hypot, (pattern.envelope for pattern in result.patterns))
    envelope = np.where(envelope > 0, level + envelope, np.nan)
    starts = np.linspace(0, len(times), min(len(times), COLUMNS), endpoint=False).astype(int)
    highest = np.fmax.reduceat(envelope, starts)
    panel.plot(times[starts], highest, color="black", linewidth=1, label="envelope")


def _mark_aside(panel: "Axes", times: np.ndarray, result: Estimates) -> None:
    """Ticks along the top, since the samples themselves may lie far off the scale."""
    for why, color in ASIDE_COLORS.items():
        where = np.flatnonzero(result._aside == why)
        where = where[np.unique(where * COLUMNS // len(times), return_index=True)[1]]
        if len(where):
            top, transform = np.full(len(where), 0.97), panel.get_xaxis_transform()
            panel.plot(times[where], top, "|", c=color, label=ASIDE_NAMES[why], transform=transform)


def _outline(panel: "Axes", times: np.ndarray, where: np.ndarray) -> None:
    """Draw a box around each stretch that the fit leaves unexplained."""
    ends = np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2) - (0, 1)
    for number, (first, last) in enumerate(times[ends]):
        label = "_" * bool(number) + "unexplained"
        panel.axvspan(first, last, 0.02, 0.98, fill=False, color=UNEXPLAINED, lw=1.5, label=label)
    if len(ends):
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def draw_signal(
    figure: "Figure", result: Estimates, observed: np.ndarray | None, sample_rate: float | None
) -> None:
    (origin,), (length,) = result.origin, result.shape
    times = (origin + np.arange(length)) / (sample_rate or 1)
    fitted, background = result.fitted, result.background
    part = " (real part)" * result.is_complex
    short = short_patterns(result.patterns, length)
    heights = [1, 2.6] if observed is None else [1, 2.6, 1]
    figure.set_size_inches(10, 1.6 * sum(heights) + 0.6 + 2.6 * bool(short))
    rows = heights + [1.6] * bool(short)
    grid = figure.add_gridspec(len(rows), 1, height_ratios=rows)
    panels = [figure.add_subplot(grid[row]) for row in range(len(heights))]
    for panel in panels[:-1]:
        panel.sharex(panels[-1])
        panel.tick_params(labelbottom=False)

    if observed is not None:
        fitted = np.where(np.isnan(observed), np.nan, fitted)
        observed = without(observed, result, Aside.OUTLIER)
        _draw_wave(panels[0], times, observed.real, _DATA_COLOR, "data")
        residual = without((observed - fitted).real, result, *Aside)
        _draw_wave(panels[2], times, residual, _DATA_COLOR, "residual")
        panels[2].set_title(f"Residual{part}")
        _outline(panels[2], times, unexplained_of(result))
    _draw_wave(panels[0], times, fitted.real, MARK, "fit")
    if result._fringes:
        _draw_envelope(panels[0], times, result, background.real)
    if result._aside is not None:
        _mark_aside(panels[0], times, result)
    panels[0].set_title(("Fit" if observed is None else "Data and fit") + part)
    panels[0].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    values = (fitted if observed is None else observed) - background
    if result._aside is not None:  # A zero in place of an outlier would be a click of its own.
        np.subtract(fitted, background, out=values, where=result._aside == Aside.OUTLIER)
    picture = draw_spectrogram(panels[1:2], values, origin, result.patterns, sample_rate)
    figure.colorbar(picture, cax=panels[1].inset_axes((1.015, 0, 0.02, 1)), label="dB")
    draw_tracks(panels[1], dict(enumerate(result.patterns, 1)), sample_rate)
    source = "fit" if observed is None else "data"
    panels[1].set_title(f"Fitted frequencies on the {source}'s spectrogram")
    panels[-1].xaxis.set_major_formatter(panels[1].xaxis.get_major_formatter())
    panels[-1].set_xlabel("time" if sample_rate else "sample")
    if short:
        places = grid[-1].subgridspec(1, len(short))
        for at, number in enumerate(short):
            draw_close_up(
                figure.add_subplot(places[at]), values, origin, number, short[number], sample_rate
            )
