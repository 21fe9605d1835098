"""The saved pupils that a mask gave the patterns of an image."""

import numpy as np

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
