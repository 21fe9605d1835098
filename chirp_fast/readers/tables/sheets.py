"""The cells of a workbook's sheets, from the library that keeps their errors and exact times."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from typing import Any, BinaryIO
from xml.etree import ElementTree

from ...limits import MIN_LENGTH
from ..common import check_size, check_text_size

#: A cell's row and column, from 1, and its value. An error is NaN.
Cell = tuple[int, int, Any]
Sheets = dict[str, Callable[[], Iterator[Cell]]]

#: The value of a formula that sums up its own column.
TOTAL = object()
_AGGREGATE = re.compile(
    r"\b(?:SUM\w*|AVERAGE\w*|MEDIAN|MIN|MAX|COUNT\w*|STDEV[\w.]*|VAR[\w.]*|SUBTOTAL|AGGREGATE)"
    r"\((?:\d+,)*(?:\$?([A-Z]+)\$?(\d+):\$?\1\$?(\d+)|(?<=\d,)\w*\[)"
)
_ODF = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_TABLE, _OFFICE = _ODF % "table", _ODF % "office"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


class Days(float):
    """A date or a time as Excel stores it. The libraries would round it to milliseconds."""


def _is_total(cell: Any) -> bool:
    found = _AGGREGATE.search(getattr(cell.value, "text", cell.value) or "")
    if found and found[1]:
        return found[1] == cell.column_letter and int(found[3]) - int(found[2]) >= MIN_LENGTH - 1
    return bool(found)


def _xlsx_cells(book: Any, name: str) -> Iterator[Any]:
    book._date_formats = ()  # The only way to ask openpyxl for the days as they are stored.
    book[name].reset_dimensions()
    return (cell for row in book[name].iter_rows() for cell in row if cell.value is not None)


def _xlsx(stream: BinaryIO, keep_totals: bool) -> Sheets:
    from openpyxl import load_workbook
    from openpyxl.styles.numbers import is_date_format

    is_date = cache(is_date_format)
    book = load_workbook(stream, read_only=True)

    def cells(name: str) -> Iterator[Cell]:
        saved: dict[str, Any] | None = None
        for cell in _xlsx_cells(book, name):
            if cell.data_type == "f" and _is_total(cell) and not keep_totals:
                yield cell.row, cell.column, TOTAL
                continue
            if cell.data_type == "f":
                if saved is None:
                    results = load_workbook(stream, read_only=True, data_only=True)
                    saved = {each.coordinate: each for each in _xlsx_cells(results, name)}
                if (cell := saved.get(cell.coordinate)) is None:
                    continue
            value = math.nan if cell.data_type == "e" else cell.value
            is_days = cell.data_type == "n" and is_date(cell.number_format)
            yield cell.row, cell.column, Days(value) if is_days else value

    return {sheet.title: partial(cells, sheet.title) for sheet in book.worksheets}


def _xls(stream: BinaryIO) -> Sheets:
    import xlrd

    kinds = {
        xlrd.XL_CELL_DATE: Days,
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_ERROR: lambda _: math.nan,
    }

    def cells(sheet: Any) -> Iterator[Cell]:
        for down, row in enumerate(sheet.get_rows(), 1):
            for across, cell in enumerate(row, 1):
                yield down, across, kinds.get(cell.ctype, lambda value: value)(cell.value)

    book = xlrd.open_workbook(file_contents=stream.read(), logfile=io.StringIO())
    return {sheet.name: partial(cells, sheet) for sheet in book.sheets()}


def _by_calamine(stream: BinaryIO) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    def cells(name: str) -> Iterator[Cell]:
        for down, row in enumerate(book.get_sheet_by_name(name).to_python(False), 1):
            yield from ((down, across, value) for across, value in enumerate(row, 1))

    stream.seek(0)
    book = CalamineWorkbook.from_filelike(stream)
    names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    return {name: partial(cells, name) for name in names}


def _ods_value(cell: ElementTree.Element) -> Any:
    if cell.get(f"{_CALC}value-type") == "error":
        return math.nan
    if (number := cell.get(f"{_OFFICE}value")) is not None:
        return float(number)
    if clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", cell.get(f"{_OFFICE}time-value", "")):
        return Days(int(clock[1]) / 24 + int(clock[2]) / 1440 + float(clock[3]) / 86400)
    words = ("".join(each.itertext()) for each in cell.findall(_ODF % "text" + "p"))
    return cell.get(f"{_OFFICE}date-value") or " ".join(words).strip()


def _ods_cells(table: ElementTree.Element) -> Iterator[Cell]:
    bottom = 1
    for row in table.iter(f"{_TABLE}table-row"):
        right = 1
        downs = range(bottom, bottom := bottom + int(row.get(f"{_TABLE}number-rows-repeated", 1)))
        for cell in row:
            count = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if (value := _ods_value(cell)) != "":
                check_size((len(downs), count))
                yield from ((down, right + at, value) for down in downs for at in range(count))
            right += count


def open_sheets(stream: BinaryIO, *, keep_totals: bool) -> Sheets:
    """For the name of each sheet, a function that gives its cells."""
    is_zipped = stream.read(2) == b"PK"
    stream.seek(0)
    if not is_zipped:
        return _xls(stream)
    with zipfile.ZipFile(stream) as archive:
        check_text_size(sum(member.file_size for member in archive.infolist()))
        if "content.xml" in (parts := archive.namelist()):
            tables = ElementTree.fromstring(archive.read("content.xml")).iter(f"{_TABLE}table")
            return {each.attrib[f"{_TABLE}name"]: partial(_ods_cells, each) for each in tables}
    # openpyxl knows neither .xlsb nor Strict Open XML, nor the styles that some exporters write.
    with suppress(TypeError, ValueError, LookupError):
        if "xl/workbook.bin" not in parts and (sheets := _xlsx(stream, keep_totals)):
            return sheets
    return _by_calamine(stream)
