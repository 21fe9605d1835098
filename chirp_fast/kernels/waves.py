"""One pass over the data under a measured pattern, summed over a grid of cells.

The model is ``lighting + envelope · Σ shape[k] · exp(i(k + 1)φ)``, or its real part. Each of the
three surfaces comes as polynomial pieces along every row: a table (rows, pieces, powers) in
``u = (column − low) · pace − piece − 1/2``, with its (low, pace) in a row of `spans`.
"""

import math
from typing import NamedTuple

import numpy as np

from . import dispatch
from .compiler import helper, kernel
from .lanes import DOUBLES, SINGLES, Vector, load, splat, store, total

#: Columns handled at once; their sums for a few harmonics stay in the level-1 cache.
_TILE = 256
#: A row of the workspace, with room for the last vector to run past the tile.
_ROW = _TILE + SINGLES
#: Samples of a signal in one task.
_TASK_SAMPLES = 1 << 15
#: Rows of the single-precision workspace. The surfaces themselves are evaluated in double.
_COS, _SIN, _WEIGHT, _U, _V = range(5)
_F = np.float32
_LANE_NUMBERS = np.arange(float(DOUBLES))
#: From the offset ``SINGLES - n``, a vector whose first n lanes are 1.
_FIRST_LANES = np.repeat(np.array([1, 0], _F), SINGLES)


@helper
def _evaluate(out: np.ndarray, left: int, count: int, table: np.ndarray, span: np.ndarray) -> None:
    """One row's polynomial pieces at `count` columns from `left`, by Horner's rule.

    Each piece runs on to the end of a vector, where the next overwrites it.
    """
    pieces, powers = table.shape
    low, pace, start = span[0], span[1], 0
    lanes, half = load(_LANE_NUMBERS, 0) * splat(pace), splat(DOUBLES * pace)
    piece = min(max(int((left - low) * pace), 0), pieces - 1)
    while start < count:
        stop = count
        if piece < pieces - 1:
            stop = min(max(int(low + (piece + 1) / pace) + 1 - left, start), count)
        for at in range(start, stop, 2 * DOUBLES):
            u = splat((left + at - low) * pace - piece - 0.5) + lanes
            early = late = splat(table[piece, powers - 1])
            for power in range(powers - 2, -1, -1):
                term = splat(table[piece, np.uint64(power)])
                early, late = early * u + term, late * (u + half) + term
            store(out, at, early)
            store(out, at + DOUBLES, late)
        start, piece = stop, piece + 1


@helper
def _single(value: float) -> Vector:
    return splat(_F(value))


@helper
def _series(work: np.ndarray, shape: np.ndarray, count: int) -> None:
    """From φ/2 in the row _COS: cos φ, sin φ, and ``Σ shape[k] · exp(i(k + 1)φ)`` in _U and _V.

    Taylor's series at half the angle is good to single precision, and unlike the library's
    functions it vectorises.
    """
    for at in range(0, count, SINGLES):
        x = load(work, _COS * _ROW + at)
        q = x * x
        s = _single(-1 / 5040) + q * (_single(1 / 362880) + q * _single(-1 / 39916800))
        s = x + x * q * (_single(-1 / 6) + q * (_single(1 / 120) + q * s))
        c = _single(1 / 40320) + q * (_single(-1 / 3628800) + q * _single(1 / 479001600))
        c = _single(-1 / 2) + q * (_single(1 / 24) + q * (_single(-1 / 720) + q * c))
        c = _single(1.0) + q * c
        cos, sin = c * c - s * s, (c + c) * s
        u = v = _single(0.0)
        for order in range(len(shape) - 1, -1, -1):
            real, imag = u + _single(shape[order, 0]), v + _single(shape[order, 1])
            u, v = real * cos - imag * sin, real * sin + imag * cos
        store(work, _COS * _ROW + at, cos)
        store(work, _SIN * _ROW + at, sin)
        store(work, _U * _ROW + at, u)
        store(work, _V * _ROW + at, v)


@helper
def _add(sums: np.ndarray, at: int, values: Vector) -> None:
    store(sums, at, load(sums, at) + values)


@helper
def _accumulate(sums: np.ndarray, split: int, work: np.ndarray, depth: int, count: int) -> None:
    """With the residual r in _U and _V, add to the rows of `sums`: ``w·r·exp(-ikφ)`` in pairs up to
    `split`, then ``w·exp(ikφ)`` in pairs, and last ``w·|r|²``."""
    zero, last = _single(0.0), len(sums) - 1
    for at in range(0, count, SINGLES):
        cos, sin = load(work, _COS * _ROW + at), load(work, _SIN * _ROW + at)
        weight, real = load(work, _WEIGHT * _ROW + at), load(work, _U * _ROW + at)
        imag = load(work, _V * _ROW + at) if depth == 2 else zero
        u, v = weight * real, weight * imag
        _add(sums, last * _ROW + at, u * real + v * imag)
        for row in range(0, split, 2):
            _add(sums, row * _ROW + at, u)
            _add(sums, (row + 1) * _ROW + at, v)
            u, v = u * cos + v * sin, v * cos - u * sin
        u, v = weight, zero
        for row in range(split, last, 2):
            _add(sums, row * _ROW + at, u)
            _add(sums, (row + 1) * _ROW + at, v)
            u, v = u * cos - v * sin, u * sin + v * cos


@helper
def _add_to_cell(sums: np.ndarray, start: int, stop: int, out: np.ndarray) -> None:
    """Add the sum of each row from `start` to `stop`."""
    last = start + (stop - start - 1) // SINGLES * SINGLES
    within = load(_FIRST_LANES, SINGLES - (stop - last))
    for term in range(len(sums)):
        values = load(sums, term * _ROW + last) * within
        for at in range(start, last, SINGLES):
            values = values + load(sums, term * _ROW + at)
        out[term] += total(values)


