"""The --save and --csv files, which grow as results arrive, and resuming from the first."""

import json
import os
from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any

from ..storage import from_dict
from .job import Outcome
from .joint import JointFiles
from .paths import InputFile
from .resuming import Key
from .table import Table, table_rows
from .terminal import UsageError
from .writers import GrowingFile

#: How every line starts, which tells a line cut short by a crash from someone else's file.
_LINE_START = b'{"file": '


def json_line(record: dict[str, Any]) -> str:
    return json.dumps(record, allow_nan=False) + "\n"


def _saved_records(path: str, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The results of an earlier run, which must have had the same options."""
    wanted = json.loads(json.dumps(options))
    with open(path, "rb") as stream:
        for number, line in enumerate(stream, 1):
            try:
                record = json.loads(line)
                from_dict(record)
                name, used = os.fspath(record["file"]), dict(record["options"])
                hash(record.get("frame"))
                if "input" in record:
                    itemgetter("path", "stamps", "sha256", "outputs")(record["input"])
            except (ValueError, KeyError, TypeError, RecursionError):
                cut_short = not line.endswith(b"\n") and _LINE_START.startswith(line[:9])
                if cut_short or not line.strip():
                    continue
                raise UsageError(
                    f"cannot resume: line {number} of {path} is not a result of this command"
                ) from None
            # Before there was a choice of model, none was recorded.
            used.setdefault("model", wanted["model"])
            if wanted.get("max_components") is None and used.get("max_components") == 10:
                del used["max_components"]  # Files of 0.1.0 record its default.
            changed = [key for key in used | wanted if used.get(key) != wanted.get(key)]
            if changed:
                raise UsageError(
                    f"cannot resume: {path} has {name} fitted with another "
                    f"--{changed[0].replace('_', '-')}; give the same options, or another --save"
                )
            yield record


class Ledger:
    """The files of results. Old ones stay untouched until there is a fit to put in them."""

    def __init__(self, save: str | None, csv: str | None, joint: JointFiles) -> None:
        self._path, self._joint = save, joint
        self._json = GrowingFile(save) if save else None
        self._table = Table(csv) if csv else None

    def _records(self, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
        if self._path and os.path.isfile(self._path):
            yield from _saved_records(self._path, options)

    def finished(self, options: dict[str, Any]) -> list[dict[str, Any]]:
        """For each input that an earlier run finished, the keys that say which it was."""
        last = (old for old in self._records(options) if not old.get("more"))
        return [{key: old[key] for key in old.keys() & {"file", "frame", "input"}} for old in last]

    def resume(
        self, options: dict[str, Any], key: Callable[[dict[str, Any]], Key], kept: set[Key]
    ) -> None:
        """Begin the files with the saved results whose `key` is among those `kept`."""
        if self._json:
            self._json.add(json_line(r).encode() for r in self._records(options) if key(r) in kept)
        for record in self._records(options):
            fit = from_dict(record)
            self._joint.add(record, fit, key(record)[0])
            if self._table:
                self._table.add(table_rows(record, fit))

    def add(self, outcome: Outcome) -> None:
        record = outcome.record
        if self._json:
            self._json.add([json_line(record).encode()])
        if outcome.fit:
            self._joint.add(record, outcome.fit, os.path.realpath(record["file"]))
        if self._table:
            self._table.add(outcome.rows)

    def add_failure(self, source: InputFile, reason: str) -> None:
        frame = {} if source.frame is None else {"frame": source.frame}
        if self._table:
            self._table.add([{"file": source.name, **frame, "error": reason}], may_start=False)

    def close(self) -> None:
        if self._table:
            self._table.close()
