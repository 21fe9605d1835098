"""A bank of filters matched to rings, which marks where a particle may be, and at what rate.

A filter is ``exp(iβr²)`` under the envelope ``exp(-βr²/q)``, less its response to slow lighting.
Its spectrum is a Gaussian too, so a slow rate needs only the middle of the image's spectrum.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..kernels import dispatch
from ..kernels.ridges import square_into

#: q: the phase at which the envelope has fallen to 1/e, about three rings out.
FADE = 20.0
#: Ratio of neighbouring rates. A particle midway loses a fifth of its gain.
RATE_STEP = 1.12
#: The fastest rate, whose third ring is two samples from its fourth.
FASTEST = 0.06
#: A filter's spectrum is cut where its power has fallen by e to this power.
_CUT = 3.5
#: Responses sampled for the median that gives a filter's noise level.
_LEVEL_SAMPLES = 4096
#: Most peaks taken from one filter.
_MOST_PEAKS = 4096
#: Points about a peak, in fading radii, whose median is the level of the clutter there: a spiral.
_AROUND = np.linspace(0.2, 0.7, 31) * np.exp(2.4j * np.arange(31))
#: That median scatters by a quarter, so it counts only beyond so many times the image's level.
_RAISED = 1.2


class Peak(NamedTuple):
    """Rings about (`row`, `column`); `level` is the gain that noise has at their rate."""

    gain: float
    row: float
    column: float
    rate: float
    level: float


def rates_for(
    shape: tuple[int, ...], size: int | None, bounds: tuple[float, float] | None
) -> np.ndarray:
    """The bank's rates: for rings that fade within the image, or that are about `size` across."""
    low, high = 4 * FADE / min(shape) ** 2, FASTEST
    if size is not None:  # Rings are seen out to between half and three times the fading radius.
        low, high = max(low, FADE / size**2), min(36 * FADE / size**2, 2 * FASTEST)
    if bounds is not None:
        low, high = max(low, bounds[0], -bounds[1]), min(high, max(-bounds[0], bounds[1]))
    if low > high:
        return np.zeros(0)
    return np.geomspace(low, high, math.ceil(math.log(high / low) / math.log(RATE_STEP)) + 1)


def _response(spectrum: np.ndarray, rate: float) -> np.ndarray:
    """The gain of one filter at each point of a grid just fine enough for it."""
    import scipy.fft

    reach = math.sqrt(2 * _CUT * FADE * rate) / math.pi
    sides = [min(scipy.fft.next_fast_len(math.ceil(reach * n)), n) for n in spectrum.shape]
    bins = [np.fft.fftfreq(side, 1 / side).round().astype(int) for side in sides]
    squares = [
        (k * math.tau / n) ** 2 / (4 * rate) for k, n in zip(bins, spectrum.shape, strict=True)
    ]
    # The filter is a difference of two separable terms, so the product of two thin matrices.
    decays = np.array([[1 / (1 / FADE + 1j)], [1 / (1 / FADE + 1j) + 1]])
    down, along = (np.exp(-decays * square).astype(np.complex64) for square in squares)
    down[1] *= -1
    energy = ((down.conj() @ down.T) * (along.conj() @ along.T)).sum().real
    down *= math.prod(sides) / math.sqrt(energy * spectrum.size)
    product = down.T @ along
    halves = [(slice((side + 1) // 2), slice(-(side // 2), None)) for side in sides]
    for quadrant in itertools.product(*halves):
        product[quadrant] *= spectrum[quadrant]
    response = scipy.fft.ifft2(product, overwrite_x=True, workers=dispatch.threads())
    gains = np.empty(response.shape, np.float32)
    square_into(response.view(np.float32).ravel(), gains.ravel())
    return gains


def _peaks_of(gains: np.ndarray, bar: float) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns of the highest local maxima above `bar`."""
    is_peak = gains > bar
    is_peak[1:] &= gains[1:] >= gains[:-1]  # These four spare most of the look-ups in texture.
    is_peak[:-1] &= gains[:-1] >= gains[1:]
    is_peak[:, 1:] &= gains[:, 1:] >= gains[:, :-1]
    is_peak[:, :-1] &= gains[:, :-1] >= gains[:, 1:]
    rows, columns = np.divmod(np.flatnonzero(is_peak), gains.shape[1])
    down, along = np.arange(-1, 2)[:, None, None], np.arange(-1, 2)[:, None]
    around = gains[(rows + down) % gains.shape[0], (columns + along) % gains.shape[1]]
    rows, columns = (each[around[1, 1] >= around.max(axis=(0, 1))] for each in (rows, columns))
    highest = np.argsort(-gains[rows, columns])[:_MOST_PEAKS]
    return rows[highest], columns[highest]


def _levels_around(
    gains: np.ndarray, peaks: tuple[np.ndarray, ...], radii: np.ndarray
) -> np.ndarray:
    """The noise level on circles about each peak, within these radii down and along."""
    rows, columns = (
        (at[:, None] + np.rint(radius * part).astype(int)) % side
        for at, radius, part, side in zip(
            peaks, radii, (_AROUND.real, _AROUND.imag), gains.shape, strict=True
        )
    )
    around = np.sort(gains.take(rows * gains.shape[1] + columns))
    return around[:, len(_AROUND) // 2] / math.log(2)


def find_ring_peaks(
    image: np.ndarray, used: np.ndarray | None, bars: dict[float, float], least: float
) -> list[Peak]:
    """Peaks for each rate of `bars`, over so many times a noise level of at least `least`.

    A complex image is given as such, and its rates have signs.
    """
    import scipy.fft

    padded = [scipy.fft.next_fast_len(side) for side in image.shape]
    peaks = []
    for sign in (1, -1) if np.iscomplexobj(image) else (1,):
        spectrum = scipy.fft.fft2(image if sign > 0 else image.conj(), padded)
        for rate in [sign * rate for rate in bars if sign * rate > 0]:
            gains = _response(spectrum, rate)
            steps = np.divide(padded, gains.shape)
            stride = max(math.isqrt(gains.size // _LEVEL_SAMPLES), 1)
            down, along = (
                np.arange(0, (side - 1) / step, stride).astype(int)
                for side, step in zip(image.shape, steps, strict=True)
            )
            sample = gains[np.ix_(down, along)]
            if used is not None:
                seen = used[np.ix_((down * steps[0]).astype(int), (along * steps[1]).astype(int))]
                sample = sample[seen] if seen.any() else sample
            level = max(np.median(sample) / math.log(2), least)
            rows, columns = _peaks_of(gains, bars[sign * rate] * level)
            if len(rows) == 0:
                continue
            around = _levels_around(gains, (rows, columns), math.sqrt(FADE / rate) / steps)
            levels, heights = np.maximum(level, around / _RAISED), gains[rows, columns]
            rates = np.full(len(rows), sign * rate)
            found = np.column_stack([heights, rows * steps[0], columns * steps[1], rates, levels])
            peaks += [Peak(*row) for row in found[heights > bars[sign * rate] * levels].tolist()]
    return sorted(peaks, reverse=True)
