"""The kernels of a single fit, run over a stack of small problems in one call.

`planes` is shaped (problems, planes, rows, columns), and each problem is one tile and one task.
"""

import numpy as np

from . import dispatch
from .compiler import kernel
from .lags import autocovariances
from .moments import moments_block, residual_block
from .survey import survey_block

#: The kernels that these call. Their caches are mended only by a call from Python, so a single
#: fit must come first.
_moments, _residual = moments_block.compiled, residual_block.compiled
_survey, _autocovariances = survey_block.compiled, autocovariances.compiled


@kernel
def _moments_of_each(
    first: int,
    last: int,
    planes: np.ndarray,
    phases: np.ndarray,
    row_steps: np.ndarray,
    column_steps: np.ndarray,
    out: np.ndarray,
) -> None:
    height, width = planes.shape[2:]
    zero, one = first - first, len(out[first])  # Not literals, which would compile it anew.
    for at in range(first, last):
        _moments(zero, one, planes[at], phases[at], row_steps, column_steps, height, width, out[at])


def moments_of_each(
    planes: np.ndarray, phases: np.ndarray, steps: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """`moments.moments` of each problem against its own phases: (problems, phases, moments)."""
    problems, count, _ = phases.shape
    out = np.zeros((problems, 1, count, len(steps[0]), 2 * len(steps[1])))
    cycles = problems * count * planes.shape[2] * planes.shape[3] * 20
    dispatch.run(_moments_of_each, problems, cycles, planes, phases, *steps, out)
    return out.view(complex).reshape(problems, count, -1)


@kernel
def _inspect_each(
    first: int,
    last: int,
    planes: np.ndarray,
    no_weights: np.ndarray,
    chirps: np.ndarray,
    phases: np.ndarray,
    backgrounds: np.ndarray,
    row_steps: np.ndarray,
    column_steps: np.ndarray,
    gains: np.ndarray,
    shifts: np.ndarray,
    row_edges: np.ndarray,
    column_edges: np.ndarray,
    residuals: np.ndarray,
    energies: np.ndarray,
    products: np.ndarray,
    powers: np.ndarray,
    beside: np.ndarray,
) -> None:
    depth, height, width = planes.shape[1:]
    zero, one, bands = first - first, len(energies[first]), len(row_edges) - 1
    for at in range(first, last):
        residual = residuals[at]
        _residual(
            zero, one, planes[at], no_weights, chirps[at], backgrounds[at], row_steps,
            column_steps, height, width, gains[at], residual, energies[at],
        )  # fmt: skip
        _autocovariances(residual.reshape(depth, height * width), shifts, products[at])
        _survey(zero, bands, residual, phases[at], row_edges, column_edges, powers[at], beside[at])


def inspect_each(
    planes: np.ndarray,
    chirps: tuple[np.ndarray, np.ndarray],
    backgrounds: np.ndarray,
    steps: tuple[np.ndarray, np.ndarray],
    gains: np.ndarray,
    shifts: np.ndarray,
    edges: tuple[np.ndarray, np.ndarray],
) -> tuple[np.ndarray, ...]:
    """What `moments.subtract` writes and returns for each problem's phases and amplitudes, and what
    `lags.autocovariances` and `survey.survey` make of that residual."""
    (phases, amplitudes), problems = chirps, len(planes)
    rows = np.concatenate([phases, amplitudes[..., None].view(float)], axis=2)
    cells = len(edges[0]) - 1, len(edges[1]) - 1
    energies, products = np.zeros((problems, 1)), np.zeros((problems, len(shifts), 2, 2))
    powers, beside = np.zeros((problems, *cells, 3)), np.zeros((*amplitudes.shape, *cells, 2))
    model = planes[0, :0], rows, phases, backgrounds, *steps, gains
    out = (residuals := np.empty(planes.shape, np.float32)), energies, products, powers, beside
    dispatch.run(_inspect_each, problems, planes.size * 25, planes, *model, shifts, *edges, *out)
    return residuals, energies[:, 0], products, powers, beside.view(complex)[..., 0]
