"""Full passes over the data in float64: polynomial moments against chirps, and the residual.

A phase is a row (ω₀, β₀, ω₁, β₁, μ) meaning ``ω₀t + β₀t² + ω₁s + β₁s² + μts``, where t and s
are the row and column index less half the side, rounded down. Polynomial bases come as the
`steps` of `carriers.fill_basis`.
"""

import math
from functools import lru_cache

import numpy as np

from . import dispatch
from .carriers import fill_basis, fill_chirp, turn
from .compiler import helper, kernel
from .lanes import DOUBLES, load, splat, store, total

#: Columns in a tile: its carrier, five polynomials and one row stay in the level-1 cache.
_TILE_COLUMNS = 512
#: Samples in a tile, which stays in the level-2 cache while each chirp visits it.
_TILE_SAMPLES = 1 << 16
#: Polynomials correlated at once; ten accumulators fit the vector registers.
_GROUP = 5
#: Rows that are read side by side: as many streams as the processor will prefetch.
_BAND = 16


@lru_cache(maxsize=64)
def _tiling(height: int, width: int) -> tuple[int, int, int]:
    """Rows and columns of a tile, and the number of tiles."""
    across = -(-width // _TILE_COLUMNS)
    columns = -(-width // across)
    down = -(-height * columns // _TILE_SAMPLES)
    rows = -(-height // down)
    return rows, columns, -(-height // rows) * -(-width // columns)


@helper
def _tile(task: int, height: int, width: int, rows: int, columns: int) -> tuple[int, int, int, int]:
    across = (width + columns - 1) // columns
    top, left = task // across * rows, task % across * columns
    return top, min(rows, height - top), left, min(columns, width - left)


@helper
def _correlate(
    real: np.ndarray, imag: np.ndarray, basis: np.ndarray, count: int, sums: np.ndarray
) -> None:
    """``sums[:, b] = Σ (real, imag) · basis[b]``; the vectors are zero past `count`."""
    stride = basis.shape[1]
    for b in range(0, len(basis), _GROUP):
        r0 = r1 = r2 = r3 = r4 = i0 = i1 = i2 = i3 = i4 = splat(0.0)
        for at in range(0, count, DOUBLES):
            r, i = load(real, at), load(imag, at)
            p = load(basis, b * stride + at)
            r0, i0 = r0 + r * p, i0 + i * p
            p = load(basis, (b + 1) * stride + at)
            r1, i1 = r1 + r * p, i1 + i * p
            p = load(basis, (b + 2) * stride + at)
            r2, i2 = r2 + r * p, i2 + i * p
            p = load(basis, (b + 3) * stride + at)
            r3, i3 = r3 + r * p, i3 + i * p
            p = load(basis, (b + 4) * stride + at)
            r4, i4 = r4 + r * p, i4 + i * p
        sums[0, b], sums[1, b] = total(r0), total(i0)
        sums[0, b + 1], sums[1, b + 1] = total(r1), total(i1)
        sums[0, b + 2], sums[1, b + 2] = total(r2), total(i2)
        sums[0, b + 3], sums[1, b + 3] = total(r3), total(i3)
        sums[0, b + 4], sums[1, b + 4] = total(r4), total(i4)


@helper
def _demodulate(planes: np.ndarray, row: int, left: int, count: int, work: np.ndarray) -> None:
    """Rows 4 and 5 of `work` become a row of data times the carrier in rows 0 and 1."""
    cos, sin, real, imag = work[0], work[1], work[4], work[5]
    if len(planes) == 0:
        for at in range(count):
            real[at], imag[at] = cos[at], sin[at]
    elif len(planes) == 1:
        y = planes[0, row, left:]
        for at in range(count):
            real[at], imag[at] = y[at] * cos[at], y[at] * sin[at]
    else:
        y, z = planes[0, row, left:], planes[1, row, left:]
        for at in range(count):
            real[at] = y[at] * cos[at] - z[at] * sin[at]
            imag[at] = y[at] * sin[at] + z[at] * cos[at]


@helper
def _sum_down(
    plane: np.ndarray, start: int, rows: int, factors: np.ndarray, out: np.ndarray, at: int
) -> None:
    """For one vector of columns, ``out[f] += Σ factors[row, f] · plane[row]`` for ten f."""
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = s9 = splat(0.0)
    for row in range(rows):
        y, f = load(plane, start + row * plane.shape[1]), factors[row]
        s0, s1, s2 = s0 + y * splat(f[0]), s1 + y * splat(f[1]), s2 + y * splat(f[2])
        s3, s4, s5 = s3 + y * splat(f[3]), s4 + y * splat(f[4]), s5 + y * splat(f[5])
        s6, s7, s8 = s6 + y * splat(f[6]), s7 + y * splat(f[7]), s8 + y * splat(f[8])
        s9 = s9 + y * splat(f[9])
    for partial in (s0, s1, s2, s3, s4, s5, s6, s7, s8, s9):
        store(out, at, load(out, at) + partial)
        at += out.shape[1]


@helper
def _collapse(
    planes: np.ndarray,
    tile: tuple[int, int, int, int],
    carrier: np.ndarray,
    down: np.ndarray,
    factors: np.ndarray,
    out: np.ndarray,
) -> None:
    """Rows 2a and 2a + 1 of `out` become ``Σ y · carrier · down[a]`` down a tile's columns."""
    top, tall, left, wide = tile
    for at in range(0, out.size, DOUBLES):
        store(out, at, splat(0.0))
    for plane in range(len(planes)):
        for band in range(0, tall, _BAND):
            rows = min(_BAND, tall - band)
            for row in range(rows):
                cos, sin = carrier[0, band + row], carrier[1, band + row]
                real, imag = (-sin, cos) if plane else (cos, sin)
                for a in range(min(len(down), _GROUP)):
                    level = down[a, band + row]
                    factors[row, 2 * a], factors[row, 2 * a + 1] = real * level, imag * level
            # The last vector is read flush with the tile's edge, and summed into spare columns.
            start = (top + band) * planes.shape[2] + left
            for at in range(0, wide, DOUBLES):
                _sum_down(planes[plane], start + min(at, wide - DOUBLES), rows, factors, out, at)
    ragged = wide % DOUBLES
    for f in range(len(out)):
        for at in range(wide - ragged, wide - ragged + DOUBLES if ragged else 0):
            out[f, at] = out[f, at + DOUBLES - ragged] if at < wide else 0.0


@kernel
def moments_block(
    first: int,
    last: int,
    planes: np.ndarray,
    phases: np.ndarray,
    row_steps: np.ndarray,
    column_steps: np.ndarray,
    rows: int,
    columns: int,
    out: np.ndarray,
) -> None:
    _, height, width = planes.shape
    padded = (columns + DOUBLES - 1) // DOUBLES * DOUBLES
    n_across = (len(column_steps) + _GROUP - 1) // _GROUP * _GROUP
    work, across = np.zeros((6, padded)), np.zeros((n_across, padded))
    carrier, down = np.zeros((2, rows)), np.zeros((len(row_steps), rows))
    sums, factors = np.zeros((2, n_across)), np.zeros((_BAND, 2 * _GROUP))
    lines = np.zeros((2 * _GROUP, padded if rows >= DOUBLES else 0))
    for task in range(first, last):
        top, tall, left, wide = _tile(task, height, width, rows, columns)
        t, s = top - height // 2, left - width // 2
        fill_basis(down, top, tall, row_steps)
        fill_basis(across, left, wide, column_steps)
        for at in range(wide, padded):
            work[4, at] = work[5, at] = 0.0
        for k in range(len(phases)):
            mu = phases[k, 4]
            fill_chirp(carrier[0], carrier[1], t, tall, phases[k, 0], phases[k, 1])
            fill_chirp(work[0], work[1], s, wide, phases[k, 2] + mu * t, phases[k, 3])
            if mu == 0 and len(planes) and min(tall, wide) >= DOUBLES:
                # Every row meets the same carrier, so the rows are added up first.
                for a in range(len(row_steps)):
                    if a % _GROUP == 0:
                        _collapse(
                            planes, (top, tall, left, wide), carrier, down[a:], factors, lines
                        )
                    real_line, imag_line = lines[a % _GROUP * 2], lines[a % _GROUP * 2 + 1]
                    turn(real_line, imag_line, work[0], work[1], wide)
                    _correlate(real_line, imag_line, across, wide, sums)
                    for b in range(2 * len(column_steps)):
                        out[task, k, a, b] = sums[b % 2, b // 2]
                continue
            if mu != 0:
                fill_chirp(work[2], work[3], s, wide, mu, 0.0)
            # Without data or a cross term every row is alike, and one serves for all.
            alike = tall if len(planes) == 0 and mu == 0 else 1
            for row in range(0, tall, alike):
                _demodulate(planes, top + row, left, wide, work)
                _correlate(work[4], work[5], across, wide, sums)
                for a in range(len(row_steps)):
                    real = imag = 0.0
                    for at in range(row, row + alike):
                        real += carrier[0, at] * down[a, at]
                        imag += carrier[1, at] * down[a, at]
                    target = out[task, k, a]
                    for b in range(len(column_steps)):
                        target[2 * b] += real * sums[0, b] - imag * sums[1, b]
                        target[2 * b + 1] += real * sums[1, b] + imag * sums[0, b]
                if mu != 0:
                    turn(work[0], work[1], work[2], work[3], wide)


def moments(
    planes: np.ndarray, phases: np.ndarray, row_steps: np.ndarray, column_steps: np.ndarray
) -> np.ndarray:
    """``out[k, a, b] = Σ y · exp(-iφ_k) · p_a(row) · q_b(column)``.

    `planes` holds y: one plane if real, two if complex, and none for y = 1.
    """
    depth, height, width = planes.shape
    separable = depth == 0 and not np.count_nonzero(phases[:, 4])
    rows, columns, tiles = _tiling(height, width)
    if separable:
        rows, tiles = height, -(-width // columns)
    out = np.zeros((tiles, len(phases), len(row_steps), 2 * len(column_steps)))
    cycles = len(phases) * width * (12 + (1 if separable else height) * (1 + len(column_steps) / 4))
    arguments = planes, phases, row_steps, column_steps, rows, columns, out
    dispatch.run(moments_block, tiles, cycles, *arguments)
    return (out[0] if tiles == 1 else out.sum(axis=0)).view(np.complex128)


@helper
def _combine(rows: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    """``out = factors @ rows``, whose length is a whole number of vectors."""
    count, length = rows.shape
    for at in range(0, length, DOUBLES):
        value = splat(0.0)
        for term in range(count):
            value = value + splat(factors[0, term]) * load(rows, term * length + at)
        store(out, at, value)


@helper
def _subtract_row(
    planes: np.ndarray,
    weights: np.ndarray,
    model: np.ndarray,
    where: tuple[int, int, int, int],
    gain: float,
    out: np.ndarray,
) -> float:
    plane, row, left, count = where
    y, target = planes[plane, row, left:], out[plane, row, left:]
    energy = 0.0
    if len(weights):  # The data come multiplied by their weights; the residual leaves at weight 1.
        used, fractional = weights[0, row, left:], 0.0
        for at in range(count):  # Right for a mask, and quick.
            residual = y[at] - used[at] * model[0, at]
            energy += residual * residual
            fractional += abs(used[at] * (1 - used[at]))
            target[at] = gain * residual
        if fractional == 0:
            return energy
        energy = 0.0
        for at in range(count):
            root = np.sqrt(used[at])
            residual = y[at] / (root + 1e-300) - root * model[0, at]
            energy += residual * residual
            target[at] = gain * residual
        return energy
    for at in range(count):
        residual = y[at] - model[0, at]
        energy += residual * residual
        target[at] = gain * residual
    return energy


@kernel
def residual_block(
    first: int,
    last: int,
    planes: np.ndarray,
    weights: np.ndarray,
    chirps: np.ndarray,
    background: np.ndarray,
    row_steps: np.ndarray,
    column_steps: np.ndarray,
    rows: int,
    columns: int,
    gain: float,
    out: np.ndarray,
    energies: np.ndarray,
) -> None:
    depth, height, width = planes.shape
    count, terms = len(chirps), len(column_steps)
    padded = (columns + DOUBLES - 1) // DOUBLES * DOUBLES
    # A row of the model is a weighted sum of the polynomials and of each chirp's cos and sin.
    across, shears = np.zeros((terms + 2 * count, padded)), np.zeros((2 * count, columns))
    down, carrier = np.zeros((len(row_steps), rows)), np.zeros((2 * count, rows))
    factors, model = np.zeros((1, len(across))), np.zeros((1, padded))
    for task in range(first, last):
        top, tall, left, wide = _tile(task, height, width, rows, columns)
        t, s = top - height // 2, left - width // 2
        fill_basis(down, top, tall, row_steps)
        fill_basis(across, left, wide, column_steps)
        for k in range(count):
            mu, at = chirps[k, 4], terms + 2 * k
            fill_chirp(carrier[2 * k], carrier[2 * k + 1], t, tall, chirps[k, 0], chirps[k, 1])
            fill_chirp(across[at], across[at + 1], s, wide, chirps[k, 2] + mu * t, chirps[k, 3])
            fill_chirp(shears[2 * k], shears[2 * k + 1], s, wide if mu else 0, mu, 0.0)
        for row in range(tall):
            for plane in range(depth):
                for b in range(terms):
                    factors[0, b] = 0.0
                    for a in range(len(row_steps)):
                        factors[0, b] += background[plane, a, b] * down[a, row]
                for k in range(count):
                    # The carriers hold exp(-iφ); the imaginary plane is Re(-i·c·exp(iφ)).
                    real = chirps[k, 6] if plane else chirps[k, 5]
                    imag = -chirps[k, 5] if plane else chirps[k, 6]
                    cos, sin = carrier[2 * k, row], carrier[2 * k + 1, row]
                    factors[0, terms + 2 * k] = real * cos + imag * sin
                    factors[0, terms + 2 * k + 1] = imag * cos - real * sin
                _combine(across, factors, model)
                where = plane, top + row, left, wide
                energies[task] += _subtract_row(planes, weights, model, where, gain, out)
            for k in range(count):
                if chirps[k, 4] != 0:
                    at = terms + 2 * k
                    turn(across[at], across[at + 1], shears[2 * k], shears[2 * k + 1], wide)


def subtract(
    planes: np.ndarray,
    weights: np.ndarray,
    phases: np.ndarray,
    amplitudes: np.ndarray,
    background: np.ndarray,
    steps: tuple[np.ndarray, np.ndarray],
    gain: float,
    out: np.ndarray,
) -> float:
    """Write `gain` times the residual to the float32 `out`; return its exact sum of squares.

    The model is ``Σ amplitude · exp(iφ)`` plus the polynomial whose coefficients, a plane for
    each of the data, are `background`.
    """
    rows, columns, tiles = _tiling(*planes.shape[1:])
    chirps = np.empty((len(phases), 7))
    chirps[:, :5], chirps[:, 5], chirps[:, 6] = phases, amplitudes.real, amplitudes.imag
    energies = np.zeros(tiles)
    cycles = planes.size * (2 + len(phases) / 2 + background.shape[2] / 3)
    arguments = planes, weights, chirps, background, *steps, rows, columns, gain, out, energies
    dispatch.run(residual_block, tiles, cycles, *arguments)
    return math.fsum(energies.tolist())
