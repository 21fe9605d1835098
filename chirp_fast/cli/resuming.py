"""Which inputs an earlier run finished, judged by their place and their content."""

import hashlib
import os
from functools import cache
from typing import Any

from .job import Job
from .paths import InputFile
from .sidecars import sidecars
from .terminal import UsageError, say

#: Bytes of the largest file that is hashed, a few seconds' work. A larger one is known by its
#: stamp alone, and so is fitted again once it has been copied.
_HASHED_BYTES = 1 << 31

Key = tuple[str, int | None]


def _named(record: dict[str, Any]) -> InputFile:
    return InputFile(record["file"], record.get("frame"))


def _stamp(path: str) -> list[int] | None:
    """What any write to a file changes."""
    if not os.path.isfile(path):
        return None
    status = os.stat(path)
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


class Provenance:
    """Writes and reads a record's ``input``: what it was made from, and what was made with it.

    Paths there start from the folder of the --save file, so that a project may be moved whole.
    """

    def __init__(self, job: Job, save: str, finished: list[dict[str, Any]]) -> None:
        self._job, self._folder = job, os.path.dirname(os.path.realpath(save))
        self._with_sidecars = cache(lambda name: [name, *sidecars(name)])
        self._stamp, self._digest = cache(_stamp), cache(self._hashed)
        self._saved = {self.key(record): record for record in finished}
        #: For each array and picture of a finished input: that input, and the flag.
        self._made = {
            path: (key, flag)
            for key, record in self._saved.items()
            for flag, path in self._outputs(record).items()
        }

    def _files(self, name: str) -> list[str]:
        return [file for path in (name, *self._job.beside) for file in self._with_sidecars(path)]

    def _stamps(self, name: str) -> list[list[int] | None]:
        return list(map(self._stamp, self._files(name)))

    def _hashed(self, path: str) -> str | None:
        stamp = self._stamp(path)
        if not stamp or stamp[0] > _HASHED_BYTES:
            return None
        try:
            with open(path, "rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError:
            return None
        return digest if _stamp(path) == stamp else None

    def _relative(self, path: str) -> str:
        try:
            return os.path.relpath(os.path.realpath(path), self._folder)
        except ValueError:  # On another drive.
            return os.path.realpath(path)

    def _absolute(self, path: str) -> str:
        return os.path.realpath(os.path.join(self._folder, path))

    def of(self, source: InputFile) -> dict[str, Any]:
        """The ``input`` of a new record."""
        return {
            "path": self._relative(source.name),
            "stamps": self._stamps(source.name),
            "sha256": list(map(self._digest, self._files(source.name))),
            "outputs": {f: self._relative(path) for f, path in self._job.outputs(source).items()},
        }

    def _is_unchanged(self, name: str, saved: dict[str, Any]) -> bool:
        """Whether the file `name`, its sidecars, the mask and the weights hold what they did."""
        files = self._files(name)
        return len(files) == len(saved["stamps"]) and all(
            stamp == self._stamp(file) or (digest and digest == self._digest(file))
            for file, stamp, digest in zip(files, saved["stamps"], saved["sha256"], strict=True)
        )

    def key(self, record: dict[str, Any]) -> Key:
        """The `InputFile.key` of a record. Its name counts if it has no path, or was moved."""
        named, saved = _named(record), record.get("input")
        if not saved:
            return named.key
        path = self._absolute(saved["path"])
        is_moved = not os.path.exists(path) and self._is_unchanged(named.name, saved)
        return named.key if is_moved else (path, named.frame)

    def _outputs(self, record: dict[str, Any]) -> dict[str, str]:
        if "input" in record:
            return {f: self._absolute(path) for f, path in record["input"]["outputs"].items()}
        return {f: os.path.realpath(path) for f, path in self._job.outputs(_named(record)).items()}

    def made_before(self) -> set[str]:
        """The outputs of finished inputs, but for those that were fitted in their turn."""
        return self._made.keys() - {path for path, _ in self._saved}

    def _stands(self, source: InputFile) -> bool:
        saved = self._saved[source.key].get("input")
        if saved and not self._is_unchanged(source.name, saved):
            say(f"note: {source}: its data have changed, so it is done again")
            return False
        return all(
            os.path.exists(path) and self._made.get(os.path.realpath(path)) == (source.key, flag)
            for flag, path in self._job.outputs(source).items()
        )

    def still_to_do(self, sources: list[InputFile]) -> tuple[list[InputFile], set[Key]]:
        """The inputs that are new, changed or short of an output, and the results that stand."""
        for source in sources:  # Before any is read, so that a change during the run shows.
            self._stamps(source.name)
        known = [source for source in sources if source.key in self._saved]
        kept = self._saved.keys() - {source.key for source in known if not self._stands(source)}
        remaining = [source for source in sources if source.key not in kept]
        for flag, path in self._job.all_outputs(remaining):
            key, _ = self._made.get(os.path.realpath(path), (None, None))
            if key in kept and os.path.exists(path):
                raise UsageError(
                    f"{flag} would replace {path}, which was written for the earlier input "
                    f"{key[0]}; give {flag} another folder or name"
                )
        if unchecked := sum(s.key in kept and "input" not in self._saved[s.key] for s in known):
            say(
                f"note: an earlier release saved {unchecked} of these inputs by name alone; if "
                "their data have changed, run without --resume"
            )
        return remaining, kept
