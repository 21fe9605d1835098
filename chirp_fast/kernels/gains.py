"""Rank chirps by the energy that their projections explain."""

import numpy as np

from .compiler import kernel


@kernel
def keep_best(
    sums: np.ndarray,
    overlaps: np.ndarray,
    across: np.ndarray,
    column: int,
    phases: np.ndarray,
    gains: np.ndarray,
) -> None:
    """For each of `gains`, the best of its equal share of the projections ``Σ y · exp(-iφ)``.

    `sums` holds those as planes, and `overlaps` each chirp's overlap with its mirror image. If
    there are tracks `across`, the best one's (ω, β) go into `phases` from `column` on.
    """
    each = len(overlaps) // len(gains)
    for index in range(len(overlaps)):
        x, y = np.float64(sums[0, index, 0]), np.float64(sums[1, index, 0])
        a, b = overlaps[index].real, overlaps[index].imag
        # The 2×2 Gram inverse in complex form: (|w|² − Re(ḡw²)) / (1 − |g|²).
        gain = (x * x + y * y - a * (x * x - y * y) - 2 * b * x * y) / (1 - a * a - b * b)
        row = index // each
        if index % each == 0 or gain > gains[row]:
            gains[row] = gain
            if len(across):
                phases[row, column], phases[row, column + 1] = across[index, 0], across[index, 1]
