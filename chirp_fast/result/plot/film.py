"""The phase of a film's patterns against time."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .canvas import MARK, blank_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Point(NamedTuple):
    """One pattern in one frame, with the codes of its doubts."""

    component: int
    time: float
    phase: float
    codes: tuple[str, ...]


def plot_phases(
    films: Sequence[tuple[str, Sequence[Point]]], is_timed: bool, figure: "Figure | None" = None
) -> "Figure":
    """A line for each pattern of each named film, which is cut where the count is broken."""
    figure = blank_figure(figure)
    figure.set_size_inches(8, 4.5)
    panel, doubted = figure.subplots(), []
    for name, points in films:
        for number in sorted({point.component for point in points}):
            _, times, phases, codes = zip(
                *(p for p in points if p.component == number), strict=True
            )
            cuts = [at for at, each in enumerate(codes) if "lost" in each]
            line = np.insert(np.array([times, phases], float), cuts, np.nan, axis=1)
            label = f"component {number}" + f" of {name}" * (len(films) > 1)
            panel.plot(*line, ".-", markersize=3, label=label.replace("$", r"\$"))
        doubted += [point[1:3] for point in points if point.codes]
    if doubted:
        panel.plot(*zip(*doubted, strict=True), "o", color=MARK, fillstyle="none", label="doubted")
    if len(panel.lines) > 1:
        panel.legend()
    panel.set(xlabel="time (s)" if is_timed else "frame", ylabel="phase (rad)")
    turns = panel.secondary_yaxis(
        "right", functions=(lambda y: np.divide(y, math.tau), lambda y: np.multiply(y, math.tau))
    )
    turns.set_ylabel("fringes")
    panel.grid(alpha=0.3)
    figure.suptitle("Phase against time" if panel.lines else "No pattern was found")
    return figure
