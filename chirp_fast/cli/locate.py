"""``chirp-fast locate``: every pulse or particle of each file, reported as it is found."""

import argparse
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..limits import MAX_SAMPLES
from ..result.fit import Fit
from . import running
from .job import LISTS, Job, Outcome
from .paths import InputFile
from .terminal import checking_usage

if TYPE_CHECKING:
    from ..locating.source import Source

_OPTIONS = ("size", "rates", "false_alarm")


def _empty_fit(data: "Source") -> Fit:
    """A `Fit` with no component, to stand for an input in which nothing was found."""
    shape = data.box.shape[-data.values.ndim :]
    if math.prod(shape) > MAX_SAMPLES:  # A saved fit may not be larger, and this is one window.
        shape = tuple(min(side, round(MAX_SAMPLES ** (1 / len(shape)))) for side in shape)
    return Fit(
        components=(),
        sigma=math.nan,
        converged=True,
        detection_limit=math.nan,
        shape=shape,
        origin=data.corner(data.box),
        method="joint",
        search="auto",
        background_degree=None,
        is_complex=data.values.dtype.kind == "c",
        cross_term=False,
        correlated_noise=False,
        n_samples=math.prod(shape),
        dof=math.nan,
        _doubts=(),
        _estimators=(),
        _snrs=(),
        _covariance=np.zeros((0, 0)),
        _unit=1.0,
        _background=np.zeros((0,) * len(shape)),
        _sample_rate=data.timing.sample_rate,
    )


def _output_makers(data: "Source", fits: list[Fit]) -> dict[str, Callable[..., Any]]:
    """For each output flag, a function that makes its array or picture from all the fits."""
    from ..result.plot import plot_located

    corner, shape = data.corner(data.box), data.box.shape[-data.values.ndim :]

    def maps(name: str) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
        for fit in fits:
            ends = zip(np.subtract(fit.origin, corner), fit.shape, strict=True)
            where = tuple(slice(start, start + side) for start, side in ends)
            yield from ((where, getattr(pattern, name)) for pattern in fit.patterns)

    def denoised() -> np.ndarray:
        total = np.zeros(shape, complex if data.values.dtype.kind == "c" else float)
        for where, fitted in maps("fitted"):
            total[where] += fitted
        return total

    def envelope() -> np.ndarray:
        total = np.zeros(shape)
        for where, amplitudes in maps("envelope"):
            total[where] = np.hypot(total[where], amplitudes)
        return total

    def phase() -> np.ndarray:
        strongest, out = np.zeros(shape), np.full(shape, np.nan)
        for (where, amplitudes), (_, values) in zip(maps("envelope"), maps("phase"), strict=True):
            np.copyto(out[where], values, where=amplitudes > strongest[where])
            strongest[where] = np.maximum(strongest[where], amplitudes)
        return out

    return {
        "--denoised": denoised,
        "--residual": lambda: data.read(data.box) - denoised(),
        "--phase": phase,
        "--envelope": envelope,
        "--plot": partial(
            plot_located, fits, data.view(), sample_rate=data.timing.sample_rate, origin=corner
        ),
    }


@dataclass(frozen=True)
class LocateJob(Job):
    """The search of one input, with an outcome for each window."""

    def outcomes(self, source: InputFile) -> Iterator[Outcome]:
        from ..locating.source import Source
        from ..locating.stream import check_wanted, located
        from ..readers import open_record

        with open_record(self.absolute(source.name), **self.reading(source)) as record:
            data = Source.of(record, self.left_out(record.shape), self.window(record.shape))
            sample_rate = self.sample_rate_for(record.shape, record.sample_rate)
            data = replace(data, timing=replace(data.timing, sample_rate=sample_rate))
            arrays = sorted(self.templates.keys() - {"--plot", *LISTS})
            if arrays and math.prod(data.box.shape) > MAX_SAMPLES:
                raise ValueError(
                    f"{arrays[0]} needs all samples in memory, and they are past the size limit of "
                    f"{MAX_SAMPLES:,}; use --crop"
                )
            wanted = check_wanted(workers=self.workers, **self.fit_options)
            kept, count = [], 0
            for fit in located(data, wanted, self.progress):
                yield self.outcome(source, fit, () if count else record.notes, count)
                kept += [fit.with_data(None)] if self.templates else []
                count += len(fit.components)
            if self.templates:
                makers = _output_makers(data, kept) | self.list_makers(source, kept)
                self.write(source, makers, sample_rate)
            if not count:
                outcome = self.outcome(source, _empty_fit(data), record.notes)
                yield outcome._replace(
                    text=f"No {'pulse' if data.values.ndim == 1 else 'particle'} found."
                )


def run(args: argparse.Namespace) -> int:
    from ..locating.stream import check_wanted

    options = {name: getattr(args, name) for name in _OPTIONS}
    # Only where given, so that a --save file from before they existed can be resumed.
    options |= {name: value for name in ("band", "gap") if (value := getattr(args, name))}
    with checking_usage():
        check_wanted(workers=args.workers, **options)
    return running.run(args, LocateJob.from_flags(args, options))
