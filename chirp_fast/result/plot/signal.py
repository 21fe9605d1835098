"""A signal with its fit, the fitted frequency tracks on its spectrogram, and its residual."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..estimates import Estimates
from .canvas import MARK, normalized, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


#: Points drawn along the time axis: about one for each pixel of the figure.
_COLUMNS = 1000
#: Shortest and longest window: fewer samples show no frequency, more exceed the pixels.
_WINDOWS = (8, 2048)
#: Decibels shown below the peak: a harmonic of a hundredth of the amplitude still shows.
_DEPTH = 50
_DATA_COLOR = "0.45"
#: A track that crosses the band more often than this would paint it over, and is dotted instead.
_MOST_SWEEPS = 16


def _window_length(result: Estimates) -> int:
    """Long enough to resolve frequencies, short enough that the main sweep does not smear."""
    rate = abs(result.components[0].beta) if result.components else 0.0
    # A Hann window is sharpest when the sweep crosses about three of its bins.
    matched = math.sqrt(3 * math.pi / rate) if rate else math.inf
    return int(max(min(matched, result.shape[0] / 6, _WINDOWS[1]), _WINDOWS[0]))


def _spectrogram(values: np.ndarray, length: int) -> np.ndarray:
    """Power with a row a frequency, from −π up, and columns spread evenly over the samples."""
    padded = np.pad(normalized(values), (length // 2, length))
    middles = np.linspace(0, len(values) - 1, min(len(values), _COLUMNS)).round().astype(int)
    frames = sliding_window_view(padded, length)[middles] * np.hanning(length + 2)[1:-1]
    spectra = np.fft.fft(frames, max(2 * length, _COLUMNS // 2))
    return np.abs(np.fft.fftshift(spectra, axes=1).T) ** 2


def _draw_tracks(panel: "Axes", result: Estimates, seconds: float, hertz: float) -> None:
    first = result.origin[0]
    index = np.linspace(first, first + result.shape[0] - 1, 2 * _COLUMNS)
    for number, chirp in enumerate(result.components, 1):
        track = wrapped(chirp.alpha + 2 * chirp.beta * (index + 1))
        if result.is_complex:
            track[1:][np.abs(np.diff(track)) > np.pi] = np.nan
        else:
            track = np.abs(track)
        style: dict[str, Any] = {"linewidth": 1.1, "linestyle": "--"}
        if abs(2 * chirp.beta) * result.shape[0] > _MOST_SWEEPS * np.pi:
            style = {"linestyle": "none", "marker": ".", "markersize": 1, "alpha": 0.5}
        panel.plot(index * seconds, track * hertz, color=MARK, **style)
        # Staggered, so that the labels of neighbouring tracks do not collide.
        at = len(index) * number // (len(result.components) + 1)
        panel.annotate(
            str(number),
            (index[at] * seconds, track[at] * hertz),
            color=MARK,
            ha="center",
            va="center",
            bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": MARK},
        )


def _draw_wave(panel: "Axes", times: np.ndarray, values: np.ndarray, color: str, name: str) -> None:
    if len(values) <= 4 * _COLUMNS:
        panel.plot(times, values, color=color, linewidth=0.7, label=name)
        return
    starts = np.linspace(0, len(values), _COLUMNS, endpoint=False).astype(int)
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    panel.fill_between(times[starts], low, high, color=color, alpha=0.7, label=name)


def draw_signal(
    figure: "Figure", result: Estimates, observed: np.ndarray | None, sample_rate: float | None
) -> None:
    from matplotlib.ticker import EngFormatter

    seconds, hertz = (1 / sample_rate, sample_rate / math.tau) if sample_rate else (1.0, 1.0)
    times = (result.origin[0] + np.arange(result.shape[0])) * seconds
    fitted = result.fitted
    part = " (real part)" * result.is_complex
    heights = [1, 2.6] if observed is None else [1, 2.6, 1]
    figure.set_size_inches(10, 1.6 * sum(heights) + 0.6)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)

    if observed is not None:
        fitted = np.where(np.isnan(observed), np.nan, fitted)
        _draw_wave(panels[0], times, observed.real, _DATA_COLOR, "data")
        _draw_wave(panels[2], times, (observed - fitted).real, _DATA_COLOR, "residual")
        panels[2].set_title(f"Residual{part}")
    _draw_wave(panels[0], times, fitted.real, MARK, "fit")
    panels[0].set_title(("Fit" if observed is None else "Data and fit") + part)
    panels[0].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    pattern = (fitted if observed is None else observed) - result.background
    power = _spectrogram(pattern, _window_length(result))
    half_bin = np.pi / len(power)
    picture = panels[1].imshow(
        10 * np.log10(np.maximum(power / (power.max() or 1), 10 ** (-_DEPTH / 10))),
        cmap="gray_r",
        vmin=-_DEPTH,
        vmax=0,
        origin="lower",
        aspect="auto",
        extent=(times[0], times[-1], (-np.pi - half_bin) * hertz, (np.pi - half_bin) * hertz),
    )
    figure.colorbar(picture, cax=panels[1].inset_axes((1.015, 0, 0.02, 1)), label="dB")
    _draw_tracks(panels[1], result, seconds, hertz)
    panels[1].set(
        title=f"Fitted frequencies on the {'fit' if observed is None else 'data'}'s spectrogram",
        xlim=(times[0], times[-1]),
        ylim=(-np.pi * hertz * result.is_complex, np.pi * hertz),
        ylabel="frequency" if sample_rate else "frequency (rad/sample)",
    )
    panels[-1].set_xlabel("time" if sample_rate else "sample")
    if sample_rate:
        panels[1].yaxis.set_major_formatter(EngFormatter("Hz"))
        panels[-1].xaxis.set_major_formatter(EngFormatter("s"))
