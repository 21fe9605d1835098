"""The scan in the lag domain: for each rate, one look-up a lag and one short FFT.

With F_d the spectrum of the lag-d products, it finds the highest local maxima of
``T(ω, β, μ) = 2 Re Σ_d exp(-iωd) F_d(2βd, μd)``. The FFTs run across rates, a rate to a vector
lane, and since T is real each complex transform serves two vectors of rates.
"""

import math
from functools import lru_cache

import numpy as np

from . import dispatch
from .compiler import helper, kernel
from .lanes import SINGLES, Vector, exceeds, gather, load, splat, store

#: Rates in a batch, which is also the floats in a row of the FFT buffer.
_ROW = 2 * SINGLES
#: The outer two rates of a batch serve only as neighbours of the others.
_STRIDE = _ROW - 2
#: Rates scanned past each end. Look-ups round differently for a peak and its alias, so one at the
#: very edge could otherwise fall outside both times.
_MARGIN = 2
#: Rows of the buffer that fit the level-1 cache; the later FFT stages work on so many at a time.
_CACHED_ROWS = 128
#: Cycles in a task: enough that filling its own list of peaks costs little.
_TASK_CYCLES = 3e6
#: Interpolation raises a peak by a quarter at most, so lower grid values need no look.
_GATE = 0.8
#: Peaks below this share of the best are its sidelobes, or will be found once it is subtracted.
_FLOOR = 0.3

#: Runs of steps in rate, each as its first and their number.
Spans = tuple[tuple[int, int], ...]


