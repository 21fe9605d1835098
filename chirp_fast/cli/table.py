"""The CSV tables: each fit's rows, with its input and what the flags add; and its tracks."""

import csv
import io
import math
import os
from collections.abc import Iterable
from typing import Any

from ..limits import MAX_PHASE_DEGREE
from ..result.fit import Fit
from ..result.rows import LEADING, TRAILING, with_errors
from ..result.writing import encode
from ..result.zernike import indices_up_to
from ..runtime.atomic import append, replacing
from .terminal import printable
from .units import CENTER_NAMES, RATE_NAMES

Row = dict[str, Any]

_SOURCE = ("file", "frame", "time", "channel")
_SCALED = with_errors((*CENTER_NAMES, *RATE_NAMES))
_PUPIL = ("pupil_row", "pupil_column", "pupil_radius", "zernike_sign_is_open")
#: Every column that a table may have, in its order.
COLUMNS = [
    *(*_SOURCE, *LEADING, *(f"scaled_{name}" for name in _SCALED), "length_unit", *_PUPIL),
    *with_errors(f"zernike_{index}" for index in indices_up_to(MAX_PHASE_DEGREE)),
    *(*TRAILING, "error"),
]
#: A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def _zernike_cells(wavefront: dict[str, Any] | None) -> Row:
    if wavefront is None:
        return dict.fromkeys([*_PUPIL, *with_errors(f"zernike_{n}" for n in indices_up_to(2))])
    cells = dict(zip(_PUPIL, [*wavefront["pupil"], wavefront["sign_is_open"]], strict=True))
    for index, term in wavefront["terms"].items():
        cells[f"zernike_{index}"], cells[f"zernike_{index}_stderr"] = term["value"], term["stderr"]
    return cells


def table_rows(record: dict[str, Any], result: Fit) -> list[Row]:
    """The rows of a fit, whose `record` is its line of --save."""
    table, pixel = result.rows(), record["options"].get("pixel_size")
    for index, row in enumerate(table):
        row |= {name: record[name] for name in _SOURCE if name in record}
        row["error"] = ""
        if "zernike" in record:
            row |= _zernike_cells(record["zernike"][index] if result.components else None)
        if pixel:
            size, row["length_unit"] = pixel
            for name in row.keys() & _SCALED:
                row[f"scaled_{name}"] = row[name] * size ** (1 if "center" in name else -2)
        if result.components:
            row["component"] += record.get("earlier_components", 0)
        # Format 1 has the rate in Hz/s, but not the sample rate that would give it again.
        if record.get("physical") and (rate := record["physical"][index].get("rate")):
            row.setdefault("rate", rate["value"])
            row.setdefault("rate_stderr", rate["stderr"])
    return table


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return encode(value) if isinstance(value, float) and not math.isfinite(value) else value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _lines(columns: list[str], rows: Iterable[Row]) -> bytes:
    text = io.StringIO()
    csv.DictWriter(text, columns).writerows(rows)
    return text.getvalue().encode()


def track_header(has_frames: bool) -> bytes:
    return b"file," + b"frame," * has_frames + b"component,time,frequency\r\n"


def track_lines(result: Fit, earlier: int, name: str, frame: int | None) -> bytes:
    """A line for each point of each pattern's track, with the pattern's number in the table."""
    text, source = io.StringIO(), [_cell(name)] + [frame] * (frame is not None)
    for number, pattern in enumerate(result.patterns, earlier + 1):
        points = zip(*(values.tolist() for values in pattern.track()), strict=True)
        csv.writer(text).writerows([*source, number, *map(_cell, point)] for point in points)
    return text.getvalue().encode()


class Table:
    """A file that grows by rows, and is written anew when one brings a column that it lacks.

    A pipe cannot be written anew, so it gets all its rows at the end.
    """

    def __init__(self, path: str) -> None:
        self._path, self._is_pipe = path, os.path.exists(path) and not os.path.isfile(path)
        self._columns: list[str] = []
        self._waiting: list[Row] = []

    def add(self, rows: Iterable[Row], *, may_start: bool = True) -> None:
        self._waiting += ({name: _cell(value) for name, value in row.items()} for row in rows)
        if not self._is_pipe and (self._columns or may_start):
            self._write()

    def close(self) -> None:
        if self._is_pipe and any("component" in row for row in self._waiting):
            self._write()

    def _write(self) -> None:
        rows, self._waiting = self._waiting, []
        if not (added := set().union(*rows).difference(self._columns)):
            return append(self._path, _lines(self._columns, rows))
        columns = sorted([*self._columns, *added], key=COLUMNS.index)
        with replacing(self._path) as stream:
            stream.write(_lines(columns, [{name: name for name in columns}]))
            if self._columns:
                with open(self._path, newline="", encoding="utf-8") as old:
                    stream.writelines(_lines(columns, [row]) for row in csv.DictReader(old))
            stream.write(_lines(columns, rows))
        self._columns = columns
