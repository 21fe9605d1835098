"""The CSV table: a row for each component, and one for a file that has none or failed."""

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Any

from ..limits import MAX_PHASE_DEGREE
from ..model.component import PARAM_NAMES
from ..result.writing import pattern_facts
from ..result.zernike import indices_up_to
from ..storage import from_dict
from . import units
from .job import Job
from .paths import InputFile
from .terminal import printable
from .units import CENTER_NAMES, LINE_UNITS, PULSE_UNITS, RANGE_UNITS, RATE_NAMES

_ESTIMATES = ("amplitude", *PARAM_NAMES)
_CENTERS = ("center", "visible_center")
_SUPPORT = tuple(f"support_{end}_{axis}" for axis in ("row", "column") for end in ("start", "stop"))
_PUPIL = ("pupil_row", "pupil_column", "pupil_radius")
_FACTS = ("sigma", "detection_limit", "background_degree", "converged")
#: A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def _as_text(text: str) -> str:
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _physical_column(name: str) -> str:
    return name if name in LINE_UNITS | PULSE_UNITS | RANGE_UNITS else f"scaled_{name}"


def _with_errors(names: Iterable[str]) -> list[str]:
    return [name + suffix for name in names for suffix in ("", "_stderr")]


def _completed(record: dict[str, Any]) -> dict[str, Any]:
    """A resumed record, with what the release that wrote it did not yet derive."""
    lacks_range = any(
        "rate" in entry and not RANGE_UNITS.keys() <= entry.keys()
        for entry in record.get("physical", ())
    )
    if all("support" in entry for entry in record["components"]) and not lacks_range:
        return record
    result = from_dict(record)
    pairs = zip(record["components"], result.patterns, strict=True)
    record = record | {"components": [entry | pattern_facts(pattern) for entry, pattern in pairs]}
    return record | (
        {"physical": units.as_json(units.in_hertz(result))} if result._sample_rate else {}
    )


def _pattern_cells(entry: dict[str, Any]) -> dict[str, Any]:
    return dict(zip(_SUPPORT, (at for span in entry["support"] for at in span), strict=False)) | {
        "phase_degree": entry["phase_degree"],
        "harmonics": " ".join(map(repr, entry["harmonics"])),
        "doubts": _as_text(" ".join(entry["doubts"])),
    }


def _zernike_cells(wavefront: dict[str, Any]) -> dict[str, Any]:
    cells = dict(zip(_PUPIL, wavefront["pupil"], strict=True))
    cells["zernike_sign_is_open"] = wavefront["sign_is_open"]
    for index, term in wavefront["terms"].items():
        cells[f"zernike_{index}"], cells[f"zernike_{index}_stderr"] = term["value"], term["stderr"]
    return cells


def _rows(record: dict[str, Any]) -> Iterator[dict[str, Any]]:
    shared = {name: record[name] for name in _FACTS}
    shared |= {"file": _as_text(record["file"]), "warnings": _as_text(" ".join(record["warnings"]))}
    shared |= {
        "frame": record.get("frame"),
        "departures": _as_text("; ".join(record.get("departures", ()))),
    }
    if not record["components"]:
        yield shared
    for index, entry in enumerate(record["components"]):
        row = shared | {"component": record.get("earlier_components", 0) + index + 1}
        row |= _pattern_cells(entry)
        if "zernike" in record:
            row |= _zernike_cells(record["zernike"][index])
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

    def __init__(self, job: Job) -> None:
        length_unit = job.pixel_size and job.pixel_size.unit
        physical = (*RATE_NAMES, *CENTER_NAMES) if length_unit else LINE_UNITS
        centers = (f"{name}_{axis}" for name in _CENTERS for axis in ("row", "column"))
        self._constants = {"length_unit": length_unit} if length_unit else {}
        # New columns go last, so that programs which count columns keep working.
        self._columns = [
            "file",
            "component",
            *_with_errors((*_ESTIMATES, *centers, *map(_physical_column, physical))),
            *self._constants,
            *_FACTS,
            "warnings",
            "error",
            "frame",
            *_with_errors(() if length_unit else PULSE_UNITS),
            *_SUPPORT,
            "phase_degree",
            "harmonics",
            "departures",
            "doubts",
        ]
        if job.zernike:
            indices = indices_up_to(job.fit_options.get("phase_degree", MAX_PHASE_DEGREE))
            terms = _with_errors(f"zernike_{index}" for index in indices)
            self._columns += [*_PUPIL, "zernike_sign_is_open", *terms]
        self._columns += _with_errors(() if length_unit else RANGE_UNITS)

    def _lines(self, rows: Iterable[dict[str, Any]]) -> bytes:
        text = io.StringIO()
        csv.DictWriter(text, self._columns, extrasaction="ignore").writerows(
            self._constants | row for row in rows
        )
        return text.getvalue().encode()

    def header(self) -> bytes:
        return self._lines([{name: name for name in self._columns}])

    def result(self, record: dict[str, Any]) -> bytes:
        return self._lines(_rows(_completed(record)))

    def failure(self, source: InputFile, reason: str) -> bytes:
        return self._lines(
            [{"file": _as_text(source.name), "frame": source.frame, "error": _as_text(reason)}]
        )
