"""The paper's criteria on a grid: an ``@njit(parallel=True)`` loop over its points.

With Z = [cos φ, sin φ] and φ(m) = αm + βm², a chirp explains the energy ``Σ yᵀZ (ZᵀZ)⁻¹ Zᵀy`` in
the columns y of the data. The periodogram leaves out the inverse of the 2×2 Gram matrix ZᵀZ.
"""

import itertools
import math

import numpy as np
from numba import njit, prange

from . import dispatch
from .compiler import OPTIONS, helper, with_serial_twin
from .lanes import DOUBLES, load, splat, total

#: Columns correlated at once: eight accumulators, which hide the latency of the multiply-adds.
_PANEL = 4 * DOUBLES
#: The Gram matrix counts as singular when the smaller column is this small beside the larger,
#: or is within the rounding of the largest phase.
_SINGULAR = 1e-10
_ROUNDING = 1e-15
#: Most samples in a table of waves, which then takes 16 MiB.
_TABLE_SAMPLES = 1 << 20


@with_serial_twin
@njit(parallel=True, **OPTIONS)
def _score_grid(
    first: int,
    last: int,
    panels: np.ndarray,
    skip: int,
    is_complex: bool,
    tones: np.ndarray,
    sweeps: np.ndarray,
    project: bool,
    tolerances: np.ndarray,
    out: np.ndarray,
) -> None:
    """`tones` holds cos and sin of the phase's part for each frequency, `sweeps` for each rate."""
    length, rates = panels.shape[1], len(sweeps)
    for point in prange(first, last):
        i, j = np.int64(point) // rates, np.int64(point) % rates

        # cos φ and sin φ by the angle-sum formulas, and their Gram matrix [[cc, cs], [cs, ss]].
        waves = np.empty((2, length))
        cc = cs = ss = 0.0
        for m in range(length):
            cos = tones[i, 0, m] * sweeps[j, 0, m] - tones[i, 1, m] * sweeps[j, 1, m]
            sin = tones[i, 1, m] * sweeps[j, 0, m] + tones[i, 0, m] * sweeps[j, 1, m]
            waves[0, m], waves[1, m] = cos, sin
            cc, cs, ss = cc + cos * cos, cs + cos * sin, ss + sin * sin

        # Each column has correlations u = Σ y cos φ and v = Σ y sin φ; these sum their products.
        uu, uv, vv = _correlate(panels, skip, is_complex, waves)

        determinant = cc * ss - cs * cs
        if not project:
            out[i, j] = uu + vv
        elif determinant > (tolerances[j] * length) ** 2:
            # The Gram inverse is [[ss, -cs], [-cs, cc]] / determinant.
            out[i, j] = (ss * uu - 2 * cs * uv + cc * vv) / determinant
        else:  # sin φ vanishes, and cos φ alone is left to fit.
            out[i, j] = uu / cc


@helper
def _correlate(
    panels: np.ndarray, skip: int, is_complex: bool, waves: np.ndarray
) -> tuple[float, float, float]:
    """Σu², Σuv and Σv² over the columns, a column to a vector lane.

    Panel p is zero above row p·`skip`.
    """
    length = panels.shape[1]
    uu = uv = vv = splat(0.0)
    for panel in range(len(panels)):
        u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = splat(0.0)
        for m in range(panel * skip, length):
            cos, sin = splat(waves[0, np.uint64(m)]), splat(waves[1, np.uint64(m)])
            at = (panel * length + m) * _PANEL
            y0, y1 = load(panels, at), load(panels, at + DOUBLES)
            y2, y3 = load(panels, at + 2 * DOUBLES), load(panels, at + 3 * DOUBLES)
            u0, u1, u2, u3 = u0 + y0 * cos, u1 + y1 * cos, u2 + y2 * cos, u3 + y3 * cos
            v0, v1, v2, v3 = v0 + y0 * sin, v1 + y1 * sin, v2 + y2 * sin, v3 + y3 * sin
        if is_complex:  # Vectors 2 and 3 hold the imaginary parts of 0 and 1.
            u0, u1, v0, v1 = u0 + v2, u1 + v3, v0 - u2, v1 - u3
            u2 = u3 = v2 = v3 = splat(0.0)
        uu = uu + u0 * u0 + u1 * u1 + u2 * u2 + u3 * u3
        uv = uv + u0 * v0 + u1 * v1 + u2 * v2 + u3 * v3
        vv = vv + v0 * v0 + v1 * v1 + v2 * v2 + v3 * v3
    return total(uu), total(uv), total(vv)


def _panels(columns: np.ndarray, per_panel: int) -> np.ndarray:
    """The columns in groups, shaped (panels, rows, `_PANEL`), each row on a cache line."""
    length, width = columns.shape
    count = -(-width // per_panel)
    spare = np.zeros(count * length * _PANEL + DOUBLES)
    start = -(spare.ctypes.data // 8) % DOUBLES
    panels = spare[start : start - DOUBLES].reshape(count, length, _PANEL)
    for index, panel in enumerate(panels):
        part = columns[:, index * per_panel : (index + 1) * per_panel]
        panel[:, : part.shape[1]] = part.real
        if per_panel < _PANEL:
            panel[:, per_panel : per_panel + part.shape[1]] = part.imag
    return panels


def _waves(phase: np.ndarray) -> np.ndarray:
    return np.stack([np.cos(phase), np.sin(phase)], axis=1)


def cycles_per_point(length: int, width: int) -> float:
    """Rough cost of one grid point on `width` real columns, measured on AVX-512."""
    return 150 + length * (2 + 4 * math.ceil(width / _PANEL))


def chirp_power(
    columns: np.ndarray,
    triangular: bool,
    frequencies: np.ndarray,
    rates: np.ndarray,
    project: bool,
    shifts: np.ndarray | None = None,
) -> np.ndarray:
    """``Σ |Σ_m y[m, n] exp(-iφ(m))|²`` over the columns, on the outer grid.

    With `project`, which is for real data, it is the energy in the span of cos φ and sin φ.
    If `triangular`, the zeros above the diagonal are skipped. `shifts` adds to the frequencies at
    each rate.
    """
    length, is_complex = len(columns), columns.dtype.kind == "c"
    per_panel = _PANEL // 2 if is_complex else _PANEL
    panels = _panels(columns, per_panel)
    cycles = cycles_per_point(length, len(panels) * _PANEL)
    # A constant in φ changes neither criterion, so φ is counted from the first sample. Where the
    # Gram matrix is nearly singular it is then sin φ that is small, and no digits cancel.
    m = np.arange(1.0, length + 1)
    shifts = np.zeros(len(rates)) if shifts is None else shifts
    tolerances = np.maximum(_SINGULAR, _ROUNDING * (math.pi + np.abs(rates) * length) * length)
    out, step = np.empty((len(frequencies), len(rates))), max(_TABLE_SAMPLES // length, 1)
    for top, left in itertools.product(*(range(0, side, step) for side in out.shape)):
        down, across = slice(top, top + step), slice(left, left + step)
        tones = _waves(np.outer(frequencies[down], m - 1))
        sweeps = _waves(np.outer(rates[across], m * m - 1) + np.outer(shifts[across], m - 1))
        tile = np.empty((len(tones), len(sweeps)))
        data = panels, triangular * per_panel, is_complex
        arguments = *data, tones, sweeps, project, tolerances[across], tile
        dispatch.run(_score_grid, tile.size, tile.size * cycles, *arguments)
        out[down, across] = tile
    return out
