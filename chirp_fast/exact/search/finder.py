"""Climb the ladder until no chirp that is left could beat the best one found."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .followup import Candidates, Field
from .ladder import Ladder, Rung

#: A scan's estimate of a peak's energy is rarely below this share of the truth, so lower peaks
#: cannot beat the best candidate.
RIVAL = 0.7
#: A candidate accounts for a scan when it explains this share of the highest peak, or of all
#: the energy. Ghosts of a chirp, a simple fraction of π away in rate, reach three quarters.
_ACCOUNTED = 0.8
#: A candidate with less than this share of the energy is faint.
_PROMINENT = 0.08
#: Once both axes have been scanned, this share of the energy settles it.
_DOMINANT = 0.6
#: Lags from which a photograph's fringes stand apart from its lighting and texture.
_RESOLVING_LAGS = 64
#: Lags up to which a real chirp and its mirror image often merge.
_FEW_LAGS = 10
#: Candidates of the last scans that are retraced from their other axis before one is chosen.
_FINALISTS = 8
#: Most samples of projections scanned at once, which bounds the memory of an exhaustive search.
_BATCH_SAMPLES = 1 << 14
#: Retracing and refining a faint candidate raise its gain by less than this factor.
_MOST_RISE = 1.2


@dataclass
class Finding:
    """The best chirp of a search, and what `detection` needs to know about the search."""

    phase: np.ndarray = field(default_factory=lambda: np.zeros(5))
    gain: float = 0.0
    axis: int = 1
    is_clear: bool = False
    """Whether the gain is beyond what white noise would give."""
    scale: float = 1.0
    """Sums of squares here are so many times those of the data; the caller knows how many."""
    trials: list[tuple[int, Candidates]] = field(default_factory=list)
    """Each batch followed up from the last scans, with the length of its projections."""
    is_noise: bool = False
    """Whether it was given up, as too faint to be significant however it were refined."""

    def offer(self, candidates: Candidates, axis: int) -> None:
        best = int(candidates.gains.argmax())
        if candidates.gains[best] > self.gain:
            self.phase, self.gain = candidates.phases[best], float(candidates.gains[best])
            self.axis = axis


def _try_rung(
    residual: Field, rung: Rung, finding: Finding, clear: float, final: bool
) -> np.ndarray:
    """Scan, and follow up the peaks that could beat the finding. Returns all the peaks.

    Those that noise could have made are left to deeper scans, unless this level is the `final` one.
    """
    window = residual.window(rung)
    peaks = residual.peaks(rung, window)
    lines = residual.lines(rung.axis).shape[1]
    noise, most = residual.noise_height(rung), max(1, _BATCH_SAMPLES // lines)
    done, size = 0, 8 if rung.last else 1
    while done < len(peaks):
        is_faint = peaks[done, 0] < noise
        if is_faint and not final:
            break
        sifts = is_faint and rung.sifting_lags
        batch = peaks[done : done + (max(most, size) if sifts else size)]
        if finding.gain > clear:
            batch = batch[batch[:, 0] > RIVAL * finding.gain]
            if len(batch) == 0:
                break
        candidates = (residual.sift if sifts else residual.follow)(rung, window, batch)
        finding.offer(candidates, rung.axis)
        if rung.last:
            finding.trials.append((lines, candidates))
        done += len(batch)
        size = min(8 * size, most)
    return peaks


def _retrace(residual: Field, level: tuple[Rung, ...], finding: Finding) -> None:
    """Find the first axis again from the second, which is now the better known of the two.

    That sharpens a faint chirp, and parts a slow one from its mirror image.
    """
    for rung in level:
        if residual.lines(rung.axis).shape[1] == 1 or rung.axis == finding.axis:
            continue
        phases = finding.phase[None]
        if rung.last and finding.trials:
            gains = np.concatenate([batch.gains for _, batch in finding.trials])
            phases = np.concatenate([batch.phases for _, batch in finding.trials])
            count = min(_FINALISTS, 1 + len(gains) // 32, max(np.count_nonzero(gains), 1))
            phases = phases[np.argsort(-gains)[:count]]
        finding.offer(residual.retrace(rung, phases), rung.axis)


def may_be_ghost(shape: tuple[int, ...], rung: Rung, phase: np.ndarray) -> bool:
    """Whether a real image's chirp has the same phase, or its opposite, all along one axis.

    Its mirror image then interferes in every line alike, and at few lags a ghost can outscore it.
    `shape` is that of the planes.
    """
    if shape[0] == 2 or shape[1] == 1 or rung.steps.lags > _FEW_LAGS:
        return False
    for axis in (0, 1):
        frequency, rate = phase[2 * axis : 2 * axis + 2].tolist()
        # Twice the phase, at its alias nearest to zero.
        alias, side = math.pi * round(2 * rate / math.pi), shape[1 + axis]
        slope = abs(math.remainder(2 * frequency - alias, math.tau))
        if (slope + abs(2 * rate - alias) * side / 2) * side < 8:
            return True
    return False


def needed_gain(highest: Any, lowest: float, energy: float) -> Any:
    """The gain that accounts for a scan whose kept peaks run from `highest` to `lowest`."""
    # A faint candidate must stand above the peaks that were not followed up.
    prominent = min(_PROMINENT * energy, lowest / _ACCOUNTED)
    return np.minimum(np.maximum(_ACCOUNTED * highest, prominent), _ACCOUNTED * energy)


def _try_level(
    residual: Field,
    level: tuple[Rung, ...],
    finding: Finding,
    clear: float,
    final: bool,
    may_be_noise: Callable[[Finding], bool] | None,
) -> bool:
    """Scan each axis in turn. Returns whether the finding is settled."""
    before, unseen, energy = finding.gain, 0.0, residual.energy

    def explains(needed: float) -> bool:
        if finding.gain < max(clear, needed):
            return False
        return not may_be_ghost(residual.planes.shape, level[0], finding.phase)

    for rung in level:
        peaks = _try_rung(residual, rung, finding, clear, final)
        if len(peaks) == 0:
            continue
        lowest = peaks[-1, 0] if len(peaks) >= rung.keep // 2 else 0.0
        if explains(needed_gain(peaks[0, 0], math.inf if rung.glance else lowest, energy)):
            return True
        unseen = max(unseen, lowest)
    if final and may_be_noise and _MOST_RISE * finding.gain < clear and may_be_noise(finding):
        finding.is_noise = True
    elif finding.gain > clear or level[0].last:
        _retrace(residual, level, finding)
    if explains(_DOMINANT * energy):
        return True
    # Texture and lighting make peaks that no chirp accounts for. Then settle for a candidate
    # that a deeper scan, followed up far enough, could not improve.
    resolving = min(rung.steps.lags for rung in level) >= _RESOLVING_LAGS
    unseen = max(unseen, _PROMINENT * energy * level[0].glance)
    return resolving and max(clear, unseen) < finding.gain < 1.05 * before


def find_chirp(
    residual: Field,
    ladder: Ladder,
    clear: float,
    may_be_noise: Callable[[Finding], bool] | None = None,
) -> Finding:
    """The chirp that explains most of `residual`.

    A gain above `clear` is beyond what white noise would give. A finding that is well below it is
    given up, unsharpened, if the caller says that it `may_be_noise`.
    """
    finding = Finding()
    for rung in ladder[0]:  # Even where there is no peak at all, the answer has allowed rates.
        if rung.bands is not None:
            finding.phase[2 * rung.axis + 1] = sum(rung.bands[-1]) / 2
    for level in ladder:
        if _try_level(residual, level, finding, clear, level is ladder[-1], may_be_noise):
            break
    finding.is_clear = finding.gain > clear
    return finding


def leading_chirps(residual: Field, level: tuple[Rung, ...], count: int) -> np.ndarray:
    """The phases of about `count` leading candidates of one level, for a multiple start."""
    phases = [np.zeros((0, 5))]
    for rung in level:
        window = residual.window(rung)
        peaks = residual.peaks(rung, window)[: 4 * count]
        if len(peaks):
            candidates = residual.follow(rung, window, peaks)
            # A chirp, its mirror image and its aliases all have one gain, and one will do.
            _, distinct = np.unique(np.round(-50 * np.log1p(candidates.gains)), return_index=True)
            phases.append(candidates.phases[distinct[: max(count // len(level), 1)]])
    return np.concatenate(phases)
