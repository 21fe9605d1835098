"""A signal at uneven times: over time, and folded on the phase of its strongest chirp."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..estimates import Estimates
from .canvas import MARK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A chirp is a harmonic if its phase keeps within so many radians rms of a multiple of the first's.
_LOCKED = 1.0
_DOTS = {"marker": ".", "linestyle": "none", "markersize": 4, "color": "0.35"}


def _folded(result: Estimates) -> tuple[np.ndarray, np.ndarray]:
    """The first chirp's phase in cycles, and the part of the fit that repeats with it."""
    first, repeating = result.patterns[0], result.background.real.mean()
    for pattern in result.patterns:
        multiple = round(pattern.frequency.mean() / (first.frequency.mean() or math.inf))
        if pattern is first or np.std(pattern.phase - multiple * first.phase) < _LOCKED:
            repeating = repeating + pattern.fitted.real
    return first.phase / math.tau % 1, repeating


def draw_folded(figure: "Figure", result: Estimates, observed: np.ndarray | None) -> None:
    assert result._sampling
    times, fitted, part = (
        result._sampling.times,
        result.fitted.real,
        " (real part)" * result.is_complex,
    )
    names = ["folded"] * bool(result.patterns) + ["data"] + ["residual"] * (observed is not None)
    heights = [2.4 if name == "folded" else 1 for name in names]
    figure.set_size_inches(10, 1.6 * sum(heights) + 0.6)
    panels = figure.subplot_mosaic([[name] for name in names], height_ratios=heights)
    dots: dict[str, Any] = _DOTS | {"rasterized": True, "alpha": min(1, 70 / len(fitted) ** 0.5)}
    panels["data"].plot(times.elapsed, fitted if observed is None else observed.real, **dots)
    panels["data"].set_title(("Fit" if observed is None else "Data") + part)
    panels[names[-1]].set_xlabel("time since the first sample" + " (s)" * times.in_seconds)
    if observed is not None:
        panels["residual"].plot(times.elapsed, observed.real - fitted, **dots)
        panels["residual"].set_title(f"Residual{part}")
        panels["residual"].sharex(panels["data"])
    if result.patterns:
        cycles, repeating = _folded(result)
        order = np.tile(np.argsort(cycles), 2)
        twice, panel = cycles[order] + np.repeat([0, 1], len(cycles)), panels["folded"]
        if observed is not None:
            panel.plot(twice, (observed.real - fitted + repeating)[order], label="data", **dots)
        panel.plot(
            twice, repeating[order], ".", color=MARK, markersize=3, label="fit", rasterized=True
        )
        panel.set(xlim=(0, 2), xlabel="phase (cycles)")
        panel.set_title(f"Folded on component 1, less any trend and unrelated chirps{part}")
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
