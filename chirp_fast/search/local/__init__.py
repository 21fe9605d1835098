"""Find patterns that fill a small part of the data: pulses in a signal, rings in an image."""

from dataclasses import replace

import numpy as np

from ...model.band import Band
from ..seeds import Seed
from .pulses import find_pulses
from .rings import find_rings

__all__ = ["find_seeds"]


def find_seeds(
    planes: np.ndarray,
    used: np.ndarray | None,
    false_alarm: float,
    *,
    size: int | None = None,
    rates: tuple[float, float] | None = None,
    band: Band = None,
    search: str = "auto",
    most: int | None = None,
    with_tones: bool = False,
) -> list[Seed]:
    """A seed for each local pattern, strongest first; at most `most` of them.

    `planes` is shaped (1 or 2, rows, columns), and may hold an offset, slow lighting and coloured
    noise. `used` is False at samples to leave out. `false_alarm` is the chance that noise alone
    gives any seed, and `size` a pattern's rough extent in samples. A signal's seeds enter `band`,
    and a steady tone has one only `with_tones`.
    """
    if used is not None:
        used = np.asarray(used, bool).reshape(planes.shape[1:])
        if not used.any():
            return []
    if rates is not None and len(planes) == 1:  # Real data leave a rate's sign open.
        rates = max(rates[0], -rates[1], 0.0), max(-rates[0], rates[1])
    if planes.shape[1] == 1:
        line = None if used is None else used[0]
        thorough, tones = search == "exhaustive", (most or 1) if with_tones else 1
        seeds = find_pulses(planes[:, 0], line, false_alarm, size, rates, band, thorough, tones)
    else:
        seeds = find_rings(planes, used, false_alarm, size, rates, most)
    seeds = [seed for seed in seeds if with_tones or not seed.is_tone]
    strongest = sorted(seeds, key=lambda seed: -seed.gain)[:most]
    return [replace(seed, is_proven=True) for seed in strongest]
