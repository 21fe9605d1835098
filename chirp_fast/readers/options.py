"""The options of `read`. Imports nothing heavy, so the command line can list them."""

import numbers
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

#: Each keyword of `read` with its help. Every one accepts the text typed after ``--keyword``.
_HELP = {
    "select": "the array, dataset, HDU, page or column to read: a name, or a number from 0; "
    "NAME:3 for a frame of a stack; in a table also 1,2 or 1: or 'all'",
    "channel": "a colour (red, green, blue, alpha, luma), an audio channel (left, right) or a "
    "number from 0; 'iq' joins two channels or columns into complex samples; for the "
    "command's fit, 'all' takes them jointly",
    "encoding": "the encoding of a text file, such as cp1252 or shift_jis",
    "delimiter": "what parts the columns of a text file: 'tab', 'space' or one of ,;|:&~^/!",
    "decimal": "the decimal mark of a text file: '.' or ','",
    "skip": "a number of lines to pass over at the top of a table, or of bytes of a raw file",
    "blanks": "what an empty row among the numbers of a text file is: 'missing' or 'ignore'",
    "sheet": "the sheet of a workbook: a name, or a number from 0",
    "raw": "the type of the samples in a file with no header: c for I/Q or r for real, then "
    "i8, u8, i16, u16, i32, u32, f32 or f64, then _be if big-endian; such as ci16",
}
READ_OPTIONS = tuple(_HELP.items())
_NUMBERED = ("select", "channel", "sheet", "skip")
_FORMS = {"delimiter": "[\t ,;|:&~^/!]", "decimal": "[.,]", "skip": r"\d+"}
_FORMS |= {"blanks": "missing|ignore"}

#: Suffixes of files that say how they are to be read.
SUFFIXES = tuple(
    f".{suffix}"
    for group in (
        "png jpg jpeg bmp gif webp pbm pgm ppm pnm pfm tif tiff mp4 m4v mov avi mkv webm",
        "npy npz mat h5 hdf5 nxs nc fit fits fits.gz json",
        "wav rf64 w64 flac ogg opus mp3 aif aiff sigmf sigmf-meta",
        "csv tsv txt asc lvm xlsx xlsm xlsb xls ods",
    )
    for suffix in group.split()
)
#: Suffixes by which radio software names the type of raw samples.
RAW_SUFFIXES = {
    ".cfile": "cf32",
    **{f".{name}": name for name in ("cf32", "cf64", "fc32", "cs16", "ci16", "sc16", "cs8", "cu8")},
}
#: The names of UHD and NumPy for raw types.
_RAW_NAMES = {"fc32": "cf32", "fc64": "cf64", "sc16": "ci16", "sc8": "ci8"}
_RAW_NAMES |= {"complex64": "cf32", "complex128": "cf64"}
_RAW_KINDS = {"i": "i", "s": "i", "int": "i", "u": "u", "uint": "u", "f": "f", "float": "f"}

_SPELLED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "point": "."}


class FileProblem(ValueError):
    """What is wrong with a file, in words that follow its name."""


class MissingPackage(ImportError):
    """What must be installed to read a file, in words that follow its name."""


class RawType(NamedTuple):
    """The type of raw samples."""

    code: str
    """NumPy's, for one number."""
    is_complex: bool


def raw_type(name: str, channel: str | None = None) -> RawType:
    """The type that SigMF, or other radio software, calls `name`."""
    text = _RAW_NAMES.get(name.lower(), name.lower())
    parts = re.fullmatch(r"([cr]?)((?:u?int|[isu])(?:8|16|32)|f(?:loat)?(?:32|64))(_[lb]e)?", text)
    if not parts:
        raise ValueError(f"raw must be a type such as 'ci16', 'cu8' or 'rf32_be', got {name!r}")
    word = parts[2].rstrip("0123456789")
    kind, bits = _RAW_KINDS[word], int(parts[2].removeprefix(word))
    if not parts[1] and channel != "iq":
        short = f"{kind}{bits}{parts[3] or ''}"
        raise ValueError(
            f"raw must be 'c{short}' for I/Q pairs or 'r{short}' for real samples, got {name!r}"
        )
    return RawType(f"{'>' if parts[3] == '_be' else '<'}{kind}{bits // 8}", parts[1] == "c")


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
    sheet: str | None = None
    raw: RawType | None = None
    in_blocks: bool = False
    """Whether the samples will be read a slice at a time, so that any number may be."""
    keep_open: Any = None
    """Enters a context manager, which is left when the file is closed."""


def _text(name: str, value: Any) -> str | None:
    """The value of an option as text, if it is one that the option takes."""
    wanted, pattern = _HELP[name], _FORMS.get(name, ".+")
    if name in _NUMBERED and isinstance(value, numbers.Integral) and not isinstance(value, bool):
        value = str(value)
    if value is None:
        return None
    if not isinstance(value, str):
        raise TypeError(f"{name} must be {wanted}, got {value!r}")
    text = _SPELLED.get(value.lower(), value) if name in ("delimiter", "decimal") else value
    with suppress(LookupError, UnicodeError):
        if re.fullmatch(pattern, text, re.DOTALL) and (name != "encoding" or "0".encode(text)):
            return text.lower() if name == "channel" else text
    raise ValueError(f"{name} must be {wanted}, got {value!r}")


def check_read_options(**options: Any) -> Request:
    """Check the options of `read` without opening a file."""
    if unknown := options.keys() - _HELP.keys():
        raise TypeError(f"read() got an unexpected keyword argument {min(unknown)!r}")
    texts: dict[str, Any] = {name: _text(name, options.get(name)) for name in _HELP}
    texts["raw"] = texts["raw"] and raw_type(texts["raw"], texts["channel"])
    texts["skip"] = int(texts["skip"] or 0)
    return Request(**texts)
