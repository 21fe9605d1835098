"""SigMF: raw samples with their type and rate in JSON, as a pair of files or a tar archive.

The sigmf package is not used, since it takes the header bytes of later captures for samples.
"""

import hashlib
import json
import math
import os
import tarfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, BinaryIO

from ..common import check_complete, check_text_size, choose_array, file_size
from ..gaps import Break, with_gaps
from ..options import FileProblem, Request, flag, raw_type
from ..record import Record
from ..tables.dates import elapsed
from .raw import from_runs, instant_bytes, whole_samples

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_START, _INDEX, _TIME = "core:sample_start", "core:global_index", "core:datetime"
#: Bytes hashed at a time, and the most that are hashed to read only slices: about a second's work.
_HASH_BLOCK, _HASHED_BYTES = 1 << 20, 1 << 29


def _breaks(captures: list[dict[str, Any]], rate: float, first: int) -> Iterator[Break]:
    """Where a capture may not go on from the one before. Indices count from `first`."""
    dated, tuned = captures[0], captures[0].get("core:frequency")
    for before, after in pairwise(captures):
        at = after[_START] - first
        lags = [each.get(_INDEX, each[_START]) - each[_START] for each in (before, after)]
        if lags[0] != lags[1] or (_INDEX in before and _INDEX in after):
            yield Break(at, lags[1] - lags[0])
            dated = after
        elif _TIME in after and _TIME in dated:
            seconds, error = elapsed(dated[_TIME], after[_TIME])
            yield Break(at, seconds * rate - (after[_START] - dated[_START]), error * rate)
        dated = after if _TIME in after else dated
        if tuned != (tuned := after.get("core:frequency", tuned)):
            yield Break(at)


def _check_hash(stream: BinaryIO, offset: int, size: int, stated: str) -> None:
    digest = hashlib.sha512()
    stream.seek(offset)
    for done in range(0, size, _HASH_BLOCK):
        digest.update(stream.read(min(_HASH_BLOCK, size - done)))
    if digest.hexdigest() != stated.lower():
        raise FileProblem(
            "its samples are truncated or were changed: they do not match core:sha512; restore "
            "them, or remove that field to read them as they are"
        )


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
    first = overall.get("core:offset", 0)
    captures = [{_START: first} | capture for capture in meta.get("captures") or [{}]]
    captures.sort(key=lambda capture: capture[_START])
    marks = [*captures, *(each for each in meta.get("annotations", []) if _START in each)]
    # Indices count from core:offset, but some writers count from the start of the file.
    first = first if all(each[_START] >= first for each in marks) else 0
    headers = [(each[_START] - first, each.get("core:header_bytes", 0)) for each in captures]
    spare = sum(header for _, header in headers) + overall.get("core:trailing_bytes", 0)
    count, notes = whole_samples(size - spare, kind, channels)
    end = max(each[_START] + each.get("core:sample_count", 0) for each in marks) - first
    if end > count:
        notes.append(f"It may be cut short: it has {count:,} samples, and describes {end:,}.")
    runs, done, at = [], 0, offset
    for start, header in [*(pair for pair in headers if pair[1]), (count, 0)]:
        runs.append((at, length := min(start, count) - done))
        at, done = at + length * instant_bytes(kind, channels) + header, done + length
    record = from_runs(stream, runs, kind, channels, request).noting(*notes)
    if overall.get("core:sha512") and (size <= _HASHED_BYTES or not request.in_blocks):
        _check_hash(stream, offset, size, overall["core:sha512"])
    rate = float(overall.get("core:sample_rate") or 0)
    if 0 < rate < math.inf:
        record = replace(record, sample_rate=rate)
    breaks = _breaks(captures, record.sample_rate or math.nan, first)
    return with_gaps(record, list(breaks), "its captures")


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


def read_sigmf(stream: BinaryIO, request: Request) -> Record:
    stem, suffix = os.path.splitext(stream.name)
    if suffix.lower() == ".sigmf":
        return _from_archive(stream, request)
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
    data = request.keep_open(open(path, "rb"))  # noqa: SIM115
    return _from_dataset(meta, data, 0, file_size(data), request)
