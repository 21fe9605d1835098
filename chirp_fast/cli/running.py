"""Hand the inputs out to a job, and report each result in order."""

import argparse
import contextlib
import dataclasses
import os
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from functools import partial
from typing import Any

from ..runtime.progress import fork_safe_bar
from .job import Job, Outcome
from .joint import JointFiles
from .ledger import Ledger, json_line
from .listing import list_inputs
from .marks import is_own
from .paths import InputFile, check_distinct, prepare_outputs
from .resuming import Provenance
from .terminal import describe, printable, say, show

#: Seconds to wait for a scheduler: ample on any network, and soon enough for a mistyped address.
_CONNECT_SECONDS = 10


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            "--scheduler needs Dask, the 'dask' extra: python -m pip install distributed"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"--scheduler {address}: {describe(error)}") from None


def _stream(job: Job, source: InputFile) -> Iterator[Outcome | Exception]:
    """One input's outcomes, then its error if any. All but the last of a finished input say "more".

    Each is therefore held until the next is known.
    """
    held: Outcome | None = None

    def unfinished() -> list[Outcome]:
        return [held._replace(record=held.record | {"more": True})] if held else []

    try:
        if source.error:
            raise source.error
        for outcome in job.outcomes(source):
            yield from unfinished()
            held = outcome
    except KeyboardInterrupt:
        yield from unfinished()
        raise
    except Exception as error:
        yield from unfinished()
        yield error
    else:
        yield from [held] if held else []


def _listed(job: Job, source: InputFile) -> list[Outcome | Exception]:
    return list(_stream(job, source))


def _outcomes(
    job: Job, sources: list[InputFile], scheduler: str | None
) -> Generator[Iterable[Outcome | Exception], None, None]:
    """One input gets all the cores and is reported as it goes; several get a core each."""
    if job.is_in_turn:
        yield from (_stream(job, source) for source in sources)
    elif len(sources) > 1 or (sources and scheduler):
        from ..batch import map_ordered, warm_up

        if not scheduler:
            warm_up()
        work = partial(_listed, dataclasses.replace(job, workers=1, progress=False))
        with (
            _connect(scheduler) if scheduler else contextlib.nullcontext() as client,
            contextlib.closing(
                map_ordered(work, sources, executor=client, workers=job.workers, notify=say)
            ) as done,
        ):
            yield from ([result] if isinstance(result, Exception) else result for result in done)
    elif sources:
        yield _stream(job, sources[0])


def about(name: str, message: str) -> str:
    """`message` without the file's name at its start, where the readers put it."""
    for known in (name, os.path.abspath(name), os.path.normpath(name), os.path.basename(name)):
        message = message.removeprefix(f"{known}: ")
    return message


def _report(source: InputFile, outcome: Outcome | Exception, ledger: Ledger, as_json: bool) -> None:
    if isinstance(outcome, Exception):
        reason = about(source.name, describe(outcome))
        ledger.add_failure(source, reason)
        say(f"error: {source}: {reason}")
        return
    ledger.add(outcome)
    for note in outcome.notes if not source.frame else ():  # A stack's frames share their notes.
        say(f"note: {source.name}: {about(source.name, note)}")
    if as_json:
        show(json_line(outcome.record), end="")
    elif not outcome.rows:
        source = source._replace(channel=outcome.record.get("channel"))
        show(f"{printable(str(source))}: {outcome.text}\n")


class _Tally:
    """What one input added to the table, as a line of text."""

    def __init__(self) -> None:
        self._count, self._doubted, self._codes = 0, 0, Counter[str]()

    def add(self, record: dict[str, Any]) -> None:
        if record.get("channel"):  # The channels share their patterns.
            return
        self._count += len(record["components"])
        self._doubted += sum(bool(entry["doubts"]) for entry in record["components"])
        self._codes.update(doubt["code"] for doubt in record["doubts"])

    def __str__(self) -> str:
        text = f"{self._count or 'No'} pattern{'s' * (self._count > 1)}"
        text += f", {self._doubted} doubted" * bool(self._doubted)
        codes = ", ".join(f"{count} {code}" for code, count in self._codes.most_common())
        return f"{text}; warnings: {codes}" if codes else text


def run(args: argparse.Namespace, job: Job, others: Iterable[tuple[str, str]] = ()) -> int:
    """Do `job` for every input that `args` names. Returns the exit status.

    `others` are the flags and paths of outputs that the caller will write afterwards.
    """
    tables = [pair for pair in (("--save", args.save), ("--csv", args.csv)) if pair[1] is not None]
    tables += [*job.joint.items(), *others]
    ledger, noun = Ledger(args.save, args.csv, JointFiles(job)), "frame" if job.frames else "file"
    finished = ledger.finished(job.options) if args.resume else []
    provenance = Provenance(job, args.save, finished) if args.save else None
    own = [path for flag, path in tables if is_own(flag, path) and os.path.getsize(path)]
    given = list_inputs(job, args.files, [*own, *(provenance.made_before() if provenance else ())])
    check_distinct(tables + job.all_outputs(given), [source.name for source in given] + job.beside)
    sources, kept = provenance.still_to_do(given) if provenance else (given, set())
    prepare_outputs(tables + job.all_outputs(sources), args.overwrite)
    for path in job.beside:
        with job.opened(path, {}) as record:  # A bad one is one error, not one for every input.
            record[-1:]
    if provenance and kept:
        ledger.resume(job.options, provenance.key, kept)
    if len(sources) < len(given):
        say(f"resuming: {len(given) - len(sources)} of {len(given)} {noun}s are already done")

    failures = 0
    hidden = not job.progress or len(sources) < 2
    with (
        contextlib.closing(ledger),
        contextlib.closing(_outcomes(job, sources, args.scheduler)) as streams,
        fork_safe_bar(total=len(sources), unit=noun, disable=hidden) as bar,
    ):
        for source, stream in zip(sources, streams, strict=True):
            tally = _Tally()
            for outcome in stream:
                if isinstance(outcome, Exception):
                    failures += 1
                else:
                    tally.add(outcome.record)
                    outcome.record.update({"input": provenance.of(source)} if provenance else {})
                with bar.external_write_mode():
                    _report(source, outcome, ledger, args.json)
            if job.tabled and not args.json and not isinstance(outcome, Exception):
                with bar.external_write_mode():
                    show(f"{printable(str(source))}: {outcome.text or tally}")
            bar.update()
    if failures and len(sources) > 1:
        say(f"{failures} of {len(sources)} {noun}s could not be fitted")
    return 1 if failures else 0
