"""What every estimator returns, and from which one function builds a `Fit`."""

import math
from dataclasses import dataclass

import numpy as np

from .component import Component
from .doubt import Doubt
from .fringes import Fringes
from .surfaces import Surface


@dataclass(frozen=True)
class Found:
    """One pattern, in the data's units and indices."""

    component: Component
    estimator: str
    """``"exact"``, ``"smooth"`` or ``"track"``."""
    doubts: tuple[Doubt, ...] = ()
    """Each is worded to follow the pattern's name."""
    fringes: Fringes | None = None
    """The pattern in full, unless its component says all."""
    snr: float = math.nan
    """A track's, in dB. That of the others follows from the residual."""


@dataclass(frozen=True)
class Findings:
    """The patterns of some data, strongest first, and what they leave."""

    patterns: tuple[Found, ...]
    covariance: np.ndarray
    """Of all the components' parameters, with A and B in multiples of `unit`."""
    unit: float
    sigma: float
    dof: float
    n_samples: int
    converged: bool
    is_correlated: bool
    background: np.ndarray | Surface | None
    """Coefficients on the basis of `polynomials`, shaped as in `Fit`; or a spline."""
    detection_limit: float = math.nan
    aside: np.ndarray | None = None
    """A value of `Aside`, or 0, for each sample."""
    departures: tuple[str, ...] = ()
    warnings: tuple[Doubt, ...] = ()
    """Those that are about no one pattern."""
