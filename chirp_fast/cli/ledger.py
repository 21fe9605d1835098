"""The --save and --csv files, which grow as results arrive, and resuming from the first."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import Any

from ..runtime.atomic import append, replacing
from ..storage import from_dict
from .paths import InputFile
from .table import Table
from .terminal import UsageError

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
            changed = [key for key in used | wanted if used.get(key) != wanted.get(key)]
            if changed:
                raise UsageError(
                    f"cannot resume: {path} has {name} fitted with another "
                    f"--{changed[0].replace('_', '-')}; give the same options, or another --save"
                )
            yield record


class _GrowingFile:
    """A file that appears whole with its first content, and then gains whole lines."""

    def __init__(self, path: str, header: bytes = b"") -> None:
        self._path, self._waiting, self._started = path, [header], False

    def start(self, chunks: Iterable[bytes]) -> None:
        with replacing(self._path) as stream:
            stream.writelines(self._waiting)
            stream.writelines(chunks)
        self._started = True

    def add(self, chunk: bytes, *, may_start: bool = True) -> None:
        if self._started:
            append(self._path, chunk)
        elif may_start:
            self.start([chunk])
        else:
            self._waiting.append(chunk)


class Ledger:
    """The files of results. Old ones stay untouched until there is a fit to put in them."""

    def __init__(self, save: str | None, csv: str | None, table: Table) -> None:
        self._path, self._table = save, table
        self._json = _GrowingFile(save) if save else None
        self._csv = _GrowingFile(csv, table.header()) if csv else None

    def _records(self, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
        if self._path and os.path.isfile(self._path):
            yield from _saved_records(self._path, options)

    def finished(self, options: dict[str, Any]) -> list[dict[str, Any]]:
        """For each input that an earlier run finished, the keys that say which it was."""
        last = (old for old in self._records(options) if not old.get("more"))
        return [{key: old[key] for key in old.keys() & {"file", "frame", "input"}} for old in last]

    def resume(self, options: dict[str, Any], stands: Callable[[dict[str, Any]], bool]) -> None:
        """Begin both files with the saved results for which `stands` holds."""
        if self._json:
            self._json.start(json_line(r).encode() for r in filter(stands, self._records(options)))
        if self._csv:
            self._csv.start(map(self._table.result, self._records(options)))

    def add(self, record: dict[str, Any]) -> None:
        if self._json:
            self._json.add(json_line(record).encode())
        if self._csv:
            self._csv.add(self._table.result(record))

    def add_failure(self, source: InputFile, reason: str) -> None:
        if self._csv:
            self._csv.add(self._table.failure(source, reason), may_start=False)
