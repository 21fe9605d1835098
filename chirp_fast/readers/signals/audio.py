"""FLAC, Ogg, MP3, AIFF, Wave64 and compressed WAV, through soundfile."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import BinaryIO

import numpy as np
import soundfile

from ..common import check_size
from ..options import FileProblem, Request
from ..record import Block, Record
from .sound import from_sound

#: The depth of each coding whose samples are counts. The others decode to floats about ±1.
_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "ULAW": 16, "ALAW": 16}
#: The length that libsndfile gives a stream that does not state its own.
_UNKNOWN = 2**63 - 1


def _decode(sound: soundfile.SoundFile, count: int) -> np.ndarray:
    """The next samples, on the scale that a WAV file of the same depth would give."""
    bits = _BITS.get(sound.subtype)
    if bits is None:
        return sound.read(count, "float64" if sound.subtype == "DOUBLE" else "float32", True)
    width = 16 if bits <= 16 else 32
    return sound.read(count, f"int{width}", True) >> (width - bits)


@contextmanager
def read_audio(stream: BinaryIO, request: Request) -> Iterator[Record]:
    with soundfile.SoundFile(stream) as sound:
        if sound.frames == _UNKNOWN:
            raise FileProblem(
                "it does not state its length: it is truncated, or was written to a pipe; "
                "convert it to WAV"
            )
        cut = re.search(r"(?:SSND|riff) : (\d+) \(should be (\d+)\)", sound.extra_info)
        if cut and int(cut[1]) > int(cut[2]):
            raise FileProblem(f"the file is truncated: it has {cut[2]} of {cut[1]} bytes")
        if sound.subtype in _BITS:

            def load(block: Block) -> np.ndarray:
                sound.seek(block[0].start)
                values = _decode(sound, count := block[0].stop - block[0].start)
                if len(values) < count:
                    raise FileProblem("the file is truncated")
                return values[:: block[0].step]

            yield from_sound(load, sound.frames, sound.channels, sound.samplerate, request)
            return
        # A lossy coding gives other values after a seek, and may only estimate its length.
        check_size((sound.frames,), sound.channels)
        values = _decode(sound, sound.frames)
        record = from_sound(
            lambda block: values[block].copy(),
            len(values),
            sound.channels,
            sound.samplerate,
            request,
        )
        lossy = f"Its coding, {sound.subtype_info}, is lossy and may have changed faint patterns."
        yield replace(record, notes=() if sound.subtype in ("FLOAT", "DOUBLE") else (lossy,))
