"""A model linearised at its parameters: the residual's sums, the noise, and the next step."""

import copy
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..kernels.waves import Sums
from ..model.cells import pooled
from ..statistics.smoothness import in_blocks, normal_quantile, rough_level
from .data import WeightedData
from .equations import Equations
from .model import PatternModel, raised
from .passes import residual_of, sums_of
from .smooths import Smooth

#: Harmonics past the last one, and degrees past the phase's, whose gain every pass measures.
#: Two each, since symmetry often leaves out every other one.
SPARE_HARMONICS, SPARE_DEGREES = 2, 2
#: The longest step of the phase, in radians rms: within the reach of its linearisation.
_LONGEST_STEP = 0.6
#: The noise beside a pattern counts as coloured once white noise would so rarely differ as much.
_COLOUR_TAIL = 1e-3
#: Beside a pattern, texture is so many times as strong as white noise of the same variance.
_TEXTURE = 4.0
#: A cell is an outlier beyond this multiple of the median square, and this share of the peak's.
_OUTLYING, _FAIR_MISFIT = 5.0, 0.2
#: A fringe is clear at this share of the typical amplitude.
_CLEAR_RING = 0.05
#: A peaked envelope fills less than this share of its region.
_PEAKED = 0.3
#: In a coloured residual, a term is not worth its cost unless it takes this share of it.
_LEAST_SHARE = 3e-4


