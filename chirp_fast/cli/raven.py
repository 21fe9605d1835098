"""Calls as a Raven selection table: tab-separated text, which bioacoustics tools read."""

import re
from collections.abc import Iterable
from mmap import mmap

from ..result.fit import Fit
from ..runtime.atomic import replacing

_HEADER = (
    "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\t"
    "Annotation\n"
)
_ROW = r"(\d+)\tSpectrogram 1\t\d+\t\S+\t\S+\t(\S+)\t(\S+)\t(?:call|doubted)"
#: Characters of a frequency: more than Raven or a person writes, and fewer than a float's.
_UNROUNDED = 14


def write_raven(path: str, fits: Iterable[Fit], channel: int, sample_rate: float) -> None:
    """A selection for each pattern, numbered as in the table and labelled "call" or "doubted".

    Raven counts channels from 1, and shows frequencies from 0 to half the sample rate.
    """
    lines = [_HEADER]
    for fit in fits:
        for pattern, sweep in zip(fit.patterns, fit.sweeps(), strict=True):
            low, high = sweep.lowest_frequency, sweep.highest_frequency
            edges = (min(edge, sample_rate / 2) for edge in (max(low, -high, 0), max(high, -low)))
            box = map(float, (sweep.onset, sweep.onset + sweep.duration, *edges))
            label = "doubted" if pattern.doubts else "call"
            cells = (len(lines), "Spectrogram 1", channel + 1, *box, label)
            lines.append("\t".join(map(str, cells)) + "\n")
    with replacing(path) as stream:
        stream.write("".join(lines).encode())


def is_unedited(content: mmap) -> bool:
    """Whether a table is as `write_raven` left it. Those that people make have the same header."""
    if content.read(len(_HEADER)) != _HEADER.encode():
        return False
    longest, number = 0, 0
    for number, line in enumerate(content.read().decode("latin-1").splitlines(), 1):
        row = re.fullmatch(_ROW, line)
        if not row or row[1] != str(number):
            return False
        longest = max(longest, len(row[2]), len(row[3]))
    return not number or longest >= _UNROUNDED
