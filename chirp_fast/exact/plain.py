"""The plain model of some data: grown, judged, and stated with its errors."""

from dataclasses import dataclass, replace

from ..inputs.options import Options
from ..inputs.samples import Samples
from ..model.findings import Findings
from ..model.frame import reduced
from ..model.fringes import Box
from ..search.seeds import Seed
from ..statistics import pile_ups
from . import remarks
from .counting import TWINS, Selector
from .estimates import estimate_of
from .findings import findings_of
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

    @property
    def has_twins(self) -> bool:
        """Whether two of the chirps might rather be one with an envelope or a bent phase."""
        model = self.model
        return len(model) > 1 and not model.is_exact and model.separations.min() < TWINS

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
        solution, (height, width) = self.model.solution, self.model.problem.frame.grid
        if len(solution) == 0:
            return None
        index = int(solution.gains.argmax())
        phase = reduced(solution.seeds[index])
        return Seed(Box(0, height, 0, width), phase, float(solution.gains[index]) / unit**2)

    @property
    def may_hide_patterns(self) -> bool:
        """Whether what passes for noise is worth a search for local patterns."""
        model = self.model
        if model.is_exact or not self.leaves_only_noise:
            return False
        # A call that lasts and wanders within a narrow band passes for coloured noise.
        may_be_call = len(model.problem.frame.shape) == 1 and not (
            len(model) and model.noise.is_white
        )
        return may_be_call or self.selector.options.search == "exhaustive"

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
            return not (self.has_twins or (is_short and not (len(model) or model.noise.is_white)))
        if not selector.forced or model.survey(selector.options.false_alarm).spikes > 2:
            return False
        options = replace(
            selector.options, n_components=None, max_components=len(model) + _LOOK_PAST
        )
        onward = Selector(model.problem, options, selector.ladder, gives_up=True)
        more = Plain(onward, onward.grow(model))
        return len(more.model) > len(model) and more.leaves_only_noise and not more.has_twins

    def findings(self) -> Findings:
        """The model's components, with errors and warnings."""
        model, selector = self.model, self.selector
        options = selector.options
        estimate = estimate_of(model, model.solution, selector.ladder, options.false_alarm)
        if not model.problem.samples.is_constant:
            estimate.warnings = remarks.on_the_count(
                len(model), selector.most, model.is_exact, options
            )
        estimate.remarks = list(remarks.doubts(model, options))
        return findings_of(estimate, model.problem.samples, model.problem.frame)
