"""Whether one pattern lies in the sideband of another, or of one of its harmonics."""

import math

import numpy as np

from .linearisation import Linearisation

#: A pattern has faded where its envelope has under this share of its typical square.
_FADED = 1e-3


def is_in_sideband(
    state: Linearisation,
    host: Linearisation,
    shares: tuple[float, float],
    first: int = 1,
) -> bool:
    """Whether most of a pattern lies near a harmonic of the host, from the `first`.

    Near is within `shares` of the host's frequency: one where it is seen, and one elsewhere.
    """
    model, theirs = state.model, host.model
    rows, columns = model.cells.middles
    is_seen = theirs.amplitudes**2 > _FADED * host.typical_power
    is_there = theirs.cells.at(theirs.place & is_seen, rows, columns)
    carrier = np.array([theirs.phase.surface.held(rows, columns, axis) for axis in (0, 1)])
    lobe = math.tau / math.prod(model.box.shape) ** (1 / len(state.data.shape))
    width = np.where(is_there, *shares) * np.hypot(*carrier).clip(1e-300, math.pi) + 2 * lobe
    orders = np.arange(first, len(theirs.shape) + 3, dtype=np.float32)
    orders = orders if state.data.is_complex else np.append(orders, -orders)
    mine, carrier = ((each / math.tau).astype(np.float32) for each in (model.frequencies, carrier))
    gaps = mine[:, None] - orders[:, None, None] * carrier[:, None]
    gaps -= np.rint(gaps)
    misses = math.tau * np.sqrt(gaps[0] ** 2 + gaps[1] ** 2)
    # Only at its own place can the host have harmonics that it has not fitted.
    is_possible = is_there | (np.abs(orders) <= len(theirs.shape))[:, None, None]
    is_near = (is_possible & (misses < width)).any(axis=0)
    return bool(state.fisher_weights[is_near].sum() > state.fisher_weights.sum() / 2)
