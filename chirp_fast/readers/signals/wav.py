"""WAV and RF64.

Plain samples are read here, because libsndfile takes a truncated file for a shorter one, and
one whose header was never finished for an empty one. Compressed ones go to `audio`.
"""

import os
import re
import struct
from typing import BinaryIO

import numpy as np

from ..common import check_complete, check_size, file_size
from ..options import FileProblem, Request
from ..record import Block, Record, read_block
from .recorders import in_real_time, with_silences
from .sound import from_sound, skip_tags

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
#: A writer that cannot seek back declares a size within this of 2 GiB or of 4 GiB.
_PLACEHOLDER_BYTES = 1 << 16
#: The most that is read of a chunk. Samples seldom spell a name and a size below it.
_CHUNK_BYTES = 1 << 20
_CHUNK = re.compile(rb"\0?([A-Za-z_][\w ]{3})(.{4})", re.DOTALL)
#: What an AudioMoth's header, or else its file's name, says of a triggered recording.
_TRIGGERED = re.compile(rb"(?is)^(?=.*AudioMoth).*(threshold|trigger)|\d{6}T\.WAV$")


def _chunks(stream: BinaryIO, order: str) -> tuple[dict[bytes, bytes], int]:
    """The chunks from here to the sound or the file's end, and the size that the sound declares."""
    chunks: dict[bytes, bytes] = {}
    while len(head := stream.read(8)) == 8 and any(head):
        name, size = struct.unpack(f"{order}4sI", head)
        if name == b"data":
            return chunks, size
        end = stream.tell() + size
        chunks[name] = chunks.get(name, b"") + stream.read(min(size, _CHUNK_BYTES))
        stream.seek(end)
        stream.seek(end + (size % 2 and not stream.read(1).isalpha()))  # Some writers do not pad.
    return chunks, -1


def _last_written(stream: BinaryIO, start: int) -> int:
    """Where the zeros begin that fill the rest of a file whose space was allocated ahead."""
    for at in reversed(range(start, file_size(stream), _CHUNK_BYTES)):
        stream.seek(at)
        if written := stream.read(_CHUNK_BYTES).rstrip(b"\0"):
            return at + len(written)
    raise FileProblem("the recorder wrote no sound into it, only a header")


def _extent(stream: BinaryIO, size: int, order: str, frame: int) -> tuple[int, list[str]]:
    """The bytes of sound, which a header that was written ahead of them does not know."""
    start = stream.tell()
    present = file_size(stream) - start
    if size > present:
        if present > start >= size - present:
            return present, ["Its header counts itself among the samples; it was read to the end."]
        marks = (2**31, 2**32, 2**63, 2**64)
        unfinished = any(abs(size - mark) <= _PLACEHOLDER_BYTES for mark in marks)
    else:
        stream.seek(start + size)
        after = stream.read(16)
        if size and re.match(rb"\0?RIFF.{4}WAVE", after, re.DOTALL):
            return size, ["Another WAV file follows the first; only the first was read."]
        chunk, room = _CHUNK.match(after), max(present - size, _CHUNK_BYTES)
        is_chunk = chunk and struct.unpack(f"{order}I", chunk[2])[0] <= room
        is_tag = re.match(rb"\0?(ID3|TAG|APETAGEX)", after)
        is_sound = size in (0, start) or any(after)
        unfinished = len(after) == 16 and is_sound and not (is_chunk or is_tag)
        if unfinished and size == start:  # A Frontier Labs recorder that lost its power.
            present = min(present, _last_written(stream, start) - start + frame - 1)
    if unfinished:
        return present, ["Its header does not give its length; it was read to the end."]
    check_complete(stream, start + size)
    return size, []


def _counts(stored: np.ndarray, order: str) -> np.ndarray:
    """Integers from their bytes, which lie along the last axis."""
    width = stored.shape[-1]
    if width == 1:
        return stored[..., 0].astype(np.int16) - 128  # Silence is 128 at this depth alone.
    wide = 1 << (width - 1).bit_length()
    if wide == width:
        return stored.view(f"{order}i{wide}")[..., 0]
    padding = (wide - width, 0) if order == "<" else (0, wide - width)
    padded = np.pad(stored, ((0, 0), (0, 0), padding))
    return padded.view(f"{order}i{wide}")[..., 0] >> 8 * (wide - width)


def read_wav(stream: BinaryIO, request: Request) -> Record:
    skip_tags(stream)
    order = ">" if stream.read(12).startswith(b"RIFX") else "<"
    chunks, size = _chunks(stream, order)
    fields = struct.unpack_from(f"{order}HHIIHH8xI", chunks.get(b"fmt ", b"").ljust(28, b"\0"))
    coding, channels, rate, byte_rate, frame, bits, subtype = fields
    if size < 0 or not channels:
        raise FileProblem("this WAV file is damaged or truncated: it has no sound data")
    coding, start = subtype if coding == _EXTENSIBLE else coding, stream.tell()
    size = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little") or size
    size, notes = _extent(stream, size, order, frame)
    stream.seek(start + size)
    stream.seek(start + size + (stream.read(1) == b"\0"))
    chunks |= _chunks(stream, order)[0]
    if coding not in (_PCM, _FLOAT):
        from .audio import read_audio

        return in_real_time(read_audio(stream, request), chunks)
    width = max(frame // channels, -(-bits // 8))
    shape = (size // (width * channels), channels, width)
    if byte_rate != rate * channels * width:
        notes.append(f"Its byte rate does not match its sample rate; {rate} Hz was taken.")

    def load(block: Block) -> np.ndarray:
        stored = read_block(stream, start, np.dtype(np.uint8), shape, block)
        if coding == _FLOAT:
            return stored.view(f"{order}f{width}")[..., 0]
        return _counts(stored, order)

    record = from_sound(load, shape[:2], rate, request).noting(*notes)
    said = chunks.get(b"LIST", b"") + os.fsencode(stream.name)
    if shape[1:] == (1, 2) and _TRIGGERED.search(said):
        record = with_silences(record, -start % 512 // 2)
        check_size(() if request.in_blocks else record.shape)
    return in_real_time(record, chunks)
