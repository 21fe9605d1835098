"""One pattern of a fit: where it is, how strong, and its phase."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..checks import positive_number, real_number
from ..model.component import Component
from ..model.doubt import Doubt
from ..model.fringes import Box, Branch, Fringes
from . import derived, phases
from .masks import FitMask
from .pupil import FittedPupil, Pupil
from .rounding import Estimate
from .zernike import Wavefront, expand

#: A traced rim may fall short by so many samples, and the phase is given for them too.
_RIM_MARGIN = 3

#: A track is read at so many points for each term of its phase, which finds its turns to 0.1 %.
POINTS_A_TERM = 16


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Pattern:
    """One pattern of a `Fit`, whose fundamental is ``envelope * cos(phase)``.

    In complex data it is ``envelope * exp(1j * phase)``. Arrays are shaped like the data and
    computed on demand. Positions are indices of the whole array, after `Fit.shifted` too. Every
    fit has patterns: plain, published and loaded ones too.

    Attributes
    ----------
    component : Component
        The nearest chirp, as in `Fit.components`.
    estimator : str
        How its numbers were obtained: ``"exact"`` is least squares on the plain model, ``"smooth"``
        penalised least squares with an envelope or a bent phase, and ``"track"`` regression on the
        ridge of a spectrogram.
    snr : float
        In dB: the fundamental's power over the noise's, sample by sample. The noise is `Fit.sigma`;
        a track's harmonics count too, against white noise as dense as the floor beneath them.
    doubts : tuple of Doubt
        Reasons why this pattern's numbers may be wrong, each with what to try. They are also
        among `Fit.warnings`.

    Examples
    --------
    >>> import chirp_fast as cf
    >>> y = cf.synthesize((60, 80), [(2, 0, -0.31, 0.005, -0.41, 0.005)], sigma=0.1, seed=0)
    >>> (rings,) = cf.fit(y).patterns
    >>> [round(index) for index in rings.center], rings.phase.shape, rings.doubts
    ([30, 40], (60, 80), ())
    """

    component: Component
    estimator: str
    snr: float
    doubts: tuple[Doubt, ...]
    # The plain summary and the fringes are in the indices of the fitted samples.
    _chirp: Component
    _covariance: np.ndarray
    _unit: float
    _fitted: Fringes | None
    _shape: tuple[int, ...]
    _origin: tuple[int, ...]
    _is_complex: bool
    _mask: FitMask
    _sample_rate: float | None = None
    _branch: Branch | None = None

    @cached_property
    def _middle(self) -> tuple[float, float]:
        """The (row, column) centroid of the pattern's energy; a signal is one row."""
        if self._fitted:
            return phases.centroid(self._fitted)
        height, width = phases.whole_box(self._shape).shape
        return (height - 1) / 2, (width - 1) / 2

    @cached_property
    def _fringes(self) -> Fringes:
        """The pattern with its phase as it is reported."""
        fringes = self._fitted or phases.as_fringes(
            self._chirp, self._covariance, self._unit, self._shape
        )
        fringes = phases.unaliased(fringes, phases.anchor(fringes, self._middle))
        if self._is_complex:
            is_mirrored = False
        elif len(self._shape) == 1:
            is_mirrored = phases.value_at(fringes.phase, self._middle, 1) < 0
        else:
            is_mirrored = phases.opposes(fringes, self._chirp)
        fringes = phases.mirrored(fringes) if is_mirrored else fringes
        return phases.on_branch(fringes, self._branch) if self._branch else fringes

    @cached_property
    def _box(self) -> Box:
        """The smallest box around where the pattern is seen."""
        if self._fitted is None:
            return phases.whole_box(self._shape)
        box, seen = self._fitted.box, self._fitted.seen
        if seen is None or not seen.any():
            return box
        rows, columns = (np.flatnonzero(seen.any(axis=axis))[[0, -1]] + (0, 1) for axis in (1, 0))
        return Box(*(rows + box.top).tolist(), *(columns + box.left).tolist())

    def _fill(
        self, out: np.ndarray, values: Callable[[Fringes], np.ndarray], margin: int = _RIM_MARGIN
    ) -> np.ndarray:
        """`out` with the values of the pattern, up to `margin` from where it is seen."""
        fringes = self._fringes
        if fringes.seen is not None and margin:
            from scipy.ndimage import maximum_filter

            fringes = replace(fringes, seen=maximum_filter(fringes.seen, 2 * margin + 1))
        for tile in phases.tiles(fringes):
            seen = True if tile.seen is None else tile.seen
            np.copyto(np.atleast_2d(out)[tile.box.slices], values(tile), where=seen)
        return out

    @property
    def envelope(self) -> np.ndarray:
        """The amplitude of the fundamental; zero where the pattern is absent."""
        return self._fill(np.zeros(self._shape), Fringes.amplitudes, 0)

    @property
    def phase(self) -> np.ndarray:
        """The unwrapped phase in radians; NaN from three samples past where the pattern is seen.

        Of the phases that give the same samples, it is the one whose value and slopes lie within ±π
        at the middle of the envelope; for a spline with a hole there, at the nearest place that is
        seen. Real data cannot tell a phase from its negative. An image's takes the sign of its
        component, where β ≥ 0, and a signal's has a positive frequency at its middle. In a film,
        the sign and the whole turns are those that run on from the fit's `start`.
        """
        return self._fill(np.full(self._shape, np.nan), lambda tile: tile.phase(*tile.box.indices))

    @property
    def frequency(self) -> np.ndarray:
        """The gradient of `phase`, in rad/sample.

        It is shaped like a signal. For an image it has a first axis of 2: down and across.
        """
        slopes = np.full((len(self._shape), *self._shape), np.nan)
        self._fill(slopes[-1], lambda tile: tile.phase(*tile.box.indices, 1))
        if len(self._shape) == 1:
            return slopes[0]
        self._fill(slopes[0], lambda tile: tile.phase(*tile.box.indices, 0))
        return slopes

    @property
    def fitted(self) -> np.ndarray:
        """This pattern alone, with its harmonics."""
        total = np.zeros(self._shape, complex if self._is_complex else float)
        phases.add_to(total, self._fringes)
        return total

    @property
    def support(self) -> tuple[slice, ...]:
        """Slices of the whole array around where the pattern is seen."""
        spans = zip(self._origin, self._box.slices[-len(self._shape) :], strict=True)
        return tuple(slice(int(at + span.start), int(at + span.stop)) for at, span in spans)

    @property
    def harmonics(self) -> tuple[float, ...]:
        """Amplitudes of the 2nd, 3rd, ... harmonics relative to the fundamental; empty if none."""
        return tuple(np.abs(self._fitted.harmonics).tolist()) if self._fitted else ()

    @property
    def phase_degree(self) -> int | None:
        """The total degree of a polynomial phase: 2 for a chirp, and None for a spline."""
        if self._fitted is None:
            return 2
        return None if phases.is_spline(self._fitted.phase) else int(self._fitted.phase_degree)

    @property
    def _unaliased(self) -> Component:
        return derived.unaliased_at(self._chirp, self._middle[-len(self._shape) :])

    def _center_error(self, repeat: Sequence[float]) -> tuple[float, float]:
        within = np.subtract(repeat, (*self._origin, 0)[:2])
        return derived.center_error(self._chirp, self._covariance, within)

    def _measured(self, repeat: Sequence[float]) -> list[Estimate | None]:
        """One repeat of the centre with its error, by axis; None where it is not determined."""
        curved = derived.curved(self._chirp, self._covariance, self._shape)
        axes = zip(repeat, self._center_error(repeat), self._shape, curved, strict=False)
        return [
            Estimate(value, error) if bent and math.isfinite(value) and not error > side else None
            for value, error, side, bent in axes
        ]

    @cached_property
    def _center(self) -> list[Estimate | None]:
        return self._measured(np.add(self._unaliased.center, (*self._origin, 0)[:2]).tolist())

    @property
    def center(self) -> tuple[float, ...]:
        """The (row, column) where the phase is stationary, such as the middle of rings.

        Sampled rings repeat their centre; this is the repeat that the envelope points to. It is NaN
        along an axis where the data do not determine it. A signal has (index, NaN).
        """
        return tuple(axis.value if axis else math.nan for axis in (*self._center, None)[:2])

    @property
    def center_stderr(self) -> tuple[float, ...]:
        """Standard errors of `center`."""
        return tuple(axis.error if axis else math.nan for axis in (*self._center, None)[:2])

    @cached_property
    def _track(self) -> tuple[np.ndarray, np.ndarray]:
        """Indices along a signal's support, and the instantaneous frequency there in rad/sample."""
        phase, box = self._fringes.phase, self._box
        places = np.linspace(box.left, box.right - 1, POINTS_A_TERM * len(phase.across))
        return places, phase(np.zeros(1), places, 1)[0]

    @property
    def _has_contour(self) -> bool:
        return all(doubt.code != "no_contour" for doubt in self.doubts)

    def track(self, sample_rate: float | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return a signal's contour: times in seconds, and the fundamental's frequency in Hz.

        The times run evenly from the pattern's first sample to its last, closely enough to join
        the points by straight lines. Time and sign are as in `Fit.sweeps`. Both arrays are empty
        for a rough sound, which has no contour.

        Parameters
        ----------
        sample_rate : float, optional
            In Hz. It is needed unless the fit has one.

        Returns
        -------
        times, frequencies : numpy.ndarray

        Examples
        --------
        >>> import chirp_fast as cf
        >>> t = np.arange(1001) / 8000
        >>> (call,) = cf.fit(np.cos(2 * np.pi * (3000 * t - 4000 * t**2))).patterns
        >>> times, frequencies = call.track(8000)
        >>> times[[0, -1]].tolist(), frequencies[[0, -1]].round().tolist()
        ([0.0, 0.125], [3000.0, 2000.0])
        """
        if len(self._shape) != 1:
            raise ValueError(f"track needs the fit of a 1-D signal, got shape {self._shape}")
        given = self._sample_rate if sample_rate is None else sample_rate
        if given is None:
            raise TypeError("track needs a sample_rate in Hz, since the data came with none")
        rate, (places, track) = positive_number("sample_rate", given), self._track
        if not self._has_contour:
            return np.empty(0), np.empty(0)
        hertz = track * rate / math.tau
        return (self._origin[0] + places) / rate, hertz if self._is_complex else np.abs(hertz)

    @property
    def _peak_frequency(self) -> float:
        """In rad/sample: as it was read from a call, or on the loudest harmonic where the envelope
        is highest. That of a steady chirp is at its middle."""
        fringes, place = self._fringes, self._middle[1]
        peak = fringes.peak_frequency
        if math.isnan(peak):
            if len(fringes.envelope.across) > 1:
                _, places, weights = phases.probes(fringes)
                place = places[weights.argmax()]
            order = int(np.argmax([1, *self.harmonics])) + 1
            peak = order * phases.value_at(fringes.phase, (0, place), 1)
        return math.remainder(peak, math.tau) if self._is_complex else abs(peak)

    @property
    def sweep(self) -> derived.Sweep | None:
        """A signal's pattern in seconds and Hz, as in `Fit.sweeps`; None without a sample rate."""
        return (
            self._sweep(self._sample_rate) if self._sample_rate and len(self._shape) == 1 else None
        )

    def _sweep(self, sample_rate: float) -> derived.Sweep:
        chirp, (origin,), (length,), span = (
            self._unaliased,
            self._origin,
            self._shape,
            self._box.slices[1],
        )
        is_negative = chirp.alpha + 2 * chirp.beta * (self._middle[1] + 1) < 0
        sign, hertz = -1 if is_negative and not self._is_complex else 1, sample_rate / math.tau
        first, last = (
            derived.on_line(chirp, self._covariance, index).times(sign) for index in (0, length - 1)
        )
        low, high = sorted((first, last))
        if self._fitted:
            places, track = self._track
            chosen = places[[0, -1, int(track.argmin()), int(track.argmax())]].tolist()
            first, last, low, high = derived.on_track(self._fringes, chosen)
        if self._fitted and (band := self._fitted.band):
            low, high = (Estimate(edge, (band[1] - band[0]) / 8) for edge in band)
        if low.value < 0 and not self._is_complex:
            high, low = max(high, low.times(-1)), Estimate(0.0, low.error)
            first, last = (Estimate(abs(value), error) for value, error in (first, last))
        drifts = self._fitted.ends_stderr if self._fitted else (0.0, 0.0)
        rate = Estimate(chirp.beta, math.sqrt(abs(self._covariance[3, 3])))
        estimates = {
            "rate": rate.times(2 * sign * hertz * sample_rate),
            "onset": ((origin + span.start) / sample_rate, drifts[0] / sample_rate),
            "duration": ((span.stop - span.start) / sample_rate, math.hypot(*drifts) / sample_rate),
            "onset_frequency": first.times(hertz),
            "final_frequency": last.times(hertz),
            "lowest_frequency": low.times(hertz),
            "highest_frequency": high.times(hertz),
        }
        values = {name: value for name, (value, _) in estimates.items()}
        errors = {f"{name}_stderr": error for name, (_, error) in estimates.items()}
        peak = self._peak_frequency * hertz
        return derived.Sweep(amplitude=chirp.amplitude, peak_frequency=peak, **values, **errors)

    @property
    def _aperture(self) -> tuple[np.ndarray | None, Box, tuple[int, ...]]:
        """Where the pattern is seen in its box, that box, and the shape of the data."""
        if self._fitted is None:
            return None, phases.whole_box(self._shape), self._shape
        return self._fitted.seen, self._fitted.box, self._shape

    @cached_property
    def _masked_pupil(self) -> FittedPupil | None:
        """The pupil, if the mask changes it."""
        return self._mask.pupil(*self._aperture)

    def _own_pupil(self) -> FittedPupil:
        seen, box, shape = self._aperture
        if not self._mask.is_known(seen, box, shape):
            raise ValueError(
                f"this Fit was saved without the places of its {self._mask.unknown:,} masked "
                "samples, which may have been its aperture; give pupil=(row, column, radius), or "
                "attach the data and the mask that were fitted with with_data(y, mask=...)"
            )
        (row, column, radius), covariance = self._masked_pupil or self._mask.circle(
            np.ones(box.shape, bool) if seen is None else seen, box, shape
        )
        circle = Pupil(row + self._origin[0], column + self._origin[1], radius)
        return FittedPupil(circle, covariance)

    def _given_pupil(self, pupil: Sequence[float]) -> Pupil:
        if isinstance(pupil, str) or not np.iterable(pupil) or len(pupil) != 3:
            raise TypeError(f"pupil must be None or (row, column, radius), got {pupil!r}")
        row, column = (real_number("the centre of pupil", index) for index in pupil[:2])
        radius = positive_number("the radius of pupil", pupil[2])
        spans = zip((row, column), self.support, strict=True)
        if math.hypot(*(max(s.start - at, at - s.stop + 1, 0) for at, s in spans)) > radius:
            rows, columns = (f"{span.start}:{span.stop}" for span in self.support)
            raise ValueError(
                f"pupil {pupil!r} lies outside the pattern, which is seen in rows {rows} and "
                f"columns {columns}; it is (row, column, radius) in the whole array"
            )
        return Pupil(row, column, radius)

    def zernike(self, pupil: Sequence[float] | None = None) -> Wavefront:
        """Expand the phase of an image in Zernike polynomials, in waves rms, by Noll's index.

        Parameters
        ----------
        pupil : (row, column, radius), optional
            The unit circle, in indices of the whole array. A circle that you give is taken as
            exact. By default it is the circle round the aperture or the mask, which may be cut,
            obstructed or elliptical; with no rim, it is the largest circle in `support`.

        Returns
        -------
        Wavefront
            A dict from each index, counted from 1, to a term with `value`, `stderr` and `name`.

        Raises
        ------
        ValueError
            Without `pupil`, if the fit was loaded from an older file that lacks its mask.

        Notes
        -----
        **Unit.** A wave is 2π of `phase`, or one fringe. In a reflection test, halve it for the
        surface.

        **Polynomials.** They are Noll's (J. Opt. Soc. Am. 66, 207), in the order of OEIS A176988,
        each with a mean square of 1 over the pupil: Z₂ = 2ρ cos θ, Z₃ = 2ρ sin θ,
        Z₄ = √3 (2ρ² − 1), Z₅ = √6 ρ² sin 2θ, Z₆ = √6 ρ² cos 2θ, Z₇ = √8 (3ρ³ − 2ρ) sin θ,
        Z₁₁ = √5 (6ρ⁴ − 6ρ² + 1).

        **Axes.** x = ρ cos θ rises with the column and y = ρ sin θ with the row, so y points down
        on a screen. For y up, negate the sine terms: 3, 5, 7, 9, 13, 15, …

        **Sign.** One real frame cannot tell a phase from its negative, so all the signs may be the
        opposite together. Settle it from a term that you know, such as the tilt that you applied.

        **Terms given.** They go up to the radial order of the phase, and include at least 1 to
        15. Those that the fitted phase does not have are 0 ± 0; fit with a higher `phase_degree` to
        put a bound on them. Piston is known only modulo a wave.

        **Parts that are not seen.** A polynomial phase is projected on the whole circle, and so is
        extrapolated. A spline means nothing there, so its terms are fitted in least squares over
        the seen part. They go up to radial order 12, or the highest from 4 that this part
        determines: fewer for half a disc.

        **A fitted pupil** adds its own errors, at least half a pixel of radius, and these often
        outweigh the noise. It stays the same once the fit is saved or has dropped its data.

        Examples
        --------
        >>> import chirp_fast as cf
        >>> row, column = np.indices((64, 64))
        >>> y = np.cos(2 * np.pi * 3 * ((row - 31.5) ** 2 + (column - 31.5) ** 2) / 32**2)
        >>> term = cf.fit(y).patterns[0].zernike()[4]
        >>> term.name, round(term.value * 2 * 3**0.5, 3)
        ('defocus', 3.0)
        """
        if len(self._shape) != 2:
            raise ValueError(f"zernike needs the fit of an image, got shape {self._shape}")
        circle, covariance = (
            self._own_pupil() if pupil is None else (self._given_pupil(pupil), None)
        )
        return expand(
            self._fringes, circle, covariance, self._origin, sign_is_open=not self._is_complex
        )

    def __repr__(self) -> str:
        spans = ", ".join(f"{span.start}:{span.stop}" for span in self.support)
        phase = f"phase degree {self.phase_degree}" if self.phase_degree else "spline phase"
        return (
            f"<Pattern of amplitude {self._chirp.amplitude:.4g} in [{spans}], {phase}, "
            f"{len(self.harmonics)} harmonics, {len(self.doubts)} doubts>"
        )
