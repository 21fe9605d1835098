"""What a user should know before trusting a plain fit. A remark on one chirp is a doubt."""

import math
from collections.abc import Iterator

import numpy as np

from ..inputs.options import Options
from ..model.doubt import Doubt
from ..model.frame import reduced, terms
from ..statistics.survey import GROSS
from .shapes import are_sidebands, clusters
from .significance import PlainModel

#: Chirps that part by fewer radians than this towards the edge are closer than a lobe.
_LOBE = 0.9 * math.pi
#: A rival is nearly as good within so many noise variances: odds of 20 to 1.
TIE = 6.0
#: An alias has every chance to be taken for the truth within so many.
_ALIAS_GAP = 30.0
#: What a polynomial leaves of a step has up to so many cycles more than half its degree. The
#: polynomial holds over the second multiple of its energy, and the residual a like fraction.
_FEW_CYCLES, _OUTWEIGHS = 3.0, 3.0

PINNED = Doubt(
    "singular",
    "is a pattern of +1 and -1, like a checkerboard, where the Gram matrix is singular: its "
    "frequencies and rates are held there and have no error bars.",
)
NEAR_LIGHTING = Doubt(
    "lighting",
    "has only a few cycles on a far stronger background, so it may be a step or an edge of that. "
    "Try a crop without the edge, or data with more cycles.",
)
CLOSE_CHIRPS = Doubt(
    "close_chirps",
    "may be one of two chirps closer than the data can resolve, or one chirp that fades: both fit. "
    "Try a longer record, or model='plain' with the count that you expect.",
)
_TANGLED = Doubt(
    "close_chirps",
    "overlaps several others so closely that another set of chirps, or of another count, may fit "
    "as well. Try a longer record, or rates= if you know them roughly.",
)
_SIDEBAND = Doubt(
    "sideband",
    "shares one phase with several others, so together they may be one chirp whose envelope "
    "changes sign. Their sum holds either way: look at it in the plot.",
)
CROWDED = Doubt(
    "crowded",
    "stands above the floor of the spectrum but not above its neighbours, so it may be one part of "
    "an extended target or of a narrow band of noise. Try a longer record.",
)


def not_significant(false_alarm: float) -> Doubt:
    return Doubt(
        "not_significant",
        f"is not significant at false_alarm={false_alarm:g}: it may be noise, and then its error "
        "bars mean nothing. Try fewer components, or search='exhaustive'.",
    )


def mask_likeness(weights: np.ndarray | None) -> float:
    """The largest squared correlation that the mask leaves between a chirp and another at the same
    rate, outside its own lobes."""
    if weights is None:
        return 0.0
    import scipy.fft

    plane = weights[0].astype(np.float32)
    spectrum = np.abs(
        scipy.fft.fft2(plane, [side * (1 + 3 * (1 < side < 512)) for side in plane.shape])
    )
    total = spectrum[0, 0]
    near = [
        np.abs(np.fft.fftfreq(bins)) * np.ptp(np.flatnonzero(plane.any(axis=1 - axis))) <= 4
        for axis, bins in enumerate(spectrum.shape)
    ]
    spectrum[np.ix_(*near)] = 0
    return float(spectrum.max() / total) ** 2


def alias_doubt(likeness: float, gain: float, variance: float) -> Iterator[Doubt]:
    if likeness > 0.999 or (likeness > 0.5 and gain * (1 - likeness) < _ALIAS_GAP * variance):
        yield Doubt(
            "alias",
            "has an alias that fits as well, because the samples left out form a regular pattern; "
            "its frequencies, and perhaps its rates, may be the alias's. Try an irregular mask, or "
            "fit the used samples as an array of their own.",
        )


def _has_rival(model: PlainModel, index: int, variance: float) -> bool:
    """Whether the search that found this chirp met another that explains nearly as much."""
    finding, frame = model.findings[index], model.problem.frame
    if not finding.trials or model.is_exact:
        return False
    phases = np.concatenate([batch.phases for _, batch in finding.trials])
    gains = np.concatenate([batch.gains for _, batch in finding.trials]) / finding.scale
    close = phases[gains > model.solution.gains[index] - TIE * variance]
    known = model.solution.at.phases
    known = known if frame.is_complex else np.vstack([known, -known])
    gaps = np.abs(reduced(close[:, None] - known)) @ frame.reach
    return bool((gaps.min(axis=1) > 4 * _LOBE).any())


def are_near_lighting(model: PlainModel) -> np.ndarray:
    """Which chirps are about as slow as a far stronger background, whose edge they may mend."""
    problem, solution = model.problem, model.solution
    most = min(model.lighting / _OUTWEIGHS, _OUTWEIGHS * model.rss) if problem.choose_degree else 0
    is_weak = solution.gains < most
    if not is_weak.any():
        return is_weak
    down, across = (np.linspace(-0.5, 0.5, 17) * (side - 1) for side in problem.frame.grid)
    phases = terms(down[:, None], across) @ reduced(solution.at.phases).T
    spans = np.ptp(phases, axis=(0, 1)) / math.tau / (_FEW_CYCLES + solution.degree / 2)
    # What the first leaves of a step is mended by faster ones.
    return is_weak & (spans < (3 if (spans[is_weak] < 1).any() else 1))


def doubts(
    model: PlainModel, options: Options, fading_gains: dict[int, float]
) -> Iterator[tuple[int, Doubt]]:
    """Each with its chirp's index. `fading_gains` are as on `Plain`."""
    if len(model) == 0:
        return
    problem, solution = model.problem, model.solution
    variance, survey = model.rss / (2 * model.pairs()), model.survey(options.false_alarm)
    likeness = mask_likeness(problem.samples.weights) if problem.is_fragmented else 0.0
    may_be_lighting = are_near_lighting(model)
    sidebands = [k for each in clusters(model) if are_sidebands(model, each) for k in each]
    for index, holds in enumerate(model.significant(options.false_alarm)):
        if not holds:
            is_crowded = model.is_in_a_crowd(index, options.false_alarm)
            yield index, CROWDED if is_crowded else not_significant(options.false_alarm)
            continue
        if solution.pinned[index]:
            yield index, PINNED
        elif may_be_lighting[index]:
            yield index, NEAR_LIGHTING
        if aliases := list(alias_doubt(likeness, solution.gains[index], variance)):
            yield index, aliases[0]
        elif len(model) == 1 and _has_rival(model, index, variance):
            yield (
                index,
                Doubt(
                    "rival",
                    "has a rival with other rates that fits nearly as well. Try more data, or "
                    "rates= if you know them roughly.",
                ),
            )
        if fading_gains.get(index, -math.inf) > -TIE:
            yield index, CLOSE_CHIRPS
        elif index in sidebands:
            yield index, _SIDEBAND
        elif index in model.tangled:
            yield index, _TANGLED
        elif survey.misfits[index] > (GROSS if model.noise.is_white else 1):
            advice = "model='auto'" if options.model == "plain" else "a crop or a mask"
            if len(problem.frame.shape) == 2 and not options.cross_term:
                advice += ", or cross_term=True for rotated ellipses"
            yield (
                index,
                Doubt(
                    "misfit",
                    "describes its pattern poorly: the fringes' phase or strength strays from one "
                    f"plain chirp's. Look at the residual, and try {advice}.",
                ),
            )