@helper
def _butterflies(buffer: np.ndarray, low: int, high: int, span: int, twiddles: np.ndarray) -> None:
    """Two radix-2 stages of decimation in frequency, on blocks of `span` rows."""
    quarter, pace = span // 4 * _ROW, len(twiddles) // span
    for block in range(low, high, span):
        for j in range(span // 4):
            a = (block + j) * _ROW
            b, c, d = a + quarter, a + 2 * quarter, a + 3 * quarter
            ar, ai = load(buffer, a), load(buffer, a + SINGLES)
            br, bi = load(buffer, b), load(buffer, b + SINGLES)
            cr, ci = load(buffer, c), load(buffer, c + SINGLES)
            dr, di = load(buffer, d), load(buffer, d + SINGLES)
            ar, ai, cr, ci = ar + cr, ai + ci, ar - cr, ai - ci
            br, bi, dr, di = br + dr, bi + di, br - dr, bi - di
            store(buffer, a, ar + br)
            store(buffer, a + SINGLES, ai + bi)
            _store_turned(buffer, b, ar - br, ai - bi, twiddles, 2 * j * pace)
            _store_turned(buffer, c, cr + di, ci - dr, twiddles, j * pace)
            _store_turned(buffer, d, cr - di, ci + dr, twiddles, 3 * j * pace)


@helper
def _store_turned(
    buffer: np.ndarray, at: int, real: Vector, imag: Vector, twiddles: np.ndarray, index: int
) -> None:
    if index:
        cos, sin = splat(twiddles[np.uint64(index), 0]), splat(twiddles[np.uint64(index), 1])
        real, imag = real * cos - imag * sin, real * sin + imag * cos
    store(buffer, at, real)
    store(buffer, at + SINGLES, imag)


@helper
def transform(buffer: np.ndarray, twiddles: np.ndarray) -> None:
    """FFT down the rows of `buffer`, leaving them in bit-reversed order."""
    size = outer = len(twiddles)
    while outer > _CACHED_ROWS:
        _butterflies(buffer, 0 * size, size, outer, twiddles)
        outer //= 4
    for low in range(0, size, outer):
        span = outer
        while span >= 4:
            _butterflies(buffer, low, low + outer, span, twiddles)
            span //= 4
        if span == 2:
            for pair in range(low * _ROW, (low + outer) * _ROW, 2 * _ROW):
                for at in range(pair, pair + _ROW, SINGLES):
                    a, b = load(buffer, at), load(buffer, at + _ROW)
                    store(buffer, at, a + b)
                    store(buffer, at + _ROW, a - b)


@helper
def _look_up(
    buffer: np.ndarray, size: int, table: np.ndarray, rate: int, rate_step: float, shear: float
) -> None:
    """Fill `buffer` with the Hermitian lag sequences of a batch of rates."""
    lags, shear_bins, period = table.shape[0], table.shape[1], table.shape[2] // 2
    shift = 31
    while 1 << (31 - shift) < period:
        shift -= 1
    for lag in range(1, lags + 1):
        spectrum = table[lag - 1, int(shear * lag * shear_bins + 0.5) & (shear_bins - 1)]
        pace = rate_step * lag * (2.0**31 / math.pi)  # In fixed point, 2³¹ to a period.
        position, step = int(rate * pace) + (1 << shift >> 1), int(pace)
        # Odd lags have half-integer midpoints, so their spectra change sign every period.
        flip = (lag & 1) << 31
        ar, ai = gather(spectrum, position, step, shift, flip)
        br, bi = gather(spectrum, position + SINGLES * step, step, shift, flip)
        up, down = lag * _ROW, (size - lag) * _ROW
        store(buffer, up, ar - bi)
        store(buffer, up + SINGLES, ai + br)
        store(buffer, down, ar + bi)
        store(buffer, down + SINGLES, br - ai)
    zero = splat(np.float32(0))
    store(buffer, 0, zero)
    store(buffer, SINGLES, zero)
    for at in range((lags + 1) * _ROW, (size - lags) * _ROW, SINGLES):
        store(buffer, at, zero)


@helper
def vertex(before: float, top: float, after: float) -> tuple[float, float]:
    """Offset and added height of the parabola through three values."""
    offset = 0.5 * (after - before) / (2 * top - before - after + 1e-30)
    return offset, 0.25 * (after - before) * offset


@helper
def _collect(
    buffer: np.ndarray,
    order: np.ndarray,
    rate: int,
    lanes: int,
    shear: float,
    peaks: np.ndarray,
    bar: float,
) -> float:
    """Put local maxima above `bar` in place of the lowest `peaks`; return the new bar."""
    size = len(order)
    gate = np.float32(_GATE * bar)
    for row in range(size):
        at = row * _ROW
        if not (exceeds(load(buffer, at), gate) or exceeds(load(buffer, at + SINGLES), gate)):
            continue
        frequency = order[row]
        lower, upper = order[frequency - 1] * _ROW, order[(frequency + 1) & (size - 1)] * _ROW
        for lane in range(1, lanes + 1):
            top = buffer[at + lane]
            if top <= gate:
                continue
            slower, faster = buffer[at + lane - 1], buffer[at + lane + 1]
            below, above = buffer[lower + lane], buffer[upper + lane]
            if top <= slower or top < faster or top <= below or top < above:
                continue
            rate_offset, rate_rise = vertex(slower, top, faster)
            frequency_offset, frequency_rise = vertex(below, top, above)
            height = top + rate_rise + frequency_rise
            if height <= bar:
                continue
            place = len(peaks) - 1  # The list is kept in falling order.
            while place > 0 and peaks[place - 1, 0] < height:
                for column in range(4):
                    peaks[place, column] = peaks[place - 1, column]
                place -= 1
            peaks[place, 0], peaks[place, 1] = height, frequency + frequency_offset
            peaks[place, 2], peaks[place, 3] = rate + lane + rate_offset, shear
            bar = max(peaks[len(peaks) - 1, 0], _FLOOR * peaks[0, 0])
            gate = np.float32(_GATE * bar)
    return bar


@kernel
def _scan_block(
    first: int,
    last: int,
    table: np.ndarray,
    batches: np.ndarray,
    rate_step: float,
    shears: int,
    twiddles: np.ndarray,
    order: np.ndarray,
    out: np.ndarray,
) -> None:
    size, parts, items = len(order), out.shape[1], len(batches) * shears
    spare = np.empty((size + 1) * _ROW, np.float32)
    buffer = spare[-(np.int64(spare.ctypes.data) // 4) % SINGLES :]  # On a cache line.
    for task in range(first, last):
        group, part = task // parts, task % parts
        peaks, bar = out[group, part], 0.0
        for item in range(part * items // parts, (part + 1) * items // parts):
            batch, shear = item % len(batches), item // len(batches) / shears
            rate, lanes = batches[batch, 0] - 1, batches[batch, 1]
            _look_up(buffer, size, table[group], rate, rate_step, shear)
            transform(buffer, twiddles)
            bar = _collect(buffer, order, rate, lanes, shear, peaks, bar)
        for place in range(len(peaks)):
            peaks[place, 1] *= 2 * math.pi / size
            peaks[place, 2] *= rate_step
            peaks[place, 3] *= 2 * math.pi


@lru_cache(maxsize=32)
def plan(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Twiddle factors and the bit-reversed order of a power-of-two FFT."""
    twiddles = np.exp(-2j * np.pi / size * np.arange(size)).astype(np.complex64)
    order = np.zeros(1, np.int64)
    while len(order) < size:
        order = np.concatenate([2 * order, 2 * order + 1])
    return twiddles.view(np.float32).reshape(size, 2), order


@lru_cache(maxsize=64)
def _batches(spans: Spans) -> np.ndarray:
    """The first step of each batch of rates, and how many it has."""
    parts = []
    for first, count in spans:
        starts = np.arange(first - _MARGIN, first + count + _MARGIN, _STRIDE)
        sizes = np.minimum(first + count + _MARGIN - starts, _STRIDE)
        parts.append(np.column_stack([starts, sizes]))
    return np.concatenate(parts)


def cycles_per_rate(lags: int, size: int) -> float:
    """Rough cost of one rate, measured on AVX-512."""
    return 2 * lags + size * size.bit_length() / 8


def scan(
    table: np.ndarray, spans: Spans, rate_step: float, shears: int, size: int, keep: int
) -> np.ndarray:
    """The `keep` highest peaks of each group as rows (T, ω, β, μ), highest first.

    `table` is complex64, shaped (groups, lags, shear bins, rate bins), both bin counts powers
    of two. β runs over the steps in `spans`, μ over `shears` steps round the circle, and ω over
    `size` steps, more than twice the lags. Unused rows have T = 0.
    """
    groups, lags = table.shape[:2]
    batches = _batches(spans)
    items = len(batches) * shears
    cycles = items * _ROW * cycles_per_rate(lags, size)
    parts = min(items, 1 if cycles < _TASK_CYCLES else 2 * int(cycles / _TASK_CYCLES))
    out = np.zeros((groups, parts, keep, 4))
    arguments = table.view(np.float32), batches, rate_step, shears, *plan(size), out
    dispatch.run(_scan_block, groups * parts, groups * cycles, *arguments)
    if parts == 1:
        return out[:, 0]
    peaks = out.reshape(groups, -1, 4)
    highest = np.argsort(-peaks[:, :, :1], axis=1, kind="stable")[:, :keep]
    return np.take_along_axis(peaks, highest, axis=1)
