"""Fourier fringe analysis: the amplitude and phase that ride on a carrier.

`front` is the entry. `proposers` guess the carrier and `carrier` refines it, by `filtering` (with
`extrapolation` past the edges) and a fit to the `ground`. A `sideband` is one filtered frame, and
`tracking` bends the filter around steep objects. `wave` unwraps the result and gathers `doubts`.
`stepping` is the entry for phase-stepped frames, whose unknown steps `shifts` finds.

Terms: the *ground* is the part of the view with no object. The *resolution* is the filter's cutoff
as a period, in samples. *Places* are (row, column) indices, shaped (points, 2), and frequencies are
(down, across) in rad/sample. A signal is an image of one row.
"""

from .front import demodulate
from .stepping import demodulate_steps
from .wave import Wave

__all__ = ["Wave", "demodulate", "demodulate_steps"]
