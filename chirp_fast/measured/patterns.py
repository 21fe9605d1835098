"""The loop over measured patterns: seed, grow, judge, take out, repeat; then refit together."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..search.seeds import Seed
from ..statistics import detection
from . import growth
from .departures import aperture
from .descent import descend, is_at_rest, settle
from .passes import pattern_of, residual_of
from .remainder import Remainder
from .scene import Scene
from .starting import begin
from .trial import Trial

#: With fewer cycles under its envelope, a pattern may be an edge of the lighting. That caught
#: every such fit among the photographs tried.
FEW_CYCLES = 2.4
#: A pattern is poorly described once the misfit beside it holds this share of its own energy, as
#: a phase error of half a radian would.
POOR_SHARE = 0.25
#: Real residuals are full of faint ripples. There a further pattern needs this share of the
#: strongest one's energy, and of its squared amplitude ...
_LEAST_ENERGY, _LEAST_CONTRAST = 0.02, 0.04
#: ... unless it takes this many times what it leaves in its own region.
_CLEAR_RATIO = 3.0
#: A seed is the echo of a pattern within this share of a harmonic's frequency, plus so many lobes.
_ECHO_SHARE, _ECHO_LOBES = 0.04, 2.0
#: It must be so, or have fringes within this cosine of parallel, over this share of its energy.
_PARALLEL, _ECHO_AREA = 0.95, 0.6
#: A grown pattern whose next step is still so many radians has slipped a cycle.
_RESTLESS = 0.12
#: Deviations by which the correlation of neighbours shows a residual to be slow noise.
_SLOW_NOISE = 3.0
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


def is_significant(trial: Trial) -> bool:
    """As for a plain chirp, against the noise beside this one, and less what its terms take."""
    if trial.draft.is_proven:  # Its search knew the noise far better than its own box shows it.
        return not growth.is_lost(trial)
    scene, (level, dof) = trial.scene, trial.noise()
    pairs = max(min(dof * 4, trial.count * len(scene.values) / 2), 2)
    extra = max(trial.terms - scene.frame.width, 0)
    ratio = max(trial.energy / level - 2 * extra, 0) / (2 * pairs)
    evidence = detection.log_false_alarms(scene.frame, ratio, pairs)
    return evidence <= math.log(scene.options.false_alarm)


def _is_echo(trial: Trial, host: Trial) -> bool:
    """Whether it is only the host's misfit: it follows one of the host's harmonics, or in a
    measured image runs along the host's fringes."""
    draft, scene = trial.draft, trial.scene
    rows, columns = draft.cells.middles
    theirs = np.array([host.draft.phase.surface.held(rows, columns, axis) for axis in (0, 1)])
    care = trial.care
    if scene.is_signal:
        care = care * host.draft.cells.at(host.draft.region, rows, columns)
    most = _ECHO_AREA * trial.care.sum()
    if trial.whole_energy > host.whole_energy or care.sum() <= most:
        return False
    if not scene.is_signal and not host.is_white:
        along = (draft.frequencies * theirs).sum(axis=0)
        is_parallel = np.abs(along) > _PARALLEL * np.hypot(*draft.frequencies) * np.hypot(*theirs)
        if care[is_parallel].sum() > most and not _is_clear(trial):
            return True
    lobe = math.tau / math.sqrt(draft.box.shape[1] * draft.box.shape[scene.is_signal])
    count = len(host.draft.shape) + 2
    for order in range(1 if scene.is_complex else -count, count + 1):
        gaps = (draft.frequencies - order * theirs + math.pi) % math.tau - math.pi
        allowed = _ECHO_SHARE * np.hypot(*(order * theirs)) + _ECHO_LOBES * lobe
        if order and care[np.hypot(*gaps) < allowed].sum() > most:
            return True
    return False


def _is_clear(trial: Trial) -> bool:
    """Whether it takes most of what was left, along many cycles."""
    return trial.energy > _CLEAR_RATIO * trial.rss and trial.cycles > 4 * FEW_CYCLES


