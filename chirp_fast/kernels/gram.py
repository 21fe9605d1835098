"""The exact cos/sin correlations and 2×2 Gram criterion, a frequency to a vector lane."""

import math

import numpy as np

from . import dispatch
from .compiler import helper, kernel
from .lanes import DOUBLES, load, splat, store

#: Columns correlated at once: eight accumulators, which hide the latency of the multiply-adds.
COLUMNS = 4
#: The Gram matrix counts as singular when the smaller column is this small beside the larger,
#: or is within the rounding of the largest phase.
_SINGULAR = 1e-10
_ROUNDING = 1e-15


@helper
def _mix(waves: np.ndarray, table: np.ndarray) -> None:
    """Multiply each lane's (cos, sin) by its 2×2 matrix in rows 0 to 3 of `table`, and leave
    the Gram matrix of the result, as cc, cs and ss, in rows 4 to 6."""
    a, b = load(table, 0), load(table, DOUBLES)
    c, d = load(table, 2 * DOUBLES), load(table, 3 * DOUBLES)
    cc = cs = ss = splat(0.0)
    for at in range(0, waves.size, 2 * DOUBLES):
        cos, sin = load(waves, at), load(waves, at + DOUBLES)
        cos, sin = a * cos + b * sin, c * cos + d * sin
        store(waves, at, cos)
        store(waves, at + DOUBLES, sin)
        cc, cs, ss = cc + cos * cos, cs + cos * sin, ss + sin * sin
    store(table, 4 * DOUBLES, cc)
    store(table, 5 * DOUBLES, cs)
    store(table, 6 * DOUBLES, ss)


@helper
def _orthonormalise(waves: np.ndarray, table: np.ndarray, tolerance: float) -> None:
    """Multiply each lane's cos and sin by the inverse square root of their Gram matrix.

    They are turned to its principal axes and measured again, since its determinant would cancel.
    """
    for stage in range(3):
        for lane in range(DOUBLES):
            cc, cs, ss = table[4, lane], table[5, lane], table[6, lane]
            a, b, d = 1.0, 0.0, 1.0
            if stage == 1:
                angle = 0.5 * math.atan2(2 * cs, cc - ss)
                a, b = math.cos(angle), math.sin(angle)
                d = a
            elif stage == 2:
                a = 1 / math.sqrt(cc)
                d = 1 / math.sqrt(ss) if ss > tolerance * tolerance * cc else 0.0
            table[0, lane], table[1, lane], table[2, lane], table[3, lane] = a, b, -b, d
        _mix(waves, table)


@helper
def _power(
    panels: np.ndarray, skip: int, waves: np.ndarray, is_complex: bool, out: np.ndarray
) -> None:
    """Each lane's squared correlations with all the columns; panel p begins at row p·`skip`."""
    power = splat(0.0)
    for panel in range(len(panels)):
        u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = splat(0.0)
        for m in range(panel * skip, len(waves)):
            c, s = load(waves, 2 * DOUBLES * m), load(waves, 2 * DOUBLES * m + DOUBLES)
            y = splat(panels[panel, m, 0])
            u0, v0 = u0 + c * y, v0 + s * y
            y = splat(panels[panel, m, 1])
            u1, v1 = u1 + c * y, v1 + s * y
            y = splat(panels[panel, m, 2])
            u2, v2 = u2 + c * y, v2 + s * y
            y = splat(panels[panel, m, 3])
            u3, v3 = u3 + c * y, v3 + s * y
        if is_complex:  # Real and imaginary parts are neighbouring columns.
            u0, v0, u2, v2 = u0 + v1, u1 - v0, u2 + v3, u3 - v2
        else:
            power = power + u1 * u1 + v1 * v1 + u3 * u3 + v3 * v3
        power = power + u0 * u0 + v0 * v0 + u2 * u2 + v2 * v2
    store(out, 0, power)


@kernel
def _power_block(
    first: int,
    last: int,
    panels: np.ndarray,
    skip: int,
    frequencies: np.ndarray,
    rates: np.ndarray,
    project: bool,
    is_complex: bool,
    out: np.ndarray,
) -> None:
    length = panels.shape[1]
    tones, waves = np.zeros((length, 2 * DOUBLES)), np.zeros((length, 2 * DOUBLES))
    power, table = np.zeros((1, DOUBLES)), np.zeros((7, DOUBLES))
    for task in range(first, last):
        low, column = task // len(rates) * DOUBLES, task % len(rates)
        lanes = min(DOUBLES, len(frequencies) - low)
        if task == first or column == 0:
            for m in range(length):
                for lane in range(DOUBLES):
                    phase = frequencies[low + min(lane, lanes - 1)] * (m + 1)
                    tones[m, lane], tones[m, DOUBLES + lane] = math.cos(phase), math.sin(phase)
        for m in range(length):
            phase, at = rates[column] * ((m + 1) * (m + 1)), 2 * DOUBLES * m
            cos, sin = splat(math.cos(phase)), splat(math.sin(phase))
            c, s = load(tones, at), load(tones, at + DOUBLES)
            store(waves, at, c * cos - s * sin)
            store(waves, at + DOUBLES, s * cos + c * sin)
        if project:
            largest = (math.pi + abs(rates[column]) * length) * length
            _orthonormalise(waves, table, max(_SINGULAR, _ROUNDING * largest))
        _power(panels, skip, waves, is_complex, power)
        for lane in range(lanes):
            out[low + lane, column] = power[0, lane]


def chirp_power(
    columns: np.ndarray, triangular: bool, frequencies: np.ndarray, rates: np.ndarray, project: bool
) -> np.ndarray:
    """``Σ |Σ_m y[m, n] exp(-iφ(m))|²`` over the columns, on the outer grid.

    With `project`, which is for real data, it is the energy in the span of cos φ and sin φ.
    If `triangular`, the zeros above the diagonal are skipped.
    """
    is_complex = columns.dtype.kind == "c"
    length, skip = len(columns), triangular * (COLUMNS // 2 if is_complex else COLUMNS)
    values = np.ascontiguousarray(columns).view(np.float64)
    width = values.shape[1]
    panels = np.zeros((-(-width // COLUMNS), length, COLUMNS))
    for offset in range(COLUMNS):
        part = values[:, offset::COLUMNS].T
        panels[: len(part), :, offset] = part
    out = np.empty((len(frequencies), len(rates)))
    tasks = -(-len(frequencies) // DOUBLES) * len(rates)
    arguments = panels, skip, frequencies, rates, project, is_complex, out
    dispatch.run(_power_block, tasks, tasks * length * (2 * width + 150), *arguments)
    return out
