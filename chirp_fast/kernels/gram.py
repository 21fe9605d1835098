"""The exact cos/sin correlations and 2×2 Gram criterion, a frequency to a vector lane."""

import math

import numpy as np
from numba import prange

from . import dispatch
from .compiler import helper, kernel, parallel
from .lanes import DOUBLES, load, splat, store

#: Columns correlated at once: eight accumulators, which hide the latency of the multiply-adds.
COLUMNS = 4
#: The Gram matrix counts as singular when the smaller column is this small beside the larger,
#: or is within the rounding of the largest phase.
_SINGULAR = 1e-10
_ROUNDING = 1e-15


@helper
def _orthonormalise(waves: np.ndarray, lane: int, tolerance: float) -> None:
    """Multiply one lane's cos and sin by the inverse square root of their Gram matrix."""
    cc = cs = ss = 0.0
    for m in range(len(waves)):
        c, s = waves[m, lane], waves[m, DOUBLES + lane]
        cc, cs, ss = cc + c * c, cs + c * s, ss + s * s
    # Turn to the principal axes and measure again: the determinant itself would cancel.
    angle = 0.5 * math.atan2(2 * cs, cc - ss)
    cos, sin = math.cos(angle), math.sin(angle)
    major = minor = 0.0
    for m in range(len(waves)):
        c, s = waves[m, lane], waves[m, DOUBLES + lane]
        c, s = c * cos + s * sin, s * cos - c * sin
        waves[m, lane], waves[m, DOUBLES + lane] = c, s
        major, minor = major + c * c, minor + s * s
    minor = 1 / math.sqrt(minor) if minor > tolerance * tolerance * major else 0.0
    major = 1 / math.sqrt(major)
    for m in range(len(waves)):
        waves[m, lane] *= major
        waves[m, DOUBLES + lane] *= minor


@helper
def _power(panels: np.ndarray, waves: np.ndarray, is_complex: bool, out: np.ndarray) -> None:
    """Each lane's squared correlations with all the columns."""
    power = splat(0.0)
    for panel in range(len(panels)):
        u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = splat(0.0)
        for m in range(len(waves)):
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
    frequencies: np.ndarray,
    rates: np.ndarray,
    project: bool,
    is_complex: bool,
    out: np.ndarray,
) -> None:
    length = panels.shape[1]
    tones, waves = np.zeros((length, 2 * DOUBLES)), np.zeros((length, 2 * DOUBLES))
    power = np.zeros((1, DOUBLES))
    for task in range(first, last):
        low, column = task // len(rates) * DOUBLES, task % len(rates)
        lanes = min(DOUBLES, len(frequencies) - low)
        if task == first or column == 0:
            for m in range(length):
                for lane in range(lanes):
                    phase = frequencies[low + lane] * (m + 1)
                    tones[m, lane], tones[m, DOUBLES + lane] = math.cos(phase), math.sin(phase)
        for m in range(length):
            phase, at = rates[column] * ((m + 1) * (m + 1)), 2 * DOUBLES * m
            cos, sin = splat(math.cos(phase)), splat(math.sin(phase))
            c, s = load(tones, at), load(tones, at + DOUBLES)
            store(waves, at, c * cos - s * sin)
            store(waves, at + DOUBLES, s * cos + c * sin)
        if project:
            for lane in range(lanes):
                largest = (abs(frequencies[low + lane]) + abs(rates[column]) * length) * length
                _orthonormalise(waves, lane, max(_SINGULAR, _ROUNDING * largest))
        _power(panels, waves, is_complex, power)
        for lane in range(lanes):
            out[low + lane, column] = power[0, lane]


@parallel
def _power_driver(
    parts: int,
    first: int,
    last: int,
    panels: np.ndarray,
    frequencies: np.ndarray,
    rates: np.ndarray,
    project: bool,
    is_complex: bool,
    out: np.ndarray,
) -> None:
    for part in prange(parts):
        low, high = dispatch.share(part, parts, first, last)
        _power_block(low, high, panels, frequencies, rates, project, is_complex, out)


def chirp_power(
    columns: np.ndarray, frequencies: np.ndarray, rates: np.ndarray, project: bool
) -> np.ndarray:
    """``Σ |Σ_m y[m, n] exp(-iφ(m))|²`` over the columns, on the outer grid.

    With `project`, which is for real data, it is the energy in the span of cos φ and sin φ.
    """
    is_complex = columns.dtype.kind == "c"
    values = np.ascontiguousarray(columns).view(np.float64)
    length, width = values.shape
    panels = np.zeros((-(-width // COLUMNS), length, COLUMNS))
    for offset in range(COLUMNS):
        part = values[:, offset::COLUMNS].T
        panels[: len(part), :, offset] = part
    out = np.empty((len(frequencies), len(rates)))
    tasks = -(-len(frequencies) // DOUBLES) * len(rates)
    arguments = panels, frequencies, rates, project, is_complex, out
    dispatch.run(_power_block, _power_driver, tasks, tasks * length * (2 * width + 150), *arguments)
    return out