def _stands_out(trial: Trial, found: list[Found], slack: float = 1.0) -> bool:
    """Whether a further pattern is more than the ripples that the others leave."""
    hosts = [each.trial for each in found if each.trial.draft.box.meet(trial.draft.box)]
    if any(_is_echo(trial, host) for host in hosts):
        return False
    if not found or (trial.scene.is_signal and not hosts) or _is_clear(trial):
        return True
    if trial.is_white and all(host.is_white for host in hosts):
        return True
    strongest = max((each.trial for each in found), key=lambda other: other.whole_energy)
    return (
        trial.misfit_share < POOR_SHARE
        and trial.typical > slack * _LEAST_CONTRAST * strongest.typical
        and trial.whole_energy > slack * _LEAST_ENERGY * strongest.whole_energy
    )


def _is_rumble(trial: Trial) -> bool:
    """Whether a signal's pattern is only some swings of slow noise, which an envelope and a bent
    phase can always follow: it is a mere bump, or has few cycles and leaves much slow noise."""
    scene = trial.scene
    if not scene.is_signal or trial.draft.is_proven or scene.options.n_components:
        return False
    if trial.cycles < FEW_CYCLES and (trial.draft.box != scene.box or trial.draft.degree > 2):
        return True
    if trial.cycles > 4 * FEW_CYCLES or trial.energy > _CLEAR_RATIO**2 * trial.rss:
        return False
    left = residual_of(scene, trial.draft) * (scene.weights[trial.draft.box.slices] > 0)
    neighbours = float((left[..., 1:] * left[..., :-1]).sum() / ((left**2).sum() + 1e-30))
    return neighbours > _SLOW_NOISE / math.sqrt(left.size)


def _is_ripple(seed: Seed, found: list[Found]) -> bool:
    """Whether an image's seed lies in the texture of a pattern, too faint ever to stand out."""
    return any(
        not host.draft.is_signal
        and host.is_textured
        and seed.gain < _LEAST_ENERGY / 2 * host.whole_energy
        and host.draft.box.meet(seed.box)
        for host in (each.trial for each in found)
    )


def _grown(scene: Scene, seed: Seed, found: list[Found]) -> Trial | None:
    if _is_ripple(seed, found):
        return None
    trial = begin(scene, seed)
    if found:  # The seed may have been drawn before these were taken out.
        is_rough = not scene.is_signal and any(each.trial.is_textured for each in found)
        trial = descend(trial, 1 if is_rough else None)
        if growth.is_lost(trial) or not _stands_out(trial, found, slack=0.5):
            return None
    trial = growth.grow(trial)
    holds = not growth.is_lost(trial) and is_significant(trial) and not _is_rumble(trial)
    return trial if holds and _stands_out(trial, found) else None


def _is_sound(trial: Trial) -> bool:
    """Otherwise it stands only if no seed does better."""
    return trial.stride < _RESTLESS and (trial.cycles >= FEW_CYCLES or trial.is_white)


def gather(scene: Scene, seeds: Iterable[Seed], found: list[Found], most: int) -> None:
    """Add to `found` what grows from the seeds, which may be drawn as it changes."""
    failures, fallback = 0, None
    for seed in seeds:
        trial = _grown(scene, seed, found)
        if trial is not None and _is_sound(trial):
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
    found.sort(key=lambda each: -each.trial.whole_energy)
    for index in reversed(range(1, 0 if scene.options.n_components else len(found))):
        if not _stands_out(found[index].trial, found[:index]):  # A stronger one came after it.
            found.pop(index).put_back()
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
        Remainder(scene, [each.trial for each in found]).reweighs()
    for index in reversed(range(len(found))):
        trial = growth.finish(found[index].put_back())
        if len(found) > 1 and not scene.options.n_components and not is_significant(trial):
            del found[index]  # A later pattern has shown it to be an echo.
        else:
            found[index] = Found.take(trial)
    remainder = Remainder(scene, [each.trial for each in found])
    if not remainder.reweighs():
        return remainder
    for index, each in enumerate(found):
        found[index] = Found.take(growth.finish(settle(each.put_back())))
    return Remainder(scene, [each.trial for each in found])
