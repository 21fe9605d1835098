"""A row of the board, and one of its draws."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .judges import Marks

GROUPS = {
    "sums": "Sums of chirps",
    "pulses": "Pulses",
    "calls": "Calls",
    "images": "Images",
    "demodulation": "Demodulation",
    "stacks": "Stacks",
    "uneven": "Uneven times",
    "real_images": "Real images",
    "real_recordings": "Real recordings",
    "labelled": "Labelled calls",
}


class Case:
    """Data, a judge, and the truth that the judge takes after the answer."""

    def __init__(self, y: np.ndarray, judge: Callable[..., Marks], *truth: Any, **limits: Any):
        self.y, self.judge, self.truth, self.limits = y, judge, truth, limits
        self.options: dict[str, Any] = {}

    def using(self, **options: Any) -> "Case":
        """The same case, with these options for the function under test."""
        self.options = options
        return self

    def marks(self, answer: Any) -> Marks:
        return self.judge(answer, *self.truth, **self.limits)


@dataclass(frozen=True)
class Kind:
    """A kind of scene, and the function of `answers` that is tried on it."""

    group: str
    scene: str
    find: Callable[..., Any]
    case: Callable[[Any], Case]
    """Of a random generator, or of the path of each of `files`."""
    draws: int = 0
    """In a full run."""
    files: str = ""
    """A pattern for `Path.glob`."""

    @property
    def name(self) -> str:
        return f"{self.find.__name__}:{self.scene}"

    def paths(self, folder: Path | None) -> list[Path]:
        return sorted(Path(folder).glob(self.files)) if folder else []
