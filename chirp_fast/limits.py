"""Stated limits and option values. Imports nothing, so the command line can quote them."""

#: Most samples in one array: 2^28, a 16384 x 16384 image or 2 GiB as float64.
MAX_SAMPLES = 1 << 28
#: Fewest samples along an axis of an image: three fix a quadratic phase, one more tests it.
MIN_SIDE = 4
#: Fewest samples in a 1-D signal: twice the four parameters of a component.
MIN_LENGTH = 8
#: Most components in one fit; the normal equations grow with the square of the count.
MAX_COMPONENTS = 100
#: Highest background degree per axis; a mask makes higher ones numerically singular.
MAX_DEGREE = 20
#: Highest total degree of a polynomial phase.
MAX_PHASE_DEGREE = 12

METHODS = ("joint", "sequential", "periodogram", "lse")
SEARCHES = ("auto", "exhaustive", "grid")
MODELS = ("auto", "plain")
#: Each channel has a fit of its own, and each pair of them a correlation.
MAX_CHANNELS = 1024
