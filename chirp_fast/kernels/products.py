"""A block of the normal equations: weighted products of two tensor-product bases over cells."""

from typing import NamedTuple

import numpy as np

from .compiler import helper, kernel


class Terms(NamedTuple):
    """The functions ``down[j, row] · across[k, column]`` on a grid of cells."""

    down: np.ndarray
    across: np.ndarray
    places: np.ndarray
    """Shaped (j, k): each one's index in the matrix, or −1 to leave it out."""


@helper
def _supports(basis: np.ndarray, out: np.ndarray) -> None:
    """The first cell, and the one past the last, where each function is not zero."""
    for term in range(len(basis)):
        start, stop = 0, basis.shape[1]
        while start < stop and basis[term, start] == 0:
            start += 1
        while start < stop and basis[term, stop - 1] == 0:
            stop -= 1
        out[term, 0], out[term, 1] = start, stop


@kernel
def _fill(
    weights: np.ndarray,
    down: np.ndarray,
    across: np.ndarray,
    places: np.ndarray,
    other_down: np.ndarray,
    other_across: np.ndarray,
    other_places: np.ndarray,
    matrix: np.ndarray,
) -> None:
    width = weights.shape[1]
    spans = np.empty((2, max(len(across), len(other_across)), 2), np.uint64)
    _supports(across, spans[0])
    _supports(other_across, spans[1])
    line = np.empty(width)
    for j in range(len(down)):
        for m in range(len(other_down)):
            meets = False
            for at in range(width):
                line[at] = 0.0
            for row in range(len(weights)):
                factor = down[j, row] * other_down[m, row]
                if factor != 0:
                    meets = True
                    for at in range(width):
                        line[at] += factor * weights[row, at]
            for k in range(len(across) * meets):
                for n in range(len(other_across) * (places[j, k] >= 0)):
                    start = max(spans[0, k, 0], spans[1, n, 0])
                    stop = min(spans[0, k, 1], spans[1, n, 1])
                    if start < stop and other_places[m, n] >= places[j, k]:
                        total = 0.0
                        for cell in range(start, stop):
                            total += line[cell] * across[k, cell] * other_across[n, cell]
                        matrix[places[j, k], other_places[m, n]] = total


def fill_products(matrix: np.ndarray, weights: np.ndarray, one: Terms, other: Terms) -> None:
    """Put ``Σ weights · (a term of one) · (a term of the other)`` in a zeroed upper triangle.

    B-splines that do not overlap are skipped, which is most pairs of them.
    """
    _fill(np.ascontiguousarray(weights, float), *one, *other, matrix)


class Penalty(NamedTuple):
    """The entries of a sparse symmetric matrix P."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


@kernel
def add_penalty(
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    weight: float,
    x: np.ndarray,
    first: int,
    matrix: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add a multiple of a `Penalty` to the matrix from `first` on, and of ``−Px`` to `sums`."""
    for at in range(len(values)):
        row, column, value = rows[at], columns[at], weight * values[at]
        matrix[first + row, first + column] += value
        sums[row] -= value * x[column]


@kernel
def roughness(
    rows: np.ndarray, columns: np.ndarray, values: np.ndarray, lines: np.ndarray
) -> float:
    """``Σ xᵀPx`` over the rows x of `lines`."""
    total = 0.0
    for line in range(len(lines)):
        for at in range(len(values)):
            row, column = rows[at], columns[at]
            total += values[at] * lines[line, row] * lines[line, column]
    return total
