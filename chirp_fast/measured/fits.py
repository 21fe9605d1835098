"""Run the loop, and report its patterns or the plain chirps, whichever describe the data better."""

from collections.abc import Sequence

from ..inputs.held_data import KeptData
from ..inputs.options import Options
from ..inputs.samples import Samples
from ..result.fit import Fit
from ..runtime.blas import one_blas_thread
from ..search import Ladder
from ..search.seeds import Seed
from ..selection.plain import Plain
from .data import WorkingData
from .extensions import clipping, unequal_noise
from .extensions.outliers import set_spikes_aside
from .measurement import Measurement
from .proposers import proposers_for
from .report import measured_fit, reweighted_fit


@one_blas_thread()
def best_fit(
    samples: Samples, options: Options, ladder: Ladder, plain: Plain | None, kept: KeptData
) -> Fit:
    """The simplest model that accounts for the data. `plain` is what did not, if it was tried."""
    data = WorkingData(samples, options)
    if set_spikes_aside(data, plain.model.unexplained()[0] if plain else None) and plain:
        plain = plain.again(data.reweighted(), gives_up=True)
        if plain.suffices():
            return reweighted_fit(plain, data, kept)
    clipping.mark(data)
    if plain:  # Compression leaves a photograph no noise at the finest scale.
        unequal_noise.reweigh(data, data.values, data.weights > 0, may_be_white=False)
    most = plain.selector.most if plain else options.n_components or options.max_components
    hint = plain.strongest(data.unit) if plain else None
    found = Measurement.of(data, proposers_for(data, hint), most)
    if plain is None:
        if not (found.is_plain and (found.states or options.n_components)):
            return measured_fit(found, kept)
        plain = Plain.grow(data.reweighted(), options, ladder, gives_up=False)
    elif found.is_plain and (found.states or data.has_unequal_noise):
        plain = plain.again(data.reweighted(), gives_up=not found.states)
    if (found.is_plain and found.agrees_with(plain)) or found.loses_to(plain):
        return reweighted_fit(plain, data, kept)
    return measured_fit(found, kept, may_be_twins=found.is_rivalled_by(plain))


def seeded_fit(samples: Samples, options: Options, seeds: Sequence[Seed], kept: KeptData) -> Fit:
    """The same loop, with these seeds for its only proposals."""
    proposers = [lambda _, accepted: [] if accepted else list(seeds)]
    return measured_fit(Measurement.of(WorkingData(samples, options), proposers, len(seeds)), kept)
