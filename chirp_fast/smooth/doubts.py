"""Doubts that any smooth fit may have, of an image or of a signal."""

from collections.abc import Iterator

from ..model.doubt import Doubt
from .linearisation import Linearisation
from .report import Summary

#: With no more cycles than this, a pattern may be an edge, a speck of dust or a letter ...
FEW_CYCLES = 2.0
#: ... and so it may with fewer than this under its envelope.
FEW_UNDER_ENVELOPE = 2.4
#: A pattern is poorly described once the misfit beside it holds this share of its own energy, as
#: a phase error of half a radian would.
POOR_SHARE = 0.25
#: An envelope that is negative over this share of its energy is a beat.
_BEAT_SHARE = 0.04

MARGINAL = Doubt(
    "texture",
    "stands little above the texture of the data, so it may be a part of that, and none of its "
    "numbers is sure. Look at plot(), and try a crop to where it is clearest.",
)


def few_cycles(state: Linearisation) -> Doubt:
    return Doubt(
        "few_cycles",
        f"has only {min(state.cycles, state.clear_cycles):.1f} cycles under its envelope, so it "
        "may be an edge or the background, and its rates and center are poorly settled. Try data "
        "with more cycles, or rates= if you know them roughly.",
    )


def doubts_of_fit(summary: Summary, most_misfit: float) -> Iterator[Doubt]:
    """Where a fit is not at rest, leaves over this share of its energy beside it, or beats."""
    state = summary.state
    if not summary.converged:
        yield Doubt(
            "not_converged",
            "did not come to rest, so it may not be a minimum. Try a crop where it is clearest.",
        )
    if state.misfit_share > most_misfit:
        yield Doubt(
            "misfit",
            "describes its pattern poorly: the measured phase or strength strays far from the "
            "fit's. Look at the residual in plot(), and try a crop or a mask where it is clear.",
        )
    weights = state.fisher_weights
    if weights[state.model.amplitudes < 0].sum() > _BEAT_SHARE * weights.sum():
        yield Doubt(
            "beat",
            "has an envelope that changes sign, as in the beat of two close chirps or after a "
            "slip of half a cycle. Try model='plain' with one more component, or a crop.",
        )
