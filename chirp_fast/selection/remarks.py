"""What a user should know before trusting a fit, in plain sentences."""

import numpy as np

from ..result.assembly import Estimate
from ..statistics.significance import Model
from .counting import Selector

#: A component describes its pattern poorly when the misfit in quadrature with it holds this
#: share of its own energy, as a phase error of about 0.7 radians would.
_POOR_SHAPE = 0.5

Remarks = list[tuple[int, str]]


def _overall(selector: Selector, model: Model) -> list[str]:
    options, warnings = selector.options, []
    if len(model) == 0 and model.is_exact:
        warnings.append("The background alone explains the data exactly, so they hold no chirp.")
    elif len(model) == 0:
        warnings.append(
            f"No chirp is significant at false_alarm={options.false_alarm:g}; "
            "one fainter than the detection limit could still be there."
        )
    elif not selector.forced and len(model) == selector.most and not model.is_exact:
        limit = "max_components" if len(model) == options.max_components else "all the data carry"
        warnings.append(f"The search stopped at {limit}, {len(model)}; there may be more chirps.")
    if not model.noise.is_white:
        warnings.append(
            "The model leaves structure behind: neighbouring residuals are correlated "
            f"({model.noise.correlation:.2f}), so the error bars and the significance test use "
            "the residual's local spectrum level in place of white noise. A sharp edge, such as an "
            "aperture's, can bias the estimates by more than that; mask it."
        )
    return warnings


def _each(model: Model, significant: np.ndarray, false_alarm: float) -> Remarks:
    solution, remarks = model.solution, []
    for index, (holds, pinned) in enumerate(zip(significant, solution.pinned, strict=True)):
        if not holds:
            remark = (
                f"is not significant at false_alarm={false_alarm:g}: it may be noise, and then "
                "its error bars mean nothing."
            )
            remarks.append((index, remark))
        elif pinned:
            remark = (
                "is a pattern of +1 and -1, like a checkerboard, where the Gram matrix is "
                "singular: its frequencies and rates are held there and have no error bars."
            )
            remarks.append((index, remark))
    if len(model) and not model.noise.is_white:
        strongest = int(np.abs(solution.at.amplitudes).argmax())
        misfit = np.sum(model.envelopes[strongest].imag ** 2) * model.rss
        if 2 * misfit / model.problem.samples.n_values > _POOR_SHAPE * solution.gains[strongest]:
            remark = (
                "describes its pattern poorly: the fringes' phase or strength strays far from "
                "one chirp's. Look at the residual; a crop or a mask may help."
            )
            remarks.append((strongest, remark))
    return remarks


def add_warnings(
    estimate: Estimate, selector: Selector, model: Model, significant: np.ndarray
) -> None:
    """Fill in the warnings of `estimate`."""
    options = selector.options
    estimate.warnings += _overall(selector, model)
    estimate.remarks += _each(model, significant, options.false_alarm)
