"""The ways in which a pattern may depart from the plain model, a file for each.

Each has a ``revise(trial)`` that reads the residual's sums, and returns a trial of a revised draft
if the change pays, or else None. `descent` and `growth` know them only by these tuples.
"""

from collections.abc import Callable

from ..trial import Trial
from . import aperture, degree, envelope, harmonics, support

Departure = Callable[[Trial], Trial | None]

#: Of the pattern itself, weighed whenever its fit has come to rest.
OF_SHAPE: tuple[Departure, ...] = (degree.revise, envelope.revise, harmonics.revise)
#: Of how far it reaches; they take turns with those until nothing changes.
OF_EXTENT: tuple[Departure, ...] = (support.revise, aperture.revise)
