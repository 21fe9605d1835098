"""LabVIEW measurement files, which hold segments with a header each."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import chain, pairwise

from ..gaps import Break
from ..options import FileProblem, Request, flag
from .dates import elapsed
from .dialect import Line, Lines, comment, each_line, in_blocks


def _labview_rows(source: Iterable[Line], delimiter: str) -> Iterator[Line]:
    """Headers become comments. They recur before each segment, and rows may end in a remark."""
    in_header, width, steps = True, 0, set()
    for number, line in source:
        cells = [cell.strip() for cell in line.split(delimiter)]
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
        elif any(cells):
            yield number, delimiter.join(cells[:width])


def without_labview_headers(
    source: Iterator[Lines], request: Request
) -> tuple[Iterator[Lines], Request]:
    """A LabVIEW measurement file as a plain table. Any other text passes unchanged."""
    first = next(source, ([1], [""]))
    head, source = first[1][:5], chain([first], source)
    if not (comment(head[0]) or head[0]).startswith("LabVIEW Measurement"):
        return source, request
    delimiter = request.delimiter or ("\t" if "\t" in "".join(head) else ",")
    rows = _labview_rows(each_line(source), delimiter)
    return in_blocks(rows), replace(request, delimiter=delimiter)


def segment_breaks(remarks: dict[int, list[str]], rate: float | None) -> list[Break]:
    """A break at each block of comments, given by the row below it.

    The headers of LabVIEW's segments tell how long it is, by `X0` or else by `Date` and `Time`.
    """
    headers = {at: dict(map(_setting, lines)) for at, lines in remarks.items()}
    breaks = []
    for (first, before), (at, after) in pairwise(headers.items()):
        if not rate or not re.fullmatch(r"[\d.,]+(E[-+]?\d+)?", step := after.get("Delta_X", "")):
            breaks.append(Break(at))
            continue
        starts = [float(each.get("X0", "").replace(",", ".") or 0) for each in (before, after)]
        seconds, error = starts[1] - starts[0], 0.0
        if not seconds:
            stamps = (f"{each.get('Date', '')} {each.get('Time', '')}" for each in (before, after))
            seconds, error = elapsed(*map(str.strip, stamps))
        last_digit = 10.0 ** int(Decimal(step.replace(",", ".")).as_tuple().exponent)
        error += (at - first) * last_digit / 2
        breaks.append(Break(at, seconds * rate - (at - first), error * rate))
    return breaks


def _setting(line: str) -> tuple[str, str]:
    """The name in a line of a header, and its value for the first channel."""
    name, value, *_ = [*line.strip().split("\t" if "\t" in line else ","), ""]
    return name.strip(), value.strip()
