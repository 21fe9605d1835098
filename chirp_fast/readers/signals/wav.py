"""WAV, through SciPy."""

import struct
from typing import BinaryIO

import numpy as np
from scipy.io import wavfile

from ..channels import pick_channel
from ..common import check_complete, check_size, choose_frame, quietly
from ..options import FileProblem, Request
from ..recording import Recording


def _declared(stream: BinaryIO) -> tuple[int, int, int]:
    """Channels, bytes a frame and bytes of sound, with the stream left at the sound.

    SciPy has no call for the header alone, and reads a truncated file as a shorter one.
    """
    order = ">" if stream.read(12).startswith(b"RIFX") else "<"
    channels = frame_bytes = long_size = 0
    while len(header := stream.read(8)) == 8:
        kind, size = struct.unpack(f"{order}4sI", header)
        start = stream.tell()
        if kind == b"data" and channels and frame_bytes:
            return channels, frame_bytes, long_size or size
        if kind == b"fmt ":
            channels, frame_bytes = struct.unpack(f"{order}2xH8xH", stream.read(14))
        elif kind == b"ds64":
            (long_size,) = struct.unpack("<8xQ", stream.read(16))
        stream.seek(start + size + size % 2)
    raise FileProblem("this WAV file is damaged or truncated: it has no sound data")


def read_wav(stream: BinaryIO, request: Request) -> Recording:
    channels, frame_bytes, size = _declared(stream)
    check_size((size // frame_bytes,), channels)
    check_complete(stream, stream.tell() + size)
    choose_frame(request.select, 1, "recording")
    stream.seek(0)
    with quietly():
        rate, sound = wavfile.read(stream)
    if sound.dtype == np.uint8:
        sound = sound.astype(np.int16) - 128  # Silence is 128 at this depth alone.
    elif padding := sound.itemsize - frame_bytes // channels:
        sound = sound >> 8 * padding  # SciPy puts 24 bits at the top of 32.
    return Recording(pick_channel(sound.reshape(-1, channels), request.channel), rate * 1.0 or None)
