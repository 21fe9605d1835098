"""One draw of one kind, from its data to its marks.

To get back a draw that ``--failures`` lists::

    from studies.scoreboard.trials import replay

    case, answer = replay("fit:rings", seed=123, draw=4)  # And folder=..., for a real file.
    case.y, case.truth, case.marks(answer)
"""

import sys
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from . import changes, drawn, judges, labelled, real, stacks, uneven
from .answers import Found
from .cases import Case, Kind

KINDS = {
    kind.name: kind
    for kind in (*drawn.KINDS, *stacks.KINDS, *uneven.KINDS, *real.KINDS, *labelled.KINDS)
}


class Outcome(NamedTuple):
    marks: judges.Marks
    seconds: float = np.nan
    note: str = ""
    """The error, or the change that altered the answer."""

    def share(self, column: str) -> float:
        count, out_of = self.marks.get(column, (0, 0))
        return count / out_of if out_of else np.nan


def _generator(kind: Kind, seed: int, draw: int) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(kind.scene.encode()), draw])


def _case(kind: Kind, rng: np.random.Generator, draw: int, folder: Path | None) -> Case:
    return kind.case(kind.paths(folder)[draw] if kind.files else rng)


def replay(name: str, seed: int = 0, draw: int = 0, folder: Path | None = None) -> tuple[Case, Any]:
    """A draw and its answer. A crash is raised."""
    kind = KINDS[name]
    case = _case(kind, _generator(kind, seed, draw), draw, folder)
    return case, kind.find(case.y, **case.options)


def _timed(kind: Kind, case: Case) -> tuple[Any, float]:
    """A run that compiled or loaded a kernel, or imported a module, is made again."""
    for _ in range(2):
        with event.install_recorder("numba:compiler_lock") as compiled:
            modules, start = len(sys.modules), time.process_time()
            answer = kind.find(case.y, **case.options)
            seconds = time.process_time() - start
        if not compiled.buffer and len(sys.modules) == modules:
            break
    return answer, seconds


def _changed(kind: Kind, case: Case, answer: Any, name: str) -> tuple[tuple[int, int], str]:
    """The mark for that change of the data, and a note."""

    def change(value: Any) -> Any:
        if value is case.y and kind.group == "stacks":
            return np.array([changes.CHANGES[name](frame) for frame in value])
        return changes.CHANGES[name](value).copy() if isinstance(value, np.ndarray) else value

    try:
        other = kind.find(change(case.y), **{k: change(v) for k, v in case.options.items()})
        mark = changes.changed(answer, other, name, kind.group)
    except Exception as error:
        return (1, 1), f"when {name}, {error!r}"
    return mark, f"changes when {name}" if mark[0] else ""


def failure(name: str, draw: int, folder: Path | None, note: str) -> Outcome:
    """A crash or a refusal is not right, but neither is it silent. It misses every label."""
    kind, marks = KINDS[name], judges.marks(False, True)
    if kind.group == "labelled":
        with suppress(Exception):  # It may be the reading that fails.
            case = kind.case(kind.paths(folder)[draw])
            marks = case.marks(Found(case.y, []))
    return Outcome(marks | {"crashed": (1, 1)}, note=note)


def trial(name: str, seed: int, draw: int, folder: Path | None, is_changed: bool) -> Outcome:
    kind = KINDS[name]
    rng = _generator(kind, seed, draw)
    try:
        case = _case(kind, rng, draw, folder)
        answer, seconds = _timed(kind, case)
        marks = case.marks(answer)
    except Exception as error:
        return failure(name, draw, folder, repr(error))
    if not is_changed:
        return Outcome(marks, seconds)
    frame = case.y[0] if kind.group == "stacks" else case.y
    mark, note = _changed(kind, case, answer, changes.choose(rng, frame, kind.group))
    return Outcome(marks | {"changed": mark}, seconds, note)
