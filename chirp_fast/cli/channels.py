"""``chirp-fast fit --channel all``: a fit for each channel of an input, made jointly."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ..readers import Recording
from ..readers.multichannel import read_channels
from . import running
from .job import Job, Outcome
from .paths import InputFile
from .terminal import UsageError


@dataclass(frozen=True)
class _ChannelsJob(Job):
    axis: int | None = None

    @property
    def options(self) -> dict[str, Any]:
        return super().options | {"channel": "all", "axis": self.axis}

    def _read(self, source: InputFile) -> Recording:
        return read_channels(self.absolute(source.name), self.axis, **self.reading(source))

    def all_outputs(self, sources: Iterable[InputFile]) -> list[tuple[str, str]]:
        each = []
        for source in sources if self.templates else ():
            with suppress(OSError, ValueError, ImportError):  # It is reported in its turn.
                each += [source._replace(channel=k) for k in range(len(self._read(source).values))]
        return super().all_outputs(each)

    def outcomes(self, source: InputFile) -> Iterator[Outcome]:
        from ..channels.front import fit_channels

        whole = self._read(source)
        window = self.window(shape := whole.values.shape[1:])
        cropped: Any = replace(whole, values=whole.values[:, *window])
        options = self.options_for(shape, whole.sample_rate)
        for number, result in enumerate(fit_channels(cropped, **options)):
            result = result.shifted([part.start for part in window]) if self.crop else result
            notes = [] if number else list(whole.notes)
            yield self.finished(source._replace(channel=number), result, notes)


def run(args: argparse.Namespace, options: dict[str, Any]) -> int:
    for name in ("follow", "start", "times", "frame_rate", "tracks"):
        if getattr(args, name):
            raise UsageError(f"--channel all cannot have --{name.replace('_', '-')}")
    if args.method != "joint":
        raise UsageError(f"--channel all needs --method joint, got {args.method}")
    args.channel = None
    job = replace(_ChannelsJob.from_flags(args, options), axis=args.axis)
    for flag, path in job.templates.items():
        if "{channel}" not in path:
            raise UsageError(f"{flag} is written for each channel, so put {{channel}} in its name")
    return running.run(args, job)
