"""Data with some patterns subtracted, each of which can be put back and refitted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Self, TypeVar

import numpy as np

from . import clipping
from .data import WeightedData
from .linearisation import Linearisation
from .passes import pattern_of

#: Most rounds of backfitting, which converges on the joint fit of overlapping patterns.
_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Part:
    """A fitted pattern. Each front adds what else it knows of it."""

    state: Linearisation

    def on(self, data: WeightedData) -> Self:
        """The same model, linearised on these data."""
        is_same = data is (self.state.data.unimputed or self.state.data)
        return self if is_same else replace(self, state=Linearisation(data, self.state.model))

    def extent(self, inside: bool = False) -> np.ndarray | None:
        """Booleans like the box: where it is seen, or fitted `inside` that. None for all."""
        return None


P = TypeVar("P", bound=Part)


@dataclass(frozen=True, eq=False)
class Decomposition(Generic[P]):
    """Patterns, their values on their boxes, and the `data` that they leave."""

    data: WeightedData
    parts: tuple[P, ...] = ()
    values: tuple[np.ndarray, ...] = ()

    def __len__(self) -> int:
        return len(self.parts)

    @property
    def states(self) -> list[Linearisation]:
        return [part.state for part in self.parts]

    def over(self, data: WeightedData) -> Self:
        """The same patterns, with other data left. No part keeps the earlier data alive."""
        parts = tuple(replace(part, state=part.state.over(data)) for part in self.parts)
        return replace(self, data=data, parts=parts)

    def plus(self, part: P, index: int | None = None) -> Self:
        """With this pattern, fitted to the data here, subtracted too; by default as the last."""
        state = clipping.imputed(part.state, in_all_rows=True)
        part, values = replace(part, state=state), pattern_of(state.data, state.model)
        if (extent := part.extent()) is not None:
            values *= extent
        at = len(self) if index is None else index
        return replace(
            self,
            parts=(*self.parts[:at], part, *self.parts[at:]),
            values=(*self.values[:at], values, *self.values[at:]),
        ).over(clipping.committed(state.data).plus(state.model.box, -values))

    def chosen(self, indices: list[int]) -> Self:
        """With only these patterns, in this order, and the others put back."""
        data = self.data
        for index in sorted(set(range(len(self))) - set(indices)):
            data = data.plus(self.parts[index].state.model.box, self.values[index])
        parts, values = (tuple(each[k] for k in indices) for each in (self.parts, self.values))
        return type(self)(data, parts, values)  # type: ignore[arg-type]

    def refitted(self, index: int, refit: Callable[[P], P]) -> Self:
        """With one pattern put back, passed through `refit`, and subtracted again."""
        others, part = self.chosen([k for k in range(len(self)) if k != index]), self.parts[index]
        return others.plus(refit(part.on(others.data)), index)

    def pruned(self, rank: Callable[[P], tuple], holds: Callable[[P, list[P]], bool]) -> Self:
        """In rising `rank`, without each pattern that no longer `holds` beside those before it."""
        kept: list[int] = []
        for index in sorted(range(len(self)), key=lambda k: rank(self.parts[k])):
            if holds(self.parts[index], [self.parts[k] for k in kept]):
                kept.append(index)
        return self.chosen(kept)

    def backfitted(self, refit: Callable[[P, int], P | None]) -> Self:
        """Refit each pattern that overlaps another against the rest, until all are at rest.

        `refit` takes a pattern and the number of the round, and gives None if it is at rest.
        """
        found, moved = self, set[int]()

        def counted(part: P, turn: int) -> P:
            if refitted := refit(part, turn):
                moved.add(turn)
            return refitted or part

        for turn in range(_ROUNDS):
            boxes = [state.model.box for state in found.states]
            for index, box in enumerate(boxes):
                if sum(box.meet(other) is not None for other in boxes) > 1:
                    found = found.refitted(index, partial(counted, turn=turn))
            if turn not in moved:
                break
        return found
