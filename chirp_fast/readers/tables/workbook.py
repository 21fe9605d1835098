"""Excel and OpenDocument workbooks, through python-calamine. A sheet is read as text would be."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

from python_calamine import CalamineWorkbook, SheetTypeEnum

from ..common import check_size, check_text_size, find_name, listing, position
from ..options import FileProblem, Request, flag
from ..recording import Recording
from .cells import decimal_mark, is_number, number, tidy
from .dialect import Line
from .table import from_lines

#: A sheet states its extent within so many bytes of its start.
_HEAD_BYTES = 2048


def _check_declared(stream: BinaryIO) -> None:
    """The library unpacks a sheet into the whole rectangle about its cells."""
    if zipfile.is_zipfile(stream):
        with zipfile.ZipFile(stream) as archive:
            check_text_size(sum(member.file_size for member in archive.infolist()))
            for name in archive.namelist():
                with archive.open(name) as part:
                    head = part.read(_HEAD_BYTES)
                if corner := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', head):
                    digits = enumerate(reversed(corner[1]))
                    check_size((int(corner[2]), sum(26**at * (c - ord("@")) for at, c in digits)))
    stream.seek(0)


def _text(cell: Any, decimal: str = ".") -> str:
    """A cell as text with a decimal point. `decimal` is that of numbers stored as text."""
    if isinstance(cell, str):
        words = " ".join(tidy(cell).split()).replace('"', "'")
        value = number(words, decimal) if decimal == "," and is_number(words) else None
        return words if value is None else _text(value)
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds()} s"
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def _lines(rows: list[list[Any]], request: Request) -> Iterator[Line]:
    numbered = list(enumerate(rows, 1))[request.skip :]
    typed = ((at, tidy(cell)) for at, row in numbered for cell in row if isinstance(cell, str))
    decimal = request.decimal or decimal_mark(typed, "\t")
    for at, row in numbered:
        yield at, "\t".join(_text(cell, decimal) for cell in row)


def _choose(book: CalamineWorkbook, request: Request) -> tuple[list[list[Any]], Request]:
    """The rows of the sheet that is meant, and what is left to ask of them."""
    names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    sheet = request.sheet
    if sheet is None and request.select in names:
        sheet, request = request.select, replace(request, select=None)
    if sheet is not None:
        place = find_name(sheet, names)
        if (place := position(sheet, len(names)) if place is None else place) is None:
            raise FileProblem(
                f"there is no sheet {sheet!r}; pass {flag('sheet')} with one of: {listing(names)}"
            )
        names = [names[place]]
    sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    filled = [
        name
        for name, rows in sheets.items()
        if any(is_number(_text(cell)) for row in rows for cell in row)
    ]
    if not filled:
        raise FileProblem(f"there are no numbers in the sheets: {listing(names)}")
    if len(filled) > 1:
        raise FileProblem(
            f"there are {len(filled)} sheets: {listing(filled)}; pass {flag('sheet')}"
        )
    return sheets[filled[0]], request


def read_workbook(stream: BinaryIO, request: Request) -> Recording:
    _check_declared(stream)
    with CalamineWorkbook.from_filelike(stream) as book:
        rows, request = _choose(book, request)
    as_text = replace(request, delimiter="\t", decimal=".")
    return from_lines(_lines(rows, request), as_text)
