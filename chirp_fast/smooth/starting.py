"""A pattern's starting model: a chirp, on a lighting at zero."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.cells import Cells
from ..model.frame import terms
from ..model.fringes import Box
from .data import WeightedData
from .linearisation import Linearisation
from .model import PatternModel, constant, polynomial_phase
from .smooths import Smooth


class Background(NamedTuple):
    """The form of the lighting: a polynomial of `degree` per axis, none, or left to the data."""

    degree: int | None
    is_chosen: bool

    def under(self, model: PatternModel, data: WeightedData) -> PatternModel:
        """The model on such a lighting, at zero."""
        zero = constant(0j if data.is_complex else 0.0)
        if self.is_chosen:
            return replace(model, lighting=model.chosen_lighting(zero, data.box))
        smooth = Smooth.like(zero, model.box, self.degree or 0)
        return replace(model, lighting=smooth.held() if self.degree is None else smooth)


def chirp_phase(box: Box, phase: np.ndarray, is_mixed: bool = False) -> Smooth:
    """From a row as in `model.frame`, about the middle of the box."""
    top, left = box.top + box.shape[0] // 2, box.left + box.shape[1] // 2
    return polynomial_phase(
        lambda rows, columns: terms((rows - top)[:, None], columns - left) @ phase, box, 2, is_mixed
    )


def empty_model(kind: type[PatternModel], box: Box, phase: Smooth) -> PatternModel:
    """A pattern of no amplitude on no lighting, with nothing free."""
    nothing = Smooth.like(constant(0.0), box, 0).held()
    region = np.ones(Cells.over(box, kind.CELLS).shape, bool)
    return kind(box, nothing, nothing, phase.held(), np.ones(1, complex), region)


def at_best_amplitude(
    data: WeightedData, empty: PatternModel, phase: Smooth
) -> tuple[PatternModel, Linearisation]:
    """An empty model with its lighting fitted, its `phase` free, and the constant amplitude that
    suits them. Also the state of that lighting alone."""
    state = Linearisation(data, Linearisation(data, empty).stepped())
    size = state.residuals[..., 1].sum() / state.weight * (1 if data.is_complex else 2)
    envelope = Smooth.like(constant(abs(size)), empty.box, 0)
    return replace(state.model, envelope=envelope, phase=phase.plus(np.angle(size))), state
