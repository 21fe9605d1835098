"""The frames of MP4, QuickTime, AVI and Matroska films, through PyAV.

A frame is decoded from the key frame before it. Films are mostly read in order, a frame a call, so
the last film's index and the last run of its frames are kept.
"""

import os
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

import av
import numpy as np

from ..channels import from_picture
from ..common import WhichFrame, check_size, choose_frame
from ..options import FileProblem, Request
from ..record import Record

#: Pixels in a run of frames: about 100 MB.
_RUN_PIXELS = 1 << 26
#: No demuxer may open other files or addresses, as those of playlists do.
_ONLY_FILMS = {"format_whitelist": "mov,avi,matroska", "protocol_whitelist": "none"}


class _Index(NamedTuple):
    stamps: list[int]
    """Each frame's presentation time, in the stream's unit."""
    times: list[float]
    """The same in seconds from the first frame."""
    run: int
    """The number of frames that are decoded at a time."""
    may_seek: bool


def _packets(file: Any) -> Iterator[Any]:
    """AVI stamps only the order of decoding, which is that of the film unless it has B-frames."""
    for packet in file.demux(video=0):
        packet.pts = packet.dts if file.format.name == "avi" else packet.pts
        yield packet


@lru_cache(maxsize=1)
def _index(path: str, _version: object) -> _Index:
    with open(path, "rb") as stream, av.open(stream, "r", options=_ONLY_FILMS) as file:
        if not file.streams.video:
            raise FileProblem("it holds no video; export its sound as WAV")
        video: Any = file.streams.video[0]
        check_size((video.height, video.width))
        stamps = sorted(each.pts for each in _packets(file) if each.size and not each.is_discard)
        may_seek = file.format.name != "avi" or not video.codec_context.has_b_frames
        if not stamps:
            raise FileProblem("the film has no frames")
        times = [float((stamp - stamps[0]) * video.time_base) for stamp in stamps]
        return _Index(
            stamps, times, min(_RUN_PIXELS // (video.height * video.width) + 1, 64), may_seek
        )


@lru_cache(maxsize=1)
def _run(path: str, version: object, first: int) -> list[Any]:
    stamps, _, count, may_seek = _index(path, version)
    with open(path, "rb") as stream, av.open(stream, "r", options=_ONLY_FILMS) as file:
        video = file.streams.video[0]
        video.codec_context.thread_count = 1  # Its threads would not survive a fork.
        if not may_seek:
            return list(islice(file.decode(video), first, first + count))
        file.seek(stamps[first], stream=video)
        wanted, frames = stamps[first : first + count], dict[int, Any]()
        for frame in (frame for packet in _packets(file) for frame in packet.decode()):
            frames |= {frame.pts: frame} if frame.pts in wanted else {}
            if (frame.pts or 0) >= wanted[-1]:
                break
        return [frames.get(stamp) for stamp in wanted]


def read_video(stream: BinaryIO, request: Request) -> Record:
    status = os.fstat(stream.fileno())
    key = stream.name, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    index = _index(*key)
    try:
        number = choose_frame(request.select, len(index.times), "frame")
    except WhichFrame as stack:
        stack.times = index.times
        raise
    at = number % index.run
    (frame,) = _run(*key, number - at)[at : at + 1] or [None]
    if frame is None or frame.is_corrupt:
        raise FileProblem(f"frame {number} is damaged or missing")
    is_deep = frame.format.components[0].bits > 8
    is_grey = request.channel in (None, "luma") and not (
        frame.format.is_rgb or frame.format.has_palette
    )
    form = (("rgb24", "rgb48le"), ("gray", "gray16le"))[is_grey][is_deep]
    pixels = np.rot90(frame.to_ndarray(format=form), round(frame.rotation / 90))
    return from_picture(pixels.copy(), request.channel)
