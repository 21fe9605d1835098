"""Ogg and MP3, whose links are streams that were encoded apart and stored in a row."""

import io
import re
import struct
from contextlib import suppress
from itertools import pairwise, takewhile
from typing import NamedTuple

import av
import numpy as np
import soundfile

from ..common import check_size
from ..options import FileProblem

#: The frame at the head of an MP3 that counts the others, as Xing and Fraunhofer write it.
_COUNT = re.compile(rb".{13,38}?(?:(?:Xing|Info)\0\0\0|VBRI)", re.DOTALL)
#: More bytes than an MP3 frame has, and samples in the two frames by which counts may differ.
_FRAME_BYTES, _MISCOUNT = 1 << 12, 2 * 1152
#: Frames in a row that other bytes, such as cover art, do not imitate by chance.
_FEWEST_FRAMES = 3
_ID3V1_BYTES, _LAST_PAGE = 128, 4


class Link(NamedTuple):
    """Decoded sound, with a column for each channel."""

    values: np.ndarray
    rate: int
    notes: list[str]


def decoded(content: bytes) -> Link:
    """One stream in any coding that libsndfile knows."""
    with soundfile.SoundFile(io.BytesIO(content)) as sound:
        check_size((sound.frames,), sound.channels)
        values = sound.read(sound.frames, "float32", always_2d=True)
        if len(values) < sound.frames:
            raise FileProblem(f"pages are lost: {len(values):,} of {sound.frames:,} samples decode")
        return Link(values, sound.samplerate, [])


def ogg_links(content: bytes) -> list[Link]:
    links = []
    # A link begins at a first page, unless that follows another: those streams run side by side.
    firsts = [found.start() for found in re.finditer(rb"OggS\0\x02\0{8}", content)]
    starts = [b for a, b in pairwise(firsts) if content.find(b"OggS", a + 1) < b]
    for start, end in pairwise([0, *starts, len(content)]):
        part = content[start:end]
        flags, position = struct.unpack_from("<5xBq", part, part.rindex(b"OggS\0"))
        with av.open(io.BytesIO(part), "r", "ogg") as file:
            stream = file.streams.audio[0]
            if max(stream.start_time or 0, 0) + (stream.duration or 0) < position:
                raise FileProblem("the file is truncated or damaged: its last pages are lost")
            notes = ["It holds several streams; only the first was read."] * (len(file.streams) > 1)
        notes += ["Its stream has no last page, so the file may be cut short."] * (
            not flags & _LAST_PAGE
        )
        links.append(decoded(part)._replace(notes=notes))
    return links


def _first_run(content: bytes) -> list[int]:
    """Where each frame of the first link ends; past the content, if that stops inside one."""
    ends: list[int] = []
    kind = None
    # Without the zeros, a part of a frame would pass for a short one.
    padded = io.BytesIO(content + bytes(_FRAME_BYTES))
    with suppress(av.InvalidDataError), av.open(padded, "r", "mp3") as file:
        for packet in takewhile(lambda packet: packet.size > 3, file.demux(audio=0)):
            head = bytes(packet)[:48]
            # The sync word and the layer, the sample rate, and whether there is one channel.
            own = head[0], head[1] & 0xFE, head[2] & 0x0C, head[3] >> 6 == 3
            if kind and (own != kind or _COUNT.match(head)):
                break
            kind = own
            ends.append((packet.pos or 0) + packet.size)
    return ends


def mp3_links(rest: bytes) -> list[Link]:
    links: list[Link] = []
    while rest and (ends := _first_run(rest)):
        content, rest = rest[: ends[-1]], rest[ends[-1] :]
        rest = rest[_ID3V1_BYTES:] if rest.startswith(b"TAG") else rest
        if len(ends) < _FEWEST_FRAMES and (links or rest):
            continue
        is_cut = len(content) < ends[-1]
        with av.open(io.BytesIO(content), "r", "mp3") as file:
            stream, parts, count = file.streams.audio[0], [], 0
            for frame in file.decode(stream):
                parts.append(frame.to_ndarray().T)
                check_size((count := count + frame.samples,), parts[0].shape[1])
            stated = (file.duration or 0) * stream.rate // av.time_base if stream.start_time else 0
        if stated and (is_cut or count < stated - _MISCOUNT):
            raise FileProblem(f"the file is truncated or damaged: it declares {stated:,} samples")
        notes = ["It stops inside a frame, so it is cut short."] * is_cut
        links.append(Link(np.concatenate(parts), stream.rate, notes))
    if not links:
        raise FileProblem("the file is truncated or damaged: it has no MP3 frames")
    return links
