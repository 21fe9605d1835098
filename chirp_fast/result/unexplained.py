"""What a fit leaves unexplained: the audit of its residual, and the warning that tells of it."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..inputs.samples import as_planes, from_planes
from ..model.doubt import Doubt
from ..model.fringes import Aside, Fringes
from . import phases
from .estimates import Estimates

if TYPE_CHECKING:
    from ..search.audit import Audit

#: Samples that are converted at once, which stay in the cache.
_BAND = 1 << 15


def _period(fringes: Fringes, rows: np.ndarray, columns: np.ndarray, weights: np.ndarray) -> float:
    """In samples, from the mean square of the frequency at these `phases.probes`."""
    slopes = [np.sin(fringes.phase(rows, columns, axis) / 2) for axis in (0, 1)]  # Unaliased.
    return math.pi / (math.sqrt(np.sum(weights * np.square(slopes))) + 1e-300)


def audit_of(result: Estimates) -> "Audit":
    """The audit of a fit that holds its data."""
    from ..kernels.waves import pattern_map  # These need Numba, which a loaded fit does without.
    from ..search.audit import audit

    fringes, amplitudes = (
        [each._fringes for each in result.patterns],
        [chirp.amplitude for chirp in result.components],
    )
    unit, energy = max([result.sigma, *amplitudes]) or 1.0, 0.0
    observed = np.atleast_2d(result._observed())
    offset = observed.flat[np.isnan(observed).argmin()]  # In float32, it could leave only rounding.
    # The tiles shed the lighting themselves, and a fitted one would leave ripples at a rim.
    planes = np.empty((1 + result.is_complex, *observed.shape), np.float32)
    for top in range(0, len(observed), step := max(_BAND // observed.shape[1], 1)):
        planes[:, top : top + step] = as_planes((observed[top : top + step] - offset) / unit)
    for each in fringes:
        planes[(..., *each.box.slices)] -= pattern_map(planes, each, unit)
    if result._aside is not None and (is_clipped := result._aside == Aside.CLIPPED.value).any():
        # These say only that the truth lies beyond them.
        level = (result.background[is_clipped] - offset) / unit
        planes[:, np.atleast_2d(is_clipped)] = as_planes(level)[:, 0]
    residual = from_planes(planes)
    probes = [phases.probes(each) for each in fringes]
    for each, amplitude, (*_, weights) in zip(fringes, amplitudes, probes, strict=True):
        # The spread of the weights gives the pattern's effective area.
        area = math.prod(each.box.shape) / (weights.size * (weights**2).sum())
        energy += area * (amplitude / unit) ** 2 / (2 - result.is_complex)
    if not fringes:  # With no pattern to compare with, the measure is the residual's own energy.
        energy = (result.sigma / unit) ** 2 * np.count_nonzero(~np.isnan(residual)) / 3
    strongest = max(amplitudes, default=0) / unit
    period = _period(fringes[0], *probes[0]) if fringes else 0
    return audit(residual, unit, fringes, strongest, energy, period)


def is_flagged(result: Estimates) -> bool:
    """Whether the fit warns of unexplained oscillation."""
    return any(doubt.code == "unexplained" for _, doubt in result._doubts)


def unexplained_of(result: Estimates) -> np.ndarray:
    """Booleans like the data; all False unless the fit warned of some."""
    result._observed()  # Raises without the data.
    if not is_flagged(result):
        return np.zeros(result.shape, bool)
    return audit_of(result).unexplained.reshape(result.shape)


def warning_for(found: "Audit", is_plain: bool) -> Doubt:
    """Where the oscillation lies, how much of the data it covers, and what to try."""
    where = found.unexplained
    spans = [np.flatnonzero(where.any(axis=axis))[[0, -1]] + (0, 1) for axis in (1, 0)]
    rows, columns = (f"{start}:{stop}" for start, stop in spans)
    place = f"samples {columns}" if len(where) == 1 else f"rows {rows} and columns {columns}"
    if is_plain:
        advice = "Try model='auto', with no n_components."
    elif found.is_modulation:
        advice = "It rides on a fitted carrier, as an object does in a hologram: try demodulate."
    else:
        advice = "Try a crop around it, or locate for many local patterns."
    return Doubt(
        "unexplained",
        f"Unexplained oscillation remains in {100 * where.mean():.2g} % of the fitted samples, "
        f"within their {place}; see unexplained, which plot() outlines. {advice}",
    )
