"""The conventions of field recorders: time expansion, and silences that were not stored."""

import math
import re
import struct
from dataclasses import replace

import numpy as np

from ..gaps import spread
from ..record import Record

_GUANO = re.compile(rb"(?m)^\s*(TE|Samplerate|Length)\s*:\s*(\d+\.?\d*)")
#: The field of Wildlife Acoustics' chunk that holds the factor of time expansion.
_WAMD_EXPANSION = 0x0F
#: No bat detector samples faster, in Hz.
_FASTEST = 1e6
#: AudioMoth writes blocks of so many samples. One that stands for a silence begins with the
#: number of blocks in it, as 32 bits of ±1 with the lowest first, and goes on with zeros.
_BLOCK, _BITS = 256, 32
_SCANNED = _BLOCK << 12


def _wamd_expansion(chunk: bytes) -> int:
    at = 0
    while at + 6 <= len(chunk):
        field, size = struct.unpack_from("<HI", chunk, at)
        if field == _WAMD_EXPANSION:
            return int.from_bytes(chunk[at + 6 : at + 6 + size], "little")
        at += 6 + size
    return 1


def in_real_time(record: Record, chunks: dict[bytes, bytes]) -> Record:
    """A recording at the rate at which it was made, if GUANO or wamd say that it is slowed."""
    guano = {key.decode(): float(value) for key, value in _GUANO.findall(chunks.get(b"guan", b""))}
    factor = guano.get("TE") or _wamd_expansion(chunks.get(b"wamd", b"")) or 1
    if not (played := record.sample_rate):
        return record
    expanded = played * factor if played * factor <= _FASTEST else played
    stated = guano.get("Samplerate") or expanded
    if math.isclose(stated, expanded, rel_tol=0.01):  # The header's rate is rounded.
        rates = [stated if factor > 1 else played]
    else:
        step = guano.get("Length", 0) / len(record)
        rates = [rate for rate in (stated, expanded) if math.isclose(rate * step, 1, rel_tol=0.1)]
    if len(rates) != 1:
        return replace(record, sample_rate=None).noting(
            f"The sample rate is unknown, since its header ({played:g} Hz) and its GUANO metadata "
            f"({stated:g} Hz, time expansion {factor:g}) disagree. "
            "Give it yourself (--sample-rate)."
        )
    if (rate := rates.pop()) == played:
        return record
    note = f"It is time-expanded, and was recorded at {rate:g} Hz, not at its header's {played:g}."
    return replace(record, sample_rate=rate).noting(note)


def with_silences(record: Record, first: int) -> Record:
    """An AudioMoth's triggered recording with NaN for its silences. Blocks start at `first`."""
    counts = [np.zeros(0, int)]
    for start in range(first, len(record) - _BLOCK + 1, _SCANNED):
        samples = record[start : start + _SCANNED]
        blocks = samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
        bits, is_quiet = blocks[:, :_BITS], ~blocks[:, _BITS:].any(axis=1)
        is_count = is_quiet & (np.abs(bits) == 1).all(axis=1)
        is_blank = is_quiet & ~bits.any(axis=1)
        counts.append(is_count * ((bits > 0) @ (1 << np.arange(_BITS))) + is_blank)
    spans = np.concatenate(counts)
    if not spans.any():
        return record
    # The runs of sound: the samples ahead of the first block, the blocks, and those behind them.
    edges = np.r_[0, first + _BLOCK * np.arange(len(spans) + 1), len(record)]
    is_sound = np.r_[record[:first].any(), spans == 0, record[edges[-2] :].any()]
    places = edges + np.r_[0, 0, _BLOCK * np.maximum(spans - 1, 0), 0].cumsum()
    starts, ends = np.flatnonzero(np.diff(np.r_[False, is_sound, False])).reshape(-1, 2).T
    lengths = edges[ends] - edges[starts]
    note = f"It was triggered; its silences are left out: {places[-1] - lengths.sum():,} samples."
    return spread(record, edges[starts], places[starts], lengths, int(places[-1])).noting(note)
