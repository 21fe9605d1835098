"""What a user should know before trusting a fit, in plain sentences."""

import numpy as np

from . import envelope
from .refine import Solution
from .report import Estimate
from .selection import Model, Selector

#: A component describes its pattern poorly when the phase misfit beside it holds this share of
#: its own energy: about 0.7 radians, root mean square.
_POOR_SHAPE = 0.5


def _overall(selector: Selector, model: Model) -> list[str]:
    options, solution = selector.options, model.solution
    exact = selector.problem.is_exact(solution)
    warnings = []
    if len(model) == 0 and exact:
        warnings.append("The background alone explains the data exactly, so they hold no chirp.")
    elif len(model) == 0:
        warnings.append(
            f"No chirp is significant at false_alarm={options.false_alarm:g}; "
            "one fainter than the detection limit could still be there."
        )
    elif options.n_components is None and len(model) == selector.most and not exact:
        limit = "max_components" if len(model) == options.max_components else "what the data carry"
        warnings.append(f"The search stopped at {limit}, {len(model)}; there may be more chirps.")
    noise = selector.noise(solution)
    if not noise.is_white:
        warnings.append(
            "The model leaves structure behind: neighbouring residuals are correlated "
            f"({noise.correlation:.2f}), so the error bars and the significance test use the "
            "residual's local spectrum level in place of white noise."
        )
    return warnings


def _each(selector: Selector, model: Model) -> list[tuple[int, str]]:
    problem, solution = selector.problem, model.solution
    remarks = []
    significant = selector.significant(model).tolist()
    for index, pinned in enumerate(solution.pinned.tolist()):
        if not significant[index]:
            remark = (
                f"is not significant at false_alarm={selector.options.false_alarm:g}: it may be "
                "noise, and then its error bars mean nothing."
            )
            remarks.append((index, remark))
        elif pinned:
            remark = (
                "is a pattern of +1 and -1, like a checkerboard, where the Gram matrix is singular: "
                "its frequencies and rates are held there and have no error bars."
            )
            remarks.append((index, remark))
    if len(model) and not selector.noise(solution).is_white:
        local = envelope.coefficients(problem, solution)
        misfit = (local.imag**2).sum(axis=1) * solution.rss / problem.samples.n_values * 2
        strongest = int(np.abs(solution.at.amplitudes).argmax())
        if misfit[strongest] > _POOR_SHAPE * solution.gains[strongest]:
            remark = (
                "describes its pattern poorly: the fringes stray far from a quadratic phase; "
                "try cross_term=True, a crop or a mask."
            )
            remarks.append((strongest, remark))
    return remarks


def _biases(
    published: Solution, joint: Solution, active: np.ndarray, errors: np.ndarray
) -> list[tuple[int, str]]:
    """Remarks on the published estimates that lie over an error bar from the joint ones."""
    gaps = np.abs(published.at.phases - joint.at.phases)[:, active]
    # Differences at the optimiser's own precision are no bias.
    biased = (gaps > errors) & (gaps > 1e-9)
    return [
        (
            index,
            f"is biased by up to {np.max((gaps / (errors + 1e-300))[index, biased[index]]):.2g} standard "
            "errors, because this method leaves each component's interference with the others "
            "and with its mirror image in; method='joint' removes the bias.",
        )
        for index in np.flatnonzero(biased.any(axis=1)).tolist()
    ]


def add_warnings(estimate: Estimate, selector: Selector, model: Model, reported: Solution) -> None:
    """Fill in the warnings of `estimate`, which came from `reported`."""
    estimate.warnings += _overall(selector, model)
    estimate.remarks += _each(selector, model)
    frame = selector.problem.frame
    if reported is not model.solution and (
        len(model) > 1 or selector.options.method == "periodogram"
    ):
        errors = np.sqrt(np.abs(estimate.covariance.diagonal())).reshape(-1, frame.width)[:, 2:]
        estimate.remarks += _biases(reported, model.solution, frame.active, errors)