def _robust_weights(model: PatternModel, waves: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """A weight for each cell, which falls away where a rim, a hair or a label spoils it."""
    weights = waves[..., 0].real * model.region
    powers = squares / np.maximum(weights, 1e-9)
    if not weights.any():
        return weights
    fisher_weights = weights * model.amplitudes**2
    typical_power = (fisher_weights * model.amplitudes**2).sum() / (fisher_weights.sum() + 1e-300)
    peaks = np.maximum(model.amplitudes**2, typical_power) * np.abs(model.shape).sum() ** 2
    fair = _FAIR_MISFIT * peaks
    limit = np.maximum(_OUTLYING * np.median(powers[weights > 0]), fair) + 1e-300
    return model.region * (limit / np.maximum(powers, limit)) ** 2


class Linearisation:
    """One pass over the samples of a model's box, and what follows from it."""

    def __init__(
        self,
        data: WeightedData,
        model: PatternModel,
        like: "Linearisation | None" = None,
        is_partial: bool = False,
    ) -> None:
        """`like` is a state of the same model over another region, whose pass serves again.

        With `is_partial`, only the residual beside the fundamental is summed: no equations follow.
        """
        self.data, self.model = data, model
        count = len(model.shape)
        orders = (1, 0) if is_partial else (count + SPARE_HARMONICS, 2 * count)
        self.sums: Sums = like.sums if like else sums_of(data, model, orders)
        """Of every cell; those below count only as far as a cell is trusted."""
        trusted = self.sums
        if model.is_robust:
            trusted = trusted.times(_robust_weights(model, trusted.waves, trusted.squares))
        elif not model.region.all():
            trusted = trusted.times(model.region * 1.0)
        self.residuals, self.waves = trusted.residuals, trusted.waves
        self.weights = self.waves[..., 0].real.copy()
        self.weight = float(self.weights.sum()) + 1e-300
        self.rss = float(trusted.squares.sum())
        self.fisher_weights = self.weights * model.amplitudes**2
        """What each cell says about the phase."""
        self.energy = float(self.fisher_weights.sum()) * (1 if data.is_complex else 0.5)
        """The fundamental's sum of squares."""

    def over(self, data: WeightedData) -> "Linearisation":
        """The same sums, referring to the data from which this pattern has been subtracted."""
        moved = copy.copy(self)
        moved.data, moved.leaves_white_noise = data, self.leaves_white_noise
        return moved

    @property
    def whole_energy(self) -> float:
        """With the rows that were not read."""
        return self.energy / self.model.share

    @cached_property
    def count(self) -> float:
        """Samples fitted."""
        given = self.data.weights[self.model.box.slices]
        columns = 499 if len(given) == 1 else 61
        given = given[:: max(len(given) // 61, 1), :: max(given.shape[1] // columns, 1) | 1]
        given = given.copy()
        return max(self.weight * np.count_nonzero(given > 0) / (float(given.sum()) + 1e-30), 1.0)

    @cached_property
    def variance(self) -> float:
        """Of one real value of unit weight."""
        return self.rss / (self.count * len(self.data.values)) + self.data.floor

    @cached_property
    def _levels(self) -> dict[int, tuple[float, float]]:
        return {}

    def rough_noise(self, order: int) -> tuple[float, float]:
        shares = self.fisher_weights if order else self.weights
        level, dof = rough_level(self.residuals[..., order], self.weights, shares)
        return level / len(self.data.values) + self.data.floor, dof

    def noise(self, order: int = 1) -> tuple[float, float]:
        """The variance that white noise would need to disturb this harmonic as much as the residual
        does, and its degrees of freedom: infinite where the residual passes for white."""
        if order not in self._levels:
            level, dof = self.rough_noise(order)
            reach = normal_quantile(_COLOUR_TAIL) * math.sqrt((2 if order else 4) / max(dof, 1e-9))
            is_white = not abs(math.log(level / self.variance)) > reach
            self._levels[order] = (self.variance, math.inf) if is_white else (level, dof)
        return self._levels[order]

    @property
    def is_white(self) -> bool:
        return math.isinf(self.noise()[1])

    @cached_property
    def leaves_white_noise(self) -> bool:
        """Whether the residual is white beside the pattern, and uncorrelated between neighbours."""
        if not self.is_white:
            return False
        model, part = self.model, self.model.box.slices
        used = (
            model.cells.at(model.region, *model.box.indices)
            if model.inside is None
            else model.inside
        )
        weights = self.data.weights[part] * (used & (self.data.aside[part] == 0))
        left = residual_of(self.data, model) * np.sqrt(weights)
        products = left[..., 1:] * left[..., :-1]
        limit = normal_quantile(_COLOUR_TAIL / 4) ** 2
        return bool(products.sum() ** 2 <= limit * np.square(products).sum())

    @property
    def is_textured(self) -> bool:
        """Whether the residual is far from white, as a photograph's is."""
        return bool(self.noise()[0] > _TEXTURE * self.variance)

    def term_cost(self, order: int = 1) -> float:
        """The sum of squares that one more term would take by chance."""
        level, dof = self.noise(order)
        if not math.isinf(dof) and level > self.variance:
            level = max(level, _LEAST_SHARE * self.rss)
        return max(level, self.model.stage.value**2 * self.energy)

    @cached_property
    def rich_phase(self) -> Smooth:
        """The phase with spare degrees, whose terms follow its own."""
        model = self.model
        if model.phase.is_spline or not len(model.phase.free):
            return model.phase
        return raised(model.phase, model.degree + SPARE_DEGREES, True)

    @cached_property
    def equations(self) -> Equations:
        rich = replace(self.model, phase=self.rich_phase)
        return Equations(rich, self.residuals, self.waves, self.data.is_complex, self.noise()[0])

    @cached_property
    def unknowns(self) -> int:
        model = self.model
        smooths = [model.lighting] * len(self.data.values) + [model.envelope, model.phase]
        return sum(len(smooth.free) for smooth in smooths) + 2 * (len(model.shape) - 1)

    @cached_property
    def step(self) -> np.ndarray:
        return self.equations.solve(self.unknowns)

    def _moved(self, smooth: Smooth, change: np.ndarray) -> Smooth:
        values = smooth.surface.coefficients.flatten()
        values[smooth.free] += change[: len(smooth.free)]
        return smooth.with_coefficients(values)

    @cached_property
    def step_norm(self) -> float:
        """The next step's change to the pattern, rms over its own size: radians, for the phase."""
        model, slots, counts = self.model, self.equations.slots, self.model.region.shape
        turn, rise = (
            smooth.change_on_cells(self.step[slot], counts)
            for smooth, slot in ((model.phase, slots[-1]), (model.envelope, slots[-2]))
        )
        change = (self.fisher_weights * turn**2 + self.weights * rise**2).sum()
        return math.sqrt(change / (self.fisher_weights.sum() + 1e-300))

    @property
    def gain(self) -> float:
        """What the next step would gain, in noise variances."""
        scores = self.equations.scores[: self.unknowns]
        return float(scores @ scores) / self.term_cost()

    @property
    def phase_gain(self) -> float:
        """What the phase's share of the next step would gain, in noise variances."""
        scores = self.equations.scores[self.equations.slots[-1].start : self.unknowns]
        return float(scores @ scores) / self.term_cost()

    def stepped(self, share: float = 1.0, updates_smoothing: bool = True) -> PatternModel:
        """The model after this share of a Gauss-Newton step, perhaps with new penalties."""
        if not self.unknowns:
            return self.model
        model, equations, slots = self.model, self.equations, self.equations.slots
        step = self.step
        if self.step_norm > _LONGEST_STEP and len(model.phase.free):
            linear = equations.solve(slots[-1].start)
            step = linear + (step - linear) * (_LONGEST_STEP / self.step_norm)
        step = share * step
        rise = step[slots[0]] + 1j * step[slots[1]] if self.data.is_complex else step[slots[0]]
        lighting = self._moved(model.lighting, rise)
        envelope = self._moved(model.envelope, step[slots[-2]])
        phase = self._moved(model.phase, step[slots[-1]])
        shape = model.shape + np.append(0, step[equations.harmonics].view(complex))
        if not updates_smoothing:
            return replace(model, lighting=lighting, envelope=envelope, phase=phase, shape=shape)
        # The residual still holds what this step will take out of it.
        left = max(1 - float(equations.scores @ equations.scores) / (self.rss + 1e-300), 1e-2)
        flat, beside = (
            self.noise(k)[0] * (left if math.isinf(self.noise(k)[1]) else 1) for k in (0, 1)
        )
        return replace(
            model,
            lighting=equations.with_updated_smoothing(lighting, 0, flat * len(self.data.values)),
            envelope=equations.with_updated_smoothing(envelope, -2, beside),
            phase=equations.with_updated_smoothing(phase, -1, beside),
            shape=shape,
        )

    @cached_property
    def terms(self) -> float:
        """The effective number of unknowns, the lighting's aside."""
        equations = self.equations
        lost = equations.lost_terms(-2) + equations.lost_terms(-1)
        return self.unknowns - equations.slots[-2].start - lost

    @cached_property
    def typical_power(self) -> float:
        """The mean square of the envelope, weighted by itself."""
        return float(
            (self.fisher_weights * self.model.amplitudes**2).sum()
            / (self.fisher_weights.sum() + 1e-300)
        )

    @property
    def is_peaked(self) -> bool:
        """Whether the envelope fills little of the region, as a particle's does."""
        return bool(self.fisher_weights.sum() < _PEAKED * self.typical_power * self.weight)

    @cached_property
    def misfit_share(self) -> float:
        """The residual's energy beside the fundamental, beyond the noise's, over the pattern's."""
        sums, weights = in_blocks(self.residuals[..., 1]), in_blocks(self.weights)
        fisher_weights = in_blocks(self.fisher_weights) / np.maximum(weights, 1e-300)
        powers = np.abs(sums) ** 2 / np.maximum(weights, 1e-300)
        # Less what noise gives, and three standard deviations of that.
        blocks = fisher_weights.sum() ** 2 / ((fisher_weights**2).sum() + 1e-300)
        chance = min(self.variance, self.noise()[0]) * (1 + 3 / math.sqrt(max(blocks, 1)))
        powers -= chance * len(self.data.values) * (weights > 0)
        beside = float((powers * fisher_weights).sum()) * (1 if self.data.is_complex else 4)
        return beside / (float((fisher_weights**2 * weights).sum()) + 1e-300)

    @property
    def quadrature_share(self) -> float:
        """The mean square of the phase's error over sixteen stretches, beyond chance."""
        sums, weights = pooled(
            np.array([self.residuals[..., 1].imag, self.weights]),
            (1, 16),
        )
        gain = 1 if self.data.is_complex else 0.5
        beside = float((sums**2 / np.maximum(gain * weights, 1e-300)).sum())
        return (beside - 2 * sums.size * self.variance) / (self.energy + 1e-300)

    @property
    def total_energy(self) -> float:
        """The sum of squares of the pattern with its harmonics."""
        return self.energy * float(np.sum(np.abs(self.model.shape) ** 2))

    @property
    def lighting_terms(self) -> float:
        return self.equations.slots[-2].start - self.equations.lost_terms(0) * len(self.data.values)

    @cached_property
    def clear_cycles(self) -> float:
        """How many cycles of the phase, in halves, show clearly somewhere."""
        phases = self.model.phase.on_cells(self.model.region.shape)
        halves = ((phases - phases.min()) / math.pi).astype(int).ravel()
        if halves.max() > 4 * halves.size:
            halves = np.unique(halves, return_inverse=True)[1]
        # The data's own amplitude, since a smooth envelope spreads a spot over the rings around it.
        sums = (
            self.weights * self.model.amplitudes
            + (2 - self.data.is_complex) * self.residuals[..., 1].real
        )
        sums, weights = (np.bincount(halves, each.ravel()) for each in (sums, self.weights))
        return np.count_nonzero(sums > _CLEAR_RING * self.typical_power**0.5 * weights) / 2

    @cached_property
    def cycles(self) -> float:
        """How many cycles of the phase lie under the envelope: the span of an even spread with the
        same standard deviation."""
        phases = self.model.phase.on_cells(self.model.region.shape)
        fisher_weights = self.weights * np.abs(self.model.amplitudes) + 1e-300
        fisher_weights /= fisher_weights.sum()
        spread = np.vdot((phases - np.vdot(phases, fisher_weights)) ** 2, fisher_weights)
        return math.sqrt(12 * spread) / math.tau
