"""``chirp-fast fit --follow``: the frames in turn, and the plot of their phase against time."""

import argparse
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ..batch.films import Follower
from ..result.fit import Fit
from ..result.plot.film import Point, plot_phases
from ..result.rounding import rounded
from ..result.rows import phase_cells
from . import running
from .job import Job, Outcome
from .paths import PLACEHOLDER, InputFile
from .terminal import UsageError, printable
from .writers import write_picture


@dataclass
class _Film:
    """One file of several frames, or a run of files of one."""

    name: str
    follower: Follower
    count: int = 0
    is_stack: bool = False
    is_timed: bool = False
    points: list[Point] = field(default_factory=list)


@dataclass(frozen=True)
class _FilmJob(Job):
    is_in_turn = True

    frame_rate: float | None = None
    films: list[_Film] = field(default_factory=list)

    @property
    def options(self) -> dict[str, Any]:
        return super().options | {"follow": True}

    def outcomes(self, source: InputFile) -> Iterator[Outcome]:
        if not self.films or (self.films[-1].is_stack and not source.frame):
            follower = Follower(self.start and self.start[1])
            self.films.append(_Film(os.path.basename(source.name), follower))
        film, notes = self.films[-1], list[str]()
        time = film.count / self.frame_rate if self.frame_rate else source.time
        at = film.count if time is None else time
        film.count, film.is_stack, film.is_timed = (
            film.count + 1,
            bool(source.frame),
            time is not None,
        )

        def fitted(start: Fit | None) -> Fit:
            result, notes[:] = self.fitted(source, start=start, progress=False)
            return result

        result = film.follower.next(fitted)
        outcome, lines = self.finished(source._replace(time=time), result, notes), ""
        for number, pattern in enumerate(result.patterns, 1):
            phase, error, *place = phase_cells(pattern).values()
            film.points.append(Point(number, at, phase, tuple(d.code for d in pattern.doubts)))
            if math.isfinite(phase):
                lines += f"\nComponent {number}: phase {rounded(phase, error)} rad at {place}"
        yield outcome._replace(text=outcome.text and f"{outcome.text}\n{lines}".rstrip())


def run(args: argparse.Namespace, options: dict[str, Any]) -> int:
    for name in ("resume", "scheduler"):
        if getattr(args, name):
            raise UsageError(f"--follow fits all the frames in turn, so it cannot have --{name}")
    if args.method != "joint":
        raise UsageError(f"--follow needs --method joint, got {args.method}")
    # A lone file can only be followed through its frames.
    args.frames |= len(args.files) == 1 and os.path.isfile(args.files[0])
    job = replace(_FilmJob.from_flags(args, options), frame_rate=args.frame_rate)
    if args.plot is None or re.search(PLACEHOLDER, args.plot):
        return running.run(args, job)
    del job.templates["--plot"]
    status = running.run(args, job, [("--plot", args.plot)])
    if job.films:
        courses = [(printable(film.name), film.points) for film in job.films]
        draw = partial(plot_phases, courses, all(film.is_timed for film in job.films))
        write_picture("--plot", args.plot, draw, ", ".join(name for name, _ in courses[:3]))
    return status
