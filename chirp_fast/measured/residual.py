"""What the patterns leave: the lighting of the whole scene, and the residual under it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..inputs.samples import sum_of_squares
from ..model.fringes import Aside, Box
from ..statistics.noise import neighbour_correlation
from .data import WorkingData
from .extensions import aperture, unequal_noise
from .linearisation import Linearisation
from .model import PatternModel, Stage, constant
from .passes import residual_of
from .smooths import Smooth
from .starting import empty_model, lighting_for

#: Steps for the lighting alone: it is linear, and only its smoothness needs more than one.
#: Beside the roughness of real calls, that does not matter.
_STEPS = 3
#: Unequal noise makes the correlations of a white residual scatter, but not as far as this.
_CHANCE_CORRELATION = 0.15


class Residual:
    """Of a scene from which these patterns have been taken out."""

    def __init__(self, data: WorkingData, patterns: list[Linearisation]) -> None:
        self.data = data
        extents = [aperture.extent(state, inside=True) for state in patterns]
        self.used = np.full(data.box.shape, all(extent is None for extent in extents))
        """Where the model holds: everywhere, or inside the apertures."""
        for state, extent in zip(patterns, extents, strict=True):
            self.used[state.model.box.slices] |= True if extent is None else extent
        if len(patterns) == 1 and (extents[0] is not None or patterns[0].model.box == data.box):
            model = patterns[0].model
            self.terms = patterns[0].lighting_terms
            self.model = replace(model, envelope=Smooth.like(constant(0.0), model.box, 0))
        else:
            box = data.box if self.used.all() else self._around()
            is_rough = any(each.model.is_tracked for each in patterns)
            self.model, self.terms = self._lighting_alone(box, is_rough)
        self.planes = np.zeros(data.values.shape, np.float32)
        """The residual, zero outside `used`."""
        self.planes[(..., *self.model.box.slices)] = residual_of(data, self.model)
        self.planes *= self.used

    def _around(self) -> Box:
        down, across = (np.flatnonzero(self.used.any(axis=axis)).tolist() for axis in (1, 0))
        return Box(down[0], down[-1] + 1, across[0], across[-1] + 1)

    def _lighting_alone(self, box: Box, is_rough: bool) -> tuple[PatternModel, float]:
        """The model of the lighting, and its effective number of terms."""
        # A fast chirp of no amplitude, beside which the lighting may have all its pieces.
        model = empty_model(self.data, box, np.array([0, 0, 1.0, 0, 0]))
        model = replace(model, stage=Stage.GROWN, inside=self.used[box.slices])
        model, terms = replace(model, lighting=lighting_for(self.data, model)), 0.0
        for _ in range((1 if is_rough else _STEPS) * bool(len(model.lighting.free))):
            state = Linearisation(self.data, model)
            model, terms = state.stepped(updates_smoothing=not is_rough), state.lighting_terms
        return model, terms

    @cached_property
    def _is_counted(self) -> np.ndarray:
        """A complex sample that is clipped in one part still has the other."""
        data = self.data
        is_aside = data.aside == Aside.OUTLIER if data.is_complex else data.aside != 0
        return self.used & (data.weights > 0) & ~is_aside

    @cached_property
    def whitened(self) -> np.ndarray:
        """The residual at unit weight, and zero where a sample was set aside."""
        return self.planes * (np.sqrt(self.data.weights) * self._is_counted)

    @cached_property
    def count(self) -> int:
        return max(int(np.count_nonzero(self._is_counted)), 1)

    @cached_property
    def rss(self) -> float:
        return sum_of_squares(self.whitened, np.float64)

    @cached_property
    def correlation(self) -> tuple[bool, float]:
        count = self.count * len(self.planes)
        return neighbour_correlation(self.whitened, self.data.frame.shape, count, self.rss)

    @property
    def is_white(self) -> bool:
        return self.correlation[0]

    def reweighs(self) -> bool:
        """Renew the scene's weights for unequal noise from this. Returns whether any changed."""
        may_be_white = self.is_white or self.correlation[1] < _CHANCE_CORRELATION
        return may_be_white and unequal_noise.reweigh(self.data, self.planes, self.used, True)
