"""An image beside its fit and its residual, and maps of what the fit took up."""

from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from ...model.fringes import Aside
from .. import phases
from ..estimates import Estimates
from ..pattern import Pattern
from ..summary import ASIDE_NAMES
from ..unexplained import unexplained_of
from .canvas import ASIDE_COLORS, MARK, UNEXPLAINED, without
from .marks import mark_patterns, outline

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
#: Cells a side in the map of samples set aside: fewer than a panel has pixels, so none is lost.
_ASIDE_SIDE = 300
#: Samples that fix the tilt of a phase map, to far within a step of its colours.
_PLANE_POINTS = 10_000


def _binned(values: np.ndarray) -> np.ndarray:
    """Means over blocks; taking every k-th sample instead would draw false rings."""
    if max(values.shape) <= _MAX_SIDE:
        return values
    counts = np.isfinite(values).astype(np.float32)
    sums = np.nan_to_num(values.astype(float, copy=False))
    for axis, side in enumerate(values.shape):
        starts = np.linspace(0, side, min(side, _MAX_SIDE), endpoint=False).astype(int)
        sums, counts = (np.add.reduceat(array, starts, axis) for array in (sums, counts))
    return sums / np.where(counts > 0, counts, np.nan)


def _limits(values: np.ndarray) -> tuple[float, float]:
    low, high = np.nanpercentile(values, [_CLIPPED, 100 - _CLIPPED])
    margin = 0 if low < high else abs(low) or 1
    return low - margin, high + margin


def _too_fine(result: Estimates) -> bool:
    """Whether the strongest pattern is too fine to be seen at its middle."""
    if not result.components or min(result.shape) < _INSET_SIDE:
        return False
    phase, middle = result.patterns[0]._fringes.phase, result.patterns[0]._middle
    fastest = max(abs(phases.value_at(phase, middle, axis)) for axis in (0, 1))
    return fastest * max(result.shape) / (2 * np.pi) > _MOST_FRINGES


def _magnify(panel: "Axes", picture: "AxesImage", values: np.ndarray, pattern: Pattern) -> None:
    top, left = (
        int(np.clip(at + 0.5 - _INSET_SIDE / 2, 0, side - _INSET_SIDE))
        for at, side in zip(pattern._middle, values.shape, strict=True)
    )
    middle = values[top : top + _INSET_SIDE, left : left + _INSET_SIDE]
    inset = panel.inset_axes((0.62, 0.02, 0.36, 0.36), xticks=[], yticks=[], anchor="SE")
    inset.imshow(middle, cmap=picture.cmap, clim=picture.get_clim(), interpolation="nearest")
    inset.spines[:].set_color(MARK)
    label = inset.set_title(f"middle {_INSET_SIDE} x {_INSET_SIDE}", size="small", pad=5)
    label.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 1.5})


def show(
    panel: "Axes",
    values: np.ndarray,
    origin: tuple[int, ...],
    shape: tuple[int, ...],
    colors: Any,
    limits: tuple[float, float],
    **style: Any,
) -> "AxesImage":
    """Draw `values`, which may be binned, over the window of this origin and shape."""
    from matplotlib import colormaps

    (top, left), (height, width) = origin, shape
    return panel.imshow(
        values,
        cmap=colormaps.get_cmap(colors).with_extremes(bad=_LEFT_OUT),
        clim=limits,
        origin="upper",
        extent=(left - 0.5, left + width - 0.5, top + height - 0.5, top - 0.5),
        aspect="equal" if 1 / _MAX_ASPECT <= height / width <= _MAX_ASPECT else "auto",
        **style,
    )


def _layers(result: Estimates, observed: np.ndarray | None) -> dict[str, np.ndarray]:
    fitted = without(result.fitted.real, result, Aside.SURROUND)
    if observed is None:
        return {"Fit": fitted}
    # Where no data hold it down, a polynomial background runs wild.
    fitted = np.where(np.isnan(observed), np.nan, fitted)
    data = np.where(np.isnan(observed), np.nan, observed.real)
    return {"Data": data, "Fit": fitted, "Residual": without(data - fitted, result, *Aside)}


def show_data(panel: "Axes", values: np.ndarray, origin: tuple[int, ...]) -> "AxesImage":
    binned = _binned(values.real)
    return show(panel, binned, origin, values.shape, "gray", _limits(binned))


def _draw_layers(panels: list["Axes"], result: Estimates, layers: dict[str, np.ndarray]) -> None:
    first = next(iter(layers.values()))
    grey = _limits(_binned(without(first, result, Aside.OUTLIER)))
    for panel, (name, values) in zip(panels, layers.items(), strict=True):
        colors, limits, binned = "gray", grey, _binned(values)
        if name == "Residual":
            reach = max(_limits(np.abs(binned))[1], _ROUNDING * max(map(abs, grey)))
            colors, limits = "RdBu_r", (-reach, reach)
        picture = show(panel, binned, result.origin, result.shape, colors, limits)
        panel.set_title(name + " (real part)" * result.is_complex)
        panel.figure.colorbar(picture, ax=panel, location="bottom", shrink=0.8)
        if _too_fine(result):
            _magnify(panel, picture, values, result.patterns[0])
        if name != "Residual":
            mark_patterns(panel, result.patterns)


