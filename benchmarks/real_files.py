"""What real files cost, for asv. They lie in the folder that ``CHIRP_FAST_FILES`` names.

They are not ours to distribute, so without that folder these measurements are skipped.
"""

import os
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from chirp_fast.readers import read_recording

from . import everyday, peers
from .beside_peers import in_stfts, located
from .workloads import ratio_of_times


def _in_ffts(path: Path) -> float:
    work = everyday.work_for(str(path))
    return ratio_of_times(work.run, partial(peers.floor, work.data), 3)


def _in_stfts(path: Path) -> float:
    return in_stfts(located, np.asarray(read_recording(path, channel=0).values, float))


class Photographs:
    unit, timeout = "FFTs", 900
    suffixes, cost = everyday.PICTURES, staticmethod(_in_ffts)

    def setup_cache(self):
        folder = os.environ.get("CHIRP_FAST_FILES")
        paths = sorted(Path(folder).iterdir()) if folder else []
        return [self.cost(path) for path in paths if path.suffix.lower() in self.suffixes]

    def setup(self, costs):
        if not costs:
            raise NotImplementedError  # To asv, a measurement that is skipped.

    def track_median(self, costs):
        return median(costs)

    def track_worst(self, costs):
        return max(costs)


class Recordings(Photographs):
    unit = "STFTs"
    suffixes, cost = (".wav",), staticmethod(_in_stfts)

    def setup_cache(self):  # asv tells caches apart by where they are defined.
        return super().setup_cache()
