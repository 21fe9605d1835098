"""`Wave`: the result of `demodulate`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from ..kernels import dispatch
from ..model.doubt import Doubt
from ..result.pattern import Pattern
from ..result.zernike import Wavefront
from .carrier import Carrier, Polynomial
from .doubts import band_doubts, ground_doubts, sharp_steps, unwrapping_doubts
from .grids import Interpolation, Mesh, phasor, thinned, whole, wrapped
from .ground import Ground, ground_turns
from .inputs import PickledByFields
from .pattern import as_pattern
from .proposers import MOST_PLACES
from .regression import frequencies_at, variance_of
from .sideband import Sideband
from .unwrapping import unwrapped
from .wavefront import fit_wavefront

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Samples that are multiplied at a time, which keeps the temporaries in the cache.
_BAND = 1 << 14


@dataclass(frozen=True, eq=False, repr=False)
class Wave(PickledByFields):
    """What rides on a carrier, as `demodulate` and `demodulate_steps` return it.

    Real data are ``background + amplitude * cos(carrier.phase + phase)``, and complex data
    ``field * exp(1j * carrier.phase)``. With a reference, `field` is the ratio of the two waves.
    Arrays are shaped like the data, and computed when first asked for. A `Wave` holds a
    copy of its data, and pickles.

    Examples
    --------
    >>> import chirp_fast as cf
    >>> t = np.arange(4000)
    >>> wave = cf.demodulate(3 * np.cos(t + 5e-5 * t**2 + 0.5 * np.cos(t / 20)))
    >>> print(f"{wave.amplitude.mean():.1f} {np.ptp(wave.phase[100:-100]) / 2:.1f}", wave.doubts)
    3.0 0.5 ()
    """

    _sideband: Sideband
    _reference: Sideband | None
    _carrier: Carrier
    # What is taken from the phase: the carrier's polynomial, or one fitted to the ratio.
    _removed: Polynomial | None
    _drift: Ground | None
    _workers: int | None
    # In a series over a reference, the `_running` phase of the frame before.
    _earlier: np.ndarray | None = None

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._sideband.frame.shape

    @property
    def _sidebands(self) -> list[Sideband]:
        return [self._sideband, *filter(None, [self._reference])]

    @property
    def _samples(self) -> Mesh:
        return whole(self._sideband.filter.shape)

    def _upsampled(self, values: np.ndarray) -> np.ndarray:
        return Interpolation(self._sideband.filter.grid, self._samples)(values)

    def _smooth_phase(self, grid: Mesh) -> np.ndarray | None:
        """The filter's carrier less all that is removed, but for the drift; None if zero."""
        own = self._sideband.filter.phase
        others = [self._removed.surface] if self._removed else []
        others += [self._reference.filter.phase] if self._reference else []
        if len(others) == 1 and others[0] is own:
            return None
        return own(*grid) - sum(surface(*grid) for surface in others)

    @cached_property
    def field(self) -> np.ndarray:
        """The complex wave ``amplitude * exp(1j * phase)``, which needs no unwrapping.

        It is noise where `phase` is NaN, and NaN where `amplitude` is.
        """
        rows, columns = self._samples
        with dispatch.using(self._workers):
            factors = [self._sideband.full]
            factors += [self._reference.reciprocal] if self._reference else []
        if (smooth := self._smooth_phase(self._samples)) is not None:
            factors.append(phasor(smooth))
        if self._drift is not None:  # A plane, whose exponential is an outer product.
            corners = self._drift.surface(np.arange(2), np.arange(2))
            down, across = corners[1, 0] - corners[0, 0], corners[0, 1] - corners[0, 0]
            for angle in (corners[0, 0] + down * rows[:, None], across * columns):
                factors.append(np.broadcast_to(phasor(-angle), factors[0].shape))
        out, step = np.empty(factors[0].shape, complex), _BAND // len(columns) + 1
        for top in range(0, len(rows), step):
            out[top : top + step] = reduce(np.multiply, (f[top : top + step] for f in factors))
        scale = self._sideband.frame.scale / (self._reference.frame.scale if self._reference else 1)
        if scale != 1:
            out *= scale
        if (missing := self._sideband.frame.masked) is not None:
            out[missing] = np.nan
        return out.reshape(self._shape)

    @cached_property
    def amplitude(self) -> np.ndarray:
        """The amplitude of the fringes, in the data's units or relative to the reference's.

        It is NaN at masked samples, and where a reference has no fringes.
        """
        return np.abs(self.field)

    @cached_property
    def _parts(self) -> np.ndarray:
        """Labels of the connected regions where every sideband has fringes; 0 elsewhere."""
        from scipy.ndimage import label

        with dispatch.using(self._workers):
            return label(np.all([each.seen for each in self._sidebands], axis=0))[0]

    @cached_property
    def _seen(self) -> np.ndarray:
        seen = ~np.isnan(np.atleast_2d(self.field))
        if not self._parts.all():
            seen &= self._upsampled((self._parts > 0).astype(np.float32)) > 0.5
        return seen

    def _added(self, grid: Mesh) -> np.ndarray | float:
        """What must be added to the sidebands' phase on `grid` to give `phase`."""
        smooth = self._smooth_phase(grid)
        return (0 if smooth is None else smooth) - (
            self._drift.surface(*grid) if self._drift else 0
        )

    @cached_property
    def _running(self) -> np.ndarray:
        """The phase at the filter's probes, unwrapped in time along a series."""
        probes = self._sideband.filter.probes
        if self._earlier is None:
            return np.nan_to_num(np.atleast_2d(self.phase)[probes])
        change = wrapped(np.angle(np.atleast_2d(self.field)[probes]) - self._earlier)
        return self._earlier + np.nan_to_num(change)

    @cached_property
    def _unwrapped(self) -> np.ndarray:
        """The sidebands' phase difference on the decimated grid; in gaps, the nearest one."""
        from scipy.ndimage import distance_transform_edt, find_objects

        values, parts = self._sideband.values, self._parts
        if self._reference is not None:
            values = values * self._reference.values.conj()
        phase = unwrapped(np.angle(values), parts > 0)
        total = phase + self._added(self._sideband.filter.grid)
        if self._earlier is not None:
            band = self._sideband.filter
            probes = tuple(at[some] for at, some in zip(self._samples, band.probes, strict=True))
            total -= Interpolation((probes[0], probes[1]), band.grid)(self._running)
        for number, box in enumerate(find_objects(parts), 1):
            inside = parts[box] == number
            some = thinned(inside, MOST_PLACES)
            phase[box][inside] -= ground_turns(total[box][some], inside[some])
        if parts.all():
            return phase
        return phase[tuple(distance_transform_edt(parts == 0, None, False, True))]

    @cached_property
    def phase(self) -> np.ndarray:
        """The unwrapped phase in radians; NaN where there are no fringes.

        Without a reference it is about 0 on the empty ground. With one, it runs on from that of an
        earlier `Wave` that was given as the carrier.
        """
        guide = self._upsampled(self._unwrapped.astype(np.float32)) + self._added(self._samples)
        phase = np.angle(np.atleast_2d(self.field))
        phase += math.tau * np.rint((guide - phase) / math.tau)
        phase[~self._seen] = np.nan
        return phase.reshape(self._shape)

    @cached_property
    def phase_stderr(self) -> np.ndarray:
        """The standard error of `phase` from noise. Samples within a resolution share theirs.

        The noise is measured locally, at the band's edge. It includes the error of a polynomial
        that was fitted to the ground.
        """
        with dispatch.using(self._workers), np.errstate(divide="ignore", over="ignore"):
            variance = sum(
                self._upsampled(each.variance) / np.square(np.abs(each.full), dtype=float)
                for each in self._sidebands
            )
        variance *= self._sideband.filter.near_edges(self._samples)
        if self._removed and self._removed.ground.is_found:
            variance += 2 * variance_of(
                self._removed.surface, self._removed.covariance, self._samples
            )
        return np.where(self._seen, np.sqrt(variance / 2), np.nan).reshape(self._shape)

    @cached_property
    def carrier(self) -> Pattern:
        """The carrier that was removed, as a `Pattern` of constant amplitude.

        With a reference it is the reference's. Stepped frames have None.
        """
        return as_pattern(self._carrier, self._drift, self._sidebands[-1], self._seen)

    @property
    def steps(self) -> np.ndarray | None:
        """The phase steps of `demodulate_steps` in radians, given or found; else None."""
        return None

    @property
    def _sign_is_open(self) -> bool:
        return not self._sideband.frame.is_complex

    def zernike(self, pupil: Sequence[float] | None = None) -> Wavefront:
        """Fit Zernike polynomials to an image's `phase`, in waves rms, up to radial order 8.

        The conventions are those of `Pattern.zernike`. A carrier that was removed is not counted.

        Parameters
        ----------
        pupil : (row, column, radius), optional
            The unit circle. By default it is fitted to the rim of the fringes' amplitude.

        Returns
        -------
        Wavefront
            A dict from each of Noll's indices to a term with `value`, `stderr` and `name`.

        Examples
        --------
        >>> import chirp_fast as cf
        >>> squares = np.sum((np.indices((64, 64)) - 31.5) ** 2, axis=0) / 30**2
        >>> frames = [np.cos(2 * np.pi * squares + step) for step in (0, 2, 4)]
        >>> term = cf.demodulate_steps(frames, (0, 2, 4)).zernike((31.5, 31.5, 30))[4]
        >>> term.name, round(term.value * 2 * 3**0.5, 3)
        ('defocus', 1.0)
        """
        if len(self._shape) != 2:
            raise ValueError(f"zernike needs the wave of an image, got shape {self._shape}")
        return fit_wavefront(self.phase, self.amplitude, pupil, self._sign_is_open)

    @property
    def resolution(self) -> float:
        """The period that is kept at half its amplitude, in samples.

        Periods over 1.43 times as long are kept whole, and none under 0.77 times as long.
        """
        return self._sideband.filter.resolution

    @cached_property
    def doubts(self) -> tuple[Doubt, ...]:
        """Reasons why the phase may be wrong, each with what to try and a `code`."""
        grid, polynomial = self._sideband.filter.grid, self._carrier.polynomial
        with dispatch.using(self._workers):
            doubts = [text for each in self._sidebands for text in band_doubts(each)]
        field, noise = self._sideband.values, self._sideband.noise
        if (reference := self._reference) is not None:
            power = reference.power + reference.noise
            field = field * reference.values.conj() / power
            noise = (noise + np.abs(field) ** 2 * reference.noise) / power
        steps = sharp_steps(field, noise) | sharp_steps(field.T, noise.T).T
        snr = np.abs(field) ** 2 / noise
        doubts += unwrapping_doubts(grid, self._unwrapped, self._parts, snr, steps)
        if self._reference is None:
            doubts += ground_doubts(polynomial.ground, self._drift)
        return (*self._carrier.doubts, *doubts)

    @cached_property
    def _frequency(self) -> np.ndarray:
        """The carrier's frequency at the centroid of the fringes, in rad/sample by axis."""
        (rows, columns), seen = self._sideband.filter.grid, self._parts > 0
        row, column = rows @ seen.sum(axis=1), columns @ seen.sum(axis=0)
        middle = np.array([[row, column]]) / seen.sum()
        slopes = frequencies_at(self._carrier.filter.phase, middle)[0]
        return wrapped(slopes)[-len(self._shape) :]

    def _headline(self) -> str:
        sides = " x ".join(map(str, self._shape))
        data = f"an image of {sides}" if len(self._shape) == 2 else f"a signal of {sides} samples"
        return f"Wave in {data}" + ", over its reference" * (self._reference is not None)

    def _method_lines(self) -> dict[str, str]:
        is_image = len(self._shape) == 2
        frequency, opposite = (
            ", ".join(f"{value:.4f}" for value in sign * self._frequency) for sign in (1, -1)
        )
        frame = self._sideband.frame
        rate = None if is_image else frame.sample_rate
        removed = f"a polynomial of degree {self._carrier.polynomial.degree}"
        if self._reference is not None:
            removed = "the reference's phase"
            if self._removed is not None:
                removed += f", and a polynomial of degree {self._removed.degree}"
        return {
            "carrier": f"({frequency}) rad/sample, down and across"
            if is_image
            else f"{frequency} rad/sample"
            + (f", or {self._frequency[0] * rate / math.tau:.6g} Hz" if rate else ""),
            "sign": "fixed by the complex data"
            if self._sideband.frame.is_complex
            else f"that of this carrier; with carrier=({opposite}) the phase is its negative",
            "removed": removed,
            "resolution": f"{self.resolution:.3g} samples"
            + (f", or {rate / self.resolution:.4g} Hz" if rate else ""),
            "outliers": f"{frame.outliers:,} set aside" if frame.outliers else "",
        }

    def summary(self) -> str:
        """Return the text that `print` shows: the carrier, its sign, the band and any doubts.

        Examples
        --------
        >>> import chirp_fast as cf
        >>> cf.demodulate(np.cos(np.arange(500))).summary().splitlines()[2]
        'carrier     1.0000 rad/sample'
        """
        phase, seen = self.phase, ~np.isnan(self.phase)
        lines = self._method_lines() | {
            "fringes": f"in {seen.mean():.0%} of the samples, of median amplitude "
            f"{np.median(self.amplitude[seen]):.4g}",
            "phase": f"{np.nanmin(phase):.3g} to {np.nanmax(phase):.3g} rad, with a median error "
            f"of {np.median(self.phase_stderr[seen]):.2g}",
        }
        table = [f"{name:<12}{text}" for name, text in lines.items() if text]
        doubts = [f"Doubt: {doubt}" for doubt in self.doubts]
        return "\n".join([self._headline(), "", *table, *[""] * bool(doubts), *doubts])

    def plot(self, *, figure: "Figure | None" = None) -> "Figure":
        """Draw the data, the band kept or the steps, the amplitude and the phase.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional
            An empty figure to draw on. By default pyplot makes one.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import chirp_fast as cf
        >>> from matplotlib.figure import Figure
        >>> wave = cf.demodulate(np.cos(np.arange(500)))
        >>> [panel.get_title() for panel in wave.plot(figure=Figure()).axes]
        ['Data', 'Spectrum and the band kept', 'Amplitude', 'Phase']
        """
        from ..result.plot.canvas import titled_figure

        figure = titled_figure(figure, self._headline(), len(self.doubts), "doubt")
        self._draw(figure)
        return figure

    def _draw(self, figure: "Figure") -> None:
        from .plot import draw_image_band, draw_signal_band, draw_wave

        frame, maps = self._sideband.frame, (self.amplitude, self.phase, self.phase_stderr)
        values = frame.offset + frame.scale * frame.values.real.astype(float)
        values = values if frame.missing is None else np.where(frame.missing, np.nan, values)
        title = "Data" + " (real part)" * frame.is_complex
        panel = draw_wave(figure, values.reshape(self._shape), title, *maps)
        (draw_signal_band if self._sideband.is_signal else draw_image_band)(panel, self._sideband)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<{self._headline()}, at a resolution of {self.resolution:.3g}>"
