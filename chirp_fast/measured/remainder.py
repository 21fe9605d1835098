"""What the patterns leave: the lighting of the whole scene, and the residual under it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..inputs.samples import sum_of_squares
from ..model.fringes import Aside, Box
from ..statistics.noise import neighbour_correlation
from .departures import aperture, unequal_noise
from .draft import Stage, constant
from .fields import Field
from .passes import residual_of
from .scene import Scene
from .starting import lighting_for, unlit_draft
from .trial import Trial

#: Steps for the lighting alone: it is linear, and only its smoothness needs more than one.
_STEPS = 3
#: Unequal noise makes the correlations of a white residual scatter, but not as far as this.
_CHANCE_CORRELATION = 0.15


class Remainder:
    """Of a scene from which these patterns have been taken out."""

    def __init__(self, scene: Scene, patterns: list[Trial]) -> None:
        self.scene = scene
        extents = [aperture.extent(trial, inside=True) for trial in patterns]
        self.used = np.full(scene.box.shape, all(extent is None for extent in extents))
        """Where the model holds: everywhere, or inside the apertures."""
        boxes = []
        for trial, extent in zip(patterns, extents, strict=True):
            if extent is not None:
                self.used[trial.draft.box.slices] |= extent
                boxes.append(trial.draft.box)
        for trial, extent in zip(patterns, extents, strict=True):
            if extent is None and not any(box.meet(trial.draft.box) for box in boxes):
                self.used[trial.draft.box.slices] = True
        if len(patterns) == 1 and (boxes or patterns[0].draft.box == scene.box):
            draft = patterns[0].draft
            self.terms = patterns[0].lighting_terms
            self.draft = replace(draft, envelope=Field.like(constant(0.0), draft.box, 0))
        else:
            trial = self._lighting_alone(scene.box if self.used.all() else self._around())
            self.draft, self.terms = trial.draft, trial.lighting_terms
        self.planes = np.zeros(scene.values.shape, np.float32)
        """The residual, zero outside `used`."""
        self.planes[(..., *self.draft.box.slices)] = residual_of(scene, self.draft)
        self.planes *= self.used

    def _around(self) -> Box:
        down, across = (np.flatnonzero(self.used.any(axis=axis)).tolist() for axis in (1, 0))
        return Box(down[0], down[-1] + 1, across[0], across[-1] + 1)

    def _lighting_alone(self, box: Box) -> Trial:
        # A fast chirp of no amplitude, beside which the lighting may have all its pieces.
        draft = unlit_draft(self.scene, box, np.array([0, 0, 1.0, 0, 0]))
        draft = replace(draft, stage=Stage.GROWN, inside=self.used[box.slices])
        trial = Trial(self.scene, replace(draft, lighting=lighting_for(self.scene, draft)))
        for _ in range(_STEPS if len(trial.draft.lighting.free) else 0):
            trial = Trial(self.scene, trial.stepped())
        return trial

    @cached_property
    def _is_counted(self) -> np.ndarray:
        """A complex sample that is clipped in one part still has the other."""
        scene = self.scene
        is_aside = scene.aside == Aside.OUTLIER if scene.is_complex else scene.aside != 0
        return self.used & (scene.weights > 0) & ~is_aside

    @cached_property
    def whitened(self) -> np.ndarray:
        """The residual at unit weight, and zero where a sample was set aside."""
        return self.planes * (np.sqrt(self.scene.weights) * self._is_counted)

    @cached_property
    def count(self) -> int:
        return max(int(np.count_nonzero(self._is_counted)), 1)

    @cached_property
    def rss(self) -> float:
        return sum_of_squares(self.whitened, np.float64)

    @cached_property
    def correlation(self) -> tuple[bool, float]:
        count = self.count * len(self.planes)
        return neighbour_correlation(self.whitened, self.scene.frame.shape, count, self.rss)

    @property
    def is_white(self) -> bool:
        return self.correlation[0]

    def reweighs(self) -> bool:
        """Renew the scene's weights for unequal noise from this. Returns whether any changed."""
        may_be_white = self.is_white or self.correlation[1] < _CHANCE_CORRELATION
        return may_be_white and unequal_noise.reweigh(self.scene, self.planes, self.used)
