"""Full passes over the data in float64: polynomial moments against chirps, and the residual.

A phase is a row (ω₀, β₀, ω₁, β₁, μ) meaning ``ω₀t + β₀t² + ω₁s + β₁s² + μts``, where t and s
are the row and column index less half the side, rounded down. Polynomial bases come as the
`steps` of `carriers.fill_basis`.
"""

import numpy as np
from numba import prange

from . import dispatch
from .carriers import fill_basis, fill_chirp, turn
from .compiler import helper, kernel, parallel
from .lanes import DOUBLES, load, splat, total

#: Columns in a tile: its carrier, five polynomials and one row stay in the level-1 cache.
_TILE_COLUMNS = 512
#: Samples in a tile, which stays in the level-2 cache while each chirp visits it.
_TILE_SAMPLES = 1 << 16
#: Polynomials correlated at once; ten accumulators fit the vector registers.
_GROUP = 5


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


@kernel
def _moments_block(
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
    sums = np.zeros((2, n_across))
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


@parallel
def _moments_driver(
    parts: int,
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
    for part in prange(parts):
        low, high = dispatch.share(part, parts, first, last)
        _moments_block(low, high, planes, phases, row_steps, column_steps, rows, columns, out)


def moments(
    planes: np.ndarray, phases: np.ndarray, row_steps: np.ndarray, column_steps: np.ndarray
) -> np.ndarray:
    """``out[k, a, b] = Σ y · exp(-iφ_k) · p_a(row) · q_b(column)``.

    `planes` holds y: one plane if real, two if complex, and none for y = 1.
    """
    depth, height, width = planes.shape
    separable = depth == 0 and not phases[:, 4].any()
    rows, columns, tiles = _tiling(height, width)
    if separable:
        rows, tiles = height, -(-width // columns)
    out = np.zeros((tiles, len(phases), len(row_steps), 2 * len(column_steps)))
    cycles = len(phases) * width * (12 + (1 if separable else height) * (1 + len(column_steps) / 4))
    arguments = planes, phases, row_steps, column_steps, rows, columns, out
    dispatch.run(_moments_block, _moments_driver, tiles, cycles, *arguments)
    return (out[0] if tiles == 1 else out.sum(axis=0)).view(np.complex128)


@kernel
def _residual_block(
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
    count = len(chirps)
    work, carrier = np.zeros((4 * count + 1, columns)), np.zeros((2 * count, rows))
    across, down = np.zeros((len(column_steps), columns)), np.zeros((len(row_steps), rows))
    line = work[4 * count]
    for task in range(first, last):
        top, tall, left, wide = _tile(task, height, width, rows, columns)
        t, s = top - height // 2, left - width // 2
        fill_basis(down, top, tall, row_steps)
        fill_basis(across, left, wide, column_steps)
        for k in range(count):
            mu = chirps[k, 4]
            fill_chirp(carrier[2 * k], carrier[2 * k + 1], t, tall, chirps[k, 0], chirps[k, 1])
            fill_chirp(work[4 * k], work[4 * k + 1], s, wide, chirps[k, 2] + mu * t, chirps[k, 3])
            if mu != 0:
                fill_chirp(work[4 * k + 2], work[4 * k + 3], s, wide, mu, 0.0)
        for row in range(tall):
            for plane in range(depth):
                y = planes[plane, top + row, left:]
                for at in range(wide):
                    line[at] = y[at]
                for b in range(background.shape[2]):
                    level = 0.0
                    for a in range(background.shape[1]):
                        level += background[plane, a, b] * down[a, row]
                    for at in range(wide):
                        line[at] -= level * across[b, at]
                for k in range(count):
                    # The carriers hold exp(-iφ); the imaginary plane is Re(-i·c·exp(iφ)).
                    c_r = chirps[k, 6] if plane else chirps[k, 5]
                    c_i = -chirps[k, 5] if plane else chirps[k, 6]
                    real = c_r * carrier[2 * k, row] + c_i * carrier[2 * k + 1, row]
                    imag = c_i * carrier[2 * k, row] - c_r * carrier[2 * k + 1, row]
                    cos, sin = work[4 * k], work[4 * k + 1]
                    for at in range(wide):
                        line[at] -= real * cos[at] + imag * sin[at]
                if len(weights):
                    y = weights[0, top + row, left:]
                    for at in range(wide):
                        line[at] *= y[at]
                target = out[plane, top + row, left:]
                energy = 0.0
                for at in range(wide):
                    energy += line[at] * line[at]
                    target[at] = gain * line[at]
                energies[task] += energy
            for k in range(count):
                if chirps[k, 4] != 0:
                    turn(work[4 * k], work[4 * k + 1], work[4 * k + 2], work[4 * k + 3], wide)


@parallel
def _residual_driver(
    parts: int,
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
    for part in prange(parts):
        low, high = dispatch.share(part, parts, first, last)
        _residual_block(
            low, high, planes, weights, chirps, background, row_steps, column_steps,
            rows, columns, gain, out, energies,
        )  # fmt: skip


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
    dispatch.run(_residual_block, _residual_driver, tiles, cycles, *arguments)
    return float(energies.sum())
