"""A phase as Zernike polynomials, ordered and scaled as by Noll (J. Opt. Soc. Am. 66, 207)."""

import math
from collections.abc import Iterable
from numbers import Integral
from typing import NamedTuple

import numpy as np

from ..limits import MAX_PHASE_DEGREE
from ..model.coordinates import propagate
from ..model.fringes import Fringes
from ..model.surfaces import Surface
from .phases import is_spline
from .pupil import Pupil

#: The radial order that is always given: it ends with the primary aberrations.
_LEAST_ORDER = 4
#: A basis function's share in a Zernike term that is below this is the rounding of zero.
_ROUNDING = 1e-12

#: Points a side at which a spline is fitted: four to a piece, for the 30 or so that it may have.
_GRID = 128
#: Orders are added while every wavefront of 1 rms over the pupil has at least this mean square
#: over the part that is seen. What the terms leave out is then magnified at most tenfold.
_LEAST_SEEN = 0.01

#: Waves: no optical measurement has a smaller error, so no more digits are printed for one.
_FINEST = 1e-7

#: Radii and angles at which a wavefront is drawn for its peaks and its Strehl ratio.
_POLAR_GRID = 201, 360
#: Piston, tilt and defocus, which belong to the alignment.
ALIGNMENT = (1, 2, 3, 4)

#: Higher orders are printed if they are this many standard errors from zero.
_SIGMAS = 3

_FAMILIES = ("spherical", "coma", "astigmatism", "trefoil", "quadrafoil", "pentafoil", "hexafoil")
_RANKS = ("", "secondary ", "tertiary ", "quaternary ", "quinary ", "senary ")
_LOWEST = {(0, 0): "piston", (1, 1): "tilt", (2, 0): "defocus"}

OPEN_SIGN = "These data cannot tell a phase from its negative: all signs may be the opposite."


class Term(NamedTuple):
    """A Zernike coefficient, as the tuple (value, stderr, name).

    Attributes
    ----------
    value, stderr : float
        The coefficient and its standard error, in waves rms.
    name : str
        The aberration, such as ``"coma x"``.

    Examples
    --------
    >>> float(Term(0.2, 0.01, "coma x"))
    0.2
    """

    value: float
    stderr: float
    name: str

    def __float__(self) -> float:
        return self.value


class Wavefront(dict[int, Term]):
    """Zernike terms by Noll's index, from 1. Those that the phase does not have are 0 ± 0.

    It is a dict of `Term`, as `chirp_fast.Pattern.zernike` returns it. It prints as a table,
    without the terms past 15 that are within three errors of zero.

    Attributes
    ----------
    pupil : (row, column, radius)
        The unit circle, in indices of the whole array.
    covariance : numpy.ndarray
        Of the values, in the order of their indices.
    sign_is_open : bool
        Whether the negative of this wavefront fits the data as well, as it does one real frame, or
        phase steps that were not given.

    Examples
    --------
    >>> import chirp_fast as cf
    >>> y = cf.synthesize((64, 64), [(1, 0, -0.65, 0.01, -0.65, 0.01)])
    >>> terms = cf.fit(y).patterns[0].zernike()
    >>> len(terms), terms[4].name, terms.sign_is_open
    (15, 'defocus', True)
    """

    pupil: Pupil
    covariance: np.ndarray
    sign_is_open: bool

    def _kept(self, without: Iterable[int]) -> dict[int, float]:
        left_out = set(without)
        if wrong := [each for each in left_out if not isinstance(each, Integral) or each < 1]:
            raise ValueError(f"without must hold Noll's indices, from 1, got {wrong[0]!r}")
        return {index: term.value for index, term in self.items() if index not in left_out}

    def _drawn(self, without: Iterable[int]) -> tuple[np.ndarray, np.ndarray]:
        """The wavefront on a polar grid, and each point's share of the area."""
        radius = np.linspace(0, 1, _POLAR_GRID[0])[:, None]
        angle = np.linspace(0, math.tau, _POLAR_GRID[1], endpoint=False)
        waves = np.zeros(_POLAR_GRID)
        for index, value in self._kept(without).items():
            waves += value * polynomial(index, radius, angle)
        areas = radius * np.ones(_POLAR_GRID)
        areas[-1] /= 2
        return waves, areas / areas.sum()

    def rms(self, without: Iterable[int] = ALIGNMENT) -> float:
        """The root mean square over the whole circle, in waves.

        Parameters
        ----------
        without : iterable of int, optional
            Noll's indices of the terms to leave out; by default piston, tilt and defocus.

        Examples
        --------
        >>> Wavefront({4: Term(2, 0, ""), 7: Term(0.3, 0, ""), 11: Term(0.4, 0, "")}).rms()
        0.5
        """
        return math.hypot(*self._kept(without).values())

    def peak_to_valley(self, without: Iterable[int] = ALIGNMENT) -> float:
        """The highest point less the lowest over the whole circle, in waves.

        Parameters
        ----------
        without : iterable of int, optional
            As in `rms`.

        Examples
        --------
        >>> round(Wavefront({11: Term(0.0745, 0, "spherical")}).peak_to_valley(), 3)
        0.25
        """
        return float(np.ptp(self._drawn(without)[0]))

    def strehl(self, without: Iterable[int] = ALIGNMENT) -> float:
        """The Strehl ratio of an evenly lit circle, ``|mean of exp(2πi · wavefront)|²``.

        It holds at the wavelength of the test, if one fringe is one wave of the optic in use.

        Parameters
        ----------
        without : iterable of int, optional
            As in `rms`.

        Examples
        --------
        >>> round(Wavefront({11: Term(0.0745, 0, "spherical")}).strehl(), 2)
        0.8
        """
        waves, areas = self._drawn(without)
        return float(abs(np.sum(areas * np.exp(1j * math.tau * waves))) ** 2)

    def __repr__(self) -> str:
        lines = [
            "Zernike terms in waves rms, by Noll's index",
            "  pupil at row {:.1f}, column {:.1f}, of radius {:.1f}".format(*self.pupil),
        ]
        fitted = {index: term for index, term in self.items() if term.value or term.stderr}
        shown = {
            index: term
            for index, term in fitted.items()
            if orders(index)[0] <= _LEAST_ORDER or not abs(term.value) < _SIGMAS * term.stderr
        }
        width = max((len(term.name) for term in shown.values()), default=0)
        least = min((term.stderr for term in shown.values() if term.stderr > 0), default=0)
        places = max(1 - math.floor(math.log10(max(least, _FINEST))), 0)
        for index, (value, error, name) in shown.items():
            text = f"{value:z{places + 5}.{places}f} +/- {error:.{places}f}".replace("nan", "n/a")
            lines.append(f"  {index:>2}  {name:<{width}} {text}")
        if len(shown) < len(fitted):
            lines.append(f"  and {len(fitted) - len(shown)} more within {_SIGMAS} errors of zero")
        lines.append(
            f"  less piston, tilt and defocus: rms {self.rms():.3g}, peak to valley "
            f"{self.peak_to_valley():.3g}, Strehl {self.strehl():.3f}"
        )
        if self.sign_is_open:
            lines += ["  " + line for line in OPEN_SIGN.replace(": ", ":\n").splitlines()]
        return "\n".join(lines)


