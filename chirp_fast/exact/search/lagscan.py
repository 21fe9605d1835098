"""One scan along the lines of a residual: its grid, its table of lag spectra, its peaks."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...kernels import dispatch
from ...kernels.lags import lag_products
from ...kernels.scan import Spans, cycles_per_rate, scan
from .bands import Bands

#: Share of a peak's height lost half a step from it, per parameter. Interpolation wins most of
#: it back along frequency and rate.
_GRID_LOSS = 0.2
#: Below this many values NumPy's FFT is as quick as SciPy's, which is slow to import.
_SMALL_FFT = 1 << 13
#: From this many, it gains from threads.
_LARGE_FFT = 1 << 17


def _power_of_two(at_least: float) -> int:
    return 1 << (math.ceil(at_least) - 1).bit_length()


@dataclass(frozen=True)
class Grid:
    """Steps over the domain, or over some bands of its rates, matched to the width of a peak."""

    lags: int
    rates: int
    """Steps in all the `spans`."""
    spans: Spans
    rate_step: float
    shears: int
    frequencies: int
    period: int
    """Bins in a lag spectrum. Twice the length loses 3 % to nearest-bin look-ups."""
    height: float
    """Height of the peak of a chirp whose sum of squares is 1."""
    cycles: float


def _spans(steps: int, is_complex: bool, bands: Bands) -> Spans:
    """The runs of rates to scan, with so many steps from 0 to π/2."""
    # Real data cannot tell φ from -φ, so half the rates do.
    if bands is None:
        return ((0, 2 * steps if is_complex else steps + 1),)
    if not is_complex:
        bands = ((max(bands[-1][0], 0), bands[-1][1]),)
    unit = math.pi / 2 / steps
    ends = [(math.floor(low / unit), math.ceil(high / unit)) for low, high in bands]
    return tuple((first, last - first + 1) for first, last in ends)


@lru_cache(maxsize=512)
def grid(
    length: int, lags: int, is_complex: bool, sheared_lines: int = 0, bands: Bands = None
) -> Grid:
    """The grid for lines of `length`; with `sheared_lines`, over the cross term too."""
    lag = np.arange(1.0, lags + 1)
    pairs = length - lag
    spread = pairs @ lag**2 / pairs.sum()
    frequency_step = 2 * math.sqrt(2 * _GRID_LOSS / spread)
    rate_step = 2 * math.sqrt(6 * _GRID_LOSS * pairs.sum() / (pairs**3 @ lag**2))
    shear_step = 2 * math.sqrt(12 * _GRID_LOSS / spread) / max(sheared_lines, 1)
    steps = math.ceil(math.pi / 2 / rate_step)
    spans = _spans(steps, is_complex, bands)
    rates = sum(count for _, count in spans)
    shears = math.ceil(math.tau / shear_step) if sheared_lines else 1
    frequencies = _power_of_two(max(0.9 * math.tau / frequency_step, 2 * lags + 1, 8))
    return Grid(
        lags=lags,
        rates=rates,
        spans=spans,
        rate_step=math.pi / 2 / steps,
        shears=shears,
        frequencies=frequencies,
        period=_power_of_two(2 * length),
        height=float(pairs.sum()) / length * (2 if is_complex else 1),
        cycles=rates * shears * cycles_per_rate(lags, frequencies),
    )


def _transform(values: np.ndarray, axis: int) -> np.ndarray:
    """The FFT of `values` along one axis, in their place."""
    if values.size <= _SMALL_FFT:
        return np.fft.fft(values, axis=axis, out=values)
    import scipy.fft

    workers = dispatch.threads() if values.size > _LARGE_FFT else 1
    return scipy.fft.fft(values, axis=axis, overwrite_x=True, workers=workers)


def _spectra(planes: np.ndarray, groups: int, steps: Grid) -> np.ndarray:
    """Spectra of the lag products, (groups, lags, period), odd lags at their true midpoints."""
    spectra = _transform(lag_products(planes, groups, steps.lags, steps.period), 2)
    spectra[:, ::2] *= (_cached_half_step if steps.period <= _SMALL_FFT else _half_step)(
        steps.period
    )
    return spectra


def _half_step(period: int) -> np.ndarray:
    angle = np.arange(period, dtype=np.float32) * np.float32(-math.pi / period)
    return np.cos(angle) + 1j * np.sin(angle)


_cached_half_step = lru_cache(maxsize=None)(_half_step)


def _sheared_table(planes: np.ndarray, steps: Grid) -> np.ndarray:
    """2-D spectra: with a cross term the lines' products differ in phase, and are kept apart."""
    lines = planes.shape[1]
    table = np.zeros((1, steps.lags, _power_of_two(2 * lines), steps.period), np.complex64)
    table[0][:, np.arange(lines) - lines // 2] = _spectra(planes, lines, steps).transpose(1, 0, 2)
    return _transform(table, 2)


def _distinct(peaks: np.ndarray, steps: Grid) -> np.ndarray:
    """Without the repeats of each peak at neighbouring shears, which are scanned apart."""
    gaps = np.abs(peaks[:, None, 2:] - peaks[:, 2:]) / (steps.rate_step, math.tau / steps.shears)
    turns = np.abs(np.sin((peaks[:, None, 1] - peaks[:, 1]) / 2)) * steps.lags
    return peaks[~np.tril((gaps.max(axis=2) < 2.5) & (turns < 1), -1).any(axis=1)]


def find_peaks(planes: np.ndarray, steps: Grid, keep: int, groups: int = 1) -> np.ndarray:
    """Peaks for each group of lines, shaped (groups, up to keep, 4), highest first.

    A row is (energy, ω, β, μ), where energy estimates the chirp's sum of squares.
    """
    if steps.shears > 1:
        table = _sheared_table(planes, steps)
    else:
        table = _spectra(planes, groups, steps)[:, :, None]
    peaks = scan(table, steps.spans, steps.rate_step, steps.shears, steps.frequencies, keep)
    peaks[:, :, 0] /= steps.height
    return _distinct(peaks[0], steps)[None] if steps.shears > 1 else peaks
