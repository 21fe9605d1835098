"""An image's patterns, refitted from those of an earlier frame with no search."""

from dataclasses import replace

import numpy as np

from ..inputs.options import Options
from ..model.fringes import Aside, Fringes
from ..result.fit import Fit
from ..result.phases import is_spline
from ..search.seeds import Seed
from ..smooth import clipping
from ..smooth.data import WeightedData
from ..smooth.decomposition import Decomposition
from ..smooth.image_model import ImageModel, spline_phase
from ..smooth.likelihood import is_lost
from ..smooth.linearisation import Linearisation
from ..smooth.model import ENVELOPE_ORDER, PatternModel, Stage, polynomial_terms
from ..smooth.outliers import without_spikes
from ..smooth.report import Measurement
from ..smooth.smooths import Smooth
from ..smooth.starting import Background, empty_model
from .front import polished
from .patterns import ImagePattern, settle

#: About so many samples give the phase's offset.
_GLANCE = 30_000


def _restored(fringes: Fringes, start: Fit, data: WeightedData, options: Options) -> PatternModel:
    """The model behind one pattern of `start`, in the unit of these data."""
    unit, box, surface = data.unit * data.samples.scale, fringes.box, fringes.phase
    if is_spline(surface):
        phase = replace(
            spline_phase(box, 2), surface=surface, free=np.arange(surface.coefficients.size)
        )
    else:
        shape, is_mixed = surface.coefficients.shape, bool(surface.coefficients[1, 1])
        phase = Smooth(surface, polynomial_terms(shape, fringes.phase_degree, is_mixed))
    heights = fringes.envelope.times(1 / unit)
    envelope = Smooth(
        heights, np.arange(heights.coefficients.size), ENVELOPE_ORDER * is_spline(heights)
    )
    inside = fringes.seen
    if inside is not None and start._aside is not None:
        inside = inside & (start._aside[box.slices] != Aside.SURROUND.value)
    model = replace(
        empty_model(ImageModel, box, phase),
        envelope=envelope,
        shape=np.append(1, fringes.harmonics),
        stage=Stage.GROWN,
        seen=fringes.seen,
        inside=inside,
        is_robust=fringes.is_robust,
    )
    lighting = Background(options.degree, options.choose_degree).under(model, data).lighting
    if start._lighting and len(lighting.free):
        offset = data.samples.offset if data.is_complex else data.samples.offset.real
        levels = (start._lighting.held(*model.cells.middles) - offset) / unit
        down, across = map(np.linalg.pinv, lighting.matrices(levels.shape))
        lighting = lighting.with_coefficients(down @ levels @ across.T)
    smooths = [lighting, envelope, phase]
    for index, smoothing in enumerate(fringes.smoothing):
        smooths[index] = replace(smooths[index], smoothing=smoothing)
    return replace(model, lighting=smooths[0], envelope=smooths[1], phase=smooths[2])


def _aligned(data: WeightedData, model: PatternModel) -> Linearisation:
    """At the gain and the phase offset that suit these data, which may be beyond a step's reach."""
    rough = Linearisation(data, replace(model, is_robust=False, budget=_GLANCE), is_partial=True)
    factor = 1 + (rough.residuals[..., 1] * model.amplitudes).sum() / (rough.energy + 1e-300)
    envelope = model.envelope.with_coefficients(model.envelope.surface.coefficients * abs(factor))
    phase = model.phase.plus(float(np.angle(factor)))
    return Linearisation(data, replace(model, phase=phase, envelope=envelope))


def measure_from(data: WeightedData, start: Fit, options: Options) -> Measurement | None:
    """The patterns of `start`, each in the aperture that it had; None if one is lost."""
    if start._aside is not None:  # Dust, labels and borders stay. The polish weighs them again.
        data = data.with_outliers(data.box, start._aside == Aside.OUTLIER.value)
    data = clipping.marked(without_spikes(data, None, options.false_alarm))
    found = Decomposition[ImagePattern](data)
    for fringes in start._fringes:
        state = _aligned(found.data, _restored(fringes, start, data, options))
        if state.energy < state.noise()[0] or is_lost(state := settle(state, options)):
            return None
        found = found.plus(ImagePattern(state, Seed(fringes.box, np.zeros(5), 0)))
    return polished(found, replace(options, n_components=len(found)))