def _draw_envelope(panel: "Axes", result: Estimates) -> None:
    envelope = _binned(reduce(np.hypot, (pattern.envelope for pattern in result.patterns)))
    limits = (0, envelope.max() or 1)
    picture = show(panel, envelope, result.origin, result.shape, "viridis", limits)
    panel.set_title("Envelope" if len(result.components) == 1 else "Envelopes")
    panel.figure.colorbar(picture, ax=panel, location="bottom", shrink=0.8)


def _less_alignment(phase: np.ndarray, shape: tuple[int, ...], has_defocus: bool) -> np.ndarray:
    """`phase`, binned from this shape, less the nearest plane or sphere where it is known."""
    seen = np.isfinite(phase)
    y, x = np.nonzero(seen) * (np.divide(shape, phase.shape) / max(shape))[:, None]
    design = np.column_stack([np.ones(len(y)), y, x, *[x * x + y * y] * has_defocus])
    step = len(y) // _PLANE_POINTS + 1
    phase[seen] -= design @ np.linalg.lstsq(design[::step], phase[seen][::step])[0]
    return phase


def _draw_phase(panel: "Axes", result: Estimates) -> None:
    """Behind a round rim, it is a wavefront: that is shown in its pupil, and less its defocus."""
    from matplotlib.patches import Circle

    pattern = result.patterns[0]
    pupil = pattern._own_pupil() if pattern._mask.is_known(*pattern._aperture) else None
    circle = pupil.circle if pupil and pupil.covariance is not None else None
    phase = _binned(np.where(pattern.envelope > 0, pattern.phase, np.nan))
    waves = _less_alignment(phase, result.shape, circle is not None) / (2 * np.pi)
    waves = np.where(np.abs(waves) < _ROUNDING**0.5, 0 * waves, waves)  # Pure defocus leaves none.
    picture = show(panel, waves, result.origin, result.shape, "plasma", _limits(waves))
    which = " of component 1" * (len(result.components) > 1)
    panel.set_title(
        f"Wavefront{which} less tilt and defocus" if circle else f"Phase{which} without its tilt"
    )
    if circle:
        panel.set_autoscale_on(False)
        label = "pupil ({:.1f}, {:.1f}, {:.1f})".format(*circle)
        panel.add_patch(
            Circle((circle.column, circle.row), circle.radius, fill=False, ls="--", label=label)
        )
        panel.legend(loc="lower left", fontsize="small")
    label = "waves" if result.is_complex else "waves; one real frame leaves the sign open"
    bar = panel.figure.colorbar(picture, ax=panel, location="bottom", shrink=0.8, label=label)
    bar.ax.locator_params(nbins=4)  # Long decimals would run into each other.


def _draw_aside(panel: "Axes", result: Estimates) -> None:
    from matplotlib.colors import ListedColormap

    assert result._aside is not None
    codes = result._aside
    for axis, side in enumerate(result.shape):  # The largest code, so that one hot pixel shows.
        starts = np.linspace(0, side, min(side, _ASIDE_SIDE), endpoint=False).astype(int)
        codes = np.maximum.reduceat(codes, starts, axis)
    colors = ListedColormap(["white", *(ASIDE_COLORS[why] for why in Aside)])
    limits = (-0.5, len(Aside) + 0.5)
    picture = show(
        panel, codes, result.origin, result.shape, colors, limits, interpolation="nearest"
    )
    panel.set_title("Set aside")
    bar = panel.figure.colorbar(picture, ax=panel, location="bottom", shrink=0.8)
    bar.set_ticks([0, *Aside], labels=["used", *(ASIDE_NAMES[why] for why in Aside)])


def _outline(panels: list["Axes"], result: Estimates) -> None:
    """Draw a line around what the fit leaves unexplained."""
    if not (where := unexplained_of(result)).any():
        return
    for panel in panels:
        outline(panel, where, result.origin, colors=UNEXPLAINED, linewidths=1.5)
    panels[0].plot([], [], color=UNEXPLAINED, label="unexplained")
    panels[0].legend(loc="lower left", fontsize="small")


def draw_image(figure: "Figure", result: Estimates, observed: np.ndarray | None) -> None:
    layers = _layers(result, observed)
    maps = [_draw_envelope, _draw_phase] * bool(result._fringes)
    maps += [_draw_aside] * (result._aside is not None)
    count = len(layers) + len(maps)
    rows = 1 if count <= 4 else 2
    columns = count if rows == 1 else 3
    tallness = min(max(result.shape[0] / result.shape[1], 0.4), 1.5)
    width = _PANEL_INCHES * max(columns, 2) + 1  # One panel alone would be narrower than the title.
    figure.set_size_inches(width, rows * (_PANEL_INCHES * tallness + 1.5) + 0.8)
    figure.set_layout_engine("compressed" if tallness > 0.5 else "constrained")
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    _draw_layers(panels[: len(layers)], result, layers)
    if observed is not None:
        _outline([panels[0], panels[2]], result)
    for panel, draw in zip(panels[len(layers) :], maps, strict=True):
        draw(panel, result)
    for place, panel in enumerate(panels):
        panel.set(xlabel="column", ylabel="" if place % columns else "row")
        panel.tick_params(labelleft=not place % columns)
        if place:
            panel.sharex(panels[0])
            panel.sharey(panels[0])
