"""FLAC, AIFF, Wave64 and compressed WAV through soundfile, and the links of Ogg and MP3."""

import io
from collections import deque
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from typing import Any, BinaryIO

import numpy as np
import soundfile

from ..common import check_complete, choose_frame, file_size
from ..gaps import Break, with_gaps
from ..options import FileProblem, Request
from ..record import Block, Record
from .sound import from_sound, skip_tags

#: The depth of each coding whose samples are counts. The others decode to floats about ±1.
_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "ULAW": 16, "ALAW": 16}
#: The count of samples is the last 36 bits of a FLAC file's first 26 bytes.
_HEAD_BYTES, _COUNT_BITS = 26, 36


class Untagged(io.RawIOBase):
    """A view of what follows the tags. Behind one, libsndfile loses the end of the sound."""

    def __init__(self, stream: BinaryIO) -> None:
        stream.seek(0)
        self.stream, self.start = stream, skip_tags(stream)
        #: Bytes to show in place of the first ones.
        self.head = b""

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origin = (self.start, self.stream.tell(), file_size(self.stream))[whence]
        return self.stream.seek(max(origin + offset, self.start)) - self.start

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        shown = self.head[self.tell() :][: len(buffer)]
        count = self.stream.readinto(buffer)  # type: ignore[attr-defined]
        buffer[: len(shown)] = shown
        return count


def _lossy(content: bytes, coding: str, request: Request) -> Record:
    """Decoded whole, since lossy sound gives other values after a seek."""
    from .links import decoded, mp3_links, ogg_links

    reader = {"Ogg": ogg_links, "MP3": mp3_links}.get(coding)
    links = reader(content) if reader else [decoded(content)]
    if request.select is not None:
        links = [links[choose_frame(request.select, len(links), "link")]]
    if len({(link.rate, link.values.shape[1]) for link in links}) > 1:
        choose_frame(None, len(links), "differently sampled link")
    notes = [note for link in links for note in link.notes]
    notes.append(f"Its coding, {coding}, is lossy and may have changed faint patterns.")
    values, request = np.concatenate([link.values for link in links]), replace(request, select=None)
    record = from_sound(values.__getitem__, values.shape, links[0].rate, request)
    breaks = [Break(at) for at in accumulate(len(link.values) for link in links)]
    return with_gaps(record.noting(*dict.fromkeys(notes)), breaks, "its chain of streams")


def _mend_flac(view: Untagged, head: bytes) -> list[str]:
    """Count the samples of a FLAC file that has fewer than it states, and show that count."""
    with suppress(soundfile.LibsndfileError), soundfile.SoundFile(view, "r") as sound:
        sound.seek(sound.frames - 1)
        return []
    import av

    view.seek(0)
    with av.open(view, "r", "flac") as file:
        (last,) = deque((packet for packet in file.demux(audio=0) if packet.size), maxlen=1)
        last.stream.codec_context.options = {"err_detect": "crccheck+explode"}
        count = (last.pts or 0) + sum(frame.samples for frame in last.decode())
    stated = int.from_bytes(head) % (1 << _COUNT_BITS)
    view.head = (int.from_bytes(head) - stated + count).to_bytes(_HEAD_BYTES)
    return [f"Its header states a wrong length, {stated:,}; its {count:,} samples were read."]


def read_audio(stream: BinaryIO, request: Request) -> Record:
    view = Untagged(stream)
    head, notes = view.read(_HEAD_BYTES), []
    view.seek(0)
    if head.startswith(b"fLaC"):
        notes = _mend_flac(view, head)
    elif head.startswith(b"FORM"):
        check_complete(stream, view.start + int.from_bytes(head[4:8]))
    elif head.startswith(b"riff"):
        check_complete(stream, view.start + int.from_bytes(head[16:24], "little"))
    elif head[8:12] != b"WAVE":
        return _lossy(stream.read(), "Ogg" if head.startswith(b"OggS") else "MP3", request)
    view.seek(0)
    sound = request.keep_open(soundfile.SoundFile(view, "r"))
    bits = _BITS.get(sound.subtype, 0)
    if not bits and sound.subtype not in ("FLOAT", "DOUBLE"):
        view.seek(0)
        if sound.subtype == "MPEG_LAYER_III":
            return _lossy(stream.read().partition(b"data")[2][4:], "MP3", request)
        return _lossy(stream.read(), sound.subtype_info, request)
    width = 32 if bits > 16 else 16
    dtype = f"int{width}" if bits else "float64" if sound.subtype == "DOUBLE" else "float32"

    def load(block: Block) -> np.ndarray:
        """On the scale that a WAV file of the same depth would give."""
        sound.seek(block[0].start)
        values = sound.read(count := block[0].stop - block[0].start, dtype, always_2d=True)
        if len(values) < count:
            raise FileProblem("the file is truncated")
        return (values >> (width - bits) if bits else values)[:: block[0].step]

    shape = sound.frames, sound.channels
    return from_sound(load, shape, sound.samplerate, request).noting(*notes)
