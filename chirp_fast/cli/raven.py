"""Calls as a Raven selection table: tab-separated text, which bioacoustics tools read."""

import re
from mmap import mmap

from ..result.fit import Fit
from ..result.pattern import Pattern
from .terminal import printable

HEADER = (
    b"Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\t"
    b"Annotation\n"
)
JOINT_HEADER = HEADER[:-1] + b"\tBegin Path\tFile Offset (s)\n"
_ROW = r"(\d+)\tSpectrogram 1\t\d+\t\S+\t\S+\t(\S+)\t(\S+)\t(?:call|doubted)(?:\t[^\t]+\t\S+)?"
#: Characters of a frequency: more than Raven or a person writes, and fewer than a float's.
_UNROUNDED = 14


def _band(pattern: Pattern, low: float, high: float, nyquist: float) -> tuple[float, float]:
    """The range of the loudest harmonic that Raven shows, from that of the fundamental."""
    low, high = max(low, -high, 0), max(high, -low)
    shown = [(share, n) for n, share in enumerate(pattern.harmonics, 2) if n * low < nyquist]
    _, order = max([(1.0, 1), *shown])
    return min(order * low, nyquist), min(order * high, nyquist)


def selections(fit: Fit, earlier: int, channel: int, path: str = "", start: float = 0.0) -> bytes:
    """A line for each pattern, numbered on from `earlier` and labelled "call" or "doubted".

    Raven counts channels from 1. In a table of several files it counts time through them all, and
    the file at `path` begins `start` seconds in.
    """
    lines, nyquist = [], (fit._sample_rate or 0) / 2
    for pattern, sweep in zip(fit.patterns, fit.sweeps(), strict=True):
        earlier, begin = earlier + 1, start + sweep.onset
        band = _band(pattern, sweep.lowest_frequency, sweep.highest_frequency, nyquist)
        box = map(float, (begin, begin + sweep.duration, *band))
        label = "doubted" if pattern.doubts else "call"
        place = (printable(path), float(sweep.onset)) if path else ()
        lines.append(
            "\t".join(map(str, (earlier, "Spectrogram 1", channel + 1, *box, label, *place)))
        )
    return "".join(f"{line}\n" for line in lines).encode()


def is_unedited(content: mmap) -> bool:
    """Whether a table is as the command left it. Those that people make have the same header."""
    if content.readline() not in (HEADER, JOINT_HEADER):
        return False
    longest, number = 0, 0
    for number, line in enumerate(content.read().splitlines(), 1):
        row = re.fullmatch(_ROW, line.decode("latin-1"))
        if not row or row[1] != str(number):
            return False
        longest = max(longest, len(row[2]), len(row[3]))
    return not number or longest >= _UNROUNDED
