"""The CSV table: a row for each component, and one for a file that has none or failed."""

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Any

from ..model.component import PARAM_NAMES
from .terminal import printable
from .units import CENTER_NAMES, RATE_NAMES, SWEEP_UNITS

_ESTIMATES = ("amplitude", *PARAM_NAMES)
_CENTERS = ("center", "visible_center")
_FACTS = ("sigma", "detection_limit", "background_degree", "converged")
#: A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def _as_text(text: str) -> str:
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _physical_column(name: str) -> str:
    return name if name in SWEEP_UNITS else f"scaled_{name}"


def _rows(record: dict[str, Any]) -> Iterator[dict[str, Any]]:
    shared = {name: record[name] for name in _FACTS}
    shared |= {"file": _as_text(record["file"]), "warnings": _as_text(" ".join(record["warnings"]))}
    if not record["components"]:
        yield shared
    for index, entry in enumerate(record["components"]):
        row = shared | {"component": index + 1}
        for suffix, source in (("", entry), ("_stderr", entry["stderr"])):
            row |= {name + suffix: source.get(name) for name in _ESTIMATES}
            for name in _CENTERS:
                row[f"{name}_row{suffix}"], row[f"{name}_column{suffix}"] = source[name]
        for name, quantity in record["physical"][index].items() if "physical" in record else ():
            column = _physical_column(name)
            row[column], row[f"{column}_stderr"] = quantity["value"], quantity["stderr"]
        yield row


class Table:
    """Turns results into lines of CSV, with columns that are fixed before the first is known."""

    def __init__(self, length_unit: str | None) -> None:
        physical = (*RATE_NAMES, *CENTER_NAMES) if length_unit else SWEEP_UNITS
        centers = (f"{name}_{axis}" for name in _CENTERS for axis in ("row", "column"))
        estimates = (*_ESTIMATES, *centers, *map(_physical_column, physical))
        self._constants = {"length_unit": length_unit} if length_unit else {}
        self._columns = [
            "file",
            "component",
            *(name + suffix for name in estimates for suffix in ("", "_stderr")),
            *self._constants,
            *_FACTS,
            "warnings",
            "error",
        ]

    def _lines(self, rows: Iterable[dict[str, Any]]) -> bytes:
        text = io.StringIO()
        csv.DictWriter(text, self._columns).writerows(self._constants | row for row in rows)
        return text.getvalue().encode()

    def header(self) -> bytes:
        return self._lines([{name: name for name in self._columns}])

    def result(self, record: dict[str, Any]) -> bytes:
        return self._lines(_rows(record))

    def failure(self, name: str, reason: str) -> bytes:
        return self._lines([{"file": _as_text(name), "error": _as_text(reason)}])
