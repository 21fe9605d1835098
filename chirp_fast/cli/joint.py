"""The --tracks and --raven files that hold all the inputs, and grow as their fits arrive."""

from contextlib import suppress
from typing import Any

from ..result.fit import Fit
from . import raven
from .job import Job
from .paths import InputFile
from .table import track_header, track_lines
from .terminal import say
from .writers import GrowingFile


class JointFiles:
    """Takes the fits, fresh or resumed, in their order."""

    def __init__(self, job: Job) -> None:
        headers = {"--tracks": track_header(job.frames), "--raven": raven.JOINT_HEADER}
        self._files = {flag: GrowingFile(path, headers[flag]) for flag, path in job.joint.items()}
        self._job, self._count, self._seconds = job, 0, 0.0
        #: For each file, the second at which it begins among them all, and the channel searched.
        self._places: dict[str, tuple[float, int]] = {}

    def _place(self, path: str, sample_rate: float) -> tuple[float, int]:
        from ..readers import open_record

        if path not in self._places:
            self._places[path] = self._seconds, self._job.channel(InputFile(path))
            # A resumed recording may be gone, and is then not among those that Raven opens.
            with suppress(OSError, ValueError), open_record(path, **self._job.read_options) as file:
                self._seconds += file.shape[-1] / sample_rate
        return self._places[path]

    def add(self, record: dict[str, Any], fit: Fit, path: str) -> None:
        """Add the fit of the input whose absolute path this is."""
        if not self._files:
            return
        source = InputFile(record["file"], record.get("frame"))
        if not fit._sample_rate:
            flags = " and ".join(self._files)
            return say(f"note: {source}: left out of {flags}, as it was saved with no sample rate")
        if tracks := self._files.get("--tracks"):
            tracks.add([track_lines(fit, record.get("earlier_components", 0), *source[:2])])
        if boxes := self._files.get("--raven"):
            start, channel = self._place(path, fit._sample_rate)
            boxes.add([raven.selections(fit, self._count, channel, path, start)])
            self._count += len(fit.components)
