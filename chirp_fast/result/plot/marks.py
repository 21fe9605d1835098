"""Where patterns are in an image: a cross at a centre, and a numbered line round a local one."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import phases
from ..pattern import Pattern
from .canvas import color_of, label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Most crosses: the weak components of a photograph crowd around the first.
_MAX_CROSSES = 5
#: A circle is drawn if this many would fit across the image; a larger pattern is plain to see.
_CIRCLES_ACROSS = 2
#: About so many points along a side make an outline.
_POINTS = 300
#: A label takes about this share of a panel's side.
_LABEL = 1 / 20


def _radius(pattern: Pattern) -> float:
    """Twice the rms radius of its energy, within its support."""
    rows, columns, weights = phases.probes(pattern._fringes)
    squares = (rows[:, None] - pattern._middle[0]) ** 2 + (columns - pattern._middle[1]) ** 2
    return min(2 * math.sqrt(np.sum(weights * squares)), max(pattern._box.shape) / 2)


def outline(panel: "Axes", where: np.ndarray, corner: Iterable[int], **style: Any) -> None:
    """Draw a line around these booleans, the first of which lies at this row and column."""
    step = max(max(where.shape) // _POINTS, 1)
    where = np.pad(where[::step, ::step], 1)  # So that the line closes at the frame.
    rows, columns = (
        at + step * (np.arange(n) - 1) for at, n in zip(corner, where.shape, strict=True)
    )
    panel.set_autoscale_on(False)
    panel.contour(columns, rows, where, [0.5], **style)


def mark_patterns(panel: "Axes", patterns: Sequence[Pattern]) -> None:
    """Mark the patterns, numbered from 1, on a panel that already shows its image."""
    from matplotlib.patches import Circle
    from matplotlib.patheffects import withStroke

    (left, right), (bottom, top) = panel.get_xlim(), panel.get_ylim()
    width, height = right - left, bottom - top
    panel.set_autoscale_on(False)
    crosses: list[tuple[float, float]] = []
    for number, pattern in enumerate(patterns, 1):
        (y, x), radius = pattern.center, _radius(pattern)
        color, line = color_of(pattern), "--" if pattern.doubts else "-"
        if 2 * radius * _CIRCLES_ACROSS < max(width, height):
            middle = np.add(pattern._middle, pattern._origin)
            y, x = (y, x) if math.dist((y, x), middle) < radius else middle
            if (seen := pattern._fringes.seen) is None:
                panel.add_patch(Circle((x, y), radius, fill=False, color=color, lw=1.2, ls=line))
            else:  # A circle would pass for the pupil.
                corner = np.add(pattern._box[::2], pattern._origin)
                outline(panel, seen, corner, colors=color, linewidths=1.2, linestyles=line)
            x, y = (
                min(x + 0.7 * radius, right - _LABEL * width),
                max(y - 0.7 * radius, top + _LABEL * height),
            )
        else:
            # The stronger component keeps the spot.
            taken = any(max(abs(x - u) / width, abs(y - v) / height) < _LABEL for u, v in crosses)
            if taken or number > _MAX_CROSSES or not (left <= x < right and top <= y < bottom):
                continue
            crosses.append((x, y))
            panel.plot(x, y, "+", color=color, markersize=14, markeredgewidth=1.8)
            if len(patterns) == 1:
                continue
        panel.annotate(
            label_of(number, pattern),
            (x, y),
            (3, 3),
            textcoords="offset points",
            color=color,
            weight="bold",
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )
