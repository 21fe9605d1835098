"""One cell of a text table: numbers as spreadsheets and programs spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from ..options import FileProblem, flag

_MISSING = {"", "nan", "nat", "na", "n/a", "<na>", "null", "none", "-", "--", "?", "."}
#: A spreadsheet's error in any language, such as ``#DIV/0!``, ``#N/A`` or ``#WERT!``.
SHEET_ERROR = re.compile(r"#(?:[¡¿]?[A-ZА-Я/0]+[!?]|(?i:N/[AD]|NV|Н/Д)\b)|Err:5\d\d")
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u2014\u2019", "---'", "\u200b\u200e\u200f\ufeff")
_DECIMAL = {mark: re.compile(rf"[-+]?\d+(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?") for mark in ".,"}
#: Thousands set apart, for each decimal mark.
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' ]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' ]\d{3})+(,\d*)?"),
}
_QUANTITY = re.compile(
    r"([-+]?[\d.,]*\d\.?(?:[eE][-+]?\d+)?) ?"
    r"(?:([fpnuμmkMG]?)(s|sec|V|A|Hz|Pa|W|m|g|N|Ω)|(min|h|K|°C|%|dB[mV]?|rad|deg))"
)
#: A number with a slip in it, such as ``~0`` or ``t=0.00*``, and not a name such as ``CH1``.
_UNTIDY = re.compile(r"\W*([a-zA-Z]\s*=\s*)?[-+.]?\d(?!st |nd |rd |th ).*|[Oo]\.\d+")
_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}
#: The lead in cells at which one decimal mark has won.
_LEAD = 100


def tidy(cell: str) -> str:
    """Normalise a cell: strip its padding, and make typographic signs and digits plain."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_PLAIN_SIGNS)
    return cell.strip()


def number(cell: str, decimal: str) -> float | complex | None:
    """The value of a tidy cell: NaN if it is missing, None if it is not a number."""
    if _DECIMAL[decimal].fullmatch(cell):
        return float(cell.replace(",", "."))
    if is_missing(cell := cell.removeprefix("'")):
        return math.nan
    text = cell.lower()
    bracketed = text[0] == "(" and text[-1] == ")"
    text = text[1:-1] if bracketed else text
    if text.endswith("-"):
        text = "-" + text[:-1]
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-+\d{decimal}]", "", text)
    if "_" in text or (decimal == "," and "." in text):
        return None
    text = text.replace(decimal, ".")
    try:
        if text.endswith(("i", "j")) and re.search(r"\d|nan|inf", text):
            return complex(text[:-1].replace(" ", "").replace("+-", "-") + "j")
        # Fortran writes its exponent with a D; accountants put losses in brackets.
        return float("-" * bracketed + text.replace("d", "e"))
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    """Whether a tidy cell is a number, not a missing one, under either decimal mark."""
    return not is_missing(cell) and (number(cell, ".") is not None or number(cell, ",") is not None)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or bool(SHEET_ERROR.fullmatch(cell))


def is_untidy(cell: str) -> bool:
    """Whether a normalised cell that does not parse looks like a malformed number."""
    return bool(_UNTIDY.fullmatch(cell))


class Quantity(NamedTuple):
    """A cell such as ``1.5 mV``."""

    digits: str
    prefix: str
    base: str

    @property
    def unit(self) -> str:
        return self.prefix + self.base

    def scale_to(self, other: "Quantity") -> float:
        return 10.0 ** (_PREFIXES[self.prefix] - _PREFIXES[other.prefix])


def quantity(cell: str) -> Quantity | None:
    """A tidy cell as a number and its unit, if it is that."""
    found = _QUANTITY.fullmatch(cell)
    return found and Quantity(found[1], found[2] or "", found[3] or found[4])


def bare(cell: str) -> str:
    """A tidy cell without the unit after its number."""
    found = quantity(cell)
    return found.digits if found else cell


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """The mark that most of the cells, each given with its line number, need."""
    votes = {".": 0, ",": 0}
    doubtful = None
    for line, cell in cells:
        if "," not in cell and "." not in cell:
            continue
        fitting = [mark for mark in votes if number(cell, mark) is not None]
        if len(fitting) == 1:
            votes[fitting[0]] += 1
            if abs(votes["."] - votes[","]) > _LEAD:
                break
        # Semicolons come from the places where 1.234 is a thousand and more.
        elif fitting and cell != "." and ("," in cell or delimiter == ";"):
            doubtful = doubtful or (line, cell)
    if doubtful and not any(votes.values()):
        raise FileProblem(
            f"line {doubtful[0]}: the mark in {doubtful[1]!r} may set off decimals or thousands; "
            f"pass {flag('decimal', ',')} or {flag('decimal', '.')}"
        )
    return "," if votes[","] > votes["."] else "."
