"""What the patterns leave: the lighting of the whole scene, and the residual under it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..inputs.samples import sum_of_squares
from ..model.fringes import Aside, Box
from ..statistics.noise import neighbour_correlation
from . import unequal_noise
from .data import WeightedData
from .decomposition import Decomposition
from .linearisation import Linearisation
from .model import PatternModel, Stage, constant
from .passes import residual_of
from .smooths import Smooth
from .starting import Background, chirp_phase, empty_model

#: Steps for the lighting alone: it is linear, and only its smoothness needs more than one.
LIGHTING_STEPS = 3
#: Unequal noise makes the correlations of a white residual scatter, but not as far as this.
_CHANCE_CORRELATION = 0.15


class Remainder:
    """The residual of a decomposition, under a lighting that is fitted in so many `steps`."""

    def __init__(
        self,
        found: Decomposition,
        kind: type[PatternModel],
        background: Background,
        steps: int = LIGHTING_STEPS,
    ) -> None:
        self.data = data = found.data
        self.background, patterns = background, found.states
        extents = [part.extent(inside=True) for part in found.parts]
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
            self.model, self.terms = self._lighting_alone(kind, box, steps)
        self.planes = np.zeros(data.values.shape, np.float32)
        """The residual, zero outside `used`."""
        self.planes[(..., *self.model.box.slices)] = residual_of(data, self.model)
        self.planes *= self.used

    def _around(self) -> Box:
        down, across = (np.flatnonzero(self.used.any(axis=axis)).tolist() for axis in (1, 0))
        return Box(down[0], down[-1] + 1, across[0], across[-1] + 1)

    def _lighting_alone(
        self, kind: type[PatternModel], box: Box, steps: int
    ) -> tuple[PatternModel, float]:
        """The model of the lighting, and its effective number of terms."""
        # A fast chirp of no amplitude, beside which the lighting may have all its pieces.
        model = empty_model(kind, box, chirp_phase(box, np.array([0, 0, 1.0, 0, 0])))
        model = replace(model, stage=Stage.GROWN, inside=self.used[box.slices])
        model, terms = self.background.under(model, self.data), 0.0
        for _ in range(steps if len(model.lighting.free) else 0):
            state = Linearisation(self.data, model)
            model, terms = state.stepped(updates_smoothing=steps > 1), state.lighting_terms
        return model, terms

    @cached_property
    def is_counted(self) -> np.ndarray:
        """A complex sample that is clipped in one part still has the other."""
        data = self.data
        is_aside = data.aside == Aside.OUTLIER if data.is_complex else data.aside != 0
        return self.used & (data.weights > 0) & ~is_aside

    @cached_property
    def whitened(self) -> np.ndarray:
        """The residual at unit weight, and zero where a sample was set aside."""
        return self.planes * (np.sqrt(self.data.weights) * self.is_counted)

    @cached_property
    def count(self) -> int:
        return max(int(np.count_nonzero(self.is_counted)), 1)

    @cached_property
    def rss(self) -> float:
        return sum_of_squares(self.whitened, np.float64)

    @cached_property
    def correlation(self) -> tuple[bool, float]:
        count = self.count * len(self.planes)
        return neighbour_correlation(self.whitened, self.data.shape, count, self.rss)

    @property
    def is_white(self) -> bool:
        return self.correlation[0]

    def reweighed(self, false_alarm: float) -> WeightedData:
        """The data with their weights for unequal noise renewed; `data` itself if none change."""
        if not (self.is_white or self.correlation[1] < _CHANCE_CORRELATION):
            return self.data
        return unequal_noise.reweighed(self.data, self.planes, self.used, false_alarm)
