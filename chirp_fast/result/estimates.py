"""The numbers of a fit. Its text, JSON and pictures are made from these alone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from ..checks import positive_number, probability
from ..inputs.held_data import KeptData
from ..model import polynomials
from ..model.component import PARAM_NAMES, Component, param_count, render
from ..model.coordinates import propagate, translate
from ..model.doubt import Doubt
from ..model.fringes import Aside, Branch, Fringes
from ..model.surfaces import Surface
from ..model.times import Sampling
from . import derived, phases
from .masks import FitMask
from .pattern import Pattern
from .uneven import UnevenPattern


class Chirps(NamedTuple):
    """Components with their covariance, which counts A and B in multiples of a unit."""

    components: tuple[Component, ...]
    covariance: np.ndarray

    def moved(self, offset: Sequence[int], unit: float, is_complex: bool) -> "Chirps":
        """The components and their covariance in indices that are larger by `offset`."""
        if not self.components:
            return self
        width = len(self.covariance) // len(self.components)
        params = np.array([chirp._row()[:width] for chirp in self.components])
        keeps_sign = is_complex or bool((params[:, 3] < 0).any())  # As a film's frames do.
        components, jacobian = translate(params, offset, keeps_sign)
        units = np.tile([unit, unit] + [1.0] * (width - 2), len(params))
        jacobian = jacobian / units[:, None] * units
        return Chirps(tuple(components), propagate(jacobian, self.covariance))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimates:
    """The fields and derived arrays of `Fit`, which documents them."""

    components: tuple[Component, ...]
    sigma: float
    converged: bool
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
    # Each doubt with the index of its pattern, whose name it follows; None if it is about them all.
    _doubts: tuple[tuple[int | None, Doubt], ...]
    _estimators: tuple[str, ...]
    # In dB, for tracks. It is NaN for the others, where it follows from the amplitude and sigma.
    _snrs: tuple[float, ...]
    # The covariance counts A and B in multiples of `_unit`, so that error bars survive data
    # whose squares would overflow.
    _covariance: np.ndarray
    _unit: float
    # An axis for each of the data, in the basis of `polynomials`; empty without a background.
    _background: np.ndarray
    _data: KeptData | None = None
    # One for each component, in the indices of the fitted window; empty if all are plain.
    _fringes: tuple[Fringes, ...] = ()
    # A background that takes the place of `_background`; read it with `Surface.held`.
    _lighting: Surface | None = None
    # Values of `Aside` as uint8, shaped like the data; None if nothing was set aside.
    _aside: np.ndarray | None = None
    # The departures from the plain model that were taken up, each in a few words.
    _departures: tuple[str, ...] = ()
    # In Hz, where the data came with one; the mean one, for uneven times.
    _sample_rate: float | None = None
    _sampling: Sampling | None = None
    # False if the sample rate is that of times whose unit is unknown.
    _in_seconds: bool = True
    # The components as they were before `shifted`. Far from index 0, the shifted ones round
    # away the phase, and their covariance every error at the pattern itself.
    _unshifted: Chirps | None = None
    # Set once `_data` is no longer what was fitted; read it as `_mask`.
    _kept_mask: FitMask | None = None
    # One for each component, if this is a frame of a film.
    _branches: tuple[Branch, ...] | None = None
    # For the film's next frame, and not saved: the misfit when the patterns were last searched
    # for; and if this frame is blank, the last `Fit` that was not.
    _searched_misfit: tuple[float, float] | None = None
    _before_gap: Any = None
    # Whether it is one window of `locate`, within which a component's number means nothing.
    _is_located: bool = False

    def _chosen(self, kept: list[int]) -> Self:
        """With only these patterns, in this order. It is for a fit that has just been built."""
        width = len(self.param_names)
        places = (width * np.array(kept, int)[:, None] + np.arange(width)).ravel()
        doubts = ((k, doubt) for k, doubt in self._doubts if k in (None, *kept))
        return replace(
            self,
            components=tuple(self.components[k] for k in kept),
            _doubts=tuple((k if k is None else kept.index(k), doubt) for k, doubt in doubts),
            _estimators=tuple(self._estimators[k] for k in kept),
            _snrs=tuple(self._snrs[k] for k in kept),
            _covariance=self._covariance[np.ix_(places, places)],
            _fringes=tuple(self._fringes[k] for k in kept if self._fringes),
        )

    def _named(self, index: int | None, doubt: Doubt) -> Doubt:
        """The doubt as a sentence about its pattern."""
        if index is None:
            return doubt
        name = f"Component {index + 1}"
        if self._is_located and len(self.shape) == 2:
            name = "This particle"
        elif self._is_located:
            start, rate = self.origin[0] + self._fringes[index].box.left, self._sample_rate
            place = (
                f"{round(start / rate, len(f'{rate:.0f}') - 1)} s" if rate else f"sample {start}"
            )
            name = f"The {'call' if self._estimators[index] == 'track' else 'pulse'} at {place}"
        return Doubt(doubt.code, f"{name} {doubt}")

    @property
    def warnings(self) -> tuple[Doubt, ...]:
        """What to know before trusting the numbers. They include each pattern's `doubts`."""
        return tuple(self._named(index, doubt) for index, doubt in self._doubts)

    @property
    def _counted_mask(self) -> FitMask:
        """The number of masked samples, deduced as those neither used nor set aside."""
        aside = 0 if self._aside is None else np.count_nonzero(self._aside)
        if aside and (self.is_complex or not self._fringes):  # These fits use clipped samples.
            aside -= np.count_nonzero(self._aside == Aside.CLIPPED)
        return FitMask(unknown=max(math.prod(self.shape) - self.n_samples - int(aside), 0))

    @property
    def _mask(self) -> FitMask:
        """What is known of the samples that the user left out of the fit."""
        if self._kept_mask:
            return self._kept_mask
        return FitMask.of(self._data.missing) if self._data else self._counted_mask

    @property
    def param_names(self) -> tuple[str, ...]:
        """Names of the columns of `params`.

        They are A, B, alpha, beta; then gamma, delta for an image; then mu with a cross term.
        """
        return PARAM_NAMES[: param_count(len(self.shape), self.cross_term)]

    @property
    def params(self) -> np.ndarray:
        """The estimates, with a row for each component and a column for each of `param_names`."""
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
        """Standard errors, shaped like `params`; NaN where `warnings` says there is none."""
        units = self._units
        return np.sqrt(np.abs(self._covariance.diagonal())).reshape(units.shape) * units

    @property
    def _in_window(self) -> Chirps:
        """The components in the indices of the fitted samples themselves."""
        chirps = self._unshifted or Chirps(self.components, self._covariance)
        if self._unshifted or not any(self.origin):
            return chirps
        return chirps.moved([-at for at in self.origin], self._unit, self.is_complex)

    def _snr(self, index: int, chirp: Component) -> float:
        if not math.isnan(self._snrs[index]):
            return self._snrs[index]
        rms = chirp.amplitude / (1 if self.is_complex else math.sqrt(2))
        with np.errstate(all="ignore"):
            return float(20 * np.log10(np.float64(rms) / self.sigma))

    @cached_property
    def patterns(self) -> tuple[Pattern, ...]:
        """A `Pattern` for each component, in the same order."""
        components, covariance = self._in_window
        width, mask = len(self.param_names), self._mask
        kind: Callable[..., Pattern] = Pattern
        if self._sampling:
            kind = partial(UnevenPattern, _places=self._sampling.times.places)
        return tuple(
            kind(
                doubts=tuple(self._named(at, doubt) for at, doubt in self._doubts if at == k),
                component=self.components[k],
                estimator=self._estimators[k],
                snr=self._snr(k, chirp),
                _sample_rate=self._sample_rate,
                _chirp=chirp,
                _covariance=covariance[k * width : (k + 1) * width, k * width : (k + 1) * width],
                _unit=self._unit,
                _fitted=self._fringes[k] if self._fringes else None,
                _shape=self.shape,
                _origin=self.origin,
                _is_complex=self.is_complex,
                _mask=mask.for_pattern(k),
                _branch=self._branches[k] if self._branches else None,
            )
            for k, chirp in enumerate(components)
        )

    @property
    def amplitude_stderr(self) -> np.ndarray:
        """Standard error of each component's `amplitude`."""
        errors = [derived.amplitude_error(p._chirp, p._covariance) for p in self.patterns]
        return self._unit * np.array(errors)

    @property
    def center_stderr(self) -> np.ndarray:
        """Standard errors of each component's `center`, shaped (components, 2)."""
        pairs = zip(self.patterns, self.components, strict=True)
        return np.array([p._center_error(chirp.center) for p, chirp in pairs]).reshape(-1, 2)

    @property
    def visible_center(self) -> np.ndarray:
        """Each pattern's `center`, shaped (components, 2)."""
        return np.array([pattern.center for pattern in self.patterns]).reshape(-1, 2)

    def conf_int(self, level: float = 0.95) -> np.ndarray:
        """Return confidence intervals from Student's t on `dof` degrees of freedom.

        Parameters
        ----------
        level : float, optional
            The probability that an interval covers the truth.

        Returns
        -------
        numpy.ndarray
            Shaped like `params`, with a last axis (low, high).

        Examples
        --------
        >>> import chirp_fast as cf
        >>> y = cf.synthesize((40, 50), [(2, 3, 1.5, 0.5, 2.5, 0.75)], sigma=0.1, seed=0)
        >>> low, high = cf.fit(y).conf_int(0.999)[0, 3]
        >>> print(low < 0.5 < high)
        True
        """
        from scipy.special import stdtrit

        reach = stdtrit(self.dof, (1 + probability("level", level)) / 2) * self.stderr
        return np.stack([self.params - reach, self.params + reach], axis=-1)

    def sweeps(self, sample_rate: float | None = None) -> tuple[derived.Sweep, ...]:
        """Return each pattern of a signal in seconds and Hz, with time 0 at index 0.

        Of a component's aliases, this is the one whose frequency at the middle of its pattern is
        within half the sample rate, and positive for real data. After `shifted`, index 0 is that of
        the whole array. With `times`, the unit is theirs, and time 0 is the earliest.

        Parameters
        ----------
        sample_rate : float, optional
            In Hz. It is needed unless the data came with one, or `fit` was given one.

        Returns
        -------
        tuple of Sweep

        Notes
        -----
        The amplitude and the rate are those of the plain summary. The errors of the onset and final
        frequencies count those of the ends; an end of the fitted data has no error.

        For real data the onset, final, lowest and highest frequencies are never negative, and a
        track that passes 0 or half the sample rate has a doubt that says so. In a fit without a
        sample rate, a chirp that folds again and again, as the paper's do, has none.

        Examples
        --------
        >>> import chirp_fast as cf
        >>> t = np.arange(1000) / 8000
        >>> (sweep,) = cf.fit(np.cos(2 * np.pi * (3000 * t - 4000 * t**2))).sweeps(8000)
        >>> round(sweep.onset_frequency), round(sweep.rate)
        (3000, -8000)
        >>> sweep.onset, sweep.duration, round(sweep.final_frequency)
        (0.0, 0.125, 2001)
        """
        if len(self.shape) != 1:
            raise ValueError(f"sweeps needs the fit of a 1-D signal, got shape {self.shape}")
        if sample_rate is None and self._sample_rate is None:
            raise TypeError("sweeps needs a sample_rate in Hz, since the data came with none")
        given = self._sample_rate if sample_rate is None else sample_rate
        rate = positive_number("sample_rate", given)
        return tuple(pattern._sweep(rate) for pattern in self.patterns)

    @property
    def times(self) -> np.ndarray | None:
        """The samples' times, if they are uneven. Dates and known units have become seconds."""
        return self._sampling.times.values.copy() if self._sampling else None

    @property
    def set_aside(self) -> np.ndarray:
        """True at the samples that the fit itself left out: surround, outliers or clipped.

        `residual` stays finite there.
        """
        return np.zeros(self.shape, bool) if self._aside is None else self._aside != 0

    @property
    def background(self) -> np.ndarray:
        """The fitted background, shaped like the data."""
        if self._sampling:
            places = self._sampling.times.places
            return self._background @ polynomials.basis(len(places), len(self._background), places)
        if self._lighting is None:
            return polynomials.surface(self.shape, self._background)
        return self._lighting.held(*phases.whole_box(self.shape).indices).reshape(self.shape)

    @property
    def fitted(self) -> np.ndarray:
        """The patterns plus the background, at left-out samples too."""
        total = self.background.astype(complex if self.is_complex else float, copy=False)
        if self._sampling:
            total += sum(pattern.fitted for pattern in self.patterns)
        elif not self._fringes:
            total += render(self.shape, self._in_window.components, self.is_complex)
        for fringes in self._fringes:
            phases.add_to(total, fringes)
        return total

    @property
    def residual(self) -> np.ndarray:
        """``y − fitted``; NaN at the samples that the mask or NaN left out."""
        return self._observed() - self.fitted

    def _observed(self) -> np.ndarray:
        """The data, with NaN at left-out samples."""
        if self._data is None:
            raise ValueError("this Fit does not hold its data; attach them with with_data(y)")
        return self._data.observed()
