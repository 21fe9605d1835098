"""Many local patterns over the whole record or frame that they were found in."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...checks import positive_number
from ..estimates import Estimates
from ..pattern import Pattern
from .canvas import DOUBTED, MARK, blank_figure
from .image import show_data
from .marks import mark_patterns
from .spectrogram import draw_close_up, draw_spectrogram, draw_tracks, short_patterns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Inches: the width of the other figures.
_WIDTH = 10
#: A strip shows so many patterns apart, and a typical one's shape if so many would fill it.
_PATTERNS_A_STRIP, _LENGTHS_A_STRIP = 25, 100
#: Strips that fit on a page.
_MOST_STRIPS = 8


def _count_strips(patterns: Sequence[Pattern], length: int) -> int:
    if not patterns:
        return 1
    typical = np.median([pattern._box.shape[1] for pattern in patterns])
    wanted = max(len(patterns) / _PATTERNS_A_STRIP, length / typical / _LENGTHS_A_STRIP)
    return min(math.ceil(wanted), len(patterns), _MOST_STRIPS)


def _add_legend(figure: "Figure") -> None:
    from matplotlib.lines import Line2D

    lines = [Line2D([], [], color=color) for color in (MARK, DOUBTED)]
    figure.legend(lines, ["no doubt", "doubted (?)"], loc="outside lower right", ncols=2)


def plot_located(
    fits: Iterable[Estimates],
    y: Any,
    *,
    sample_rate: float | None = None,
    origin: tuple[int, ...] = (0, 0),
    figure: "Figure | None" = None,
) -> "Figure":
    """Draw supports and tracks over a spectrogram, or numbered circles over an image.

    Doubted patterns are blue. A long record is wrapped over several strips, with close-ups of its
    clearest patterns below.

    Parameters
    ----------
    fits : iterable of Fit
        As `locate` gives them. Their patterns are numbered from 1 in this order.
    y : array
        The whole data. A signal is only read in short slices.
    sample_rate : float, optional
        In Hz, to label a signal's axes in seconds and Hz; by default that of the fits.
    origin : tuple of int, optional
        The index of the first sample of `y`, if that is a crop.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw on. By default pyplot makes one.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import chirp_fast as cf
    >>> from matplotlib.figure import Figure
    >>> y = cf.synthesize(5000, [], sigma=0.1, seed=0)
    >>> y[700:1000] += cf.synthesize(300, [(1, 0, 0.5, 0.003)])
    >>> found = cf.fit(y[700:1000], 1).shifted([700])
    >>> plot_located([found], y, figure=Figure()).get_suptitle()
    '1 pattern in a signal of 5000 samples'
    """
    fits = list(fits)
    patterns = [pattern for fit in fits for pattern in fit.patterns]
    if sample_rate is not None:
        sample_rate = positive_number("sample_rate", sample_rate)
    elif fits:
        sample_rate = fits[0]._sample_rate
    figure = blank_figure(figure)
    doubted = sum(bool(pattern.doubts) for pattern in patterns)
    count = f"{len(patterns) or 'No'} pattern{'s' * (len(patterns) > 1)}"
    count += f", {doubted} of them doubted," if doubted else ""
    if doubted:
        _add_legend(figure)
    if len(y.shape) == 2:
        figure.suptitle(f"{count} in an image of {y.shape[0]} x {y.shape[1]}")
        figure.set_size_inches(_WIDTH, _WIDTH * np.clip(y.shape[0] / y.shape[1], 0.4, 1.1))
        panel = figure.add_subplot(xlabel="column", ylabel="row")
        figure.colorbar(show_data(panel, y[:, :], origin), ax=panel, shrink=0.6)
        mark_patterns(panel, patterns)
        return figure

    figure.suptitle(f"{count} in a signal of {len(y)} samples")
    short = short_patterns(patterns, len(y))
    strips = _count_strips(patterns, len(y))
    heights = [max(4.5 / strips, 2.0)] * strips + [3.0] * bool(short)
    figure.set_size_inches(_WIDTH, sum(heights) + 0.5)
    grid = figure.add_gridspec(len(heights), len(short) or 1, height_ratios=heights)
    panels = [figure.add_subplot(grid[row, :]) for row in range(strips)]
    panels[-1].set_xlabel("time" if sample_rate else "sample")
    picture = draw_spectrogram(panels, y, origin[0], patterns, sample_rate, has_offset=True)
    figure.colorbar(picture, cax=panels[0].inset_axes((1.015, 0, 0.02, 1)), label="dB")
    for panel in panels:
        draw_tracks(panel, dict(enumerate(patterns, 1)), sample_rate)
    for at, (number, pattern) in enumerate(short.items()):
        close_up = figure.add_subplot(grid[-1, at])
        draw_close_up(close_up, y, origin[0], number, pattern, sample_rate, has_offset=True)
    return figure
