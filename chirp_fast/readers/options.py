"""The options of `read`. Imports nothing heavy, so the command line can list them."""

import numbers
from dataclasses import dataclass
from typing import Any

#: Each keyword of `read` with its help. Every one accepts the text typed after ``--keyword``.
READ_OPTIONS = (
    (
        "select",
        "the array, dataset, HDU, page or column to read: a name, or a number from 0; "
        "NAME:3 for a frame of a stack; in a table also 1,2 or 1: or 'all'",
    ),
    (
        "channel",
        "a colour (red, green, blue, alpha), an audio channel (left, right) or a number from 0; "
        "'iq' joins two channels or columns into complex samples",
    ),
    ("encoding", "the encoding of a text file, such as cp1252 or shift_jis"),
    ("delimiter", "what parts the columns of a text file: a character, 'tab' or 'space'"),
    ("decimal", "the decimal mark of a text file: '.' or ','"),
    ("skip", "lines to pass over at the top of a text file"),
    ("blanks", "what an empty row among the numbers of a text file is: 'missing' or 'ignore'"),
)

_SPELLED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "point": "."}


class FileProblem(ValueError):
    """What is wrong with a file, in words that follow its name."""


def flag(keyword: str, value: object = None) -> str:
    """An option as the library and the command spell it, for a message."""
    if value is None:
        return f"{keyword}= (--{keyword})"
    typed = value if str(value).isalnum() else repr(value)
    return f"{keyword}={value!r} (--{keyword} {typed})"


@dataclass(frozen=True)
class Request:
    """The checked options of `read`. Numbers in `select` and `channel` are held as text."""

    select: str | None = None
    channel: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    skip: int = 0
    blanks: str | None = None


def _text(name: str, value: Any, wanted: str, *, or_number: bool = False) -> str | None:
    if or_number and isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(value)
    if value is not None and not isinstance(value, str):
        raise TypeError(f"{name} must be {wanted}, got {value!r}")
    if value == "":
        raise ValueError(f"{name} must be {wanted}, got ''")
    return value


def _mark(name: str, value: Any, wanted: str, allowed: str) -> str | None:
    given = _text(name, value, wanted)
    if given is None:
        return None
    mark = _SPELLED.get(given.lower(), given)
    if len(mark) != 1 or mark not in allowed:
        raise ValueError(f"{name} must be {wanted}, got {value!r}")
    return mark


def check_read_options(
    *,
    select: Any = None,
    channel: Any = None,
    encoding: Any = None,
    delimiter: Any = None,
    decimal: Any = None,
    skip: Any = None,
    blanks: Any = None,
) -> Request:
    """Check the options of `read` without opening a file."""
    channel = _text("channel", channel, "a name or a number", or_number=True)
    if _text("encoding", encoding, "the name of an encoding") is not None:
        try:
            "0".encode(encoding)
        except (LookupError, UnicodeError):
            raise ValueError(
                f"encoding must be a text encoding such as 'cp1252', got {encoding!r}"
            ) from None
    skip = _text("skip", skip, "a whole number from 0 up", or_number=True) or "0"
    if not skip.isdecimal():
        raise ValueError(f"skip must be a whole number from 0 up, got {skip}")
    if _text("blanks", blanks, "'missing' or 'ignore'") not in (None, "missing", "ignore"):
        raise ValueError(f"blanks must be 'missing' or 'ignore', got {blanks!r}")
    delimiter = _mark("delimiter", delimiter, "'tab', 'space' or one of ,;|:&~^/!", "\t ,;|:&~^/!")
    return Request(
        select=_text("select", select, "a name or a number", or_number=True),
        channel=channel and channel.lower(),
        encoding=encoding,
        delimiter=delimiter,
        decimal=_mark("decimal", decimal, "'.' or ','", ".,"),
        skip=int(skip),
        blanks=blanks,
    )
