"""One frame's sideband on the decimated grid: its values, its noise, and where it holds fringes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .filtering import ROLL_OFF, STEPS, Filter
from .grids import Interpolation, local_mean, thinned, whole
from .inputs import Exposure, PickledByFields

#: Sides of the windows over which noise is averaged, in resolutions, for an image and for a
#: signal. Each holds over 40 independent values, which fix its level to about a tenth.
_NOISE_WINDOW = {False: 8, True: 96}
#: There are fringes where most of a window has so many times the power of the noise, which noise
#: alone has in 8 % of it. The windows, in resolutions, hold 8 to 16 independent values.
_LEAST_SNR, _VOTE_WINDOW = 2.5, {False: 2, True: 4}
#: The filter's side lobes reach this share of the strongest amplitude, two resolutions away.
_SIDE_LOBES = 0.02
#: A connected part needs this SNR, summed over its resolution cells, and this share of the
#: strongest part's energy. Noise that wins the vote has a few cells of an SNR near 3.
_LEAST_SUMMED_SNR, _LEAST_ENERGY = 30, 0.01
#: At the cutoff, fringes give the band's edge twice their power; a step of π gives it a fifth.
#: Noise passes the second factor times its median once in 10⁶.
_LEAVING, _CLEAR_OF_NOISE = 0.5, 20
#: The band's edge has few independent values in a resolution, so noise alone reaches this factor.
_LEAK_OVER_NOISE = 3
#: A straight step leaks up to so many times the power into the band that it shows at the edge.
_LINE_OVER_EDGE = 10


@dataclass(frozen=True, eq=False)
class Sideband(PickledByFields):
    """One frame mixed down by a `Filter`: its baseband spectrum, and maps derived from that.

    Amplitudes are in the units of ``frame.values``, and phases relative to ``filter.phase``. Maps
    are on the decimated ``filter.grid`` unless they say otherwise.
    """

    frame: Exposure
    filter: Filter
    spectrum: np.ndarray

    @classmethod
    def of(cls, frame: Exposure, band: Filter) -> "Sideband":
        return cls(frame, band, band.spectrum(frame.values))

    @property
    def is_signal(self) -> bool:
        return len(self.frame.shape) == 1

    @cached_property
    def values(self) -> np.ndarray:
        """The complex amplitude of the fringes."""
        return self.filter.decimated(self.spectrum * self.filter.gain)

    @cached_property
    def full(self) -> np.ndarray:
        """`values` at every sample."""
        return self.filter.full(self.spectrum * self.filter.gain)

    @cached_property
    def reciprocal(self) -> np.ndarray:
        """One over `full`, as a reference divides every frame; NaN where there are no fringes."""
        values = self.full
        is_absent = values == 0
        if self.frame.masked is not None:
            is_absent |= self.frame.masked
        if not self.seen.all():
            upsampled = Interpolation(self.filter.grid, whole(values.shape))
            is_absent |= upsampled(self.seen.astype(np.float32)) <= 0.5
        return np.divide(1, values, out=np.full_like(values, np.nan), where=~is_absent)

    @property
    def holds_fringes(self) -> bool:
        return self._is_strong or bool(self.seen.any())

    @cached_property
    def _is_strong(self) -> bool:
        """Whether the band's mean power is far above the noise: a quick test for fringes."""
        band, some = self.filter, thinned(np.broadcast_to(True, self.spectrum.shape), 2048)
        edge = np.square(np.abs(self.spectrum[some] * band.edge_gain[some])).mean()
        is_plain = self.probed_power.mean() > 4 * _LEAST_SNR * edge * self.spectrum.size
        return bool(is_plain and band.is_clear)

    @cached_property
    def probed_power(self) -> np.ndarray:
        return np.square(np.abs(self.full[self.filter.probes])).ravel()

    @property
    def share(self) -> float:
        """The share of the frame's variance that the band holds, estimated at the probes."""
        variance = self.frame.values[self.filter.probes].var() * (2 - self.frame.is_complex)
        return float(self.probed_power.mean() / (variance or 1))

    @cached_property
    def is_dim(self) -> np.ndarray:
        """Which probes have under half of the fringes' typical amplitude."""
        power = self.probed_power
        return power < power @ power / (power.sum() or 1) / 4

    @cached_property
    def power(self) -> np.ndarray:
        return np.square(np.abs(self.values))

    @cached_property
    def edge_power(self) -> np.ndarray:
        """The power at the band's edge, scaled so that white noise gives what it adds to `power`.

        Filled gaps and margins hold no noise and add no information, which both count against it.
        """
        power = np.square(np.abs(self.filter.decimated(self.spectrum * self.filter.edge_gain)))
        power *= np.square(self.filter.near_edges(self.filter.grid))
        if self.filter.missing is None:
            return power
        return power / np.maximum(self.filter.used_share, 0.1) ** 2

    def _noise_over(self, where: np.ndarray) -> np.ndarray:
        """The local noise power, from the geometric mean of `edge_power`, which resists edges."""
        logarithms = np.log(self.edge_power + np.float32(1e-30))
        size = STEPS * _NOISE_WINDOW[self.is_signal] + 1
        return np.exp(local_mean(logarithms, where, size) + np.euler_gamma)

    @cached_property
    def noise(self) -> np.ndarray:
        """The variance of `values`, where there are fringes."""
        is_everywhere = np.array_equal(self.seen, self.usable)
        return self._overall_noise if is_everywhere else self._noise_over(self.seen)

    @cached_property
    def _overall_noise(self) -> np.ndarray:
        return self._noise_over(self.usable)

    @cached_property
    def usable(self) -> np.ndarray:
        """Where there are samples, and neither the zero order nor the mirror lies in the band."""
        band = self.filter
        return band.has_samples & (band.is_clear or band.clearance > 1 + ROLL_OFF)

    @cached_property
    def seen(self) -> np.ndarray:
        """True where there are fringes.

        Each point needs a local majority above an SNR threshold (a CFAR test), and each connected
        region enough energy and width.
        """
        from scipy.ndimage import label, maximum_filter, minimum_filter

        usable, power = self.usable, self.power
        if not usable.any():
            return np.zeros(usable.shape, bool)
        strongest = np.quantile(power[usable][:: usable.size // 2**14 + 1], 0.99)
        noise = np.maximum(self._overall_noise, _SIDE_LOBES**2 * strongest / _LEAST_SNR)
        size = STEPS * _VOTE_WINDOW[self.is_signal] + 1
        is_faint = local_mean(power > _LEAST_SNR * noise, usable, size) <= 0.5
        seen = usable & ~is_faint
        if is_faint.any() and (is_outside := minimum_filter(is_faint, STEPS + 1) & usable).any():
            # The filter blurs a rim, which lies where the amplitude has fallen to a half.
            level = maximum_filter(local_mean(power, usable, STEPS + 1), 3 * STEPS + 1)
            is_rim = maximum_filter(is_outside, 4 * STEPS + 1)
            seen &= ~is_rim | (power > level / 4 - _LEAST_SNR * noise)
            seen &= ~self.is_swamped
        parts = label(seen)[0]
        energies, ratios = (
            np.bincount(parts.ravel(), (seen * v).ravel()) for v in (power, power / noise)
        )
        cell = np.prod([min(STEPS, side) for side in seen.shape])
        is_kept = (ratios > _LEAST_SUMMED_SNR * cell) & (energies > _LEAST_ENERGY * energies.max())
        if is_kept.sum() > 1:  # An edge along the fringes makes a part that is one fringe wide.
            sizes = [min(2 * STEPS - 1, side) for side in seen.shape]
            is_wide = np.bincount(
                parts[minimum_filter(seen, sizes, mode="constant")], None, len(ratios)
            )
            is_kept &= (is_wide > 0) | (energies == energies.max())
        if not is_kept.any() and self._is_strong:  # Too few samples for the tests above.
            return usable & (power >= power[usable].max() / 4)
        return is_kept[parts]

    @cached_property
    def snr(self) -> float:
        """The median ratio of power to noise where there are fringes; 0 if there are none."""
        if not self.seen.any():
            return 0.0
        some = thinned(self.seen, 2**14)
        return float(np.median((self.power[some] / self._overall_noise[some])[self.seen[some]]))

    @cached_property
    def is_leaving(self) -> np.ndarray:
        """Where fringes of nearly full strength cross the band's edge, as on a steep object."""
        edge, power = self.edge_power, self.power
        typical = np.einsum("ij,ij", power, power) / (power.sum() or 1)
        noise = np.median(edge[thinned(np.broadcast_to(True, edge.shape), 256)])
        is_leaving = edge > max(_LEAVING * typical, _CLEAR_OF_NOISE * noise)
        return is_leaving if self.filter.is_clear else is_leaving & self.usable

    @cached_property
    def _excess(self) -> np.ndarray:
        """The local power at the band's edge that is more than noise."""
        local = local_mean(self.edge_power, self.usable, STEPS + 1)
        return np.maximum(local - _LEAK_OVER_NOISE * self._overall_noise, 0)

    @cached_property
    def _step_leak(self) -> np.ndarray:
        """The power in `values` from a step in the background, as at a dark surround.

        The background gives its place and height, and the band's edge shows that it is sharp.
        """
        return np.minimum(self.filter.step_leak(self.frame.values), _LINE_OVER_EDGE * self._excess)

    @cached_property
    def is_swamped(self) -> np.ndarray:
        """Where such a step may account for the power in the band."""
        return local_mean(self.power, self.usable, 3) < 1.5 * self._step_leak

    @cached_property
    def variance(self) -> np.ndarray:
        """The variance of `values`: `noise`, or the leak from a sharp edge where that is more."""
        return np.maximum(self.noise, np.maximum(self._excess, self._step_leak))
