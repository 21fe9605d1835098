"""From the lines of a table to a grid of numbers with the names of its columns."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import tee

import numpy as np

from ...inputs.timing import is_monotonic, per_second
from ...limits import MIN_SIDE
from ..common import listing
from ..options import FileProblem, Request, flag
from ..settings import stated_timing
from .cells import Quantity, bare, decimal_mark, is_missing, is_number, number, quantity, tidy
from .dates import moment
from .dialect import Line, Lines, comment, each_line, find_delimiter, split, voters
from .grid import ParsedTable, names_axis
from .header import (
    column_names,
    commented_names,
    first_data_row,
    is_data,
    is_rule,
    numbers_the_columns,
)
from .labview import without_labview_headers
from .preamble import settings as find_settings
from .rows import Parser, parse

#: The layout is judged from this many lines or characters, whichever ends first: far more than
#: an instrument's preamble, and parsed in a fraction of a second.
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 2000, 1 << 17
#: Lines judged however long they are: a title, a header and enough rows to outvote them.
_FEWEST_LINES = 8
#: So many rows of nothing but numbers with decimal points leave no doubt of the layout.
_PLAIN_ROWS, _PLAIN = 200, re.compile(r"(?=.*\d\.\d)[-+\d.,eE \t]+")


def _take_sample(source: Iterator[Line]) -> list[Line]:
    sample, telling, size, plain = [], 0, 0, 0
    for line in source:
        sample.append(line)
        # Comments, and the rows of NaN above an aperture, tell nothing of the layout.
        if comment(line[1]) is None and re.search(r"\d", line[1]):
            telling, size = telling + 1, size + len(line[1])
        plain += bool(_PLAIN.fullmatch(line[1]))
        if plain >= max(_PLAIN_ROWS, 0.8 * len(sample)):
            break
        if len(sample) >= _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and telling >= _FEWEST_LINES):
            break
    return sample


def _kind(cells: list[str]) -> str:
    present = voters([cell for cell in cells if not is_missing(cell)])
    if not present:
        return "number" if any(cells) else "empty"
    if 2 * sum(map(is_number, present)) >= len(present):
        return "number"
    dates = sum(moment(cell) is not None for cell in present)
    return "date" if 2 * dates > len(present) else "text"


def _late(rows: list[list[str]]) -> list[list[str]]:
    """The later rows of numbers that have the usual width: those surely below any header."""
    numeric = [cells for cells in rows if any(map(is_number, map(bare, cells)))]
    late = numeric[len(numeric) // 2 :]
    widths = Counter(map(len, late)).most_common(1)
    return [cells for cells in late if len(cells) == widths[0][0]]


def _units(late: list[list[str]]) -> dict[int, Quantity]:
    """For each column whose cells carry a unit, a cell with the commonest one."""
    units = {}
    for at, column in enumerate(zip(*late, strict=True)):
        present = voters([cell for cell in column if not is_missing(cell)])
        found = [each for each in map(quantity, present) if each]
        if 2 * len(found) > len(present):
            usual = Counter(each.unit for each in found).most_common(1)[0][0]
            units[at] = next(each for each in found if each.unit == usual)
    return units


def _with_units(names: list[str], units: dict[int, Quantity], late: list[list[str]]) -> list[str]:
    """Names with the unit that their cells carry, or that fills the next column."""
    written = {at: each.unit for at, each in units.items()}
    for at, column in enumerate(list(zip(*late, strict=True))[1:]):
        if len(set(column)) == 1 and per_second(column[0]) and column[0].islower():
            written[at] = column[0]
    return [
        re.sub(r"\s*[(\[].*|$", f" ({written[at]})", name, count=1).strip()
        if at in written
        else name
        for at, name in enumerate(names)
    ]


def _settings_beside(rows: list[list[str]], kinds: list[str]) -> list[int]:
    """Columns that hold words in the top rows alone, and their values: Tektronix's settings."""
    columns: list[int] = []
    for at, kind in enumerate(kinds):
        cells = (row[at] for row in rows if at < len(row))
        if kind == "empty" and (
            at - 1 in columns or any(not is_missing(c) and not is_number(c) for c in cells)
        ):
            columns.append(at)
    return columns


