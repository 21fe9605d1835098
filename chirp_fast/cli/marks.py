"""How the command knows its earlier outputs, which it may replace without --overwrite.

A file counts only as the same kind of output: what ``simulate`` or ``--denoised`` wrote is
somebody's data to ``--phase``. A program that edits an array or a picture drops its mark.
"""

import mmap
import os
import re
import struct
import zlib

from .table import COLUMNS

_COLUMN = "|".join([*COLUMNS, "(start|end)_frequency(_stderr)?"]).encode()
#: How the text of each of these begins, in every release.
_STARTS = {
    "--save": rb'\{"file": [^\n]*"format_version": \d',
    "--csv": rb"file,(frame,)?(time,)?(channel,)?component"
    + rb"(?=,[\w,]*,converged,[\w,]*warnings,error)(,(%b))+\r\n" % _COLUMN,
    "--tracks": rb"file,(frame,)?component,time,frequency\r\n",
}
_NONZERO_NUMBER = rb"[\d.]*[1-9][\d.]*(e[-+]\d+)?"


def _trailer(flag: str) -> bytes:
    """A comment in SVG. The readers of the other formats stop before it."""
    return f"<!-- chirp-fast {flag.lstrip('-'):<12} -->\n".encode()


def _digits(flag: str) -> bytes:
    """The end of a mantissa in CSV, which has no comments that all its readers pass over."""
    return b"%010de" % zlib.crc32(_trailer(flag))


def marked(content: bytes, suffix: str, flag: str) -> bytes:
    """The content of an array or picture file, marked as an output of `flag`. No value changes."""
    if suffix == ".csv":  # Twenty digits are past the precision of any float.
        return re.sub(
            _NONZERO_NUMBER,
            lambda number: (b"%.19e" % float(number[0])).replace(b"e", _digits(flag)),
            content,
            count=1,
        )
    trailer = _trailer(flag)
    if suffix != ".wav":
        return content + trailer
    chunks = content[8:] + b"JUNK" + struct.pack("<I", len(trailer)) + trailer
    return b"RIFF" + struct.pack("<I", len(chunks)) + chunks


def is_own(flag: str, path: str) -> bool:
    """Whether `path` is a file that an earlier run wrote for `flag`, or an empty one."""
    if not os.path.isfile(path):
        return False
    if not os.path.getsize(path):
        return True
    with open(path, "rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if flag in _STARTS:
            return bool(re.match(_STARTS[flag], data))
        if flag == "--raven":
            from .raven import is_unedited

            return is_unedited(data)
        if path.lower().endswith(".csv"):
            return data.find(_digits(flag)) >= 0 or bool(re.fullmatch(rb"[-0na,\n]*", data))
        return data[-len(_trailer(flag)) :] == _trailer(flag)
