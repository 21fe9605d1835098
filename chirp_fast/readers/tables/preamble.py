"""What instruments write above or beside their samples: the time between them, and its unit."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise
from typing import NamedTuple

from ...inputs.timing import per_second
from ..options import FileProblem, Request, flag
from .dialect import Line, comment

_INTERVAL = (
    r"(?:sampl(?:e|ing)|time|x|horizontal)[ _-]?(?:interval|period|step|inc(?:rement)?)"
    r"|increment|interval|tinc|delta[ _]?[xt]|dt"
)
_RATE = r"sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|fs"
_START = r'(?:^|[,;\t#%]|  )[\s"]*'
_SETTING = re.compile(
    rf"{_START}(?P<key>(?P<rate>{_RATE})|{_INTERVAL})"
    r'\s*(?:[(\[](?P<before>[\w/]+)[)\]])?"?(?P<parting>[\s:=,;"]+)(?:CH\d:)?'
    r"(?P<number>\+?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?)(?![:\d])"
    r"(?: ?(?P<after>[^\W\d][\w/]*))?",
    re.IGNORECASE,
)
_AXIS_UNIT = re.compile(
    rf'{_START}(?:horizontal[ _]units?|x[ _]?units?(?:_label)?|x_dimension)[\s:=,;"]+([^\W\d]+)',
    re.IGNORECASE,
)
_HERTZ = re.compile(r"([kKMG]?)(?i:hz|sa?/s|sps|samples/s(?:ec(?:ond)?)?)")
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


class Timing(NamedTuple):
    """What a file's settings say of the time of its rows."""

    rate: float | None = None
    """In Hz."""
    unit: float | None = None
    """How many units of its time column make a second."""


def _beneath(lines: list[str]) -> Iterator[str]:
    """Rigol writes ``Increment`` as the name of a column, with its value in the next line."""
    for names, values in pairwise(lines):
        delimiter = next((mark for mark in ";\t," if mark in names), ",")
        for name, value in zip(names.split(delimiter), values.split(delimiter), strict=False):
            if name.strip(' "').lower() == "increment":
                yield f"increment={value}"


def _rate(setting: re.Match[str], axis_unit: float) -> float | None:
    text, unit = setting["number"], setting["before"] or setting["after"]
    if "," in setting["parting"]:
        text = text.partition(",")[0]
    elif re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        return None  # Decimals or thousands.
    value = float(text.replace(",", "."))
    if not 0 < value < float("inf"):
        return None
    if setting["rate"]:
        hertz = _HERTZ.fullmatch(unit or "Hz")
        return value * _PREFIXES[hertz[1]] if hertz else None
    scale = per_second(unit) if unit else axis_unit
    return scale and scale / value


def stated_timing(lines: list[str]) -> Timing:
    """From the lines above a table, and those beside which it has settings."""
    units = [found[1] for line in lines if (found := _AXIS_UNIT.search(line))]
    scales = [1.0 if unit.lower() == "time" else per_second(unit) for unit in units]
    if None in scales:
        return Timing()  # A spectrum, say.
    unit = scales[0] if scales else None
    for line in chain(_beneath(lines), lines):
        for setting in _SETTING.finditer(line):
            if rate := _rate(setting, unit or 1.0):
                return Timing(float(f"{rate:.12g}"), unit)
    return Timing(None, unit)


def _labview_rows(source: Iterable[Line], delimiter: str) -> Iterator[Line]:
    """Headers become comments. They recur before each segment, and rows may end in a remark."""
    in_header, width, steps = True, 0, set()
    for number, line in source:
        cells = line.split(delimiter)
        in_header = in_header or cells[0] in ("Channels", "LabVIEW Measurement", "Notes")
        if cells[0] == "Delta_X":
            steps |= set(filter(None, cells[1:]))
            if len(steps) > 1:
                raise FileProblem(
                    f"line {number}: its channels or segments differ in Delta_X; save them apart, "
                    f"or pass {flag('skip')} to get past the header"
                )
        if cells[0] == "X_Value":
            is_first, in_header = not width, False
            width = cells.index("Comment") if "Comment" in cells else len(cells)
            if is_first:
                yield number, delimiter.join(cells[:width])
        elif in_header:
            yield number, f"# {line}"
        elif line.strip(delimiter):
            yield number, delimiter.join(cells[:width])


def without_labview_headers(
    source: Iterator[Line], request: Request
) -> tuple[Iterator[Line], Request]:
    """A LabVIEW measurement file as a plain table. Any other text passes unchanged."""
    head = list(islice(source, 5))
    source = chain(head, source)
    if not head or not (comment(head[0][1]) or head[0][1]).startswith("LabVIEW Measurement"):
        return source, request
    delimiter = request.delimiter or ("\t" if any("\t" in line for _, line in head) else ",")
    return _labview_rows(source, delimiter), replace(request, delimiter=delimiter)
