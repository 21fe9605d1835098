"""From the lines below a table's header to numbers."""

import math
import re
from array import array
from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..common import check_size, quietly
from ..options import FileProblem, flag
from .cells import Quantity, is_missing, is_number, is_untidy, number, quantity, tidy
from .dates import in_seconds, iso_moments, moment
from .dialect import Lines, comment, split
from .grid import ParsedTable
from .totals import LABEL, MOST_TOTALS, count_totals

_SHORT_RUN = 32
_ISO_STAMP = re.compile(r"(1[7-9]|2[01])\d\d-\d\d-\d\d[T ]\d")
#: How `numpy.loadtxt` reads each kind of column.
_TYPES = {"number": "f8", "date": "M8[ns]", "text": "U1", "empty": "U1"}


@dataclass
class Parser:
    """Turns the cells of a row into numbers, by the kind of each column."""

    kinds: list[str]
    delimiter: str
    decimal: str
    units: dict[int, Quantity]
    """A cell of each column that is written with a unit."""
    first_tidy: int | None
    """Where the first column is a time, the first line in which it can be read."""
    untimed: list[int] = field(default_factory=list)
    """The lines whose time could not be read."""
    moments: dict[int, array] = field(default_factory=lambda: defaultdict(partial(array, "d")))
    """The fields of the moments in each column of dates. A row holds its place among them."""

    def clean_rows(self, lines: Sequence[str]) -> np.ndarray | None:
        """The numbers of the lines, if no cell needs the slower and more forgiving way."""
        kinds, text = self.kinds, "\n".join(lines) if self.decimal == "," else ""
        if "." in text or kinds.count("date") > bool(_ISO_STAMP.search(lines[0])):
            return None
        if kinds[0] == "text" and any(comment(line) is not None for line in lines):
            return None
        if text and self.delimiter != ",":
            lines = text.replace(",", ".").split("\n")
        plain, parting = {*kinds} == {"number"}, self.delimiter.strip(" ") or None
        types = np.dtype(float if plain else [("", _TYPES[kind]) for kind in kinds])
        try:
            with quietly():
                table: Any = np.loadtxt(lines, types, None, parting, ndmin=2, quotechar='"')
        except ValueError:
            return None
        if table.shape != (len(lines), len(kinds) if plain else 1):
            return None
        if plain:
            return table
        rows = np.full((len(lines), len(kinds)), np.nan)
        for at, kind in enumerate(kinds):
            cells = table[f"f{at}"][:, 0]
            if kind == "number":
                rows[:, at] = cells
            elif kind == "date" and not np.isnat(cells).any():
                rows[:, at] = len(self.moments[at]) // 4 + np.arange(len(cells))
                self.moments[at].frombytes(iso_moments(cells).tobytes())
            elif kind != "text" and (kind == "date" or (cells != "").any()):
                return None
        return rows

    def row(self, line_number: int, line: str) -> list[complex] | None:
        """The numbers of a line, or None if it has only empty cells."""
        width = len(self.kinds)
        cells = [tidy(cell) for cell in split(line, self.delimiter)]
        if not any(cells):
            return [math.nan] if width == 1 and '""' in line else None
        if any(cells[width:]) or {"number", "date"} & {*self.kinds[len(cells) :]}:
            raise FileProblem(
                f"line {line_number} has {len(cells)} cells where the others have {width}; the "
                f"file may be truncated, or need {flag('delimiter')} or {flag('skip')}"
            )
        cells = (cells + [""] * width)[:width]
        return [self._cell(line_number, column, cell) for column, cell in enumerate(cells)]

    def _cell(self, line_number: int, column: int, cell: str) -> complex:
        kind = self.kinds[column]
        if kind == "text" or (kind == "date" and is_missing(cell)):
            return math.nan
        if kind == "date":
            if found := moment(cell):
                self.moments[column].extend(found)
                return len(self.moments[column]) // 4 - 1
        elif (value := number(cell, self.decimal)) is not None:
            return value
        elif (given := quantity(cell)) and (usual := self.units.get(column)):
            value = number(given.digits, self.decimal)
            if value is not None and given.base == usual.base:
                return value * given.scale_to(usual)
        is_time = column == 0 and self.first_tidy is not None and not is_number(cell)
        if is_time and (line_number < (self.first_tidy or 0) or is_untidy(cell)):
            self.untimed.append(line_number)
            return math.nan
        if kind == "date":
            raise FileProblem(f"line {line_number}: {cell[:40]!r} is not a date like those above")
        if kind == "empty" and not is_number(cell):
            return math.nan  # A remark beside the table.
        fix = "correct the cell, or empty it to leave the sample out"
        if is_number(cell):
            fix = f"the decimal mark was taken as {self.decimal!r}; pass {flag('decimal')}"
        raise FileProblem(f"line {line_number}: {cell[:40]!r} is not a number; {fix}")

    def settle_dates(self, values: np.ndarray) -> None:
        """Turn the columns of dates to seconds. A date and a time of day apart are joined."""
        moments = {at: np.reshape(each, (-1, 4)) for at, each in self.moments.items()}
        days = [at for at, each in moments.items() if np.isnan(each[:, 2]).all()]
        clocks = [at for at, each in moments.items() if np.isnan(each[:, :2]).all()]
        for at, each in moments.items():
            known = ~np.isnan(values[:, at])
            places = values[known, at].real.astype(int)
            values[known, at] = in_seconds(each, unwrap=not days)[places]
        if days and clocks:
            values[:, days[0]] = values[:, clocks[0]] = values[:, days[0]] + values[:, clocks[0]]


