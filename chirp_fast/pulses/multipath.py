"""Fit a linear sweep and its copies jointly. They share one rate and one envelope.

De-chirped, each copy is a tone. An echo that is d samples late lies 2βd below its source, and its
envelope is delayed with it. Other copies, such as two targets under one window, are not delayed.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander

from ..inputs.samples import as_planes
from .stretches import SHORTEST, Record, Stretch, grown
from .windows import LAGS, scan_windows, unaliased

#: Degrees of the envelope: flat; too stiff to beat; tapered; and tapered between ends far too wide.
_FLAT, _STIFF, _TAPERED, _FREE = 0, 2, 6, 14
#: An envelope that is negative over this share of its energy stands in for another copy.
_BEAT = 0.04
#: The strongest chirp holds at least this share of the energy of a sweep and a few copies.
_LEADING = 0.2
MOST_PATHS = 4
#: A copy that leaves more than this share of the residual, and a peak, is one of too many.
_DISCRETE = 0.6
#: Copies are sought so many bins to either side, on a grid so many times finer.
_REACH, _PADDING = 96, 4
#: A sweep is tried first on a decimated copy, if that is over so many times shorter.
_WORTH_DECIMATING = 6
#: What is left beside the sweep is noise if its peak is under so many times the mean level. Or it
#: is no more than misfit, with under this share of the energy.
_NOISE_PEAK, _NEGLIGIBLE = 12.0, 1e-3
#: Gauss-Newton ends after so many steps, or one that gains under so many noise variances; while the
#: paths are being chosen, under this share of the residual.
_STEPS, _SETTLED, _ROUGHLY = 25, 0.05, 0.01


@dataclass(frozen=True, eq=False)
class Paths:
    """``a(t − dₖ) · gₖ · exp(i(φ(t) + ωₖt))``, summed over k, on an offset; or its real part.

    t counts from the middle of the data, and the first path has g = 1 and ω = d = 0.
    """

    values: np.ndarray
    weights: np.ndarray
    ends: tuple[int, int]
    """Of the first path, as indices."""
    is_delayed: bool
    degree: int
    params: np.ndarray
    """The offset's two parts; a's Legendre coefficients; φ's three; then Re g, Im g and ω each."""

    @property
    def may_be_modulated(self) -> bool:
        """Whether copies that are not delayed needed so free an envelope that they fit any bend."""
        return not self.is_delayed and self.degree == _FREE

    @cached_property
    def t(self) -> np.ndarray:
        return np.arange(len(self.values)) - len(self.values) // 2

    @property
    def phase(self) -> np.ndarray:
        return self.params[self.degree + 3 : self.degree + 6]

    @cached_property
    def rows(self) -> np.ndarray:
        """Re g, Im g and ω of each path."""
        return np.append([1, 0, 0], self.params[self.degree + 6 :]).reshape(-1, 3)

    @cached_property
    def delays(self) -> list[int]:
        delays = -self.rows[:, 2] / (2 * self.phase[2] or 1) * self.is_delayed
        return np.rint(delays.clip(-len(self.t), len(self.t))).astype(int).tolist()

    @cached_property
    def _shapes(self) -> np.ndarray:
        return legvander(np.linspace(-1, 1, self.ends[1] - self.ends[0]), self.degree).T

    def _placed(self, shapes: np.ndarray, delay: int) -> np.ndarray:
        out, first = np.zeros((*shapes.shape[:-1], len(self.t))), self.ends[0] + delay
        low, high = np.clip([first, first + shapes.shape[-1]], 0, len(self.t))
        out[..., low:high] = shapes[..., max(low - first, 0) :][..., : high - low]
        return out

    @cached_property
    def carriers(self) -> np.ndarray:
        angles = np.polyval(self.phase[::-1], self.t) + self.rows[:, 2:] * self.t
        return np.exp(1j * angles)

    @cached_property
    def envelope(self) -> np.ndarray:
        return self.params[2 : self.degree + 3] @ self._shapes

    @cached_property
    def _units(self) -> np.ndarray:
        return np.array([self._placed(self.envelope, d) for d in self.delays]) * self.carriers

    @property
    def gains(self) -> np.ndarray:
        return self.rows[:, 0] + 1j * self.rows[:, 1]

    def _seen(self, waves: np.ndarray) -> np.ndarray:
        return waves if np.iscomplexobj(self.values) else waves.real

    @cached_property
    def waves(self) -> np.ndarray:
        return self._seen(self.gains[:, None] * self._units)

    @cached_property
    def residual(self) -> np.ndarray:
        return (
            self.values - self.waves.sum(axis=0) - self._seen(np.array(complex(*self.params[:2])))
        )

    @cached_property
    def rss(self) -> float:
        return float(self.weights @ np.abs(self.residual) ** 2) + 1e-300

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.weights)) * (1 + np.iscomplexobj(self.values))

    @property
    def cost(self) -> float:
        beats = np.sum(self.envelope.clip(max=0) ** 2) > _BEAT * np.sum(self.envelope**2)
        return math.inf if beats else schwarz(self.rss, self.count, len(self.params))

    @cached_property
    def _equations(self) -> tuple[np.ndarray, np.ndarray]:
        """The normal equations. A delay acts through the phase alone, which far outweighs a."""
        t, total, ones = self.t, 1j * self.gains @ self._units, np.ones(len(self.t))
        paths = list(zip(self.gains, self.delays, self.carriers, self._units, strict=True))
        columns = [ones, 1j * ones]
        columns += [*np.sum([g * w * self._placed(self._shapes, d) for g, d, w, _ in paths], 0)]
        columns += [total, total * t, total * t * t]
        columns += [unit * by for g, _, _, unit in paths[1:] for by in (1, 1j, 1j * g * t)]
        matrix = self._seen(np.array(columns))
        weighted = matrix.conj() * self.weights
        return (weighted @ matrix.T).real, (weighted @ self.residual).real

    @cached_property
    def inverse(self) -> np.ndarray:
        """The covariance of `params` in noise of variance 1."""
        gram = self._equations[0]
        lengths = np.sqrt(gram.diagonal()) + 1e-30
        scales = np.outer(lengths, lengths)
        return np.linalg.inv(gram / scales + 1e-10 * np.eye(len(gram))) / scales

    @property
    def inflation(self) -> float:
        """The factor by which the copies raise the variance of the first path's phase."""
        lone, part = replace(self, params=self.params[: self.degree + 6]), self.degree + 3
        ratios = self.inverse.diagonal()[part : part + 3] / lone.inverse.diagonal()[part:]
        return float(ratios.max())

    def _with_best_ends(self) -> "Paths":
        """Those of a flat envelope, by the gain of each sample of the source over all its paths."""
        start, stop = self.ends
        gains, is_in = np.zeros(len(self.t)), self._placed(np.ones(stop - start), 0)
        for gain, delay, carrier in zip(self.gains, self.delays, self.carriers, strict=True):
            wave = self._seen(gain * self.envelope[0] * carrier)
            sign = 2 * np.roll(is_in, delay) - 1
            change = (2 * self.residual * wave.conj()).real + sign * np.abs(wave) ** 2
            gains += np.roll(self.weights * change, -delay)
        totals, middle = np.append(0, np.cumsum(gains)), (start + stop) // 2
        ends = int(totals[:middle].argmin()), middle + 1 + int(totals[middle + 1 :].argmax())
        return replace(self, ends=ends) if ends[1] - ends[0] >= SHORTEST else self

    def fitted(self, least: float = _ROUGHLY) -> "Paths":
        """By Gauss-Newton, until a step gains under this share of the residual."""
        paths = self
        for _ in range(_STEPS):
            before, step = paths.rss, paths.inverse @ paths._equations[1]
            trials = (replace(paths, params=paths.params + step / 3**k) for k in range(3))
            paths = next((trial for trial in trials if trial.rss < before), paths)
            if paths.degree == _FLAT:
                paths = min(paths, paths._with_best_ends(), key=lambda each: each.rss)
            if before - paths.rss < least * before:
                break
        return paths

    def raised(self, degree: int) -> "Paths":
        params = np.insert(self.params, self.degree + 3, np.zeros(degree - self.degree))
        return replace(self, degree=degree, params=params)

    def widest(self) -> "Paths":
        """With the ends of a taper moved outwards, for as long as that fits better."""
        (start, stop), step = self.ends, (self.ends[1] - self.ends[0]) // 6
        ends = max(start - step, 0), min(stop + step, len(self.t))
        if self.degree == _FLAT or ends == self.ends:
            return self
        shapes, params = replace(self, ends=ends)._shapes, self.params.copy()
        sizes = self._placed(self.envelope, 0)[slice(*ends)]
        params[2 : self.degree + 3] = np.linalg.lstsq(shapes.T, sizes)[0]
        wider = replace(self, ends=ends, params=params).fitted()
        return wider.widest() if wider.cost < self.cost else self

    def plus(self, offset: float) -> "Paths":
        """With a copy at this frequency, and the gain that suits the residual."""
        more = replace(self, params=np.append(self.params, (0, 0, offset)))
        unit = more._units[-1]
        energy = self.weights @ np.abs(self._seen(unit)) ** 2 + 1e-30
        gain = np.vdot(unit, self.weights * self.residual) / energy
        return replace(self, params=np.append(self.params, (gain.real, gain.imag, offset)))

    @cached_property
    def peak(self) -> float | None:
        """The frequency at which the de-chirped residual holds more than noise, if there is one."""
        size = _PADDING << (len(self.t) - 1).bit_length()
        reach = min(_REACH * size // (self.ends[1] - self.ends[0]), size // 2)
        spectrum = np.fft.fft(self.weights * self.residual * self.carriers[0].conj(), size)
        powers = np.abs(spectrum[np.arange(-reach, reach)]) ** 2
        own = (self.weights @ np.abs(self._placed(self.envelope, 0))) ** 2
        if powers.max() < max(_NOISE_PEAK * np.median(powers) / math.log(2), _NEGLIGIBLE * own / 4):
            return None
        return float(powers.argmax() - reach) * math.tau / size


def schwarz(rss: float, count: int, terms: float) -> float:
    return count * math.log(rss + 1e-300) + terms * math.log(count)


def _record(values: np.ndarray, weights: np.ndarray) -> Record:
    return Record(as_planes(values * (weights > 0))[:, 0].astype(np.float32), None)


def _single(values: np.ndarray, weights: np.ndarray, stretch: Stretch, degree: int) -> Paths:
    at, size = len(values) // 2, len(values[slice(*stretch[:2])])
    phase = (0, stretch.frequency_at(at), stretch.rate)
    unit = Paths(values, weights, stretch[:2], True, _FLAT, np.array([0, 0, 1, *phase]))
    gain = np.vdot(unit._units[0], values) / size * (2 - np.iscomplexobj(values))
    params = np.array([0, 0, abs(gain), np.angle(gain), *phase[1:]])
    return replace(unit, params=params).raised(degree).fitted()


def _pairs(
    values: np.ndarray, weights: np.ndarray, best: Stretch, may_taper: bool
) -> Iterator[Paths]:
    """The strongest chirp and one copy, from each start that may lead to the best fit."""
    span, length = best[:2], best.length
    if (lone := _single(values, weights, best, _TAPERED)).peak is None and lone.cost < math.inf:
        return  # One sweep that fades or swells leaves nothing to explain.
    singles = (
        [_single(values, weights, grown(_record(values, weights), best), _FLAT)]
        if best.is_sweep
        else []
    )
    if may_taper:
        wide = best.over(max(span[0] - length // 32, 0), min(span[1] + length // 32, len(values)))
        singles += [_single(values, weights, wide, _TAPERED)] if best.is_sweep else []
        singles.append(replace(_single(values, weights, wide, _STIFF), is_delayed=False))
    for single in singles:
        if single.peak is not None:
            # Within two bins, the peak of the residual is no guide to the copy's side.
            is_close = abs(single.peak) * length < 2 * math.tau
            for offset in (single.peak, -single.peak)[: 1 + is_close]:
                pair = single.plus(offset).fitted()
                yield pair.raised(_TAPERED).fitted() if pair.degree == _STIFF else pair


def _grown(values: np.ndarray, weights: np.ndarray, best: Stretch, may_taper: bool) -> Paths | None:
    paths = min(_pairs(values, weights, best, may_taper), key=lambda p: p.cost, default=None)
    before = math.inf
    while paths is not None:
        if paths.degree == _TAPERED:
            paths = paths.widest()
            paths = min(paths, paths.raised(_FREE).fitted(), key=lambda each: each.cost)
        if paths.peak is None:
            return paths.fitted(_SETTLED / paths.count)
        if len(paths.rows) == MOST_PATHS or paths.rss > _DISCRETE * before:
            break
        before, paths = paths.rss, paths.plus(paths.peak).fitted()
    return None


def _decimated(
    values: np.ndarray, weights: np.ndarray, best: Stretch, step: int
) -> tuple[np.ndarray, np.ndarray, Stretch]:
    """The band about a chirp, from the means of so many de-chirped samples; and the chirp there."""
    count = len(values) // step
    mixed = (values * weights * best.over(0, len(values)).carrier().conj())[: count * step]
    sums, weights = (each.reshape(count, step).sum(1) for each in (mixed, weights[: count * step]))
    best = Stretch(best.start // step, best.stop // step, 0.0, best.rate * step**2, 0.0)
    return sums / (weights + 1e-30) * best.over(0, count).carrier(), weights, best


def fit_paths(
    values: np.ndarray, weights: np.ndarray, span: tuple[int, int], may_taper: bool
) -> Paths | None:
    """A sweep within `span` and its copies, if a few of those leave only noise beside it."""
    record, length = _record(values, weights), span[1] - span[0]
    (best,) = scan_windows(record, np.array(span[:1]), length, unaliased(length), LAGS)
    if (
        best.gain * 2 / len(record.lines)
        < _LEADING * np.square(record.lines[:, slice(*span)]).sum()
    ):
        return None
    step = length // (2 * _REACH)
    if step > _WORTH_DECIMATING and not _grown(*_decimated(values, weights, best, step), may_taper):
        return None
    return _grown(values, weights, best, may_taper)
