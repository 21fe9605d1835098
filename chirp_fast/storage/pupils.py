"""The saved pupils that a mask gave the patterns of an image."""

from dataclasses import replace

import numpy as np

from ..result.fit import Fit
from ..result.masks import FitMask
from ..result.pupil import FittedPupil, Pupil
from .fields import Fields


def _pupil(fields: Fields) -> FittedPupil:
    row, column = (fields.number(key, finite=True) for key in ("row", "column"))
    covariance = None if fields.is_null("covariance") else fields.array("covariance", (3, 3))
    if covariance is not None and not np.isfinite(covariance).all():
        raise fields.damaged("covariance", "finite numbers")
    return FittedPupil(Pupil(row, column, fields.positive("radius")), covariance)


def read_mask(fields: Fields, count: int) -> FitMask | None:
    """What was saved of the mask of a fit with `count` patterns; None if nothing was."""
    if fields.mapping["format_version"] != 3 and "pupils" not in fields.mapping:
        return None
    wanted = f"a list of {count} objects or nulls"
    entries = fields.get("pupils", list, wanted)
    if len(entries) != count or not all(entry is None or type(entry) is dict for entry in entries):
        raise fields.damaged("pupils", wanted)
    pupils = (
        None if entry is None else _pupil(Fields(entry, f"pupils[{at}]."))
        for at, entry in enumerate(entries)
    )
    return FitMask(pupils=tuple(pupils))


def with_saved_pupils(result: Fit, fields: Fields) -> Fit:
    """The fit of an image, with its pupils fitted to its rims as they were when it was made."""
    is_flagged = "median_pupils" in fields.mapping and fields.flag("median_pupils")
    if len(result.shape) == 2 and (is_flagged or fields.mapping["format_version"] < 4):
        return replace(result, _kept_mask=replace(result._mask, is_median=True))
    return result
