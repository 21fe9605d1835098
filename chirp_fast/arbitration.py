"""Run a front, and keep its patterns or the plain chirps, whichever describe the data better."""

import math
from collections.abc import Callable
from dataclasses import replace

from .exact import remarks
from .exact.estimates import with_detection_limit
from .exact.plain import Plain
from .exact.search import Ladder
from .inputs.options import Options
from .inputs.samples import Samples
from .model.doubt import Doubt
from .model.findings import Findings
from .model.frame import frame_for
from .search.seeds import Seed
from .smooth import clipping, unequal_noise
from .smooth.data import WeightedData
from .smooth.linearisation import Linearisation
from .smooth.outliers import without_spikes
from .smooth.report import Measurement, with_samples_aside

#: Takes the data, the strongest plain chirp, the most patterns and the options.
Front = Callable[[WeightedData, Seed | None, int, Options], Measurement]

#: Two plain chirps rival one with an envelope if they fit as well within so many noise variances.
_RIVAL_GAP = 8.0
#: A fading chirp also does as well if it leaves only this share more of its energy, as its faint
#: ends may. Three plain chirps can be exactly a Hann window.
_SLIGHT = 1e-3


def _is_plain(state: Linearisation, cross_term: bool) -> bool:
    """Whether nothing but harmonics, which plain chirps can stand for, sets the pattern apart."""
    model = state.model
    return (
        model.box == state.data.box
        and model.seen is None
        and not model.envelope.is_spline
        and (model.degree, model.is_mixed) == (2, cross_term)
    )


def _is_one_fading_chirp(state: Linearisation) -> bool:
    negative = state.fisher_weights[state.model.amplitudes < 0].sum()
    return state.model.degree == 2 and bool(negative < state.energy / 100)


def _are_true_twins(plain: Plain) -> bool:
    return plain.has_twins and plain.leaves_only_noise and plain.model.solution.converged


def _are_plain(found: Measurement, cross_term: bool) -> bool:
    """Whether plain chirps under the same weights should do as well."""
    is_clipped = found.residual.data.clipped is not None and bool(found.states)
    return all(_is_plain(state, cross_term) for state in found.states) and not is_clipped


def _agree(found: Measurement, plain: Plain) -> bool:
    """Whether plain chirps say the same: one for each pattern and harmonic, and only noise."""
    if not found.states:
        return plain.selector.forced or plain.leaves_only_noise
    most = sum(len(state.model.shape) for state in found.states)
    is_alike = len(plain.model) <= most or not plain.has_twins
    return plain.leaves_only_noise and len(plain.model) > 0 and is_alike


def _advantage(found: Measurement, plain: Plain) -> float:
    """By how many noise variances the front's patterns fit better."""
    ratio = plain.model.rss / (found.residual.rss * found.residual.data.unit**2 + 1e-300)
    return plain.model.problem.samples.n_values * math.log(ratio + 1e-300)


def _loses_to(found: Measurement, plain: Plain) -> bool:
    """To close plain chirps that leave only noise, by Schwarz's criterion; but never where a chirp
    under a positive envelope does as well, since that is far more common."""
    if not _are_true_twins(plain):
        return False
    model, states, advantage = plain.model, found.states, _advantage(found, plain)
    is_simpler = len(states) < len(model) and all(map(_is_one_fading_chirp, states))
    slight = _SLIGHT * sum(state.energy / state.variance for state in states)
    extra = sum(state.terms for state in states) - len(model) * model.problem.frame.width
    if _are_plain(found, model.problem.frame.cross_term):
        extra += found.residual.terms  # The twins are slow, and the lighting has taken them up.
    elif is_simpler and advantage > -max(2 * _RIVAL_GAP, slight):
        return False
    return advantage < extra * math.log(model.problem.samples.n_values)


def _of_plain(plain: Plain, data: WeightedData) -> Findings:
    """Plain chirps that were fitted under the data's weights."""
    findings = with_samples_aside(plain.findings(), data)
    if data.noise_weights is None:
        return findings
    # The plain model scales its weights to a mean of 1, which makes its sigma the quieter parts'.
    return replace(findings, sigma=findings.sigma * math.sqrt(data.noise_weights.mean()))


def _of_front(found: Measurement, plain: Plain | None, options: Options) -> Findings:
    data, findings = found.residual.data, found.findings
    warnings = remarks.on_the_count(len(found.states), options.max_components, False, options)
    if any(state.model.box != data.box for state in found.states):
        warnings = [
            Doubt(w.code, f"{w} locate finds any number of local patterns.") for w in warnings
        ]
    is_pair = plain and (len(found.states), len(plain.model)) == (1, 2) and _are_true_twins(plain)
    if plain and is_pair and _advantage(found, plain) < _RIVAL_GAP:
        (only,) = findings.patterns
        doubted = replace(only, doubts=(*only.doubts, remarks.CLOSE_CHIRPS))
        findings = replace(findings, patterns=(doubted,))
    frame = frame_for(data.shape, data.is_complex, options.cross_term)
    return with_detection_limit(
        replace(findings, warnings=tuple(warnings)), found.dof, frame, options
    )


def best_findings(
    front: Front, samples: Samples, options: Options, ladder: Ladder, plain: Plain | None
) -> Findings:
    """The simplest model that accounts for the data. `plain` is what did not, if it was tried."""
    given, left = WeightedData.of(samples), plain.model.unexplained()[0] if plain else None
    data = without_spikes(given, left, options.false_alarm)
    if plain and data is not given:
        plain = plain.again(data.reweighted(), gives_up=True)
        if plain.suffices() and not plain.may_hide_patterns:
            return _of_plain(plain, data)
    data = clipping.marked(data)
    if plain:  # Compression leaves a photograph no noise at the finest scale.
        data = unequal_noise.grossly_reweighed(data)
    most = plain.selector.most if plain else options.n_components or options.max_components
    found = front(data, plain.strongest(data.unit) if plain else None, most, options)
    data, is_plain = found.residual.data, _are_plain(found, options.cross_term)
    if plain is None:
        if not (is_plain and (found.states or options.n_components)):
            return _of_front(found, None, options)
        plain = Plain.grow(data.reweighted(), options, ladder, gives_up=False)
    elif is_plain and (found.states or data.noise_weights is not None):
        plain = plain.again(data.reweighted(), gives_up=not found.states)
    if (is_plain and _agree(found, plain)) or _loses_to(found, plain):
        return _of_plain(plain, data)
    return _of_front(found, plain, options)
