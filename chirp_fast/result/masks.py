"""What a fit remembers of its mask, which may be an aperture and so must outlast the data."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..model.fringes import Box
from .pupil import FittedPupil, fit_pupil, may_form_rim, median_pupil


@dataclass(frozen=True, eq=False)
class FitMask:
    """The samples that a mask, NaN or a zero weight left out of a fit; by default none.

    At most one of the first three fields is set. A fit that was made here has `bits`, and a loaded
    one either of the next two.
    """

    bits: np.ndarray | None = None
    """The mask, packed. Pupils are fitted to it only when they are asked for."""
    pupils: tuple[FittedPupil | None, ...] | None = None
    """For each pattern, the pupil that the mask gave it; None where the mask changed nothing."""
    unknown: int = 0
    """How many samples were left out at places that were not saved."""
    is_median: bool = False
    """Whether the fit was first saved in formats 1 to 3, whose pupils are `median_pupil`'s."""

    @classmethod
    def of(cls, missing: np.ndarray | None) -> "FitMask":
        return cls() if missing is None else cls(bits=np.packbits(missing))

    def unpacked(self, shape: tuple[int, ...]) -> np.ndarray | None:
        """True where a sample was left out; None without `bits`."""
        if self.bits is None:
            return None
        return np.unpackbits(self.bits, count=math.prod(shape)).view(bool).reshape(shape)

    def completed(self, values: np.ndarray, missing: np.ndarray | None) -> "FitMask":
        """Recover a mask that was not saved from these data, if they lack as many samples."""
        if not self.unknown:
            return self
        missing = np.isnan(values) if missing is None else missing | np.isnan(values)
        if np.count_nonzero(missing) != self.unknown:
            return self
        return replace(self, bits=np.packbits(missing), unknown=0)

    def circle(self, seen: np.ndarray, box: Box, shape: tuple[int, ...]) -> FittedPupil:
        """The pupil of an aperture."""
        return (median_pupil if self.is_median else fit_pupil)(seen, box, shape)

    def for_pattern(self, index: int) -> "FitMask":
        """The same, as the mask of a fit that has only this pattern."""
        return self if self.pupils is None else replace(self, pupils=(self.pupils[index],))

    def is_known(self, seen: np.ndarray | None, box: Box, shape: tuple[int, ...]) -> bool:
        """Whether enough is known of the mask to fit the pupil of a pattern `seen` in `box`."""
        fills_frame = seen is None and box.shape == shape
        return not self.unknown or (fills_frame and not may_form_rim(self.unknown, box))

    def pupil(
        self, seen: np.ndarray | None, box: Box, shape: tuple[int, ...]
    ) -> FittedPupil | None:
        """The first pattern's pupil if the mask changes it, in the fitted samples' indices."""
        if self.pupils is not None:
            return self.pupils[0]
        missing = self.unpacked(shape)
        if missing is None:
            return None
        unmasked = np.ones(box.shape, bool) if seen is None else seen
        masked = unmasked & ~missing[box.slices]
        if np.array_equal(masked, unmasked):
            return None
        with_mask, without = self.circle(masked, box, shape), self.circle(unmasked, box, shape)
        return None if with_mask.circle == without.circle else with_mask
