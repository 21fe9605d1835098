"""An image beside its fit and its residual."""

from typing import TYPE_CHECKING

import numpy as np

from ..derived import unaliased_at
from ..estimates import Estimates
from .canvas import MARK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage


#: Longest side handed to Matplotlib, which copies an image several times; a 4K screen's height.
_MAX_SIDE = 2160
#: Percent of samples past each end of the colour scale, so that hot pixels do not set it.
_CLIPPED = 0.2
#: A residual below this share of the data is rounding, some 50 ulp, and is drawn as nothing.
_ROUNDING = 1e-14
#: Past this ratio of the sides, square pixels would leave a sliver, so the image is stretched.
_MAX_ASPECT = 4
#: Width of a panel in inches: three fill a landscape page.
_PANEL_INCHES = 3.9
#: Left-out samples: a pale yellow that neither colour map holds.
_LEFT_OUT = "#f3ecc8"
#: A panel is about 400 pixels wide, so more fringes than this across it blur to grey.
_MOST_FRINGES = 130
#: Side of the magnified inset that then shows them: each sample gets about three pixels.
_INSET_SIDE = 48
#: Most centres marked: the weak components of a photograph crowd around the first.
_MAX_MARKS = 5


def _binned(values: np.ndarray) -> np.ndarray:
    """Means over blocks; taking every k-th sample instead would draw false rings."""
    if max(values.shape) <= _MAX_SIDE:
        return values
    counts = np.isfinite(values).astype(np.float32)
    sums = np.nan_to_num(values)
    for axis, side in enumerate(values.shape):
        starts = np.linspace(0, side, min(side, _MAX_SIDE), endpoint=False).astype(int)
        sums, counts = (np.add.reduceat(array, starts, axis) for array in (sums, counts))
    return sums / np.where(counts > 0, counts, np.nan)


def _limits(values: np.ndarray) -> tuple[float, float]:
    low, high = np.nanpercentile(values, [_CLIPPED, 100 - _CLIPPED])
    margin = 0 if low < high else abs(low) or 1
    return low - margin, high + margin


def _mark_centers(panel: "Axes", result: Estimates) -> None:
    (top, left), (height, width) = result.origin, result.shape
    labelled: list[tuple[float, float]] = []
    for number, (row, column) in enumerate((p._center for p in result.patterns[:_MAX_MARKS]), 1):
        if not (row and column):
            continue
        if not (0 <= row.value - top < height and 0 <= column.value - left < width):
            continue
        x, y = column.value, row.value
        # A label is about a twentieth of the panel; the stronger component keeps the spot.
        if any(abs(x - u) < width / 20 and abs(y - v) < height / 20 for u, v in labelled):
            continue
        labelled.append((x, y))
        panel.plot(x, y, "+", color=MARK, markersize=14, markeredgewidth=1.8)
        if len(result.components) > 1:
            panel.annotate(
                str(number), (x, y), (5, 5), textcoords="offset points", color=MARK, weight="bold"
            )


def _too_fine(result: Estimates) -> bool:
    """Whether the strongest pattern cannot be seen at the middle of a panel."""
    if not result.components or min(result.shape) < _INSET_SIDE:
        return False
    m, n = (at + (side + 1) / 2 for at, side in zip(result.origin, result.shape, strict=True))
    chirp = unaliased_at(result.components[0], (m - 1, n - 1))
    down = chirp.alpha + 2 * chirp.beta * m + chirp.mu * n
    across = chirp.gamma + 2 * chirp.delta * n + chirp.mu * m
    return max(abs(down), abs(across)) * max(result.shape) / (2 * np.pi) > _MOST_FRINGES


def _magnify(panel: "Axes", picture: "AxesImage", values: np.ndarray) -> None:
    top, left = ((side - _INSET_SIDE) // 2 for side in values.shape)
    middle = values[top : top + _INSET_SIDE, left : left + _INSET_SIDE]
    inset = panel.inset_axes((0.62, 0.02, 0.36, 0.36), xticks=[], yticks=[], anchor="SE")
    inset.imshow(middle, cmap=picture.cmap, clim=picture.get_clim(), interpolation="nearest")
    inset.spines[:].set_color(MARK)
    label = inset.set_title(f"middle {_INSET_SIDE} x {_INSET_SIDE}", size="small", pad=5)
    label.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 1.5})


def draw_image(figure: "Figure", result: Estimates, observed: np.ndarray | None) -> None:
    from matplotlib import colormaps

    fitted = result.fitted.real
    layers = {"Fit": fitted}
    if observed is not None:
        # Where no data hold it down, a polynomial background runs wild.
        fitted = np.where(np.isnan(observed), np.nan, fitted)
        data = np.where(np.isnan(observed), np.nan, observed.real)
        layers = {"Data": data, "Fit": fitted, "Residual": data - fitted}
    binned = {name: _binned(values) for name, values in layers.items()}
    grey = _limits(next(iter(binned.values())))

    (top, left), (height, width) = result.origin, result.shape
    square = 1 / _MAX_ASPECT <= height / width <= _MAX_ASPECT
    tallness = min(max(height / width, 0.5), 1.5)
    columns = max(len(layers), 2)  # One panel alone would be narrower than the title.
    figure.set_size_inches(_PANEL_INCHES * columns + 1, _PANEL_INCHES * tallness + 2.3)
    figure.set_layout_engine("compressed")
    panels = figure.subplots(1, len(layers), sharex=True, sharey=True, squeeze=False)[0]
    for panel, (name, values) in zip(panels, binned.items(), strict=True):
        colors, (low, high) = "gray", grey
        if name == "Residual":
            reach = max(_limits(np.abs(values))[1], _ROUNDING * max(map(abs, grey)))
            colors, low, high = "RdBu_r", -reach, reach
        picture = panel.imshow(
            values,
            cmap=colormaps[colors].with_extremes(bad=_LEFT_OUT),
            vmin=low,
            vmax=high,
            origin="upper",
            extent=(left - 0.5, left + width - 0.5, top + height - 0.5, top - 0.5),
            aspect="equal" if square else "auto",
        )
        panel.set(title=name + " (real part)" * result.is_complex, xlabel="column")
        figure.colorbar(picture, ax=panel, location="bottom", shrink=0.8)
        if _too_fine(result):
            _magnify(panel, picture, layers[name])
        if name != "Residual":
            _mark_centers(panel, result)
    panels[0].set_ylabel("row")
