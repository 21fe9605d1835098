"""Many fits at once: on local cores, an executor or a Dask cluster."""

from .fits import fit_many, warm_up
from .mapping import map_ordered

__all__ = ["fit_many", "map_ordered", "warm_up"]
