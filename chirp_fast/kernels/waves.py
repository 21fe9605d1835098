"""One pass over the data under a measured pattern, summed over a grid of cells.

The model is ``lighting + envelope · Σ shape[k] · exp(i(k + 1)φ)``, or its real part. For a tile of
columns, each row of a surface's coefficients is evaluated once. A row of samples is then a sum of
the few of those lines whose basis functions reach it.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..model.cells import Cells
from ..model.fringes import Fringes
from ..model.surfaces import FLAT, Basis, Surface
from . import dispatch
from .compiler import helper, kernel
from .lanes import DOUBLES, SINGLES, Vector, borrowed, load, splat, store, total

#: Columns handled at once; their sums for a few harmonics stay in the level-1 cache.
_TILE = 256
#: A row of the workspace, with room for the last vector to run past the tile.
_ROW = _TILE + SINGLES
#: Samples of a signal in one task, and rows of an image.
_TASK_SAMPLES, _TASK_ROWS = 1 << 15, 48
#: Rows of the single-precision workspace. The phase alone is evaluated in double.
_COS, _SIN, _WEIGHT, _U, _V, _SIZE, _LEVEL = range(7)
_F = np.float32
_LANE_NUMBERS = np.arange(float(DOUBLES))
#: From the offset ``SINGLES - n``, a vector whose first n lanes are 1.
_FIRST_LANES = np.repeat(np.array([1, 0], _F), SINGLES)


@helper
def _evaluate(out: np.ndarray, left: int, count: int, table: np.ndarray, span: np.ndarray) -> None:
    """One line's polynomial pieces at `count` columns from `left`, by Horner's rule.

    They are in powers of ``(column − span[0]) · span[1] − piece − 1/2``. Each piece runs on to the
    end of a vector, where the next overwrites it.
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
def _fill_lines(
    tables: np.ndarray,
    span: np.ndarray,
    terms: range,
    left: int,
    count: int,
    exact: np.ndarray,
    out: np.ndarray,
) -> None:
    """These rows of a surface's coefficients, each evaluated across a tile by way of `exact`."""
    for term in terms:
        _evaluate(exact, left, count, tables[term], span)
        for at in range(count):
            out[term, at] = exact[at]


