"""A measured phase map as Zernike terms."""

from collections.abc import Sequence

import numpy as np

from ..checks import positive_number, real_number
from ..model.fringes import Box, Fringes
from ..model.surfaces import FLAT, Surface
from ..result.pupil import FittedPupil, Pupil, fit_pupil
from ..result.zernike import Wavefront, expand
from .grids import local_mean, points, thinned, whole
from .regression import Design

#: The radial order of the terms, and the samples to which they are fitted.
_ORDER, _PLACES = 8, 20_000


def _own_pupil(amplitude: np.ndarray, seen: np.ndarray) -> FittedPupil:
    """The circle round the bright fringes, cut at the amplitude that the fewest samples have."""
    from scipy.ndimage import find_objects, label

    bright = np.quantile(amplitude[seen], 0.75)
    counts, levels = np.histogram(amplitude, 12, (0.05 * bright, 0.65 * bright))
    is_lit = seen & (amplitude > levels[counts.argmin()])
    parts = label(local_mean(is_lit, np.ones_like(seen), 5) > 0.5)[0]
    sizes = np.bincount(parts.ravel())
    is_lit = (parts > 0) & (sizes > sizes[1:].max(initial=0) / 10)[parts]
    rows, columns = find_objects((is_lit if is_lit.any() else seen).astype(np.int8))[0]
    box = Box(rows.start, rows.stop, columns.start, columns.stop)
    return fit_pupil(is_lit[rows, columns], box, seen.shape)


def _given_pupil(pupil: Sequence[float]) -> FittedPupil:
    if isinstance(pupil, str) or not np.iterable(pupil) or len(pupil) != 3:
        raise TypeError(f"pupil must be None or (row, column, radius), got {pupil!r}")
    row, column = (real_number("the centre of pupil", index) for index in pupil[:2])
    return FittedPupil(Pupil(row, column, positive_number("the radius of pupil", pupil[2])), None)


def fit_wavefront(
    phase: np.ndarray, amplitude: np.ndarray, pupil: Sequence[float] | None, sign_is_open: bool
) -> Wavefront:
    """Least squares over the part of the pupil where `phase` is not NaN, without its outliers."""
    seen = ~np.isnan(phase)
    circle, pupil_covariance = _own_pupil(amplitude, seen) if pupil is None else _given_pupil(pupil)
    rows, columns = whole(phase.shape)
    seen &= np.hypot(rows[:, None] - circle.row, columns - circle.column) <= circle.radius
    if seen.sum() < 4 * _ORDER**2:
        raise ValueError(f"the pupil {tuple(circle)} holds only {seen.sum()} samples with fringes")
    some, side = thinned(seen, _PLACES), int(2 * circle.radius) + 2
    seen, origin = seen[some], tuple(int(middle - circle.radius) for middle in circle[:2])
    design = Design((side, side), points((rows[some[0]], columns[some[1]]), seen) - origin, _ORDER)
    values, kept = phase[some][seen], np.ones(seen.sum(), bool)
    for _ in range(3):
        coefficients = design.solve(values, kept)
        rest = values - design.matrix @ coefficients
        kept = np.abs(rest) <= 6 * np.quantile(np.abs(rest), 0.68)
    # The variance of local means counts the correlation between neighbours.
    residuals = np.zeros(seen.shape)
    residuals[seen] = rest * kept
    variance = np.var(15 * local_mean(residuals, np.ones_like(seen), 15)[seen])
    variance = max(variance, rest[kept].var())
    surface = design.surface(coefficients)
    fringes = Fringes(
        box=Box(0, side, 0, side),
        phase=surface,
        envelope=Surface(FLAT, FLAT, np.ones((1, 1))),
        harmonics=np.zeros(0, complex),
        seen=None,
        phase_degree=_ORDER,
        phase_covariance=design.spread(variance * np.linalg.inv(design.normal(kept))),
    )
    return expand(fringes, circle, pupil_covariance, origin, sign_is_open=sign_is_open)
