"""Which files are written, settled before any work starts."""

import errno
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..runtime.atomic import check_writable
from .marks import is_own
from .sidecars import sidecars
from .terminal import UsageError

PLACEHOLDER = r"\{(stem|name|frame)\}"


class InputFile(NamedTuple):
    """One input: a file, or with --frames one frame of it."""

    name: str
    frame: int | None = None
    select: str | None = None
    error: Exception | None = None
    """Why the file's frames could not be listed."""
    time: float | None = None
    """In seconds from the start of its film."""
    channel: int | None = None
    """Of a file whose channels are all fitted."""

    @property
    def key(self) -> tuple[str, int | None]:
        """The same however the path is spelled."""
        return os.path.realpath(self.name), self.frame

    def __str__(self) -> str:
        parts = ("frame", self.frame), ("channel", self.channel)
        return self.name + "".join(f", {name} {at}" for name, at in parts if at is not None)


def fill(template: str, source: InputFile) -> str:
    """The output path for the input `source`."""
    if source.frame is not None:
        template = template.replace("{frame}", str(source.frame))
    if source.channel is not None:
        template = template.replace("{channel}", str(source.channel))
    return re.sub(r"\{(stem|name)\}", lambda match: getattr(Path(source.name), match[1]), template)


def check_suffix(flag: str, path: str, suffixes: Sequence[str]) -> None:
    if Path(path).suffix.lower() not in suffixes:
        raise UsageError(f"{flag} must end in one of {', '.join(suffixes)}, got {path!r}")


def identity(path: str) -> object:
    """The same for every name of one file: through links, and where case is ignored."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def check_distinct(outputs: Sequence[tuple[str, str]], inputs: Iterable[str]) -> None:
    """Refuse any (flag, path) that is a folder, an input or part of one, or another output."""
    if not outputs:
        return
    sources = {identity(part): path for path in set(inputs) for part in (path, *sidecars(path))}
    taken: dict[object, str] = {}
    for flag, path in outputs:
        if not os.path.basename(path) or os.path.isdir(path):
            raise UsageError(f"{flag} must name a file, got {path!r}, which is a folder")
        file = identity(path)
        if file in sources:
            raise UsageError(f"{flag} would overwrite the input {sources[file]}")
        if taken.get(file) == flag:
            raise UsageError(
                f"{flag} would write {path} for more than one input; put {{stem}} or {{name}} "
                f"in it, as in 'out/{{name}}{Path(path).suffix}', for inputs of distinct names, "
                "and with --frames also {frame}"
            )
        if file in taken:
            raise UsageError(f"{taken[file]} and {flag} would both write {path}")
        taken[file] = flag


def prepare_outputs(outputs: Sequence[tuple[str, str]], overwrite: bool) -> None:
    """Refuse any (flag, path) that is read-only or somebody's file; then make the folders."""
    for flag, path in outputs:
        try:
            check_writable(path)
        except PermissionError:
            raise UsageError(f"{flag} would replace {path}, which is read-only") from None
        if os.path.isfile(path) and not overwrite and not is_own(flag, path):
            raise UsageError(
                f"{flag} would replace {path}, which it is not known to have written; name "
                "another file, or add --overwrite"
            )
    files = (path for _, path in outputs if os.path.isfile(path) or not os.path.exists(path))
    for folder, path in {os.path.dirname(os.path.realpath(path)): path for path in files}.items():
        os.makedirs(folder, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise PermissionError(errno.EACCES, "Its folder is read-only", path)
