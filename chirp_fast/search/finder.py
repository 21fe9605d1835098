"""Climb the ladder until no chirp that is left could beat the best one found."""

from dataclasses import dataclass, field

import numpy as np

from .followup import Candidates, Field
from .ladder import Ladder, Rung

#: A scan's estimate of a peak's energy is rarely below this share of the truth, so lower peaks
#: cannot beat the best candidate.
_RIVAL = 0.7
#: A candidate accounts for a scan when it explains this share of the highest peak, or of all
#: the energy. Ghosts of a chirp, a simple fraction of π away in rate, reach three quarters.
_ACCOUNTED = 0.8
#: A scan of part of the data settles only on a candidate with this share of all the energy.
_PROMINENT = 0.08
#: Lags from which a photograph's fringes stand apart from its lighting and texture.
_RESOLVING_LAGS = 64
#: Candidates of the last scans that are retraced from their other axis before one is chosen.
_FINALISTS = 8
#: Most samples of projections scanned at once, which bounds the memory of an exhaustive search.
_BATCH_SAMPLES = 1 << 13


@dataclass
class Finding:
    """The best chirp of a search, and what `detection` needs to know about the search."""

    phase: np.ndarray = field(default_factory=lambda: np.zeros(5))
    gain: float = 0.0
    axis: int = 1
    trials: list[tuple[int, Candidates]] = field(default_factory=list)
    """Each batch followed up from the last scans, with the length of its projections."""

    def offer(self, candidates: Candidates, axis: int) -> None:
        best = int(candidates.gains.argmax())
        if candidates.gains[best] > self.gain:
            self.phase, self.gain = candidates.phases[best], float(candidates.gains[best])
            self.axis = axis


def _try_rung(residual: Field, rung: Rung, finding: Finding, clear: float) -> tuple[float, float]:
    """Follow up a scan's peaks. Returns the energy of the highest, and of any left unseen."""
    window = residual.window(rung)
    peaks = residual.peaks(rung, window)
    lines = residual.lines(rung.axis).shape[1]
    done, size = 0, 8 if rung.last else 1
    while done < len(peaks):
        batch = peaks[done : done + size]
        if finding.gain > clear:
            batch = batch[batch[:, 0] > _RIVAL * finding.gain]
            if len(batch) == 0:
                break
        candidates = residual.follow(rung, window, batch)
        finding.offer(candidates, rung.axis)
        if rung.last:
            finding.trials.append((lines, candidates))
        done += len(batch)
        size = max(1, min(8 * size, _BATCH_SAMPLES // lines))
    if len(peaks) == 0:
        return 0.0, 0.0
    return peaks[0, 0], peaks[-1, 0] if len(peaks) == rung.keep else 0.0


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
            phases = phases[np.argsort(-gains)[:_FINALISTS]]
        finding.offer(residual.retrace(rung.axis, phases, rung.cross_lags), rung.axis)


def find_chirp(residual: Field, ladder: Ladder, energy: float, clear: float) -> Finding:
    """The chirp that explains most of `residual`, whose sum of squares is `energy`.

    A gain above `clear` is beyond what white noise would give.
    """
    finding = Finding()
    for level in ladder:
        before, unseen = finding.gain, 0.0
        for rung in level:
            highest, lowest = _try_rung(residual, rung, finding, clear)
            needed = max(_ACCOUNTED * highest, _PROMINENT * energy * rung.partial)
            if finding.gain >= max(clear, min(needed, _ACCOUNTED * energy)):
                return finding
            unseen = max(unseen, lowest)
        if finding.gain > clear or level is ladder[-1]:
            _retrace(residual, level, finding)
        # Texture and lighting make peaks that no chirp accounts for. Then settle for a
        # candidate that a deeper scan, followed up far enough, could not improve.
        resolving = min(rung.steps.lags for rung in level) >= _RESOLVING_LAGS
        if resolving and max(clear, unseen) < finding.gain < 1.05 * before:
            break
    return finding
