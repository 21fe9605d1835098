"""From the files, folders and patterns on the command line to the list of inputs."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Sequence

from .. import readers
from ..readers.options import RAW_SUFFIXES, SUFFIXES
from .job import Job
from .marks import is_own
from .paths import InputFile, identity
from .sidecars import sidecars
from .terminal import say

#: A file with one of these holds data, and is damaged if it cannot be read.
_DATA_SUFFIXES = tuple({*SUFFIXES, *RAW_SUFFIXES, ".sigmf-data"} - {".txt", ".json"})
#: A list of settings may read as a signal, of up to so many samples.
_MOST_SETTINGS = 32


def _counting_order(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts frame2 before frame10."""
    parts = re.split(r"(\d+)", name)
    return [int(part) if at % 2 else part for at, part in enumerate(parts)], name


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _holds_data(job: Job, name: str) -> bool:
    try:
        first = InputFile(name, select=readers.list_frames(name, **job.read_options)[0])
        with readers.open_record(name, **job.reading(first)) as record:
            return record.size > _MOST_SETTINGS
    except (ValueError, OSError, ImportError) as error:
        return not isinstance(error, ValueError)


def _without_strays(job: Job, files: list[str]) -> list[str]:
    """Less the settings and notes: kinds of file that need not hold data, and here never do."""
    kinds: dict[str, list[str]] = {}
    for name in files:
        if not name.lower().endswith(_DATA_SUFFIXES):
            kinds.setdefault(os.path.splitext(name)[1].lower(), []).append(name)
    unread = (kind for kind in kinds.values() if not any(_holds_data(job, f) for f in kind))
    strays = [name for kind in unread for name in kind]
    if len(strays) in (0, len(files)):
        return files
    say(f"note: passed over {_some(strays)}, in which no data were found; name one to see why")
    return sorted(set(files) - set(strays), key=_counting_order)


def _in_folder(job: Job, folder: str, own: set[object]) -> list[str]:
    names = sorted((name for name in os.listdir(folder) if name[0] != "."), key=_counting_order)
    inside = [os.path.join(folder, name) for name in names]
    halves = {half for f in inside if f.endswith(".sigmf-meta") for half in sidecars(f)}
    own = own | set(_earlier_outputs(job, list(map(InputFile, inside)), set()))
    files = [f for f in inside if os.path.isfile(f) and f not in halves and identity(f) not in own]
    advice = ""
    if folders := list(filter(os.path.isdir, inside)):
        pattern = os.path.join(folder, "*", "")
        advice = f"subfolders are not searched ({_some(folders)}); for those, give '{pattern}'"
    if not files:
        raise ValueError(f"{folder}: the folder holds no files{advice and ', and '}{advice}")
    if advice:
        say(f"note: {advice}")
    return _without_strays(job, files)


def _frames(job: Job, name: str) -> list[InputFile]:
    try:
        frames = readers.timed_frames(name, **job.read_options).items()
    except Exception as error:
        return [InputFile(name, error=error)]
    return [InputFile(name, k, select, time=time) for k, (select, time) in enumerate(frames)]


def _earlier_outputs(job: Job, sources: list[InputFile], named: set[object]) -> Iterator[object]:
    """What an earlier run wrote for these inputs. A file that is named twice may be meant."""
    for source in sources:
        for flag, path in job.outputs(source).items():
            is_meant = path == job.templates[flag] and identity(path) in named
            if not is_meant and identity(path) != identity(source.name) and is_own(flag, path):
                yield identity(path)


def list_inputs(job: Job, words: Sequence[str], own: Iterable[str]) -> list[InputFile]:
    """An input for each file, or with --frames for each of its frames.

    A folder stands for its files, and a pattern that no shell expanded for its matches. The
    command's `own` files and its earlier outputs are passed over where they come among others.
    """
    passed_over, names = set(map(identity, own)), []
    for word in words:
        matches = [word] if os.path.exists(word) else glob.glob(word) or [word]
        for match in sorted(matches, key=_counting_order):
            names += _in_folder(job, match, passed_over) if os.path.isdir(match) else [match]
    names = [name for name in names if identity(name) not in passed_over] or names
    sources = [
        s for name in names for s in (_frames(job, name) if job.frames else [InputFile(name)])
    ]
    earlier = set(_earlier_outputs(job, sources, set(map(identity, words))))
    return [source for source in sources if identity(source.name) not in earlier]