def _runs(
    source: Iterable[Lines], first_line: int, parser: Parser
) -> Iterator[tuple[Sequence[int], Sequence[str], np.ndarray | None]]:
    """Runs of lines, with their values if they are clean. The others are kept short."""
    for numbers, lines in source:
        start = bisect_left(numbers, first_line)
        if start < len(lines) and (clean := parser.clean_rows(lines[start:])) is not None:
            yield numbers[start:], lines[start:], clean
            continue
        for at in range(start, len(lines), _SHORT_RUN):
            some = lines[at : at + _SHORT_RUN]
            yield numbers[at : at + _SHORT_RUN], some, parser.clean_rows(some)


def parse(
    source: Iterable[Lines], first_line: int, parser: Parser, names: list[str], *, keep_totals: bool
) -> ParsedTable:
    """Parse the lines from `first_line` on into a table, less its footer and any totals."""
    width = len(parser.kinds)
    blocks: list[np.ndarray] = []
    empty_rows: dict[int, int] = {}
    remarks: dict[int, list[str]] = {}
    last: deque[tuple[int, int, str]] = deque(maxlen=MOST_TOTALS + 1)
    count = 0
    footer: tuple[int, FileProblem] | None = None
    for numbers, lines, clean in _runs(source, first_line, parser):
        check_size((count or 1, width))
        if clean is not None and not footer:
            blocks.append(clean)
            count += len(clean)
            ends = range(-min(len(clean), MOST_TOTALS + 1), 0)
            last.extend((count + at, numbers[at], lines[at]) for at in ends)
            continue
        block = []
        for line_number, line in zip(numbers, lines, strict=True):
            if (remark := comment(line)) is not None:
                remarks.setdefault(count, []).append(remark)
            if remark is not None or (width > 1 and not line.strip(" ")):
                continue
            try:
                row = parser.row(line_number, line)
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
                last.append((count, line_number, line))
            block.append(row or [math.nan] * width)
            count += 1
        blocks.append(np.array(block).reshape(-1, width))
    if not last:
        raise footer[1] if footer else FileProblem("there are no numbers in this text")
    check_size((filled := last[-1][0] + 1, width))
    values = np.asfortranarray(np.concatenate(blocks)[:filled])
    parser.settle_dates(values)
    notes = [f"The text from line {footer[0]} on was passed over."] if footer else []
    labelled = next((n for n, row in enumerate(reversed(last)) if not LABEL.search(row[2])), 0)
    rows = np.delete(values, [at for at in empty_rows if at < filled], 0) if empty_rows else values
    if not keep_totals and (totals := max(labelled, count_totals(rows))):
        filled = last[-totals - 1][0] + 1
        notes.insert(0, f"The totals from line {last[-totals][1]} on were left out.")
    inner = {at: line_number for at, line_number in empty_rows.items() if at < filled}
    return ParsedTable(values[:filled], names, parser.kinds, inner, notes, remarks=remarks)