@kernel
def _sums_block(
    first: int,
    last: int,
    planes: np.ndarray,
    weights: np.ndarray,
    inside: np.ndarray,
    lighting: np.ndarray,
    envelope: np.ndarray,
    turns: np.ndarray,
    spans: np.ndarray,
    shape: np.ndarray,
    is_alone: bool,
    is_read: np.ndarray,
    row_edges: np.ndarray,
    column_edges: np.ndarray,
    parts: int,
    split: int,
    residual: np.ndarray,
    out: np.ndarray,
) -> None:
    depth, cells = len(planes), len(column_edges) - 1
    work, sums = np.zeros((5, _ROW), _F), np.zeros((out.shape[2], _ROW), _F)
    size, level, least = np.zeros(_ROW), np.zeros(_ROW), 0.0 if is_alone else -1e300
    angle, weight = work[_COS], work[_WEIGHT]
    for task in range(first, last):
        band, part = task // parts, task % parts
        cell = part * cells // parts
        right = column_edges[(part + 1) * cells // parts]
        for left in range(column_edges[cell], right, _TILE):
            count = min(_TILE, right - left)
            whole = -(-count // SINGLES) * SINGLES
            for at in range(count, whole):
                weight[at] = 0.0
            for row in range(row_edges[band], row_edges[band + 1]):
                line, column = row - row_edges[0], left - column_edges[0]
                if not is_read[line]:
                    continue
                _evaluate(size, left, count, turns[line], spans[2])
                for at in range(whole):
                    angle[at] = (size[at] - np.rint(size[at])) * math.pi
                _series(work, shape, count)
                _evaluate(size, left, count, envelope[line], spans[1])
                for plane in range(depth):
                    _evaluate(level, left, count, lighting[plane, line], spans[0])
                    y, wave = planes[plane, row, left:], work[_U + plane]
                    for at in range(count):
                        model = level[at] + (size[at] if size[at] > least else least) * wave[at]
                        wave[at] = model if is_alone else y[at] - model
                if len(residual):
                    for plane in range(depth):
                        kept, wave = residual[plane, line, column:], work[_U + plane]
                        for at in range(count):
                            kept[at] = wave[at]
                    continue
                given = weights[row, left:]
                for at in range(count):
                    weight[at] = given[at]
                if len(inside):
                    is_fitted = inside[line, column:]
                    for at in range(count):
                        weight[at] *= _F(is_fitted[at])
                _accumulate(sums, split, work, depth, count)
            start = count if len(residual) else 0
            while start < count:
                stop = min(column_edges[cell + 1] - left, count)
                _add_to_cell(sums, start, stop, out[band, cell])
                cell += left + stop == column_edges[cell + 1]
                start = stop
            for at in range(0, sums.size, SINGLES):
                store(sums, at, _single(0.0))


class Wave(NamedTuple):
    """A model over the cells between `edges`; each table begins at their first row."""

    lighting: np.ndarray
    """A table for each plane."""
    envelope: np.ndarray
    turns: np.ndarray
    spans: np.ndarray
    shape: np.ndarray
    edges: tuple[np.ndarray, np.ndarray]


_NO_MASK, _NO_MAP = np.empty((0, 0), np.uint8), np.empty((0, 0, 0), np.float32)


def _run(
    data: tuple[np.ndarray, np.ndarray, np.ndarray],
    wave: Wave,
    is_read: np.ndarray,
    terms: tuple[int, int],
    residual: np.ndarray = _NO_MAP,
    is_alone: bool = False,
) -> np.ndarray:
    rows, columns = wave.edges
    bands, cells = len(rows) - 1, len(columns) - 1
    out = np.zeros((bands, cells, sum(terms) + 1))
    count = int(np.count_nonzero(is_read)) * int(columns[-1] - columns[0])
    parts = min(max(count // bands // _TASK_SAMPLES, 1), cells)
    pairs = wave.shape.view(np.float64).reshape(-1, 2)
    model = *wave[:4], pairs, is_alone, is_read, rows, columns
    cycles = count * (15 + out.shape[2])
    dispatch.run(_sums_block, bands * parts, cycles, *data, *model, parts, terms[0], residual, out)
    return out


def wave_sums(
    planes: np.ndarray,
    weights: np.ndarray,
    inside: np.ndarray | None,
    wave: Wave,
    is_read: np.ndarray,
    orders: tuple[int, int],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell: ``Σ w·r·exp(-ikφ)``, ``Σ w·exp(ikφ)`` and ``Σ w·|r|²``.

    k runs along the last axis, from 0 up to the first and the second of `orders`. Only the rows
    of the cells that `is_read` count, and in them only the samples `inside`.
    """
    mask = _NO_MASK if inside is None else np.ascontiguousarray(inside).view(np.uint8)
    split, rest = (2 * (order + 1) for order in orders)
    out = _run((planes, weights, mask), wave, is_read, (split, rest))
    return out[..., :split].view(complex), out[..., split:-1].view(complex), out[..., -1]


def wave_map(planes: np.ndarray, wave: Wave, is_read: np.ndarray, is_alone: bool) -> np.ndarray:
    """The residual under the cells in float32, or the model alone, with no negative envelope.

    Rows that are not read hold no meaning.
    """
    width = int(wave.edges[1][-1] - wave.edges[1][0])
    values = np.empty((len(planes), len(is_read), width), np.float32)
    _run((planes, np.empty((0, 0), np.float32), _NO_MASK), wave, is_read, (0, 0), values, is_alone)
    return values
