"""The picture of a `Wave`. It needs Matplotlib, the ``plot`` extra."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..result.plot.canvas import MARK
from ..result.plot.image import show, show_data
from .grids import spread, wrapped
from .regression import frequencies_at
from .sideband import Sideband

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Most bins of a spectrum along an axis, and most points of a curve: about a panel's pixels.
_BINS, _POINTS = 512, 4000
#: Percent of samples past each end of a colour scale: few, since an object may be small.
_CLIPPED = 0.02
_SPECTRUM = "Spectrum and the band kept"


def _spectrum(sideband: Sideband) -> np.ndarray:
    """Decibels below the highest bin, from −π to π along each axis."""
    values = sideband.frame.values
    power = np.abs(np.fft.fftshift(np.fft.fft2(values - values.mean()))) ** 2
    for axis, side in enumerate(power.shape):
        starts = np.linspace(0, side, min(side, _BINS), endpoint=False).astype(int)
        power = np.maximum.reduceat(power, starts, axis)
    return 10 * np.log10(power / power.max() + 1e-15)


def _frequencies(sideband: Sideband) -> np.ndarray:
    """The centres of the band at places spread over the fringes."""
    places = spread(sideband.filter.grid, sideband.seen, _BINS)
    return wrapped(frequencies_at(sideband.filter.phase, places))


def draw_wave(
    figure: "Figure",
    values: np.ndarray,
    title: str,
    amplitude: np.ndarray,
    phase: np.ndarray,
    error: np.ndarray,
) -> "Axes":
    """Draw the data's `values`, the amplitude and the phase. Returns a spare panel."""
    if values.ndim == 1:
        figure.set_size_inches(10, 9)
        data, spare, heights, phases = figure.subplots(4)
        _draw_range(phases, phase - 2 * error, phase + 2 * error, 0.25)
        curves = (data, title, values), (heights, "Amplitude", amplitude), (phases, "Phase", phase)
        for panel, name, curve in curves:
            _draw_range(panel, curve, curve)
            panel.set(title=name, xlabel="sample", xlim=(0, len(curve) - 1))
        heights.set_ylim(bottom=0)
        phases.set_ylabel("rad, ± 2 errors")
        return spare
    tallness = min(max(phase.shape[0] / phase.shape[1], 0.6), 1.3)
    figure.set_size_inches(11, 8.4 * tallness + 1.4)
    data, spare, *maps = figure.subplots(2, 2).ravel()
    figure.colorbar(show_data(data, values, (0, 0)), ax=data, shrink=0.8)
    data.set_title(title)
    layers = ("Amplitude", amplitude, "gray", ""), ("Phase", phase, "viridis", "rad")
    for panel, (name, image, colors, unit) in zip(maps, layers, strict=True):
        step = max(image.shape) // _POINTS + 1
        low, high = np.nanpercentile(image, [_CLIPPED, 100 - _CLIPPED])
        limits = (low if unit else 0, high)
        picture = show(panel, image[::step, ::step], (0, 0), image.shape, colors, limits)
        figure.colorbar(picture, ax=panel, shrink=0.8, label=unit)
        panel.set_title(name)
    for panel in (data, *maps):
        panel.set(xlabel="column", ylabel="row")
    return spare


def draw_steps(panel: "Axes", steps: np.ndarray) -> None:
    panel.plot(steps, "o-")
    panel.locator_params(axis="x", integer=True)
    panel.set(title="Steps", xlabel="frame", ylabel="rad")


def draw_image_band(spectrum: "Axes", sideband: Sideband) -> None:
    decibels = _spectrum(sideband)
    extent = (-math.pi, math.pi, math.pi, -math.pi)
    picture = spectrum.imshow(decibels, "gray", extent=extent, vmin=np.percentile(decibels, 5))
    spectrum.figure.colorbar(picture, ax=spectrum, shrink=0.8, label="dB")
    axis, centres = np.linspace(-math.pi, math.pi, _BINS // 2), _frequencies(sideband)
    nearest = np.full((len(axis),) * 2, np.inf)
    for down, across in centres:
        np.minimum(
            nearest, wrapped(axis - down)[:, None] ** 2 + wrapped(axis - across) ** 2, out=nearest
        )
    spectrum.contour(axis, axis, nearest, [sideband.filter.cutoff**2], colors=MARK, linewidths=1)
    # Coarse fringes would be a dot in the whole spectrum.
    reach = min(2.5 * (np.abs(centres).max() + sideband.filter.cutoff), math.pi)
    spectrum.set(title=_SPECTRUM, xlim=(-reach, reach), ylim=(reach, -reach))
    spectrum.set(xlabel="across (rad/sample)", ylabel="down (rad/sample)")


def _draw_range(panel: "Axes", low: np.ndarray, high: np.ndarray, alpha: float = 1) -> None:
    """Fill between two curves, by their extremes over stretches if they are long."""
    starts = np.arange(0, len(low), len(low) // _POINTS + 1)
    ends = np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
    panel.fill_between(starts, *ends, color="C0", alpha=alpha, linewidth=alpha)


def draw_signal_band(spectrum: "Axes", sideband: Sideband) -> None:
    decibels, centres = _spectrum(sideband)[0], _frequencies(sideband)[:, 1]
    axis = np.linspace(-math.pi, math.pi, len(decibels), endpoint=False)
    spectrum.plot(axis, decibels, linewidth=1)
    is_kept = np.abs(wrapped(axis[:, None] - centres)).min(axis=1) < sideband.filter.cutoff
    style: dict[str, Any] = {"color": MARK, "alpha": 0.15}
    spectrum.fill_between(axis, 0, 1, is_kept, transform=spectrum.get_xaxis_transform(), **style)
    lowest = -math.pi if sideband.frame.is_complex or centres.min() < 0 else 0
    spectrum.set(title=_SPECTRUM, xlabel="rad/sample", ylabel="dB", xlim=(lowest, math.pi))
