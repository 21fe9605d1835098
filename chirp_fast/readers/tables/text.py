"""From the lines of a text file to a grid of numbers with the names of its columns."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from ...inputs.timing import is_monotonic
from ..common import check_size
from ..options import FileProblem, Request, flag
from .cells import decimal_mark, is_missing, is_number, microseconds, number, tidy
from .dialect import Line, comment, find_delimiter, split

#: The layout is judged from this many lines or characters, whichever ends first: far more than
#: an instrument's preamble, and parsed in a fraction of a second.
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 2000, 1 << 17
#: Lines judged however long they are: a title, a header and enough rows to outvote them.
_FEWEST_LINES = 8
#: Cells held as Python numbers before they are packed into an array.
_BLOCK_CELLS = 1 << 16
_UNIT = re.compile(r"[(\[].*[)\]]|[mμunp]?s|sec|seconds?", re.IGNORECASE)
_SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")

Row = tuple[int, list[str]]


@dataclass
class Grid:
    """Every column of a table. Those of words are NaN, and those of dates are in seconds."""

    values: np.ndarray
    names: list[str]
    """Empty strings where there is no header."""
    kinds: list[str]
    """For each column: "number", "date", "text" or "empty"."""
    empty_rows: dict[int, int]
    """The line number of each row of `values` that was empty, by its index."""
    notes: list[str] = field(default_factory=list)


def _take_sample(source: Iterator[Line]) -> list[Line]:
    sample, telling, size = [], 0, 0
    for line in source:
        sample.append(line)
        # Comments, and the rows of NaN above an aperture, tell nothing of the layout.
        if comment(line[1]) is None and re.search(r"\d", line[1]):
            telling, size = telling + 1, size + len(line[1])
        if len(sample) >= _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and telling >= _FEWEST_LINES):
            break
    return sample


def _kind(cells: list[str]) -> str:
    present = [cell for cell in cells if not is_missing(cell)]
    if not present:
        return "number" if any(cells) else "empty"
    if 2 * sum(map(is_number, present)) >= len(present):
        return "number"
    dates = sum(microseconds(cell) is not None for cell in present)
    return "date" if 2 * dates > len(present) else "text"


def _is_data(cells: list[str], kinds: list[str]) -> bool:
    """Whether a row may be the first below the header."""
    if cells and kinds[0] == "date":
        return microseconds(cells[0]) is not None
    if len(cells) == len(kinds) and any(map(_SHEET_ERROR.fullmatch, cells)):
        return True
    numeric = [cell for cell, kind in zip(cells, kinds, strict=False) if kind == "number"]
    if len(numeric) > 1 and cells[0] in ("", "0") and _counts(cells[1:], 0):
        return cells[0] == "0"  # The header that pandas writes over an index.
    if not any(map(is_number, cells)):
        return bool(numeric) and all(cell.lower() in ("nan", "na", "n/a") for cell in numeric)
    if not any(numeric):
        return len(cells) >= len(kinds)
    if all(is_number(cell) or is_missing(cell) for cell in numeric):
        return True
    # A row that starts as numbers, or is mostly numbers that label nothing, is a damaged row to
    # report and not a header to pass over.
    if len(cells) < len(kinds):
        return False
    starts_as_data = kinds[0] == "number" and is_number(cells[0])
    mostly = 2 * sum(map(is_number, numeric)) > len(numeric)
    return starts_as_data or (mostly and not _labels_columns(cells[1:]))


def _labels_columns(cells: list[str]) -> bool:
    """Whether numbers in a header are column numbers or coordinates."""
    values = [number(cell, "," if "," in cell else ".") for cell in cells]
    return _counts(cells, 0) or (None not in values and is_monotonic(np.array(values)))


def _counts(cells: list[str], start: int) -> bool:
    return cells == [str(start + at) for at in range(len(cells))]


def _header(above: list[list[str]], kinds: list[str]) -> list[str]:
    """The names in the last rows above the data, with the units from a row of their own."""
    width = max(at for at, kind in enumerate(kinds) if kind != "empty") + 1
    full = []
    for cells in reversed(above):
        while cells and not cells[-1]:
            cells = cells[:-1]
        if len(cells) == width - 1 > 1 and all(cells):
            cells = ["", *cells]  # R leaves out the name of its row numbers.
        setting = any(map(is_number, cells)) and not _labels_columns(cells[1:])
        if width <= len(cells) <= len(kinds) and not setting:
            full.append(cells + [""] * (len(kinds) - len(cells)))
    if len(full) > 1 and any(map(_UNIT.fullmatch, full[0][:2])):
        pairs = zip(full[1], full[0], strict=True)
        return [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]
    return full[0] if full else [""] * len(kinds)


class _Parser:
    """Turns the cells of a row into numbers, by the kind of each column."""

    def __init__(self, kinds: list[str], decimal: str) -> None:
        self.kinds, self.decimal = kinds, decimal
        self.plain = not {"date", "text"} & set(kinds)
        self.origins: dict[int, int] = {}

    def __call__(self, line_number: int, line: str, delimiter: str) -> list[complex] | None:
        """The numbers of a line, or None if it has only empty cells."""
        width = len(self.kinds)
        if self.plain and "_" not in line and (self.decimal == "." or "." not in line):
            pointed = line if delimiter == "," else line.replace(self.decimal, ".")
            try:
                row: list[complex] = list(map(float, split(pointed, delimiter)))
            except ValueError:
                pass  # Some cell needs the slower, more forgiving way below.
            else:
                if len(row) == width:
                    return row
        cells = [tidy(cell) for cell in split(line, delimiter)]
        if not any(cells):
            return [math.nan] if width == 1 and '""' in line else None
        if any(cells[width:]) or set(self.kinds[len(cells) :]) - {"empty", "text"}:
            raise FileProblem(
                f"line {line_number} has {len(cells)} cells where the others have {width}; the "
                f"file may be truncated, or need {flag('delimiter')} or {flag('skip')}"
            )
        cells = (cells + [""] * width)[:width]
        return [self._cell(line_number, column, cell) for column, cell in enumerate(cells)]

    def _cell(self, line_number: int, column: int, cell: str) -> complex:
        kind = self.kinds[column]
        if kind == "text" or is_missing(cell):
            return math.nan
        if kind == "date":
            if (moment := microseconds(cell)) is not None:
                return (moment - self.origins.setdefault(column, moment)) / 1e6
            raise FileProblem(f"line {line_number}: {cell[:40]!r} is not a date like those above")
        if (value := number(cell, self.decimal)) is not None:
            return value
        if kind == "empty" and not is_number(cell):
            return math.nan  # A remark beside the table.
        fix = "correct the cell, or empty it to leave the sample out"
        if is_number(cell):
            fix = f"the decimal mark was taken as {self.decimal!r}; pass {flag('decimal')}"
        raise FileProblem(f"line {line_number}: {cell[:40]!r} is not a number; {fix}")


def _parse(body: Iterable[Line], parser: _Parser, delimiter: str, names: list[str]) -> Grid:
    width = len(parser.kinds)
    blocks: list[np.ndarray] = []
    block: list[list[complex]] = []
    empty_rows: dict[int, int] = {}
    count = filled = 0
    footer: tuple[int, FileProblem] | None = None
    for line_number, line in body:
        if comment(line) is not None or (width > 1 and not line.strip(" ")):
            continue
        try:
            row = parser(line_number, line, delimiter)
        except FileProblem as problem:
            # Words are a footer if no numbers follow them.
            if re.match(r"[\W_]*\d|\W*#[A-Z]", line):
                raise (footer[1] if footer else problem) from None
            footer = footer or (line_number, problem)
            continue
        if row is None:
            empty_rows[count] = line_number
        elif footer:
            raise footer[1]
        else:
            filled = count + 1
        block.append(row or [math.nan] * width)
        count += 1
        if len(block) * width >= _BLOCK_CELLS:
            check_size((count, width))
            blocks.append(np.array(block))
            block = []
    if not filled:
        raise footer[1] if footer else FileProblem("there are no numbers in this text")
    check_size((filled, width))
    values = np.concatenate([*blocks, np.array(block).reshape(-1, width)])[:filled]
    inner = {at: line_number for at, line_number in empty_rows.items() if at < filled}
    notes = [f"The text from line {footer[0]} on was passed over."] if footer else []
    return Grid(values, names, parser.kinds, inner, notes)


def read_grid(source: Iterator[Line], request: Request) -> Grid:
    sample = _take_sample(source)
    delimiter = request.delimiter or find_delimiter(sample, request.decimal)
    rows: list[Row] = [
        (line_number, [tidy(cell) for cell in split(line, delimiter)])
        for line_number, line in sample
        if comment(line) is None
    ]
    numeric = [cells for _, cells in rows if any(map(is_number, cells))]
    late = numeric[len(numeric) // 2 :]
    kinds = []
    if late:
        width = Counter(map(len, late)).most_common(1)[0][0]
        late = [cells for cells in late if len(cells) == width]
        kinds = [_kind(list(column)) for column in zip(*late, strict=True)]
    starts = (at for at, (_, cells) in enumerate(rows) if _is_data(cells, kinds))
    if "number" not in kinds or (start := next(starts, None)) is None:
        raise FileProblem(
            f"there is no column of numbers in this text; if there should be, pass "
            f"{flag('delimiter')} or {flag('skip')}"
        )
    first_line = rows[start][0]
    above = [cells for _, cells in rows[:start] if any(cells)]
    # numpy.savetxt writes its header as a comment.
    remarks = [comment(line) for line_number, line in sample if line_number < first_line]
    commented = [[tidy(cell) for cell in split(text, delimiter)] for text in remarks if text]
    names = _header(above or commented[-1:], kinds)
    cells = ((line_number, cell) for line_number, row in rows[start:] for cell in row)
    parser = _Parser(kinds, request.decimal or decimal_mark(cells, delimiter))
    body = chain((line for line in sample if line[0] >= first_line), source)
    grid = _parse(body, parser, delimiter, names)
    # Either might have been data: a row of empty cells, or a lone name with a digit.
    doubtful = any(len(cells) > 1 and not any(cells) for _, cells in rows[:start])
    doubtful = doubtful or (len(kinds) == 1 and re.search(r"\d", names[0]) is not None)
    if doubtful or len(above) > any(names):
        grid.notes.insert(0, f"The numbers start at line {first_line}.")
    return grid
