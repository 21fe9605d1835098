"""Where a table's header ends, and what it names the columns."""

import re

import numpy as np

from ...inputs.timing import is_monotonic, names_time, per_second, units_per_second
from ...limits import MIN_LENGTH
from .cells import SHEET_ERROR, is_missing, is_number, is_untidy, number, tidy
from .dates import moment
from .dialect import split
from .grid import names_axis

_BRACKETED = re.compile(r"[(\[].*[)\]]")
#: Digits that only a writer of exact doubles gives, and such a writer spells zero ``0.0``.
_EXACT_DIGITS = 16


def is_data(cells: list[str], kinds: list[str]) -> bool:
    """Whether a row may be the first below the header."""
    if cells and kinds[0] == "date":
        return moment(cells[0]) is not None
    if len(cells) == len(kinds) and any(map(SHEET_ERROR.fullmatch, cells)):
        return True
    numeric = [cell for cell, kind in zip(cells, kinds, strict=False) if kind == "number"]
    if len(numeric) > 1 and cells[0] in ("", "0") and _counts(cells[1:], 0):
        return cells[0] == "0"  # The header that pandas writes over an index.
    if cells[:2] == ["", ""] and cells[2:] == ["0"] and len(numeric) == 3:
        return False  # The same over an index of two levels.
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
    return starts_as_data or (mostly and not _is_numbered_header(cells))


def _is_numbered_header(row: list[str]) -> bool:
    """Whether the numbers after a row's first cell are channels, column numbers or coordinates."""
    cells = row[1:]
    if names_axis(row[0]) and all(cell.isdecimal() or not is_number(cell) for cell in cells):
        return True
    values = [number(cell, "," if "," in cell else ".") for cell in cells]
    return _counts(cells, 0) or (None not in values and is_monotonic(np.array(values)))


def _counts(cells: list[str], start: int) -> bool:
    return cells == [str(start + at) for at in range(len(cells))]


def first_data_row(rows: list[list[str]], kinds: list[str]) -> int | None:
    """The index of the first row below the header; None if no row holds data."""
    start = next((at for at, cells in enumerate(rows) if is_data(cells, kinds)), None)
    # Rows just above it whose only fault is their time are data too.
    while start and len(cells := rows[start - 1]) == len(kinds) > 1 and kinds[0] != "text":
        values = [cell for cell, kind in zip(cells[1:], kinds[1:], strict=True) if kind == "number"]
        headed = start > 1 and len(above := rows[start - 2]) == len(kinds) and names_axis(above[0])
        undated = kinds[0] == "date" and is_missing(cells[0]) and not _counts(cells[1:], 0)
        untidy = headed or undated or is_untidy(cells[0])
        if not (untidy and values and all(map(is_number, values))) or _is_unit(cells[0]):
            break
        start -= 1
    return start


def numbers_the_columns(rows: list[list[str]]) -> bool | None:
    """Whether a first row of whole numbers is a header, as pandas writes; None if it may be."""
    top = rows[0]
    if len(rows) < 2 or not any(top) or not all(cell.isdecimal() for cell in top[not top[0] :]):
        return False
    if _spells_points(rows):
        return True if _counts(top, 0) or not top[0] else None
    return None if _counts(top, 0) else False


def _spells_points(rows: list[list[str]]) -> bool:
    """Whether whatever wrote the rows after the first would have spelled zero as ``0.0``."""
    for column in zip(*(row for row in rows[1:] if len(row) == len(rows[0])), strict=True):
        cells = [cell.replace(",", ".") for cell in column if is_number(cell)]
        padded = any(re.search(r"\.\d*0($|[eE])|j\)$", cell) for cell in cells)
        exact = any(len(re.sub(r"^\D*[0.]*|\.|e.*", "", cell)) >= _EXACT_DIGITS for cell in cells)
        # C's %.17g gives as many digits, but not the shortest that Python does.
        exact = exact and all(repr(number(cell, ".")) == cell for cell in cells)
        if padded or exact:
            return True
    return False


def is_rule(text: str) -> bool:
    """Whether a line is empty, or only drawn across the page, as ``-----`` is."""
    return not text.strip(" \t-=_~*+|#:,;\u2500\u2014\u2550")


def _is_unit(cell: str) -> bool:
    return bool(_BRACKETED.fullmatch(cell) or per_second(cell) or cell.lower() == "sequence")


def column_names(above: list[list[str]], kinds: list[str]) -> list[str]:
    """The names in the last rows above the data, with the units from a row of their own."""
    width = max(at for at, kind in enumerate(kinds) if kind != "empty") + 1
    full = []
    for cells in reversed(above):
        while cells and not cells[-1]:
            cells = cells[:-1]
        if len(cells) == width - 1 > 1 and all(cells):
            cells = ["", *cells]  # R leaves out the name of its row numbers.
        if len(cells) > width and any("increment" in map(str.lower, row) for row in above):
            cells = cells[:width]  # Rigol's settings, to the right of the names.
        setting = any(map(is_number, cells)) and not _is_numbered_header(cells)
        if width <= len(cells) <= len(kinds) and not setting:
            full.append(cells + [""] * (len(kinds) - len(cells)))
    if len(full) > 1 and (any(map(_is_unit, full[0][:2])) or full[0][-1] in ("V", "Volt")):
        pairs = zip(full[1], full[0], strict=True)
        return [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]
    return full[0] if full else [""] * len(kinds)


def commented_names(remarks: list[str], delimiter: str, kinds: list[str]) -> list[str]:
    """The names in the comments above the data, where `numpy.savetxt` writes its header.

    People part them as they like, whatever parts the numbers.
    """
    for age, text in enumerate(text for text in reversed(remarks) if not is_rule(text)):
        text = re.sub(r"(?i)^\s*columns?\s*:", "", text).strip()
        partings = [split(text, mark) for mark in dict.fromkeys([*",;\t|", delimiter, " "])]
        for cells in [*partings[:4], re.split(r"\s{2,}", text), *partings[4:]]:
            cells = [tidy(cell) for cell in cells]
            if len(cells) == len(kinds) or cells == [tidy(c) for c in split(text, delimiter)]:
                names = column_names([cells], kinds)
                is_sure = names_time(names[0]) or (len(cells) == len(kinds) >= MIN_LENGTH)
                if any(names) and (age == 0 or (len(kinds) > 1 and is_sure)):
                    return names
        timed = re.match(r"\w+ ?[(\[]\w+[)\]]", text)
        if timed and len(kinds) > 1 and names_time(timed[0]) and units_per_second(timed[0]):
            return [timed[0]] + [""] * (len(kinds) - 1)
    return [""] * len(kinds)
