"""Run a front, and keep its patterns or the plain chirps, whichever describe the data better."""

import math
from collections.abc import Callable
from dataclasses import replace

from .exact.counting import NO_RIVAL, Rival
from .exact.detection import penalty
from .exact.estimates import with_detection_limit
from .exact.findings import on_the_count
from .exact.plain import Plain
from .exact.remarks import CLOSE_CHIRPS, TIE, are_near_lighting
from .exact.search import Ladder
from .inputs.options import Options
from .inputs.samples import Samples
from .limits import MIN_LENGTH
from .model.doubt import Doubt
from .model.findings import Findings
from .model.frame import frame_for
from .search.seeds import Seed
from .smooth import clipping, unequal_noise
from .smooth.data import WeightedData
from .smooth.linearisation import Linearisation
from .smooth.outliers import without_spikes
from .smooth.report import Measurement, with_samples_aside
from .statistics.noise import log_variance

#: Takes the data, the strongest plain chirp, the most patterns and the options.
Front = Callable[[WeightedData, Seed | None, int, Options], Measurement]
#: In coloured noise, two fits of one pattern leave sums of squares within this factor.
_AS_CLOSE = 1.5


def _is_plain(state: Linearisation, cross_term: bool) -> bool:
    """Whether nothing but harmonics, which plain chirps can stand for, sets the pattern apart."""
    model = state.model
    return (
        model.box == state.data.box
        and model.seen is None
        and not model.envelope.is_spline
        and (model.degree, model.is_mixed) == (2, cross_term)
    )


def _are_plain(found: Measurement, cross_term: bool) -> bool:
    """Whether plain chirps under the same weights should do as well."""
    is_clipped = found.residual.data.clipped is not None and bool(found.states)
    return all(_is_plain(state, cross_term) for state in found.states) and not is_clipped


def _as_rival(found: Measurement, options: Options) -> Rival:
    """As `PlainModel.cost`. The penalised terms of a smooth pattern are charged as by Akaike."""
    left, data = found.residual, found.residual.data
    frame, values = (
        frame_for(data.shape, data.is_complex, options.cross_term),
        data.samples.n_values,
    )
    level = log_variance(left.whitened, left.is_counted, left.is_white, left.rss)
    # Plain chirps are fitted under weights with a mean of 1.
    level += math.log(data.unit**2 / data.given[left.is_counted].mean())
    terms = left.terms + sum(max(state.terms - frame.width, 0) for state in found.states)
    charge = 2 * terms + penalty(frame, values, len(found.states), options.false_alarm)
    return Rival(values * level + charge, charge)


def _wins(plain: Plain, found: Measurement, options: Options) -> bool:
    """Whether plain chirps describe the data better than a front's patterns do."""
    left, model = found.residual, plain.model
    if not found.states:
        has_chirps = len(model) > 0 and not are_near_lighting(model).all()
        return plain.selector.forced or plain.leaves_only_noise or has_chirps
    rss = left.rss * left.data.unit**2 / left.data.given[left.is_counted].mean() / left.count
    excess = rss / (model.rss / model.problem.samples.count + 1e-300)
    is_as_close = left.is_white or excess < _AS_CLOSE
    if left.data.clipped or len(model) == 0 or (plain.rather_fades and is_as_close):
        return False
    if _are_plain(found, options.cross_term) and plain.leaves_only_noise and not plain.rather_fades:
        return len(model) >= len(found.states)
    # An autoregression alone can stand in for a pattern, so the chirps must also leave no more.
    is_closer = model.noise.is_white or excess > 1
    return is_closer and model.cost(options.false_alarm) < _as_rival(found, options).cost


def _of_plain(plain: Plain, data: WeightedData) -> Findings:
    """Plain chirps that were fitted under the data's weights."""
    findings = with_samples_aside(plain.findings(), data)
    if data.noise_weights is None:
        return findings
    # The plain model scales its weights to a mean of 1, which makes its sigma the quieter parts'.
    return replace(findings, sigma=findings.sigma * math.sqrt(data.noise_weights.mean()))


def _of_front(found: Measurement, plain: Plain | None, options: Options) -> Findings:
    data, findings = found.residual.data, found.findings
    warnings = on_the_count(len(found.states), options.max_patterns, False, options)
    if any(state.model.box != data.box for state in found.states):
        warnings = [
            Doubt(w.code, f"{w} locate finds any number of local patterns.") for w in warnings
        ]
    if (
        plain
        and len(found.states) == 1
        and plain.leaves_only_noise
        and abs(plain.fading_gain) < TIE
    ):
        (only,) = findings.patterns
        findings = replace(findings, patterns=(replace(only, doubts=(*only.doubts, CLOSE_CHIRPS)),))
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
    most = options.n_components or min(options.max_patterns, samples.count // MIN_LENGTH)
    fewer = replace(options, max_components=options.max_patterns)
    found = front(data, plain.strongest(data.unit) if plain else None, most, fewer)
    data, is_plain = found.residual.data, _are_plain(found, options.cross_term)
    if plain is None:
        if not (is_plain and (found.states or options.n_components)):
            return _of_front(found, None, options)
        plain = Plain.grow(data.reweighted(), options, ladder, gives_up=False)
    elif is_plain and (found.states or data.noise_weights is not None):
        plain = plain.again(data.reweighted(), gives_up=not found.states)
    if len(plain.model) and not (plain.leaves_only_noise or plain.is_local or data.clipped):
        # More chirps are worth seeking where they lead already, or could reach white noise too.
        if found.residual.is_white and found.states:
            plain = plain.resumed(_as_rival(found, options))
        elif _wins(plain, found, options):
            plain = plain.resumed(NO_RIVAL)
    return (
        _of_plain(plain, data) if _wins(plain, found, options) else _of_front(found, plain, options)
    )
