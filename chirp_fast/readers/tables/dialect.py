"""How a text file is written: its encoding, its comments and its delimiter."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from typing import BinaryIO, TypeVar

import chardet

from ..common import check_text_size, file_size
from ..options import FileProblem, Request, flag
from .cells import SHEET_ERROR, bare, is_number, tidy

#: Bytes that decide the encoding, and characters that are parsed at a time.
_PROBE_BYTES = _BLOCK_CHARACTERS = 1 << 16
#: Digits are the same in every code page, and a table has too few letters to tell those apart.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
#: Lines or cells that are enough for a vote.
_VOTERS = 100
_COMMENT = re.compile(rf"""[\s"]*(?!{SHEET_ERROR.pattern})(#|%|//)+""")
_TO_COMMAS = str.maketrans(";|\t ", ",,,,")
#: Most line breaks in a quoted cell. A quotation mark that stays open for longer is a stray.
_MOST_BREAKS = 20
_WORD = re.compile(r'"([^"]*)"|([^ \t]+(?: +[(\[][^\d)\]]*[)\]])?)')
_COMMA_DECIMAL = re.compile(r"[-+]?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?([eE][-+]?\d+)?")

Line = tuple[int, str]
#: Some lines, after their numbers.
Lines = tuple[Sequence[int], Sequence[str]]
Item = TypeVar("Item")


def blocks(stream: BinaryIO, request: Request) -> Iterator[Lines]:
    """The decoded lines, numbered from 1, whatever their ends."""
    probe = stream.read(_PROBE_BYTES)
    encoding = request.encoding or chardet.detect(probe, include_encodings=_ENCODINGS)["encoding"]
    if not encoding or re.search(r"[\x00-\x08\x0e-\x19]", probe.decode(encoding, "replace")):
        raise FileProblem(
            "this is neither text nor a format that is read, since it has control bytes; for bare "
            f"samples, pass their type, such as {flag('raw', 'ci16')} for I/Q pairs of int16"
        )
    check_text_size(file_size(stream))
    stream.seek(0)
    text = request.keep_open(io.TextIOWrapper(stream, encoding, "replace"))
    first = 1 + sum(1 for _ in islice(text, request.skip))
    while block := text.read(_BLOCK_CHARACTERS) + text.readline():
        for _ in range(_MOST_BREAKS if block.count('"') % 2 else 0):
            block += (line := text.readline())
            if line.count('"') % 2:
                break
        lines = block.replace("\ufeff", "").replace("\x1a", "").removesuffix("\n").split("\n")
        numbers = range(first, first := first + len(lines))
        yield from in_blocks(_records(numbers, lines)) if '"' in block else [(numbers, lines)]


def _records(numbers: range, lines: list[str]) -> Iterator[Line]:
    """The lines, with those that a quoted cell runs across joined."""
    at = 0
    while at < len(lines):
        count = 1
        if lines[at].count('"') % 2:
            ahead = (line.translate(_TO_COMMAS) for line in lines[at : at + _MOST_BREAKS + 1])
            with suppress(csv.Error):
                next(reader := csv.reader(ahead, strict=True))
                count = reader.line_num
        yield numbers[at], " ".join(lines[at : at + count])
        at += count


def in_blocks(lines: Iterator[Line]) -> Iterator[Lines]:
    while some := list(islice(lines, 1 << 12)):
        yield [number for number, _ in some], [line for _, line in some]


def each_line(source: Iterable[Lines]) -> Iterator[Line]:
    return (line for block in source for line in zip(*block, strict=True))


def voters(items: list[Item]) -> list[Item]:
    """About a hundred of the items, evenly spread."""
    return items[:: len(items) // _VOTERS | 1]


def comment(line: str) -> str | None:
    """The words of a comment line; None for any other line."""
    mark = _COMMENT.match(line)
    return line[mark.end() :] if mark else None


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line. A space stands for any run of spaces and tabs."""
    if delimiter == " ":
        if line.isascii() and not ('"' in line or "(" in line or "[" in line):
            return line.split()
        return [quoted or plain for quoted, plain in _WORD.findall(line)]
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def _lone_comma(body: list[Line], above: list[Line]) -> str:
    """The delimiter where lines such as ``12,5`` hold either one number or two."""
    pairs = [tidy(line).split(",") for _, line in body]
    if any(len(pair) == 1 or pair[0] == "-0" or re.match(r"0\d", pair[1]) for pair in pairs):
        return " "
    if above and len([name for name in split(above[-1][1], ",") if name.strip()]) == 2:
        return ","
    firsts = [int(pair[0]) for pair in pairs if pair[0].isdecimal()]
    if len(firsts) == len(pairs) > 2 and all(a < b for a, b in pairwise(firsts)):
        return ","
    raise FileProblem(
        f"line {body[0][0]}: {body[0][1].strip()!r} may be one number or two; "
        f"pass {flag('decimal', ',')} for one or {flag('delimiter', ',')} for two"
    )


def _has_number(line: str) -> bool:
    return any(is_number(bare(tidy(word[0]))) for word in re.finditer(r'[^\s,;|"]+', line))


def find_delimiter(sample: list[Line], decimal: str | None) -> str:
    """The delimiter of the lines in `sample` that hold numbers, titles and comments apart."""
    body = [(at, line) for at, line in sample if _has_number(line) and comment(line) is None]
    if not body:
        raise FileProblem(
            f"there is no table of numbers at the top of this text; if there is one further down, "
            f"pass {flag('skip')}, and for unusual columns {flag('delimiter')}"
        )
    late = [re.sub(r'"[^"]*"', "0", line) for _, line in voters(body[len(body) // 2 :])]
    for delimiter in ";|\t":
        if 2 * sum(delimiter in line for line in late) > len(late):
            if delimiter != "\t":
                return delimiter
            cells = [cell.strip() for line in late for cell in line.split("\t")]
            if all(cell.endswith(",") for cell in cells[:1]):
                return ","
            # Tabs that only pad or align are white space like any other.
            ragged = len({line.count("\t") for line in late}) > 1
            aligned = ragged and len({len(line.split()) for line in late}) == 1
            mixed = any(re.fullmatch(r"\S*\.\d+ +[-+]?\d\S*", cell) for cell in cells)
            return " " if aligned or mixed else "\t"
    with_comma = [line for line in late if "," in line]
    if decimal == "," or not with_comma:
        return " "
    words = [bare(tidy(word)) for line in with_comma for word in split(line, " ")]
    numeric = [word for word in words if any(map(str.isdigit, word))]
    if decimal == "." or not all(_COMMA_DECIMAL.fullmatch(word) for word in numeric):
        return "," if 2 * len(with_comma) >= len(late) else " "
    if len(words) > len(with_comma):
        return " "
    pairs = [entry for entry in body if _COMMA_DECIMAL.fullmatch(tidy(entry[1]))]
    if not pairs:
        return ","
    above = [entry for entry in sample if entry[0] < pairs[0][0] and entry[1].strip()]
    if any(re.fullmatch(r"[^,]*,\s*[-+]\d+\s*", line) for _, line in body):
        return ","
    return _lone_comma(pairs, above)
