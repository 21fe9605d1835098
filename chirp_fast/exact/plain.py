"""The plain model of some data: grown, judged, and stated with its errors."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ..inputs.options import Options
from ..inputs.samples import Samples
from ..model.findings import Findings
from ..model.frame import reduced
from ..model.fringes import Box
from ..search.seeds import Seed
from ..statistics import pile_ups
from . import remarks, shapes
from .counting import Rival, Selector
from .estimates import estimate_of
from .findings import findings_of, on_the_count
from .refine.problem import Problem
from .search import Ladder
from .significance import PlainModel
from .slow_chirps import grow_with_lighting

#: Chirps past a given count that are tried as the cause of a suspect residual.
_LOOK_PAST = 4
#: A background of a higher degree that outweighs a coloured residual is a photograph's lighting.
_SMOOTH_DEGREE = 5
#: In fewer samples, a burst passes for the noise's colour, and the pulse search whitens it away.
_SHORT_RECORD = 128


@dataclass(frozen=True)
class Plain:
    """A sum of plain chirps on a polynomial background, and what grew it."""

    selector: Selector
    model: PlainModel

    @classmethod
    def grow(cls, samples: Samples, options: Options, ladder: Ladder, gives_up: bool) -> "Plain":
        problem = Problem(samples, options.cross_term, options.degree, options.choose_degree)
        selector = Selector(problem, options, ladder, gives_up)
        start = PlainModel(problem, problem.start())
        return cls(selector, start if samples.is_constant else grow_with_lighting(selector, start))

    def again(self, samples: Samples, gives_up: bool) -> "Plain":
        return self.grow(samples, self.selector.options, self.selector.ladder, gives_up)

    def resumed(self, rival: Rival) -> "Plain":
        """Grown on from where a chirp that fades or bends had seemed better, against a rival."""
        selector = Selector(self.model.problem, self.selector.options, self.selector.ladder)
        return Plain(selector, selector.grow(self.model, rival))

    @cached_property
    def fading_gains(self) -> dict[int, float]:
        """For each chirp in a cluster, by how much one that fades or bends would beat that."""
        gains = (
            (each, shapes.fading_gain(self.model, each)) for each in shapes.clusters(self.model)
        )
        return {index: gain for cluster, gain in gains for index in cluster.tolist()}

    @property
    def fading_gain(self) -> float:
        return max(self.fading_gains.values(), default=-math.inf)

    @property
    def rather_fades(self) -> bool:
        """Whether some chirps are better taken as one. A tie goes to them only as a pair."""
        return self.fading_gain > (remarks.TIE if len(self.model) == 2 else -remarks.TIE)

    @property
    def is_local(self) -> bool:
        """Whether the newest chirp owes its amplitude to a small part of the data."""
        return len(self.model) > 0 and shapes.is_local(self.model, len(self.model) - 1)

    @property
    def leaves_only_noise(self) -> bool:
        model, selector = self.model, self.selector
        if model.survey(selector.options.false_alarm).worst > 1:
            return False
        is_full = not selector.forced and len(model) == selector.most
        is_lit = model.problem.choose_degree and model.solution.degree > _SMOOTH_DEGREE
        return model.noise.is_white or not (is_full or (is_lit and model.lighting > model.rss))

    def strongest(self, unit: float) -> Seed | None:
        """The chirp that explains most, as a seed for data in this unit."""
        model, (height, width) = self.model, self.model.problem.frame.grid
        if len(model) == 0:
            return None
        # Beside close neighbours, the peak that the search found is nearer to their sum.
        first = max(model.findings, key=lambda finding: finding.gain / finding.scale)
        index = int(model.solution.gains.argmax())
        phase, gain = reduced(model.solution.seeds[index]), float(model.solution.gains[index])
        if index in self.fading_gains and first.gain:
            phase, gain = first.phase, first.gain / first.scale
        return Seed(Box(0, height, 0, width), phase, gain / unit**2)

    @property
    def may_hide_patterns(self) -> bool:
        """Whether what passes for noise is worth a search for local patterns."""
        model = self.model
        if model.is_exact or not self.leaves_only_noise:
            return False
        # A particle passes for coloured noise, as does a call that wanders within a narrow band.
        is_signal, is_white = len(model.problem.frame.shape) == 1, model.noise.is_white
        is_suspect = not (len(model) and is_white) if is_signal else not (len(model) or is_white)
        return is_suspect or self.selector.options.search == "exhaustive"

    def suffices(self) -> bool:
        """Whether the data are plain chirps in noise, be there more of them than were asked for."""
        selector, model = self.selector, self.model
        if (selector.options.phase_degree or 2) > 2:
            return False
        if model.is_exact:
            return True
        if pile_ups.limits(model.problem.samples):
            return False
        if self.leaves_only_noise:
            samples = model.problem.samples
            is_short = len(samples.shape) == 1 and samples.count < _SHORT_RECORD
            return not (
                self.rather_fades or (is_short and not (len(model) or model.noise.is_white))
            )
        if not selector.forced or model.survey(selector.options.false_alarm).spikes > 2:
            return False
        options = replace(
            selector.options, n_components=None, max_components=len(model) + _LOOK_PAST
        )
        onward = Selector(model.problem, options, selector.ladder, gives_up=True)
        more = Plain(onward, onward.grow(model))
        return len(more.model) > len(model) and more.leaves_only_noise and not more.rather_fades

    def findings(self) -> Findings:
        """The model's components, with errors and warnings."""
        model, selector = self.model, self.selector
        options = selector.options
        estimate = estimate_of(model, model.solution, selector.ladder, options.false_alarm)
        if not model.problem.samples.is_constant:
            most = len(model) if selector.is_spent(model) else selector.most
            estimate.warnings = on_the_count(len(model), most, model.is_exact, options)
        estimate.remarks = list(remarks.doubts(model, options, self.fading_gains))
        return findings_of(estimate, model.problem.samples, model.problem.frame)
