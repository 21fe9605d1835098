"""The sum of squares of a set of chirps, with its gradient and Hessian, from their moments.

Each column of the Jacobian is a factor times a monomial times a carrier ``exp(iφ)``, or the real
part of that. Monomials are numbered so that the number of a product is the sum of the numbers.
The unknowns are every component's (Re c, Im c), and then every component's phase entries.

Arrays have a first axis over independent problems. For one problem of K components:

- ``data[k, m]`` is ``Σ y · monomial m · exp(-iφ_k)``;
- ``products[row, m]`` is the same of the weights, where ``pairs[0, k, l]`` is the row for
  ``φ_k − φ_l`` (k ≤ l) and, for real data alone, ``pairs[1, k, l]`` that for ``φ_k + φ_l``;
- ``couplings[k, m, term]`` is the same of each orthonormal term of the background.
"""

from typing import NamedTuple

import numpy as np

from . import dispatch
from .compiler import helper, kernel

#: A direction with less than this share of a full column's energy is beyond the moments' digits.
_RANK_CUTOFF = 1e-9


class Derivatives(NamedTuple):
    """For each problem, at the best amplitudes unless they were given."""

    explained: np.ndarray
    """What the chirps take off the sum of squares."""
    gradient: np.ndarray
    hessian: np.ndarray
    amplitudes: np.ndarray
    background: np.ndarray
    information: np.ndarray
    """JᵀJ with the background projected out; a component has (Re c, Im c, phase entries)."""


@helper
def _overlap(
    sums: tuple[np.ndarray, ...], k: int, m: int, other: int, n: int, factor: complex
) -> complex:
    """``Σ monomial m · exp(-iφ_k) · column`` beyond the background, for a column of `other`."""
    products, pairs, couplings = sums
    apart = products[pairs[0, k, other], m + n]
    apart = apart if k <= other else apart.conjugate()
    together = products[pairs[-1, k, other], m + n]
    for term in range(couplings.shape[2]):
        apart -= couplings[k, m, term] * couplings[other, n, term].conjugate()
        together -= couplings[k, m, term] * couplings[other, n, term]
    if len(pairs) == 1:
        return factor * apart
    return 0.5 * (factor * apart + factor.conjugate() * together)


@helper
def _eliminate(matrix: np.ndarray, count: int, least: float) -> None:
    """Gauss-Jordan on the first `count` unknowns, of which those with no pivot stay at zero.

    The first rows then hold the solutions for the later columns, and the rest the Schur complement.
    """
    for at in range(count):
        pivot = matrix[at]
        scale = 1 / pivot[at] if pivot[at] > least else 0.0
        for column in range(len(pivot)):
            pivot[column] *= scale
        for index in range(len(matrix)):
            row, multiple = matrix[index], matrix[index, at]
            for column in range(len(pivot) if index != at else 0):
                row[column] -= multiple * pivot[column]


@kernel
def _derivatives_block(
    first: int,
    last: int,
    data: np.ndarray,
    products: np.ndarray,
    pairs: np.ndarray,
    couplings: np.ndarray,
    unknowns: np.ndarray,
    least: float,
    solve: bool,
    explained: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    amplitudes: np.ndarray,
    background: np.ndarray,
    information: np.ndarray,
) -> None:
    count, monomials, terms = couplings.shape[1:]
    size, linear = len(unknowns), 2 * count
    owner, power, place = unknowns[:, 0], unknowns[:, 1], unknowns[:, 2]
    normal, full = np.empty((linear, linear + 1)), np.empty((size, size))
    factors, misfit = np.empty(size, np.complex128), np.empty((count, monomials), np.complex128)
    for task in range(first, last):
        sums, c = (products[task], pairs, couplings[task]), amplitudes[task]
        for k in range(count):
            factors[2 * k], factors[2 * k + 1] = 1, 1j
            for m in range(monomials):
                misfit[k, m] = data[task, k, m]
                for term in range(terms):
                    misfit[k, m] -= couplings[task, k, m, term] * background[task, term]

        # The amplitudes are linear.
        zero = power[0]
        for i in range(linear):
            for j in range(linear):
                overlap = _overlap(sums, owner[i], zero, owner[j], zero, factors[j])
                normal[i, j] = (factors[i].conjugate() * overlap).real
            normal[i, linear] = (factors[i].conjugate() * misfit[owner[i], 0]).real
        _eliminate(normal, linear, least)
        for k in range(count if solve else 0):
            c[k] = complex(normal[2 * k, linear], normal[2 * k + 1, linear])

        # From here on `misfit` holds the moments of the residual.
        for k in range(count):
            before = misfit[k, 0]
            for m in range(monomials):
                for other in range(count):
                    misfit[k, m] -= _overlap(sums, k, m, other, zero, c[other])
            explained[task] += (c[k].conjugate() * (before + misfit[k, 0])).real
            for term in range(terms):
                share = c[k] * couplings[task, k, 0, term].conjugate()
                background[task, term] -= share if len(pairs) == 1 else complex(share.real)

        for i in range(size):
            if i >= linear:
                factors[i] = 1j * c[owner[i]]
                slope = factors[i].conjugate() * misfit[owner[i], power[i]]
                gradient[task, i - linear] = -2 * slope.real
            for j in range(i + 1):
                overlap = _overlap(sums, owner[i], power[i], owner[j], power[j], factors[j])
                entry = (factors[i].conjugate() * overlap).real
                information[task, place[i], place[j]] = entry
                information[task, place[j], place[i]] = entry
                if i >= linear and owner[i] == owner[j]:  # The model's own curvature.
                    entry -= (factors[j].conjugate() * misfit[owner[i], power[i] + power[j]]).imag
                full[i, j] = full[j, i] = entry
        _eliminate(full, linear, least)
        for i in range(linear, size):
            for j in range(linear, size):
                hessian[task, i - linear, j - linear] = full[i, j] + full[j, i]


def derivatives(
    data: np.ndarray,
    products: np.ndarray,
    pairs: np.ndarray,
    couplings: np.ndarray,
    unknowns: np.ndarray,
    background: np.ndarray,
    samples: int,
    amplitudes: np.ndarray | None = None,
) -> Derivatives:
    """`unknowns` has a row (component, monomial, place in the information) for each, and
    `background` holds the coefficients of the data, which have so many `samples`."""
    problems, count, _, terms = couplings.shape
    size = len(unknowns)
    free = size - 2 * count
    out = Derivatives(
        np.zeros(problems),
        np.empty((problems, free)),
        np.empty((problems, free, free)),
        np.empty((problems, count), complex) if amplitudes is None else amplitudes.astype(complex),
        background.astype(complex),
        np.empty((problems, size, size)),
    )
    cycles = problems * size**2 * (30 + 4 * terms + count)
    arguments = data, products, pairs, couplings, unknowns, _RANK_CUTOFF * samples
    dispatch.run(_derivatives_block, problems, cycles, *arguments, amplitudes is None, *out)
    return out