@helper
def _combine(lines: np.ndarray, row: np.ndarray, first: int, count: int, out: np.ndarray) -> None:
    """The sum of the lines from `first` on, times the values of the basis in `row`."""
    step = SINGLES if out.itemsize == 4 else DOUBLES
    for at in range(0, count, 2 * step):
        early = late = splat(row[0] - row[0])
        for term in range(len(row)):
            factor, start = splat(row[term]), (first + term) * lines.shape[1] + at
            early = early + factor * load(lines, start)
            late = late + factor * load(lines, start + step)
        store(out, at, early)
        store(out, at + step, late)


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
def _subtract(y: np.ndarray, work: np.ndarray, plane: int, count: int, is_alone: bool) -> None:
    """Turn a plane's wave into its residual; or into the model, with no negative envelope."""
    wave, size, level = work[_U + plane], work[_SIZE], work[_LEVEL]
    least = _F(0.0 if is_alone else -1e38)
    for at in range(count):
        model = level[at] + (size[at] if size[at] > least else least) * wave[at]
        wave[at] = model if is_alone else y[at] - model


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
def _add_to_cells(
    sums: np.ndarray, edges: np.ndarray, cell: int, left: int, count: int, out: np.ndarray
) -> int:
    """Move a tile's sums to its cells, from this one on. Returns the next tile's first cell."""
    start = 0
    while start < count:
        stop = min(edges[cell + 1] - left, count)
        last = start + (stop - start - 1) // SINGLES * SINGLES
        within = load(_FIRST_LANES, SINGLES - (stop - last))
        for term in range(len(sums)):
            values = load(sums, term * _ROW + last) * within
            for at in range(start, last, SINGLES):
                values = values + load(sums, term * _ROW + at)
            out[cell, term] += total(values)
        start, cell = stop, cell + (left + stop == edges[cell + 1])
    for at in range(0, sums.size, SINGLES):
        store(sums, at, _single(0.0))
    return cell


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
    starts: np.ndarray,
    lighting_rows: np.ndarray,
    envelope_rows: np.ndarray,
    turn_rows: np.ndarray,
    shape: np.ndarray,
    is_alone: bool,
    is_read: np.ndarray,
    row_edges: np.ndarray,
    column_edges: np.ndarray,
    groups: int,
    parts: int,
    split: int,
    residual: np.ndarray,
    out: np.ndarray,
) -> None:
    depth, bands, cells = len(planes), len(row_edges) - 1, len(column_edges) - 1
    singles = np.zeros((_LEVEL + 1 + out.shape[2] + len(lighting) + len(envelope), _ROW), _F)
    doubles, terms, top = np.zeros((1 + len(turns), _ROW)), len(lighting) // depth, row_edges[0]
    planes, weights, inside = borrowed(planes), borrowed(weights), borrowed(inside)
    lighting_rows, envelope_rows = borrowed(lighting_rows), borrowed(envelope_rows)
    turn_rows, residual, out = borrowed(turn_rows), borrowed(residual), borrowed(out)
    work, exact, phases = borrowed(singles), borrowed(doubles)[0], borrowed(doubles)[1:]
    sums, lines = work[_LEVEL + 1 :][: out.shape[2]], work[_LEVEL + 1 + out.shape[2] :]
    levels, sizes, angle, weight = lines, lines[len(lighting) :], work[_COS], work[_WEIGHT]
    for task in range(first, last):
        group, part = task // parts, task % parts
        low, high = group * bands // groups, (group + 1) * bands // groups
        early, late = starts[:, row_edges[low] - top], starts[:, row_edges[high] - top - 1]
        cell = first_cell = part * cells // parts
        right = column_edges[(part + 1) * cells // parts]
        for left in range(column_edges[first_cell], right, _TILE):
            count, column, first_cell = min(_TILE, right - left), left - column_edges[0], cell
            whole = -(-count // SINGLES) * SINGLES
            for at in range(count, whole):
                weight[at] = 0.0
            for at in range(0, len(lighting), terms):
                reached = range(at + early[0], at + late[0] + lighting_rows.shape[1])
                _fill_lines(lighting, spans[0], reached, left, count, exact, levels)
            reached = range(early[1], late[1] + envelope_rows.shape[1])
            _fill_lines(envelope, spans[1], reached, left, count, exact, sizes)
            for term in range(early[2], late[2] + turn_rows.shape[1]):
                _evaluate(phases[term], left, count, turns[term], spans[2])
            for band in range(low, high):
                for line in range(row_edges[band] - top, row_edges[band + 1] - top):
                    if not is_read[line]:
                        continue
                    _combine(phases, turn_rows[line], starts[2, line], count, exact)
                    for at in range(whole):
                        angle[at] = (exact[at] - np.rint(exact[at])) * math.pi
                    _series(work, shape, count)
                    _combine(sizes, envelope_rows[line], starts[1, line], count, work[_SIZE])
                    for plane in range(depth):
                        term = plane * terms + starts[0, line]
                        _combine(levels, lighting_rows[line], term, count, work[_LEVEL])
                        _subtract(planes[plane, top + line, left:], work, plane, count, is_alone)
                    if len(residual):
                        for plane in range(depth):
                            kept, wave = residual[plane, line, column:], work[_U + plane]
                            for at in range(count):
                                kept[at] = wave[at]
                        continue
                    given = weights[top + line, left:]
                    for at in range(count):
                        weight[at] = given[at]
                    if len(inside):
                        is_fitted = inside[line, column:]
                        for at in range(count):
                            weight[at] *= _F(is_fitted[at])
                    _accumulate(sums, split, work, depth, count)
                if not len(residual):
                    cell = _add_to_cells(sums, column_edges, first_cell, left, count, out[band])
    singles[0, 0] = doubles[0, 0] = 0  # The workspace must outlive what is borrowed from it.


class Wave(NamedTuple):
    """A model over the cells between `edges`."""

    lighting: Surface
    envelope: Surface
    phase: Surface
    shape: np.ndarray
    edges: tuple[np.ndarray, np.ndarray]


class Sums(NamedTuple):
    """For each cell, with the order k of each sum along a last axis."""

    table: np.ndarray
    split: int

    @property
    def residuals(self) -> np.ndarray:
        """``Σ w·r·exp(-ikφ)``."""
        return self.table[..., : self.split].view(complex)

    @property
    def waves(self) -> np.ndarray:
        """``Σ w·exp(ikφ)``."""
        return self.table[..., self.split : -1].view(complex)

    @property
    def squares(self) -> np.ndarray:
        """``Σ w·|r|²``."""
        return self.table[..., -1]

    def times(self, factors: np.ndarray) -> "Sums":
        """With each cell's weights multiplied by its factor."""
        table = factors.repeat(self.table.shape[2]).reshape(self.table.shape)
        return Sums(np.multiply(self.table, table, out=table), self.split)


@lru_cache(maxsize=64)
def _powers(degree: int, pieces: int) -> np.ndarray:
    """Turns coefficients into those of each piece's powers, as `_evaluate` takes them."""
    nodes = np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1)) / 2
    at = (np.arange(pieces)[:, None] + 0.5 + nodes).ravel()
    values = Basis(0, pieces, degree, pieces).matrix(at).reshape(pieces, degree + 1, -1)
    powers = np.linalg.solve(np.vander(nodes, increasing=True), values)
    return np.ascontiguousarray(powers.reshape(-1, pieces + degree).T)


