"""The frequencies and rates that are searched at some times, and the aliases that those cause.

A *phase* here is a pair (a, b), meaning ``a·p + b·q``, where p and q are the orthonormal linear and
quadratic polynomials of the times. So a and b are in radians rms, and a peak's half width is 1.
"""

import math

import numpy as np

from ..inputs.options import Options
from ..kernels.nufft import Scanner, scan_cycles
from ..model.frame import frame_for

#: Of the grid, in radians rms. A peak between two points loses 13 % before it is interpolated.
_STEP = 0.75
#: Processor cycles of a scan with default ranges, by `search`; and of one that is refused.
_BUDGET, _MOST = {"auto": 6e8, "exhaustive": 3e10}, 3e11
#: The default band goes up to so many cycles for each sample, if the budget allows.
_CYCLES_A_SAMPLE = 64
#: The default rates change the frequency by at least so many cycles a record, from end to end.
_LEAST_DRIFT = 32
#: Times lie on a grid if their spectral window comes back to this share of its power.
_ON_GRID = 0.95
_ALIASES = 24
#: In radians rms: what refinement adds to each side of a search, in the count of noise peaks.
_EDGE = 4.0

Range = tuple[float, float]


class Domain:
    """For sorted `times`. Ranges are in cycles and the times' unit."""

    def __init__(
        self,
        times: np.ndarray,
        weights: np.ndarray,
        is_complex: bool,
        options: Options,
        stretch: int,
    ) -> None:
        """The default rates are `stretch` times as wide as usual."""
        self.is_complex, self.count = is_complex, len(times)
        # One sample that outweighs the rest only pins the background, and must not set the scales.
        weights = np.minimum(weights, 4 * np.quantile(weights, 0.9))
        self.weights = weights = weights / weights.mean()
        mean = np.average(times, weights=weights)
        spread = math.sqrt(np.average((times - mean) ** 2, weights=weights))
        p = (times - mean) / spread
        skew = np.average(p**3, weights=weights)
        bend = math.sqrt(np.average((q := p * p - skew * p - 1) ** 2, weights=weights))
        self.terms = np.array([p, q / bend])
        line = np.array([-mean, 1, 0]) / spread
        parabola = np.convolve(line, line)[:3] - skew * line - (1, 0, 0)
        #: The coefficients of 1, t and t² in p and q.
        self.powers = np.array([line, parabola / bend])
        #: The a and b of a unit of frequency and of rate, and the a that b adds at either end.
        self.units = np.array([math.tau * spread, math.pi * bend * spread**2])
        self.slopes = (2 * p[[0, -1]] - skew) / bend

        self._given_rates = options.rates
        self.band, self.rates = self._ranges(times, options, stretch)
        # A band that was given holds every chirp that enters it, and the default one their middles.
        self.slopes *= options.band is not None
        self._refuse_if_too_large(options)
        low, high, slowest, fastest = box = self._box(self.band)
        self._scanner = Scanner(_STEP * self.terms, box)
        cells = (_STEP * (high - low - 1) + _EDGE) * (_STEP * (fastest - slowest - 1) + _EDGE)
        # The whole domain of an even signal of n samples has 2π²n³/√2160 such cells.
        length = math.ceil(2 + (cells * math.sqrt(2160) / (2 * math.pi**2)) ** (1 / 3))
        #: That of an even signal whose search gives as many false alarms.
        self.frame = frame_for((length,), True, False)

    def _ranges(self, times: np.ndarray, options: Options, stretch: int) -> tuple[Range, Range]:
        """The band and the rates. By default the budget goes first to the band that is densely
        sampled, then to the sweeps across that, and last to a wider band."""
        steps, span, sides = np.diff(np.unique(times)), times[-1] - times[0], 1 + self.is_complex
        points = _BUDGET[options.search] * 1e11 / scan_cycles(self.count, 1e7, 1e4)
        area, least = points * _STEP**2 / self.units.prod(), _LEAST_DRIFT / span**2
        widest = max(area / (2 * least) / sides, len(steps) / span / 2)
        #: Half the usual sample rate.
        self.dense = min(0.5 / np.median(steps), widest)
        far = max(min(_CYCLES_A_SAMPLE * self.count / span, widest), self.dense)
        given = options.band[1] - options.band[0] if options.band else 0.0
        self.aliases, period = self._window(2.2 * max(far, min(given, widest)))
        self.dense = period / 2 if period / 2 < widest else self.dense
        affordable = area / (given or sides * self.dense) / 2
        swept = given if given / span < affordable / 4 else 0.0
        #: The rate of a sweep across the dense band, or across the given one if that is cheap.
        self.fastest = max(sides * self.dense, self.count / span, swept) / span
        rate = max(min(affordable, self.fastest), least)
        far = min(far, area / np.ptp(options.rates or (-rate, rate)) / sides)
        high = min(max(far, self.dense), period / 2)
        band = options.band or (-high if self.is_complex else 0.0, high)
        return band, options.rates or (-rate * stretch, rate * stretch)

    def cycles(self) -> float:
        """The rough cost of a scan."""
        return self._scanner.tasks * self._scanner.cycles

    def _window(self, reach: float) -> tuple[np.ndarray, float]:
        """The phases between a chirp and its likeliest aliases; and the frequency of a grid that
        the times lie on, or infinity."""
        scanner = Scanner(_STEP * self.terms, (0, math.ceil(reach * self.units[0] / _STEP), -8, 8))
        peaks = scanner.peaks(self.weights / self.count, 512, 0.25)
        peaks = peaks[np.hypot(*peaks[:, 1:].T) > 2]
        nearest = np.argsort(0.02 * np.log1p(peaks[:, 1]) - peaks[:, 0])[:_ALIASES]
        aliases = _STEP * peaks[nearest, 1:]
        for a in np.sort(_STEP * peaks[peaks[:, 0] > 0.85 * _ON_GRID, 1]):
            if a > self.dense * self.units[0]:
                waves = np.exp(1j * a * self.terms[0])
                if abs(np.average(waves, weights=self.weights)) ** 2 > _ON_GRID:
                    return aliases, a / self.units[0]
        return aliases, math.inf

    def _box(self, band: Range) -> tuple[int, int, int, int]:
        """The steps of the grid that cover a band."""
        rates = np.multiply(self.rates, self.units[1] / _STEP)
        middles = np.multiply(band, self.units[0] / _STEP)[:, None, None] - np.outer(
            rates, self.slopes
        )
        low = middles.min() if self.is_complex else max(middles.min(), 0)
        return (
            math.floor(low),
            math.ceil(middles.max()) + 1,
            math.floor(rates[0]),
            math.ceil(rates[1]) + 1,
        )

    def _refuse_if_too_large(self, options: Options) -> None:
        def excess(band: Range) -> float:
            low, high, slowest, fastest = self._box(band)
            return scan_cycles(self.count, high - low, fastest - slowest) / _MOST

        low, high = self.band
        if low < 0 and not self.is_complex:
            raise ValueError(f"band must not start below 0 for real data, got {low:g} to {high:g}")
        if min(np.abs(self.band)) * self.units[0] > 1e12 and low * high > 0:
            raise ValueError(
                f"band is too high for the precision of the times, got {low:g} to {high:g}"
            )
        if (factor := excess(self.band)) <= 1:
            return
        advice, start = "narrow rates, or leave it out", max(low, min(high, 0))
        for share in 0.8 ** np.arange(1, 30) / factor:
            band = tuple(float(f"{start + (edge - start) * share:.3g}") for edge in self.band)
            if band[0] < band[1] and excess((band[0], band[1])) <= 1:
                advice = "band=({:g}, {:g}) would do".format(*band)
                break
        raise ValueError(
            f"the search of frequencies from {low:g} to {high:g} at rates from {self.rates[0]:.3g} "
            f"to {self.rates[1]:.3g}, in cycles and the unit of the times, is {factor:.2g} times "
            f"too large to finish; {advice}"
        )

    def peaks(self, values: np.ndarray, keep: int) -> np.ndarray:
        """The phases at the highest peaks of ``|Σ values · exp(-iφ)|²``; at least one."""
        low, high = np.multiply(self.band, self.units[0] / _STEP)
        peaks = self._scanner.peaks(values, keep, 0.0, (low - 1, high + 1, *self.slopes))
        if len(peaks) == 0:
            return self.units * [[np.mean(self.band), np.mean(self.rates)]]
        return _STEP * peaks[peaks[:, 0] > peaks[0, 0] / 2, 1:]

    def holds(self, phases: np.ndarray) -> np.ndarray:
        """Which chirps are in the band, and within any rates that were given."""
        low, high = np.multiply(self._given_rates or (-math.inf, math.inf), self.units[1])
        return self.in_band(phases) & (phases[:, 1] > low - 3) & (phases[:, 1] < high + 3)

    def in_band(self, phases: np.ndarray) -> np.ndarray:
        """Which chirps are in the band, give or take a step."""
        ends = phases[:, :1] + phases[:, 1:] * self.slopes
        low, high = np.multiply(self.band, self.units[0])
        return (ends.max(axis=1) >= low - _STEP) & (ends.min(axis=1) <= high + _STEP)
