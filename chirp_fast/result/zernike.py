"""A phase as Zernike polynomials, ordered and scaled as by Noll (J. Opt. Soc. Am. 66, 207)."""

import math
from typing import NamedTuple

import numpy as np

from ..model.coordinates import propagate
from ..model.fringes import Fringes
from ..model.surfaces import Surface
from .pupil import Pupil

#: The radial order that is always given: it ends with the primary aberrations.
_LEAST_ORDER = 4
#: A basis function's share in a Zernike term that is below this is the rounding of zero.
_ROUNDING = 1e-12

#: Waves: no optical measurement has a smaller error, so no more digits are printed for one.
_FINEST = 1e-7

#: Higher orders are printed if they are this many standard errors from zero.
_SIGMAS = 3

_FAMILIES = ("spherical", "coma", "astigmatism", "trefoil", "quadrafoil", "pentafoil", "hexafoil")
_RANKS = ("", "secondary ", "tertiary ", "quaternary ", "quinary ", "senary ")
_LOWEST = {(0, 0): "piston", (1, 1): "tilt", (2, 0): "defocus"}

OPEN_SIGN = "One real frame cannot tell a phase from its negative: all signs may be the opposite."


class Term(NamedTuple):
    """A Zernike coefficient and its standard error, in waves rms."""

    value: float
    stderr: float
    name: str

    def __float__(self) -> float:
        return self.value


class Wavefront(dict[int, Term]):
    """Zernike terms by Noll's index, from 1. Those that the phase does not have are 0 ± 0.

    Attributes
    ----------
    pupil : (row, column, radius)
        The unit circle, in indices of the whole array.
    covariance : numpy.ndarray
        Of the values, in the order of their indices.
    sign_is_open : bool
        Whether the data were real, so that the negative of this wavefront fits them as well.
    """

    pupil: Pupil
    covariance: np.ndarray
    sign_is_open: bool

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


def indices_up_to(degree: int) -> range:
    """The indices that are given for a phase of this degree."""
    order = max(degree, _LEAST_ORDER)
    return range(1, (order + 1) * (order + 2) // 2 + 1)


def term_name(index: int) -> str:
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


def _disc(degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Radii, angles and weights that give the mean of a polynomial of `degree` exactly."""
    nodes, weights = np.polynomial.legendre.leggauss(degree // 4 + 1)
    count = degree + 1
    radius, angle = np.meshgrid(np.sqrt((nodes + 1) / 2), np.arange(count) * math.tau / count)
    return radius.ravel(), angle.ravel(), np.tile(weights / (2 * count), count)


def _shares(phase: Surface, order: int, circle: np.ndarray) -> np.ndarray:
    """The waves of each term, as rows, for a radian of each coefficient of `phase`."""
    radius, angle, weights = _disc(order + len(phase.down) + len(phase.across))
    down = phase.down.matrix(circle[0] + circle[2] * radius * np.sin(angle))
    across = phase.across.matrix(circle[1] + circle[2] * radius * np.cos(angle))
    functions = (down[:, :, None] * across[:, None, :]).reshape(len(weights), -1)
    terms = np.array([polynomial(index, radius, angle) for index in indices_up_to(order)])
    shares = (terms * weights) @ functions
    shares[np.abs(shares) < _ROUNDING * np.abs(shares).max(axis=0)] = 0
    return shares / math.tau


def expand(
    fringes: Fringes,
    pupil: Pupil,
    pupil_covariance: np.ndarray | None,
    origin: tuple[int, ...],
    *,
    sign_is_open: bool,
) -> Wavefront:
    """Project the phase on the polynomials over the whole pupil, seen or not."""
    phase, order = fringes.phase, max(fringes.phase_degree, _LEAST_ORDER)
    circle, coefficients = np.subtract(pupil, (*origin, 0)), phase.coefficients.ravel()
    shares = _shares(phase, order, circle)
    values, covariance = shares @ coefficients, propagate(shares, fringes.phase_covariance)
    if pupil_covariance is not None:
        moved = [_shares(phase, order, circle + step) @ coefficients for step in np.eye(3)]
        covariance += propagate((np.array(moved) - values).T, pupil_covariance)
    errors, indices = np.sqrt(np.abs(covariance.diagonal())), indices_up_to(order)
    terms = map(Term, values.tolist(), errors.tolist(), map(term_name, indices))
    wavefront = Wavefront(zip(indices, terms, strict=True))
    wavefront.pupil, wavefront.covariance, wavefront.sign_is_open = pupil, covariance, sign_is_open
    return wavefront