def orders(index: int) -> tuple[int, int]:
    """The radial order n and the azimuthal m of Noll's `index`; m is negative for a sine.

    Examples
    --------
    >>> [orders(index) for index in (4, 5, 8, 11)]
    [(2, 0), (2, -2), (3, 1), (4, 0)]
    """
    n = (math.isqrt(8 * index - 7) - 1) // 2
    place = index - n * (n + 1) // 2
    m = place - (place + n) % 2
    return n, -m if index % 2 else m


def _order_for(degree: int) -> int:
    return min(max(degree, _LEAST_ORDER), MAX_PHASE_DEGREE)


def indices_up_to(degree: int) -> range:
    """The indices that are given for a phase of this degree."""
    order = _order_for(degree)
    return range(1, (order + 1) * (order + 2) // 2 + 1)


def term_name(index: int) -> str:
    """The name of the aberration with Noll's `index`, such as "coma x"."""
    n, signed = orders(index)
    m = abs(signed)
    rank = (n - m) // 2 - {0: 2, 1: 1}.get(m, 0)
    family = _FAMILIES[m] if m < len(_FAMILIES) else f"{m}-foil"
    name = _LOWEST.get((n, m)) or _RANKS[rank] + family
    if m == 2:
        return f"{name} {'0' if signed > 0 else '45'} deg"
    return f"{name} {'x' if signed > 0 else 'y'}" if m else name


def polynomial(index: int, radius: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """The polynomial of Noll's `index`, whose mean square over the unit disc is 1."""
    n, signed = orders(index)
    m = abs(signed)
    radial = sum(
        (-1) ** k
        * math.comb(n - k, k)
        * math.comb(n - 2 * k, (n - m) // 2 - k)
        * radius ** (n - 2 * k)
        for k in range((n - m) // 2 + 1)
    )
    turning = np.sin(m * angle) if signed < 0 else np.cos(m * angle)
    return math.sqrt((n + 1) * (2 if m else 1)) * radial * turning


class _Expansion(NamedTuple):
    """The terms as a linear function of the phase's coefficients, and in pupils close by."""

    shares: np.ndarray
    moved: list[np.ndarray]


def _disc(degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A quadrature rule on the unit disc that is exact to `degree`: radii, angles and weights."""
    nodes, weights = np.polynomial.legendre.leggauss(degree // 4 + 1)
    count = degree + 1
    radius, angle = np.meshgrid(np.sqrt((nodes + 1) / 2), np.arange(count) * math.tau / count)
    return radius.ravel(), angle.ravel(), np.tile(weights / (2 * count), count)


def _shares(phase: Surface, order: int, circle: np.ndarray) -> np.ndarray:
    """The matrix from the coefficients of `phase`, in radians, to Zernike terms, in waves."""
    radius, angle, weights = _disc(order + len(phase.down) + len(phase.across))
    down = phase.down.matrix(circle[0] + circle[2] * radius * np.sin(angle))
    across = phase.across.matrix(circle[1] + circle[2] * radius * np.cos(angle))
    functions = (down[:, :, None] * across[:, None, :]).reshape(len(weights), -1)
    terms = np.array([polynomial(index, radius, angle) for index in indices_up_to(order)])
    shares = (terms * weights) @ functions
    shares[np.abs(shares) < _ROUNDING * np.abs(shares).max(axis=0)] = 0
    return shares / math.tau


def _project(fringes: Fringes, circle: np.ndarray, steps: np.ndarray) -> _Expansion:
    """A polynomial phase, projected on the polynomials over the whole pupil, seen or not."""
    phase, order = fringes.phase, _order_for(fringes.phase_degree)
    moved = [_shares(phase, order, circle + step) @ phase.coefficients.ravel() for step in steps]
    return _Expansion(_shares(phase, order, circle), moved)


def _seen_points(fringes: Fringes, circle: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A grid's rows and columns, and which crossings are both in the circle and seen."""
    box, radius = fringes.box, circle[2]
    axes, nearest = [], []
    for middle, span in zip(circle[:2], box.slices, strict=True):
        low, high = max(middle - radius, span.start - 0.5), min(middle + radius, span.stop - 0.5)
        axes.append(low + (high - low) * (np.arange(_GRID) + 0.5) / _GRID)
        nearest.append(
            np.clip(axes[-1].round().astype(int), span.start, span.stop - 1) - span.start
        )
    rows, columns = axes
    used = np.hypot(rows[:, None] - circle[0], columns - circle[1]) <= radius
    return rows, columns, used if fringes.seen is None else used & fringes.seen[np.ix_(*nearest)]


def _design(points: np.ndarray, circle: np.ndarray, order: int) -> np.ndarray:
    """The polynomials as columns, at points given as (row, column)."""
    y, x = ((points - circle[:2]) / circle[2]).T
    radius, angle = np.hypot(x, y), np.arctan2(y, x)
    return np.array([polynomial(index, radius, angle) for index in indices_up_to(order)]).T


def _determined_order(design: np.ndarray, highest: int) -> int:
    """The highest radial order whose terms the points of `design` tell apart."""
    gram = design.T @ design / len(design)
    for order in range(highest, _LEAST_ORDER, -1):
        count = len(indices_up_to(order))
        if np.linalg.eigvalsh(gram[:count, :count])[0] >= _LEAST_SEEN:
            return order
    return _LEAST_ORDER


def _regress(fringes: Fringes, circle: np.ndarray, steps: np.ndarray) -> _Expansion:
    """A spline phase, in least squares over what is seen of the pupil: it is void elsewhere."""
    phase, highest = fringes.phase, _order_for(fringes.phase_degree)
    rows, columns, used = _seen_points(fringes, circle)
    down, across = np.nonzero(used)
    if len(down) < _GRID:
        raise ValueError(
            "the pattern is seen in next to none of the pupil, and its spline phase cannot be "
            "extrapolated; give a pupil=(row, column, radius) that covers more of it"
        )
    points = np.column_stack([rows[down], columns[across]])
    design = _design(points, circle, highest)
    order = _determined_order(design, highest)
    count = len(indices_up_to(order))
    weights = np.zeros((count, *used.shape))
    weights[:, used] = np.linalg.pinv(design[:, :count]) / math.tau
    shares = phase.down.matrix(rows).T @ weights @ phase.across.matrix(columns)
    waves = phase(rows, columns)[used] / math.tau
    moved = [np.linalg.lstsq(_design(points, circle + step, order), waves)[0] for step in steps]
    return _Expansion(shares.reshape(count, -1), moved)


def expand(
    fringes: Fringes,
    pupil: Pupil,
    pupil_covariance: np.ndarray | None,
    origin: tuple[int, ...],
    *,
    sign_is_open: bool,
) -> Wavefront:
    """The terms of the phase over the pupil, with errors that count the pupil's own."""
    phase, circle = fringes.phase, np.subtract(pupil, (*origin, 0))
    steps = np.empty((0, 3)) if pupil_covariance is None else np.eye(3)
    shares, moved = (_regress if is_spline(phase) else _project)(fringes, circle, steps)
    values = shares @ phase.coefficients.ravel()
    covariance = propagate(shares, fringes.phase_covariance)
    if pupil_covariance is not None:
        covariance += propagate((np.array(moved) - values).T, pupil_covariance)
    errors, indices = np.sqrt(np.abs(covariance.diagonal())), range(1, len(values) + 1)
    terms = map(Term, values.tolist(), errors.tolist(), map(term_name, indices))
    wavefront = Wavefront(zip(indices, terms, strict=True))
    wavefront.pupil, wavefront.covariance, wavefront.sign_is_open = pupil, covariance, sign_is_open
    return wavefront
