"""The numbers of a fit. Its text, JSON and pictures are made from these alone."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..checks import positive_number, probability
from ..inputs.held_data import KeptData
from ..model import polynomials
from ..model.component import PARAM_NAMES, Component, param_count, render
from ..model.fringes import Fringes
from ..model.surfaces import Surface
from . import derived

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimates:
    """The fields and derived arrays of `Fit`, which documents them."""

    components: tuple[Component, ...]
    sigma: float
    converged: bool
    warnings: tuple[str, ...]
    detection_limit: float
    shape: tuple[int, ...]
    origin: tuple[int, ...]
    method: str
    search: str
    background_degree: int | None
    is_complex: bool
    cross_term: bool
    correlated_noise: bool
    n_samples: int
    dof: float
    # The covariance counts A and B in multiples of `_unit`, so that error bars survive data
    # whose squares would overflow.
    _covariance: np.ndarray
    _unit: float
    # An axis for each of the data, in the basis of `polynomials`; empty without a background.
    _background: np.ndarray
    _data: KeptData | None = None
    # Pickles of the first release lack the fields below, and fall back on these defaults.
    # One for each component, in the indices of the fitted window; empty if all are plain.
    _fringes: tuple[Fringes, ...] = ()
    # A background that takes the place of `_background`; read it with `Surface.held`.
    _lighting: Surface | None = None
    # Values of `Aside` as uint8, shaped like the data; None if nothing was set aside.
    _aside: np.ndarray | None = None
    # The departures from the plain model that were taken up, each in a few words.
    _departures: tuple[str, ...] = ()
    # In Hz, where the data came with one.
    _sample_rate: float | None = None

    @property
    def param_names(self) -> tuple[str, ...]:
        """Names of the columns of `params`."""
        return PARAM_NAMES[: param_count(len(self.shape), self.cross_term)]

    @property
    def params(self) -> np.ndarray:
        """The estimates, a row a component."""
        rows = np.array([chirp._row() for chirp in self.components]).reshape(-1, len(PARAM_NAMES))
        return rows[:, : len(self.param_names)].copy()

    @property
    def _units(self) -> np.ndarray:
        units = np.ones((len(self.components), len(self.param_names)))
        units[:, :2] = self._unit
        return units

    @property
    def covariance(self) -> np.ndarray:
        """Covariance of ``params.ravel()``; NaN where `warnings` explains there is none."""
        units = self._units.ravel()
        with np.errstate(over="ignore"):
            return self._covariance * units * units[:, None]

    @property
    def stderr(self) -> np.ndarray:
        """Standard errors, shaped like `params`."""
        units = self._units
        return np.sqrt(np.abs(self._covariance.diagonal())).reshape(units.shape) * units

    def _blocks(self) -> list[tuple[Component, np.ndarray]]:
        """Each component with its own block of the covariance."""
        width = len(self.param_names)
        starts = range(0, len(self._covariance), width)
        blocks = [self._covariance[at : at + width, at : at + width] for at in starts]
        return list(zip(self.components, blocks, strict=True))

    @property
    def amplitude_stderr(self) -> np.ndarray:
        """Standard error of each component's `amplitude`."""
        return self._unit * np.array([derived.amplitude_error(*pair) for pair in self._blocks()])

    @property
    def center_stderr(self) -> np.ndarray:
        """Standard errors of each component's `center`, shaped (components, 2)."""
        return np.array([derived.center_error(*pair) for pair in self._blocks()]).reshape(-1, 2)

    def conf_int(self, level: float = 0.95) -> np.ndarray:
        """Confidence intervals from Student's t: like `params`, with a last axis (low, high)."""
        from scipy.special import stdtrit

        reach = stdtrit(self.dof, (1 + probability("level", level)) / 2) * self.stderr
        return np.stack([self.params - reach, self.params + reach], axis=-1)

    def sweeps(self, sample_rate: float) -> tuple[derived.Sweep, ...]:
        """The components of a 1-D signal in Hz and Hz/s, with time 0 at index 0.

        Of a component's aliases, this is the one whose frequency at the middle of the record
        is within half the sample rate, and positive for real data.

        Examples
        --------
        >>> import chirp_fast as cf
        >>> t = np.arange(1000) / 8000
        >>> (sweep,) = cf.fit(np.cos(2 * np.pi * (3000 * t - 4000 * t**2))).sweeps(8000)
        >>> round(sweep.start_frequency), round(sweep.rate)
        (3000, -8000)
        """
        if len(self.shape) != 1:
            raise ValueError(f"sweeps needs the fit of a 1-D signal, got shape {self.shape}")
        sample_rate = positive_number("sample_rate", sample_rate)
        span = (self.origin[0], self.origin[0] + self.shape[0] - 1)
        return tuple(
            derived.sweep(chirp, block, span, sample_rate, self.is_complex)
            for chirp, block in self._blocks()
        )

    @property
    def background(self) -> np.ndarray:
        """The fitted background, shaped like the data."""
        return polynomials.surface(self.shape, self._background)

    @property
    def fitted(self) -> np.ndarray:
        """The components plus the background, at left-out samples too."""
        return render(self.shape, self.components, self.is_complex, self.origin) + self.background

    @property
    def residual(self) -> np.ndarray:
        """``y − fitted``; NaN at left-out samples."""
        return self._observed() - self.fitted

    def _observed(self) -> np.ndarray:
        """The data, with NaN at left-out samples."""
        if self._data is None:
            raise ValueError("this Fit does not hold its data; attach them with with_data(y)")
        return self._data.observed()
