"""The carrier as a `Pattern`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model.component import Component
from ..model.coordinates import propagate
from ..model.fringes import Box, Fringes
from ..model.surfaces import FLAT, Basis, Surface
from ..result.masks import FitMask
from ..result.pattern import Pattern
from ..result.phases import unaliased, value_at
from .carrier import Carrier
from .grids import spread
from .ground import Ground
from .proposers import MOST_PLACES
from .sideband import Sideband


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CarrierPattern(Pattern):
    """A `Pattern` that `demodulate` takes as it takes the `Wave` that it came from."""

    _carrier: Carrier
    _drift: Ground | None

    @cached_property
    def _fringes(self) -> Fringes:
        """The phase with its own sign, and with the whole turns by which it has drifted."""
        assert self._fitted is not None
        middle = self._fitted.box.bottom // 2, self._fitted.box.right // 2
        fringes = unaliased(self._fitted, middle)
        first = value_at(self._carrier.polynomial.surface, middle)
        turns = round(value_at(self._fitted.phase, middle) / math.tau) - round(first / math.tau)
        coefficients = fringes.phase.coefficients.copy()
        coefficients[0, 0] += math.tau * turns
        return replace(fringes, phase=replace(fringes.phase, coefficients=coefficients))


def as_pattern(
    carrier: Carrier, drift: Ground | None, sideband: Sideband, seen: np.ndarray
) -> CarrierPattern:
    """The carrier with its `drift`, at the median amplitude of `sideband` where it is `seen`."""
    frame, polynomial = sideband.frame, carrier.polynomial
    height, width = frame.values.shape
    order = max(polynomial.degree, 2)
    down, across = (Basis(-0.5, n - 0.5, order) if n > 1 else FLAT for n in (height, width))
    coefficients = np.zeros((len(down), len(across)))
    for part in filter(None, (polynomial.surface, drift and drift.surface)):
        coefficients[: len(part.down), : len(part.across)] += part.coefficients
    fitted = np.indices(polynomial.surface.coefficients.shape).reshape(2, -1)
    index = np.ravel_multi_index(tuple(fitted), coefficients.shape)
    covariance = np.zeros((coefficients.size,) * 2)
    covariance[np.ix_(index, index)] = polynomial.covariance
    amplitude = frame.scale * math.sqrt(np.median(sideband.power[sideband.seen]))

    # The plain summary is the nearest quadratic, with m and n counted from 1.
    rows, columns = spread(sideband.filter.grid, sideband.seen, MOST_PLACES).T
    m, n = (rows + 1) / height, (columns + 1) / width
    terms = [(n, width), (n * n, width**2)]
    if height > 1:
        terms = [(m, height), (m * m, height**2), *terms, (m * n, height * width)]
    powers, units = zip((np.ones(len(n)), 1), *terms, strict=True)
    basis = (down.matrix(rows)[:, :, None] * across.matrix(columns)[:, None]).reshape(len(n), -1)
    projection = np.linalg.lstsq(np.column_stack(powers), basis)[0] / np.array(units)[:, None]
    piston, *rest = projection @ coefficients.ravel()
    cosine, sine = math.cos(piston), math.sin(piston)
    jacobian = np.vstack([-sine * projection[0], -cosine * projection[0], projection[1:]])
    chirp = Component(amplitude * cosine, -amplitude * sine, *rest)
    return CarrierPattern(
        component=chirp,
        estimator="smooth",
        snr=10 * math.log10(sideband.snr * sideband.filter.width * (2 - frame.is_complex)),
        doubts=carrier.doubts,
        _chirp=chirp,
        _covariance=propagate(jacobian, covariance),
        _unit=amplitude,
        _fitted=Fringes(
            box=Box(0, height, 0, width),
            phase=Surface(down, across, coefficients),
            envelope=Surface(FLAT, FLAT, np.array([[amplitude]])),
            harmonics=np.zeros(0, complex),
            seen=None if seen.all() else seen,
            phase_degree=polynomial.degree,
            phase_covariance=covariance,
        ),
        _shape=frame.shape,
        _origin=(0,) * len(frame.shape),
        _is_complex=frame.is_complex,
        _mask=FitMask(),
        _sample_rate=frame.sample_rate,
        _carrier=carrier,
        _drift=drift,
    )
