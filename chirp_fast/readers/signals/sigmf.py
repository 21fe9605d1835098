"""SigMF: raw samples with their type and rate in JSON, as a pair of files or a tar archive."""

import json
import math
import os
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any, BinaryIO

from ..common import check_complete, check_text_size, choose_array, file_size
from ..options import FileProblem, Request, flag, raw_type
from ..record import Record
from .raw import Run, from_runs, instant_bytes, whole_samples

_META, _DATA = ".sigmf-meta", ".sigmf-data"


def _breaks(captures: list[dict[str, Any]]) -> list[str]:
    """A note on the captures that do not go on from the one before."""
    starts = []
    for before, after in pairwise(captures):
        lags = [
            at.get("core:global_index", at["core:sample_start"]) - at["core:sample_start"]
            for at in (before, after)
        ]
        if lags[0] != lags[1] or before.get("core:frequency") != after.get("core:frequency"):
            starts.append(after["core:sample_start"])
    if not starts:
        return []
    return [
        f"The receiver was retuned or lost samples {len(starts)} times, first at sample "
        f"{starts[0]}; the phase does not carry across."
    ]


def _from_dataset(
    meta: dict[str, Any], stream: BinaryIO, offset: int, size: int, request: Request
) -> Record:
    """The recording whose dataset is the `size` bytes at `offset`."""
    overall = meta["global"]
    try:
        kind = raw_type(overall["core:datatype"])
    except (KeyError, ValueError):
        raise FileProblem("its metadata give no core:datatype that SigMF defines") from None
    channels = overall.get("core:num_channels", 1)
    captures = [{"core:sample_start": 0} | capture for capture in meta.get("captures", [])]
    headers = [(at["core:sample_start"], at.get("core:header_bytes", 0)) for at in captures]
    size -= sum(header for _, header in headers) + overall.get("core:trailing_bytes", 0)
    count, notes = whole_samples(size, kind, channels)
    runs, done = [], 0
    for start, header in [*(pair for pair in headers if pair[1]), (count, 0)]:
        runs.append(Run(offset, min(start, count) - done))
        offset += runs[-1].length * instant_bytes(kind, channels) + header
        done += runs[-1].length
    rate = float(overall.get("core:sample_rate") or 0)
    record = from_runs(stream, runs, kind, channels, request).noting(*notes, *_breaks(captures))
    return replace(record, sample_rate=rate if 0 < rate < math.inf else None)


def _from_archive(stream: BinaryIO, request: Request) -> Record:
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        members = {member.name: member for member in archive if member.isfile()}
        sizes: dict[str, tuple[int, ...]] = {
            name.removesuffix(_DATA): (member.size,)
            for name, member in members.items()
            if name.endswith(_DATA) and name.removesuffix(_DATA) + _META in members
        }
        name, frame = choose_array(request.select, sizes, "recording")
        meta = json.load(archive.extractfile(name + _META))  # type: ignore[arg-type]
    data = members[name + _DATA]
    check_complete(stream, data.offset_data + data.size)
    return _from_dataset(meta, stream, data.offset_data, data.size, replace(request, select=frame))


@contextmanager
def read_sigmf(stream: BinaryIO, request: Request) -> Iterator[Record]:
    stem, suffix = os.path.splitext(stream.name)
    if suffix.lower() == ".sigmf":
        yield _from_archive(stream, request)
        return
    if not os.path.isfile(stem + _META):
        raise FileProblem(
            f"its metadata, {os.path.basename(stem)}{_META}, are absent; put them beside it, or "
            f"pass {flag('raw')} with the type of its samples"
        )
    with open(stem + _META, "rb") as text:
        check_text_size(file_size(text))
        meta = json.load(text)
    name = os.path.basename(meta["global"].get("core:dataset", stem + _DATA))
    path = os.path.join(os.path.dirname(stem), name)
    if not os.path.isfile(path):
        raise FileProblem(f"its samples, {name}, are absent; put them beside it")
    with open(path, "rb") as data:
        yield _from_dataset(meta, data, 0, file_size(data), request)
