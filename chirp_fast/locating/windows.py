"""A part of the data with the seeds that belong to it, and its `Fit`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..exact.estimates import with_detection_limit
from ..inputs.held_data import keep
from ..inputs.options import Options, check_options
from ..inputs.samples import prepare
from ..model.findings import Findings
from ..model.frame import frame_for
from ..model.fringes import Box
from ..result.assembly import build_fit
from ..result.band import within_band
from ..result.fit import Fit
from ..search.seeds import Seed
from ..smooth.data import WeightedData
from ..smooth.report import Measurement
from .blocks import Wanted

S = TypeVar("S", bound=Seed)


class SeedWindow(NamedTuple, Generic[S]):
    """All three are in the indices of the whole."""

    box: Box
    seeds: list[S]
    neighbours: list[S]
    """Those that reach into the window, and are fitted in their own."""

    @property
    def own_seeds(self) -> list[S]:
        """In the window's indices."""
        return [seed.moved(-self.box.top, -self.box.left) for seed in self.seeds]


def options_of(wanted: Wanted) -> Options:
    options = check_options(rates=wanted.rates, false_alarm=wanted.false_alarm)
    return replace(options, sample_rate=wanted.sample_rate)


def measured(
    front: Callable[[WeightedData, Sequence[S], Options], Measurement],
    values: np.ndarray,
    seeds: list[S],
    options: Options,
) -> Findings:
    """What a front makes of these seeds."""
    samples = prepare(values, None, center=True)[0]
    found = front(WeightedData.of(samples), seeds, options)
    frame = frame_for(samples.shape, samples.is_complex, False)
    return with_detection_limit(found.findings, found.dof, frame, options)


def as_fit(findings: Findings, values: np.ndarray, wanted: Wanted) -> Fit:
    """Of a window with these values, in its own indices."""
    values, missing = values.astype(np.result_type(values, float)), np.isnan(values)
    data = keep(values, missing if missing.any() else None, copy=False)
    frame = frame_for(values.shape, np.iscomplexobj(values), False)
    fit = build_fit(findings, frame, options_of(wanted), data, wanted.jitter)
    return within_band(replace(fit, _is_located=True), wanted.band)
