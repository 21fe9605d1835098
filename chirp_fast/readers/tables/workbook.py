"""Excel and OpenDocument workbooks. A sheet is read as text would be."""

import datetime
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from ... import limits
from ..common import find_name, listing, position, quietly
from ..options import FileProblem, Request, flag
from ..record import Record
from .cells import decimal_mark, is_number, number, tidy
from .dialect import Line, in_blocks
from .sheets import TOTAL, Cell, Days, open_sheets
from .table import from_lines

#: Grids on which times may lie, each with the error of a date that is stored as a number of days,
#: in microseconds. Writers keep from 15 to 17 digits.
_CLOCK_GRIDS = ((1000, 5.0), (100, 5.0), (50, 5.0), (10, 1.0), (1, 1.0))
#: Days beyond which a value among times of day is a date, and not a time elapsed.
_LONGEST_SPAN = 10_000
#: Most places in a sheet's rectangle for each cell in use, once it is larger than a whole .xls.
_SPARSEST, _SMALL = 100, 1 << 24


def _stamps(days: list[float]) -> Iterator[str]:
    """A column of Excel's dates or times as text, on the coarsest grid that holds them all."""
    whole, exact = np.divmod(days, 1)
    exact *= 86_400e6
    step = next(
        s for s, error in _CLOCK_GRIDS if abs(exact - s * np.rint(exact / s)).max() <= error
    )
    first, has_time = whole.min(), exact.any()
    for day, time in zip(whole.tolist(), (step * np.rint(exact / step)).tolist(), strict=True):
        span = datetime.timedelta(day, microseconds=time)
        stamp = datetime.datetime(1899, 12, 30) + span
        if first < 1 and day < _LONGEST_SPAN:
            yield _text(span) if first < 0 else f"{24 * span.days + stamp.hour}:{stamp:%M:%S.%f}"
        else:
            yield str(stamp if has_time else stamp.date())


def _text(cell: Any, decimal: str = ".") -> str:
    """A cell as text with a decimal point. `decimal` is that of numbers stored as text."""
    if isinstance(cell, str):
        words = " ".join(tidy(cell).split()).replace('"', "'")
        value = number(words, decimal) if decimal == "," and is_number(words) else None
        return words if value is None else _text(value)
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds()} s"
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _lines(cells: list[Cell], request: Request) -> Iterator[Line]:
    height, width = (max(cell[axis] for cell in cells) for axis in (0, 1))
    if height * width > min(max(_SPARSEST * len(cells), _SMALL), limits.MAX_SAMPLES):
        raise FileProblem(
            f"a sheet has {len(cells):,} cells but reaches to row {height} and column {width}, "
            "which is past the size limit; delete what lies outside the table"
        )
    cells = [cell for cell in cells if cell[0] > request.skip]
    typed = ((row, tidy(value)) for row, _, value in cells if isinstance(value, str))
    decimal = request.decimal or decimal_mark(typed, "\t")
    rows = {row: [""] * width for row in range(request.skip + 1, height + 1)}
    dated: dict[int, dict[int, float]] = {}
    for row, column, value in cells:
        if isinstance(value, Days):
            dated.setdefault(column, {})[row] = value
        elif value is not TOTAL:
            rows[row][column - 1] = _text(value, decimal)
    for column, days in dated.items():
        for row, stamp in zip(days, _stamps([*days.values()]), strict=True):
            rows[row][column - 1] = stamp
    totals = {row for row, _, value in cells if value is TOTAL}
    totals -= {row for row, _, value in cells if type(value) in (int, float)}
    return ((row, "\t".join(texts)) for row, texts in rows.items() if row not in totals)


@quietly()
def _choose(stream: BinaryIO, request: Request) -> tuple[list[Cell], Request]:
    """The cells of the sheet that is meant, and what is left to ask of them."""
    sheets = open_sheets(stream, keep_totals=request.select == "all")
    names, sheet = list(sheets), request.sheet
    if sheet is None and request.select in names:
        sheet, request = request.select, replace(request, select=None)
    if sheet is not None:
        place = find_name(sheet, names)
        if (place := position(sheet, len(names)) if place is None else place) is None:
            raise FileProblem(
                f"there is no sheet {sheet!r}; pass {flag('sheet')} with one of: {listing(names)}"
            )
        names = [names[place]]
    filled = [name for name in names if any(is_number(_text(c[2])) for c in sheets[name]())]
    if not filled:
        raise FileProblem(f"there are no numbers in the sheets: {listing(names)}")
    if len(filled) > 1:
        raise FileProblem(
            f"there are {len(filled)} sheets: {listing(filled)}; pass {flag('sheet')}"
        )
    return [cell for cell in sheets[filled[0]]() if str(cell[2]).strip()], request


def read_workbook(stream: BinaryIO, request: Request) -> Record:
    cells, request = _choose(stream, request)
    lines = in_blocks(_lines(cells, request))
    table = from_lines(lines, replace(request, delimiter="\t", decimal="."))
    totals = [*{str(row): None for row, _, value in cells if value is TOTAL}]
    return table.noting(f"The totals in row {listing(totals)} were left out.") if totals else table
