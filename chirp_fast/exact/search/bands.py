"""The rates that a search is confined to."""

import math

import numpy as np

#: Intervals of rate within ±π/2, in rising order; None stands for all rates.
Bands = tuple[tuple[float, float], ...] | None


def bands_for(rates: tuple[float, float] | None, is_complex: bool) -> Bands:
    """The signed rates that the option `rates` allows; for real data it bounds magnitudes."""
    if rates is None:
        return None
    low, high = max(rates[0], -math.pi / 2), min(rates[1], math.pi / 2)
    if is_complex:
        return ((low, high),)
    low, high = max(low, -high, 0.0), max(-low, high)
    return ((-high, -low), (low, high)) if low else ((-high, high),)


def excess(rates: np.ndarray, bands: Bands) -> np.ndarray:
    """How far each rate, or its nearest alias, lies beyond the nearest band; zero inside one."""
    if bands is None:
        return np.zeros(rates.shape)
    low, high = np.array(bands).T
    offsets = (rates[..., None] - (low + high) / 2 + math.pi / 2) % math.pi - math.pi / 2
    beyond = offsets - np.clip(offsets, (low - high) / 2, (high - low) / 2)
    return np.take_along_axis(beyond, np.abs(beyond).argmin(axis=-1)[..., None], -1)[..., 0]
