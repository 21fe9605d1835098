"""Fringes whose contrast reverses, as in white light or on a vibrating object.

A flexible phase steps by half a cycle where the envelope should change sign. Up to such steps it is
then a polynomial of low degree.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..smooth.linearisation import Linearisation
from ..smooth.model import FREE_DEGREE, constant, polynomial_phase

#: Fringes follow the polynomial within so many radians, and are reversed, in these shares of the
#: pattern's summed amplitude.
_NEAR, _MOSTLY, _REVERSED = 0.5, 0.8, 0.05
#: Steps by which the polynomial is carried out from the strongest lobe.
_STEPS = 4


def unreversed(state: Linearisation) -> Linearisation | None:
    """The same fringes with a signed envelope and a stiff phase, if they have such steps."""
    model, sizes = state.model, state.weights * np.abs(state.model.amplitudes)
    if model.degree <= FREE_DEGREE or not model.envelope.is_spline:
        return None
    track, powers = model.phase.on_cells(sizes.shape), state.fisher_weights
    lobes = ndimage.label(powers > powers.max() / 6)[0]
    phase = polynomial_phase(constant(0.0), model.box, 2, True)
    phase = phase.regressed(track, powers * (lobes == lobes.flat[powers.argmax()]))
    for _ in range(_STEPS):
        turns = np.rint((track - phase.on_cells(sizes.shape)) / math.pi)
        misses = track - math.pi * turns - phase.on_cells(sizes.shape)
        phase = phase.regressed(track - math.pi * turns, sizes / (1 + (misses / _NEAR) ** 4))
    near = sizes * (np.abs(misses) < _NEAR) / sizes.sum()
    if near.sum() < _MOSTLY or near[turns % 2 == 1].sum() < _REVERSED:
        return None
    signed = model.amplitudes * np.cos(track - phase.on_cells(sizes.shape))
    envelope = model.envelope.regressed(signed, state.weights)
    return Linearisation(state.data, replace(model, phase=phase, envelope=envelope))
