"""``chirp-fast fit``: check the flags, hand out the files, report each result in order."""

import argparse
import contextlib
import dataclasses
import os
import sys
from collections.abc import Generator
from typing import Any

from tqdm import tqdm

from ..inputs.options import check_options
from ..readers.options import READ_OPTIONS, check_read_options
from .job import Job, Outcome
from .ledger import Ledger, json_line
from .paths import check_suffix, expand_inputs, prepare_outputs
from .table import Table
from .terminal import UsageError, checking_usage, describe, printable, say, shows_progress
from .writers import ARRAY_SUFFIXES, PICTURE_SUFFIXES

_FIT_OPTIONS = (
    "n_components", "method", "background", "search", "false_alarm", "max_components", "cross_term"
)  # fmt: skip
#: Seconds to wait for a scheduler: ample on any network, and soon enough for a mistyped address.
_CONNECT_SECONDS = 10


class _Bar(tqdm):
    monitor_interval = 0  # No watching thread, since the workers are forked while the bar is up.


def _templates(args: argparse.Namespace) -> dict[str, str]:
    templates = {}
    for flag, path, suffixes in (
        ("--denoised", args.denoised, ARRAY_SUFFIXES),
        ("--residual", args.residual, ARRAY_SUFFIXES),
        ("--plot", args.plot, PICTURE_SUFFIXES),
        ("--search-plot", args.search_plot, PICTURE_SUFFIXES),
    ):
        if path is not None:
            check_suffix(flag, path, suffixes)
            templates[flag] = path
    if args.plot or args.search_plot:
        from ..result.plot.canvas import require_matplotlib

        require_matplotlib()
    return templates


def _job(args: argparse.Namespace) -> Job:
    fit_options = {name: getattr(args, name) for name in _FIT_OPTIONS}
    given = {name: getattr(args, name) for name, _ in READ_OPTIONS}
    read_options = {name: text for name, text in given.items() if text is not None}
    with checking_usage():
        check_options(workers=args.workers, **fit_options)
        check_read_options(**read_options)
    if args.resume and not args.save:
        raise UsageError("--resume needs --save FILE, the record of what is already done")
    return Job(
        fit_options=fit_options,
        read_options=read_options,
        crop=args.crop,
        mask=args.mask,
        pixel_size=args.pixel_size,
        sample_rate=args.sample_rate,
        templates=_templates(args),
        folder=os.getcwd(),
        workers=args.workers,
        progress=shows_progress(args.progress),
    )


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


def _outcomes(
    job: Job, files: list[str], scheduler: str | None
) -> Generator[Outcome | Exception, None, None]:
    """One file gets all the cores; several get a core each."""
    if len(files) > 1 or (files and scheduler):
        from ..batch import map_ordered, warm_up

        if not scheduler:
            warm_up()
        single = dataclasses.replace(job, workers=1, progress=False)
        with _connect(scheduler) if scheduler else contextlib.nullcontext() as client:
            yield from map_ordered(single, files, executor=client, workers=job.workers)
    elif files:
        try:
            yield job(files[0])
        except Exception as error:
            yield error


def _about(name: str, message: str) -> str:
    """`message` without the file's name at its start, where the readers put it."""
    for known in (name, os.path.abspath(name), os.path.normpath(name), os.path.basename(name)):
        message = message.removeprefix(f"{known}: ")
    return message


def _report(name: str, outcome: Outcome | Exception, ledger: Ledger, as_json: bool) -> None:
    if isinstance(outcome, Exception):
        reason = _about(name, describe(outcome))
        ledger.add_failure(name, reason)
        say(f"error: {name}: {reason}")
        return
    ledger.add(outcome.record)
    for note in outcome.notes:
        say(f"note: {name}: {_about(name, note)}")
    text = json_line(outcome.record) if as_json else f"{printable(name)}: {outcome.text}\n\n"
    sys.stdout.write(text)
    sys.stdout.flush()


def _remaining(files: list[str], job: Job, ledger: Ledger) -> list[str]:
    wanted = {os.path.abspath(name) for name in files}

    def stands(name: str) -> bool:
        complete = all(map(os.path.exists, job.outputs(name).values()))
        return complete or os.path.abspath(name) not in wanted

    done = set(map(os.path.abspath, ledger.resume(job.options, stands)))
    remaining = [name for name in files if os.path.abspath(name) not in done]
    if len(remaining) < len(files):
        say(f"resuming: {len(files) - len(remaining)} of {len(files)} files are already done")
    return remaining


def run(args: argparse.Namespace) -> int:
    job = _job(args)
    files = expand_inputs(args.files)
    tables = [pair for pair in (("--save", args.save), ("--csv", args.csv)) if pair[1] is not None]
    outputs = [pair for name in files for pair in job.outputs(name).items()]
    prepare_outputs(tables + outputs, files + [args.mask] * bool(args.mask))
    job.read_mask()  # A bad mask is one error, not one for every file.
    ledger = Ledger(args.save, args.csv, Table(args.pixel_size and args.pixel_size.unit))
    if args.resume:
        files = _remaining(files, job, ledger)

    failures = 0
    hidden = not job.progress or len(files) < 2
    with (
        contextlib.closing(_outcomes(job, files, args.scheduler)) as outcomes,
        _Bar(total=len(files), unit="file", disable=hidden, leave=False) as bar,
    ):
        for name, outcome in zip(files, outcomes, strict=True):
            failures += isinstance(outcome, Exception)
            with bar.external_write_mode():
                _report(name, outcome, ledger, args.json)
            bar.update()
    if failures and len(files) > 1:
        say(f"{failures} of {len(files)} files could not be fitted")
    return 1 if failures else 0
