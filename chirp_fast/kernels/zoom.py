"""Sharpen a coarse peak of the scan, then project every line on it.

A track is a row (ω, β, μ): along line c its phase is ``(ω + μs)t + βt²``, with t and s counted
from the middle sample and the middle line. The lines are de-chirped by the track and summed in
blocks. Newton steps then maximise the products of blocks up to `_REACH` apart, neighbours are
merged, and so on until the products span the line. Each level doubles the precision, so the
peak stays well inside the next level's lobe.
"""

import math

import numpy as np

from . import dispatch
from .carriers import fill_chirp, turn
from .compiler import helper, kernel

_REACH = 4
#: At this many blocks all their pairs are used, and the statistic is the full periodogram.
_LAST_LEVEL = 8
#: Newton steps a level, and twice that on the last; a step under `_SETTLED` radians ends them.
_STEPS = 4
_SETTLED = 0.05
#: So short a step from a point that is no maximum means that it is a saddle.
_STALLED = 0.1


@helper
def _block_sums(
    planes: np.ndarray,
    first: int,
    count: int,
    stride: int,
    track: np.ndarray,
    block: int,
    work: np.ndarray,
    sums: np.ndarray,
) -> None:
    """``sums[:, j, c]``: block j of the c-th chosen line, de-chirped by `track`."""
    depth, lines, length = planes.shape
    cos, sin, shear = work[0], work[1], track[2]
    frequency = track[0] + shear * (first - lines // 2)
    fill_chirp(cos, sin, -(length // 2), length, frequency, track[1])
    if shear != 0:
        fill_chirp(work[2], work[3], -(length // 2), length, shear * stride, 0.0)
    for c in range(count):
        for plane in range(depth):
            line = planes[plane, first + c * stride]
            for j in range((length + block - 1) // block):
                real = imag = np.float32(0)
                for at in range(np.uint64(j * block), np.uint64(min(j * block + block, length))):
                    real += line[at] * cos[at]
                    imag += line[at] * sin[at]
                if plane == 0:
                    sums[0, j, c], sums[1, j, c] = real, imag
                else:
                    sums[0, j, c] -= imag
                    sums[1, j, c] += real
        if shear != 0:
            turn(cos, sin, work[2], work[3], length)


@helper
def _sums_of_one_line(
    sums: np.ndarray, blocks: int, times: np.ndarray, reach: int
) -> tuple[float, ...]:
    """The gradient and Hessian of `_newton_step` in (ω, β), without its loop over the lines."""
    g0 = g1 = h00 = h01 = h11 = 0.0
    for apart in range(1, reach + 1):
        for j in range(np.uint64(blocks - apart)):
            k = j + np.uint64(apart)
            ar, ai, br, bi = sums[0, k, 0], sums[1, k, 0], sums[0, j, 0], sums[1, j, 0]
            x, y, gap = ar * br + ai * bi, ai * br - ar * bi, times[k] - times[j]
            bend = gap * (times[k] + times[j])
            g0, g1 = g0 + gap * y, g1 + bend * y
            h00, h01, h11 = h00 + gap * gap * x, h01 + gap * bend * x, h11 + bend * bend * x
    return g0, g1, h00, h01, h11


@helper
def _newton_step(
    sums: np.ndarray, blocks: int, times: np.ndarray, offsets: np.ndarray, sheared: bool
) -> tuple[float, float, float, float]:
    """The step in (ω, β, μ), and the most that it turns any product."""
    reach = blocks - 1 if blocks <= _LAST_LEVEL else _REACH
    g0 = g1 = g2 = h00 = h01 = h11 = h02 = h12 = h22 = 0.0
    determinant = minor = 0.0
    edge, lever, bends = -times[0], (times[reach] - times[0]) / 2, (0.0, 0.0, 0.0)
    # Far from the peak the Hessian is indefinite; weighting by magnitudes always climbs.
    for cautious in range(2):
        g0 = g1 = g2 = h00 = h01 = h11 = h02 = h12 = h22 = 0.0
        is_lone = len(offsets) == 1 and not (cautious or sheared)
        if is_lone:
            g0, g1, h00, h01, h11 = _sums_of_one_line(sums, blocks, times, reach)
        for early in range(0 if is_lone else blocks - 1):
            for late in range(early + 1, min(early + reach + 1, blocks)):
                ar, ai, br, bi = sums[0, late], sums[1, late], sums[0, early], sums[1, early]
                real = imag = real_s = imag_s = real_ss = np.float32(0)
                for c in range(len(offsets)):
                    x, y = ar[c] * br[c] + ai[c] * bi[c], ai[c] * br[c] - ar[c] * bi[c]
                    real, imag = real + x, imag + y
                    real_s, imag_s = real_s + offsets[c] * x, imag_s + offsets[c] * y
                    real_ss += offsets[c] * offsets[c] * x
                if cautious:
                    real = np.float32(math.sqrt(real * real + imag * imag))
                    real_s, real_ss = np.float32(0), real * offsets[0] * offsets[0]
                gap = times[late] - times[early]
                bend = gap * (times[late] + times[early])
                g0, g1, g2 = g0 + gap * imag, g1 + bend * imag, g2 + gap * imag_s
                h00, h01 = h00 + gap * gap * real, h01 + gap * bend * real
                h11, h22 = h11 + bend * bend * real, h22 + gap * gap * real_ss
                h02, h12 = h02 + gap * gap * real_s, h12 + gap * bend * real_s
        if not sheared:
            g2, h02, h12, h22 = 0.0, 0.0, 0.0, 1.0
        if h22 > 0:  # Eliminate μ.
            g0, g1 = g0 - h02 * g2 / h22, g1 - h12 * g2 / h22
            h00, h01, h11 = h00 - h02 * h02 / h22, h01 - h02 * h12 / h22, h11 - h12 * h12 / h22
            minor, determinant = h00, h00 * h11 - h01 * h01
        if minor > 0 and determinant > 0:
            frequency = (h11 * g0 - h01 * g1) / determinant
            rate = (h00 * g1 - h01 * g0) / determinant
            shear = (g2 - h02 * frequency - h12 * rate) / h22
            slope = abs(frequency) + 2 * abs(rate) * edge + abs(shear * offsets[0])
            if cautious and slope * lever < _STALLED:
                # A real chirp that is still merged with its mirror image puts the track midway
                # between them. That has just become a saddle: leave it along the way down.
                angle = 0.5 * math.atan2(-bends[1] / edge, bends[2] / (4 * edge * edge) - bends[0])
                return math.cos(angle) / lever, math.sin(angle) / (2 * edge * lever), shear, 1.0
            return frequency, rate, shear, slope * lever
        bends = h00, h01, h11
    return 0.0, 0.0, 0.0, 0.0


@helper
def _turn(phase: float) -> complex:
    return complex(math.cos(phase), -math.sin(phase))


@helper
def _rotate(
    sums: np.ndarray,
    blocks: int,
    times: np.ndarray,
    offsets: np.ndarray,
    frequency: float,
    rate: float,
    shear: float,
) -> None:
    """De-chirp the block sums by a correction to the track."""
    # All blocks but the last are evenly spaced, so their turns follow by a recurrence.
    slope, gap = frequency + shear * offsets[0], times[1] - times[0]
    step = _turn((slope + rate * (times[1] + times[0])) * gap)
    value, bend = step, _turn(2 * rate * gap * gap)
    for j in range(blocks):
        if j == 0 or j == blocks - 1:
            value = _turn((slope + rate * times[j]) * times[j])
        cos, sin = value.real, value.imag
        value, step = value * step, step * bend
        real, imag = sums[0, j], sums[1, j]
        if len(offsets) == 1:
            real[0], imag[0] = real[0] * cos - imag[0] * sin, real[0] * sin + imag[0] * cos
        elif shear == 0:
            x, y = np.float32(cos), np.float32(sin)
            for c in range(len(offsets)):
                real[c], imag[c] = real[c] * x - imag[c] * y, real[c] * y + imag[c] * x
        else:
            phase = shear * (offsets[1] - offsets[0]) * times[j]
            by_cos, by_sin = math.cos(phase), -math.sin(phase)
            for c in range(len(offsets)):
                real[c], imag[c] = real[c] * cos - imag[c] * sin, real[c] * sin + imag[c] * cos
                cos, sin = cos * by_cos - sin * by_sin, cos * by_sin + sin * by_cos


@helper
def _sharpen(
    sums: np.ndarray,
    length: int,
    block: int,
    times: np.ndarray,
    offsets: np.ndarray,
    sheared: bool,
    track: np.ndarray,
) -> None:
    while True:
        blocks = (length + block - 1) // block
        for j in range(blocks):
            times[j] = (j * block + min(j * block + block, length) - 1) / 2 - length // 2
        for _ in range(2 * _STEPS if blocks <= _LAST_LEVEL else _STEPS):
            frequency, rate, shear, size = _newton_step(sums, blocks, times, offsets, sheared)
            if size > 1:
                frequency, rate, shear = frequency / size, rate / size, shear / size
            _rotate(sums, blocks, times, offsets, frequency, rate, shear)
            track[0], track[1], track[2] = track[0] + frequency, track[1] + rate, track[2] + shear
            if size < (_SETTLED if blocks <= _LAST_LEVEL else 4 * _SETTLED):
                break
        if blocks <= _LAST_LEVEL:
            return
        for plane in range(2):
            for j in range(blocks):
                source, target = sums[plane, j], sums[plane, j // 2]
                for c in range(len(offsets)):
                    target[c] = target[c] + source[c] if j % 2 else source[c]
        block *= 2


@kernel
def _zoom_block(
    first: int,
    last: int,
    planes: np.ndarray,
    tracks: np.ndarray,
    block: int,
    stride: int,
    sheared: bool,
    per_line: int,
    out: np.ndarray,
    overlaps: np.ndarray,
) -> None:
    _, lines, length = planes.shape
    count = out.shape[2]
    chosen = (count + stride - 1) // stride
    blocks = (length + block - 1) // block if block else 1
    work, times = np.empty((4, length), np.float32), np.empty(blocks)
    sums, offsets = np.empty((2, blocks, chosen), np.float32), np.empty(chosen, np.float32)
    projected = np.empty((2, 1, count), np.float32)
    for c in range(chosen):
        offsets[c] = c * stride - lines // 2
    for task in range(first, last):
        line, track = task // per_line * count if per_line else 0, tracks[task]
        if block:
            _block_sums(planes, line, chosen, stride, track, block, work, sums)
            _sharpen(sums, length, block, times, offsets, sheared, track)
        _block_sums(planes, line, count, stride // stride, track, length, work, projected)
        for c in range(count):
            out[0, task, c], out[1, task, c] = projected[0, 0, c], projected[1, 0, c]
        real = imag = 0.0
        for at in range(length):
            real += work[0, at] * work[0, at] - work[1, at] * work[1, at]
            imag += 2 * work[0, at] * work[1, at]
        overlaps[task, 0], overlaps[task, 1] = real / length, imag / length


def zoom(
    planes: np.ndarray,
    tracks: np.ndarray,
    block: int,
    *,
    stride: int = 1,
    sheared: bool = False,
    per_line: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Sharpen `tracks` in place, from blocks of `block` samples (0: leave them as they are).

    Sharpening reads every `stride`-th line, and moves μ only if `sheared`. With `per_line`, the
    lines are shared equally among separate problems with that many tracks each.

    Returns the projections ``Σ y · exp(-iφ)`` as planes (2, tracks, lines), and each track's
    overlap with its own mirror image, the mean of ``exp(-2iφ)`` along the last line.
    """
    depth, lines, length = planes.shape
    count = lines * per_line // max(len(tracks), 1) if per_line else lines
    out, overlaps = np.empty((2, len(tracks), count), np.float32), np.empty((len(tracks), 2))
    sharpening = (count / stride * (depth + 25 / block) + 500 / block) if block else 0
    cycles = len(tracks) * length * (20 + count * depth / 2 + sharpening)
    arguments = planes, tracks, block, stride, sheared, per_line, out, overlaps
    dispatch.run(_zoom_block, len(tracks), cycles, *arguments)
    return out, overlaps.view(np.complex128)[:, 0]
