"""The loop over measured patterns: seed, grow, judge, take out, repeat; then refit together."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..search.seeds import Seed
from . import growth
from .departures import aperture
from .descent import descend, is_at_rest, settle
from .passes import pattern_of
from .remainder import Remainder
from .scene import Scene
from .standing import (
    is_ripple,
    is_rumble,
    is_significant,
    is_sound,
    is_spot,
    is_texture,
    stands_out,
)
from .starting import begin
from .trial import Trial

#: Seeds that may fail in a row before the search ends.
_MOST_FAILURES = 4
#: Most rounds of refitting overlapping patterns in turn, which converges on their joint fit.
_ROUNDS = 6


@dataclass(eq=False)
class Found:
    """A pattern that has been taken out of the scene."""

    trial: Trial
    values: np.ndarray

    @classmethod
    def take(cls, trial: Trial) -> "Found":
        values = pattern_of(trial.scene, trial.draft)
        if (extent := aperture.extent(trial)) is not None:
            values *= extent
        trial.scene.values[(..., *trial.draft.box.slices)] -= values
        return cls(trial, values)

    def put_back(self) -> Trial:
        scene, draft = self.trial.scene, self.trial.draft
        scene.values[(..., *draft.box.slices)] += self.values
        return Trial(scene, draft)


def _trials(found: list[Found]) -> list[Trial]:
    return [each.trial for each in found]


def _grown(scene: Scene, seed: Seed, found: list[Found]) -> Trial | None:
    if is_ripple(seed, _trials(found)):
        return None
    trial = begin(scene, seed)
    if found:  # The seed may have been drawn before these were taken out.
        is_rough = not scene.is_signal and any(each.trial.is_textured for each in found)
        trial = descend(trial, 1 if is_rough else None)
        if growth.is_lost(trial) or not stands_out(trial, _trials(found), slack=0.5):
            return None
    trial = growth.grow(trial)
    holds = not growth.is_lost(trial) and is_significant(trial) and not is_rumble(trial)
    return trial if holds and stands_out(trial, _trials(found)) else None


def gather(scene: Scene, seeds: Iterable[Seed], found: list[Found], most: int) -> None:
    """Add to `found` what grows from the seeds, which may be drawn as it changes."""
    failures, fallback = 0, None
    for seed in seeds:
        trial = _grown(scene, seed, found)
        if trial is not None and is_sound(trial):
            found.append(Found.take(trial))
            failures = 0
        else:
            fallback, failures = fallback or trial, failures + 1
        if len(found) >= most or failures > _MOST_FAILURES + len(found):
            break
    if fallback is not None and not found:
        found.append(Found.take(Trial(scene, fallback.draft)))


def _overlapping(found: list[Found]) -> Iterator[int]:
    boxes = [each.trial.draft.box for each in found]
    for index, box in enumerate(boxes):
        if any(box.meet(other) for other in boxes[:index] + boxes[index + 1 :]):
            yield index


def refit_together(scene: Scene, found: list[Found]) -> Remainder:
    """Refit each pattern against the others, weigh single samples, and see what is left."""
    found.sort(key=lambda each: (is_spot(each.trial), -each.trial.whole_energy))
    for index in reversed(range(1, 0 if scene.options.n_components else len(found))):
        if not stands_out(found[index].trial, _trials(found[:index])):
            found.pop(index).put_back()  # A stronger one came after it.
    for turn in range(_ROUNDS):
        moved = False
        for index in list(_overlapping(found)):
            trial = found[index].put_back()
            if not is_at_rest(trial):
                trial, moved = growth.regrow(trial) if turn < 2 else settle(trial), True
            found[index] = Found.take(trial)
        if not moved:
            break
    if scene.options.n_components and not any(each.trial.is_textured for each in found):
        # No search has seen this residual, and its noisy parts must not pass for outliers.
        Remainder(scene, _trials(found)).reweighs()
    for index in reversed(range(len(found))):
        found[index] = Found.take(trial := growth.finish(found[index].put_back()))
        if not scene.options.n_components and (not is_significant(trial) or is_texture(trial)):
            found.pop(index).put_back()
    remainder = Remainder(scene, _trials(found))
    if not remainder.reweighs():
        return remainder
    for index, each in enumerate(found):
        found[index] = Found.take(growth.finish(settle(each.put_back())))
    return Remainder(scene, _trials(found))
