"""What a user should know before trusting a published method's estimates."""

import numpy as np

from ..exact import remarks
from ..exact.findings import ChirpEstimates, on_the_count
from ..exact.significance import PlainModel
from ..inputs.options import Options
from ..model.doubt import Doubt


def _overall(
    estimate: ChirpEstimates, model: PlainModel, options: Options, sought: int
) -> list[Doubt]:
    count, warnings = len(model), []
    if count < sought:
        warnings.append(
            Doubt(
                "missed",
                f"method={options.method!r} finds {count} significant chirps where method='joint' "
                f"finds {sought}: it misses faint ones, and those below what its subtraction "
                "leaves.",
            )
        )
    else:
        warnings += on_the_count(count, options.max_components, model.is_exact, options)
    if estimate.correlated:
        warnings.append(
            Doubt(
                "correlated",
                f"Neighbouring residuals are correlated ({model.noise.correlation:.2f}), which the "
                "published model does not expect. The error bars allow for it, but not for a bias "
                "from lighting, fading or edges; method='joint' fits those.",
            )
        )
    return warnings


def _biases(estimate: ChirpEstimates, joint: PlainModel) -> np.ndarray:
    """Each component's largest distance from the joint minimum, in standard errors."""
    frame = joint.problem.frame
    errors = np.sqrt(np.abs(estimate.covariance.diagonal())).reshape(-1, frame.width)[:, 2:]
    gaps = np.abs(estimate.phases - joint.solution.at.phases)[:, frame.active]
    return np.divide(gaps, errors, out=np.zeros(gaps.shape), where=errors > 0).max(axis=1)


def add_warnings(
    estimate: ChirpEstimates,
    joint: PlainModel,
    significant: np.ndarray,
    options: Options,
    sought: int,
) -> None:
    """Fill in the warnings. `joint` is the joint minimum next to the estimate's components."""
    estimate.warnings += _overall(estimate, joint, options, sought)
    # A lone component by least squares differs from the joint one by chance alone.
    may_be_biased = len(joint) > 1 or options.method == "periodogram"
    for index, (holds, bias) in enumerate(zip(significant, _biases(estimate, joint), strict=True)):
        if not holds:
            remark = remarks.not_significant(options.false_alarm)
        elif index in estimate.pinned:
            remark = remarks.PINNED
        elif may_be_biased and bias > 1:
            remark = Doubt(
                "bias",
                f"has a bias of up to {bias:.1f} standard errors, because this method leaves in "
                "the interference between components and with their mirror images; "
                "method='joint' removes it.",
            )
        else:
            continue
        estimate.remarks.append((index, remark))
