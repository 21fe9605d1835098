"""Many fits at once: on local cores, an executor or a Dask cluster."""

from .fits import fit_many
from .mapping import map_ordered
from .tasks import warm_up

__all__ = ["fit_many", "map_ordered", "warm_up"]
