"""Patterns as measured data have them: with envelopes, apertures, harmonics and bent phases."""

from .departures.outliers import set_spikes_aside
from .measurement import Measurement
from .report import measured_fit, reweighted_fit
from .scene import Scene

__all__ = ["Measurement", "Scene", "measured_fit", "reweighted_fit", "set_spikes_aside"]