def _pieces(across: Basis, coefficients: np.ndarray) -> np.ndarray:
    table = coefficients @ _powers(across.degree, across.pieces)
    return table.reshape(-1, across.pieces, across.degree + 1)


@lru_cache(maxsize=16)
def _rows(bases: tuple[Basis, ...], top: int, bottom: int) -> tuple[np.ndarray, ...]:
    """For these rows, the first function of each basis that reaches them; and each one's values."""
    starts, values = zip(*(basis.band(np.arange(top, bottom)) for basis in bases), strict=True)
    return np.array(starts), values[0].astype(_F), values[1].astype(_F), values[2]


_NO_MASK, _NO_MAP = np.empty((0, 0), np.uint8), np.empty((0, 0, 0), _F)
_NO_WEIGHTS = np.empty((0, 0), _F)
#: No lighting at all.
UNLIT = Surface(FLAT, FLAT, np.zeros((1, 1)))


def _run(
    data: tuple[np.ndarray, np.ndarray, np.ndarray],
    wave: Wave,
    is_read: np.ndarray,
    terms: tuple[int, int],
    residual: np.ndarray = _NO_MAP,
    is_alone: bool = False,
) -> np.ndarray:
    lighting, envelope, phase, shape, (rows, columns) = wave
    bands, cells, lines = len(rows) - 1, len(columns) - 1, int(np.count_nonzero(is_read))
    out, width = np.zeros((bands, cells, sum(terms) + 1)), int(columns[-1] - columns[0])
    level = lighting.coefficients
    acrosses = lighting.across, envelope.across, phase.across
    groups = min(max(lines // _TASK_ROWS // 2 * 2, 2), bands)
    parts = min(max(width // _TASK_SAMPLES, 1), cells)
    dispatch.run(
        _sums_block,
        groups * parts,
        lines * width * (15 + out.shape[2]) + 20 * out.size,
        *data,
        _pieces(
            lighting.across, np.vstack([level.real, level.imag]) if len(data[0]) > 1 else level
        ),
        _pieces(envelope.across, envelope.coefficients),
        _pieces(phase.across, phase.coefficients / math.tau),
        np.array([(each.low, each.pieces / (each.high - each.low)) for each in acrosses]),
        *_rows((lighting.down, envelope.down, phase.down), rows.item(0), rows.item(-1)),
        shape.view(np.float64).reshape(-1, 2),
        is_alone,
        is_read,
        rows,
        columns,
        groups,
        parts,
        terms[0],
        residual,
        out,
    )
    return out


def wave_sums(
    planes: np.ndarray,
    weights: np.ndarray,
    inside: np.ndarray | None,
    wave: Wave,
    is_read: np.ndarray,
    orders: tuple[int, int],
) -> Sums:
    """Those of the residual up to the first of `orders`, and of the weights up to the second.

    Only the rows of the cells that `is_read` count, and in them only the samples `inside`.
    """
    mask = _NO_MASK if inside is None else np.ascontiguousarray(inside).view(np.uint8)
    split, rest = (2 * (order + 1) for order in orders)
    return Sums(_run((planes, weights, mask), wave, is_read, (split, rest)), split)


def wave_map(planes: np.ndarray, wave: Wave, is_read: np.ndarray, is_alone: bool) -> np.ndarray:
    """The residual under the cells in float32, or the model alone, with no negative envelope.

    Only the rows that `is_read` are set.
    """
    values = np.empty((len(planes), *(int(each[-1] - each[0]) for each in wave.edges)), _F)
    _run((planes, _NO_WEIGHTS, _NO_MASK), wave, is_read, (0, 0), values, is_alone)
    return values


def pattern_map(
    planes: np.ndarray, fringes: Fringes, unit: float, is_quadrature: bool = False
) -> np.ndarray:
    """`Fringes.values` over `unit`, or their fundamental a quarter cycle on, as float32 planes.

    `planes` gives only the kind of data.
    """
    shape = np.array([1j]) if is_quadrature else np.append(1 + 0j, fringes.harmonics)
    cells = Cells.over(fringes.box, (16, 16))
    envelope = fringes.envelope.times(1 / unit)
    wave = Wave(UNLIT, envelope, fringes.phase, shape, (cells.rows, cells.columns))
    values = wave_map(planes, wave, np.ones(fringes.box.shape[0], bool), True)
    return values if fringes.seen is None else np.multiply(values, fringes.seen, out=values)
