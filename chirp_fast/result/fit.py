"""The result of a fit."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import positive_number, probability, whole_number
from ..inputs.held_data import KeptData, keep
from ..inputs.samples import as_array
from ..model import polynomials
from ..model.component import PARAM_NAMES, Component, param_count, render
from ..model.coordinates import propagate, translate
from . import derived

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """Chirps found in data, with their errors. Made by `fit` and `load`, not by hand.

    Attributes
    ----------
    components : tuple of Component
        Largest amplitude first.
    sigma : float
        Standard deviation of the residual, allowing for the parameters fitted.
    converged : bool
        Whether the optimiser reached a minimum.
    warnings : tuple of str
        What to know before trusting the numbers.
    detection_limit : float
        About the smallest amplitude that the search would have found.
    shape, origin : tuple of int
        Shape of the data, and the index of their first sample in the frame of `components`.
    method, search : str
        The options that made this result.
    background_degree : int or None
        The degree per axis that was fitted.
    is_complex, cross_term, correlated_noise : bool
        The kind of data, of model and of residual.
    n_samples : int
        Samples used.
    dof : float
        Degrees of freedom of the noise level behind `conf_int`.

    Examples
    --------
    >>> import chirp_fast as cf
    >>> y = cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.1, seed=0)
    >>> result = cf.fit(y)
    >>> result.params.round(1).tolist()
    [[2.0, 3.0, 1.5, 0.5, 2.5, 0.7]]
    >>> result.conf_int().shape
    (1, 6, 2)
    """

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
    _data: KeptData | None = field(default=None)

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

    def with_data(self, y: ArrayLike | None, *, mask: ArrayLike | None = None) -> "Fit":
        """A copy that holds `y` for `residual` and `plot`, or with None no data at all."""
        if y is None:
            return replace(self, _data=None)
        values, missing = as_array(y, mask)
        if values.shape != self.shape:
            raise ValueError(f"y must have the fitted shape {self.shape}, got {values.shape}")
        return replace(self, _data=keep(values, missing))

    def shifted(self, offset: Sequence[int]) -> "Fit":
        """Restate the fit of a crop in the whole array, where the crop begins at `offset`."""
        if not np.iterable(offset) or len(offset) != len(self.shape):
            raise ValueError(f"offset must hold {len(self.shape)} indices, got {offset!r}")
        steps = [whole_number("each index of offset", step, 0) for step in offset]
        components, jacobian = translate(self.params, steps, self.is_complex)
        units = self._units.ravel()
        return replace(
            self,
            components=tuple(components),
            origin=tuple(map(math.trunc, np.add(self.origin, steps).tolist())),
            _covariance=propagate(jacobian / units[:, None] * units, self._covariance),
        )

    def summary(self) -> str:
        """The text that `print` shows: each estimate rounded to its error, then the warnings."""
        from .summary import as_text

        return as_text(self)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from .summary import as_html

        return as_html(self)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the data, as plain values that strict JSON can hold."""
        from ..storage import to_dict

        return to_dict(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict` as JSON, atomically; `load` reads it back exactly."""
        from ..storage import save

        save(self, path)

    def plot(self, *, sample_rate: float | None = None) -> "Figure":
        """Draw data, fit and residual; for a signal, the frequency tracks on a spectrogram."""
        from .plot import plot_fit

        return plot_fit(self, sample_rate=sample_rate)

    def plot_search(self, *, axis: int = 0) -> "Figure":
        """Draw the search surface over frequency and rate along one axis."""
        from .plot import plot_search

        return plot_search(self, axis=axis)
