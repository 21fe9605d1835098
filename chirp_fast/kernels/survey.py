"""One pass over a float32 residual: its power, and what lies beside each chirp, cell by cell."""

import numpy as np

from . import dispatch
from .carriers import fill_chirp, turn
from .compiler import kernel

#: Columns handled at once.
_TILE = 1024


@kernel
def survey_block(
    first: int,
    last: int,
    planes: np.ndarray,
    phases: np.ndarray,
    row_edges: np.ndarray,
    column_edges: np.ndarray,
    powers: np.ndarray,
    beside: np.ndarray,
) -> None:
    depth, height, width = planes.shape
    tile = min(_TILE, width)
    sums, across = np.zeros((3, tile), np.float32), np.empty((4, tile), np.float32)
    down = np.empty((2, height), np.float32)
    u, v, most = sums[0], sums[1], sums[2]
    for band in range(first, last):
        top, tall = row_edges[band], row_edges[band + 1] - row_edges[band]
        t, first_cell = top - height // 2, 0
        for left in range(0, width, tile):
            count, s = min(tile, width - left), left - width // 2
            cell = first_cell
            for k in range(-1, len(phases)):  # The powers come first.
                mu = phases[k, 4] if k >= 0 else 0.0
                if k >= 0:
                    fill_chirp(down[0], down[1], t, tall, phases[k, 0], phases[k, 1])
                    fill_chirp(across[0], across[1], s, count, phases[k, 2] + mu * t, phases[k, 3])
                    fill_chirp(across[2], across[3], s, count if mu else 0, mu, 0.0)
                for row in range(tall):
                    for plane in range(depth):
                        line = planes[plane, top + row, left:]
                        if k < 0:
                            for at in range(count):
                                square = line[at] * line[at]
                                u[at] += square
                                v[at] += square * square
                                most[at] = square if square > most[at] else most[at]
                        else:
                            x = -down[1, row] if plane else down[0, row]
                            y = down[0, row] if plane else down[1, row]
                            cos, sin = across[0], across[1]
                            for at in range(count):
                                u[at] += line[at] * (x * cos[at] - y * sin[at])
                                v[at] += line[at] * (x * sin[at] + y * cos[at])
                    if mu != 0:
                        turn(across[0], across[1], across[2], across[3], count)
                cell, start = first_cell, 0
                while start < count:
                    stop = min(column_edges[cell + 1] - left, count)
                    target = powers[band, cell] if k < 0 else beside[k, band, cell]
                    a = b = 0.0
                    for at in range(np.uint64(start), np.uint64(stop)):
                        a, b = a + u[at], b + v[at]
                        u[at] = v[at] = 0
                    target[0] += a
                    target[1] += b
                    for at in range(start, stop if k < 0 else start):
                        target[2], most[at] = max(target[2], most[at]), 0
                    cell += left + stop == column_edges[cell + 1]
                    start = stop
            first_cell = cell


def survey(
    planes: np.ndarray, phases: np.ndarray, row_edges: np.ndarray, column_edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, (Σ r², Σ r⁴, max r²) over the planes; and for each chirp, Σ r·exp(-iφ)."""
    cells = len(row_edges) - 1, len(column_edges) - 1
    powers, beside = np.zeros((*cells, 3)), np.zeros((len(phases), *cells, 2))
    arguments = planes, phases, row_edges, column_edges, powers, beside
    dispatch.run(survey_block, cells[0], planes.size * (1 + len(phases)) * 0.7, *arguments)
    return powers, beside.view(complex)[..., 0]