def read_grid(source: Iterator[Lines], request: Request) -> ParsedTable:
    """Parse the lines of a table, detecting its dialect and its header."""
    source, request = without_labview_headers(source, request)
    source, ahead = tee(source)
    sample = _take_sample(each_line(ahead))
    del ahead  # Or it would hold on to every block.
    delimiter = request.delimiter or find_delimiter(sample, request.decimal)
    numbered = [(at, line) for at, line in sample if comment(line) is None]
    written = [[tidy(cell) for cell in split(line, delimiter)] for _, line in numbered]
    late = _late(written)
    units = _units(late)
    rows = written
    if units:
        rows = [[bare(c) if at in units else c for at, c in enumerate(row)] for row in written]
    kinds = [
        "number" if at in units else _kind(list(column))
        for at, column in enumerate(zip(*late, strict=True))
    ]
    if "number" not in kinds or (start := first_data_row(rows, kinds)) is None:
        raise FileProblem(
            f"there is no column of numbers in this text; if there should be, pass "
            f"{flag('delimiter')} or {flag('skip')}"
        )
    above, notes = [cells for cells in rows[:start] if not is_rule("".join(cells))], []
    remarks = [text for at, line in sample if at < numbered[start][0] and (text := comment(line))]
    names = column_names(above, kinds) if above else [""] * len(kinds)
    names = names if any(names) else commented_names(remarks, delimiter, kinds)
    if not any(names) and request.select != "all":
        if is_header := numbers_the_columns(rows[start:]):
            notes.append("The first row numbers the columns, so it was not read as data.")
            start += 1
        elif is_header is None and len(kinds) < MIN_SIDE:
            notes.append(
                f"The first row, {', '.join(rows[start])}, may be a header, as pandas writes; to "
                f"leave it out, pass {flag('skip', numbered[start][0])}."
            )
    first_line = numbered[start][0]
    settings = _settings_beside(rows[start:], kinds)
    kinds = ["text" if at in settings else kind for at, kind in enumerate(kinds)]
    cells = (
        (line, cell)
        for (line, _), row in zip(numbered[start:], rows[start:], strict=True)
        for cell, kind in zip(row, kinds, strict=False)
        if kind != "text"
    )
    decimal = request.decimal or decimal_mark(cells, delimiter)
    tidy_line = next(
        (numbered[at][0] for at in range(start, len(rows)) if _has_tidy_start(rows[at], kinds)), 0
    )
    firsts = np.array([number(cells[0], decimal) for cells in late], complex)
    is_axis = kinds[0] == "date" or names_axis(names[0])
    is_axis = is_axis or (1 < len(kinds) < MIN_SIDE and is_monotonic(firsts))
    parser = Parser(kinds, delimiter, decimal, units, tidy_line if is_axis else None)
    grid = parse(source, first_line, parser, names, keep_totals=request.select == "all")
    grid.names = _with_units(names, units, late)
    beside = [
        "\t".join(row[at] for at in settings if at < len(row))
        for row in written[start:]
        if settings
    ]
    preamble = [line for at, line in sample if at < first_line] + [*filter(str.strip, beside)]
    grid.timing = stated_timing(find_settings(preamble), decimal, is_preamble=True)
    grid.remarks = {0: remarks} | grid.remarks
    # These might have been data: an empty row, or a lone name with a digit.
    doubtful = any(len(cells) > 1 and not any(cells) for cells in rows[:start])
    doubtful = doubtful or (len(kinds) == 1 and re.search(r"\d", names[0]) is not None)
    doubtful = doubtful or (bool(above) and not any(rows[start - 1]))
    if doubtful or len(above) > any(names):
        notes.insert(0, f"The numbers start at line {first_line}.")
    if parser.untimed:
        lines = listing([str(line) for line in parser.untimed])
        notes.append(f"The time cannot be read in line {lines}; such a row keeps its place.")
    grid.notes[:0] = notes
    return grid


def _has_tidy_start(cells: list[str], kinds: list[str]) -> bool:
    return is_data(cells, kinds) and bool(
        is_missing(cells[0]) or is_number(cells[0]) or moment(cells[0]) or kinds[0] == "text"
    )
