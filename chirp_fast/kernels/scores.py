"""Statistics of a few hundred numbers, on which NumPy's calls would cost more than the arithmetic.

Every array but the shared tables has a first axis over problems.
"""

import math

import numpy as np

from .compiler import kernel


@kernel
def shortest_description(
    sizes: np.ndarray,
    terms: np.ndarray,
    degree: int,
    rss: np.ndarray,
    floor: float,
    cost: float,
    best: np.ndarray,
) -> None:
    """The degree with the least ``log(residual + floor) + cost · terms[degree]``.

    `sizes` are the magnitudes of orthonormal coefficients, and `rss` the residual at `degree`.
    """
    for at in range(len(sizes)):
        residual, least = rss[at], math.inf
        for term in range(terms[degree], terms[-1]):
            residual -= sizes[at, term] * sizes[at, term]
        residual = (residual if residual > 0 else 0.0) + floor
        for lower in range(len(terms) - 1, -1, -1):
            length = math.log(residual) + cost * terms[lower]
            if not length > least:
                best[at], least = lower, length
            for term in range(terms[lower - 1] if lower else 0, terms[lower]):
                residual += sizes[at, term] * sizes[at, term]


@kernel
def level_scores(
    powers: np.ndarray,
    counts: np.ndarray,
    inflation: float,
    scatters: np.ndarray,
    scores: np.ndarray,
    highest: np.ndarray,
) -> None:
    """How far each cell's mean square lies from that of all, in standard deviations.

    `powers` holds each cell's Σ r² and Σ r⁴, over `counts` values. A scatter is the relative
    variance of r²; one that is zero is first measured, and multiplied by `inflation`.
    """
    height, width = counts.shape
    for at in range(len(powers)):
        total = count = fourth = squared = 0.0
        for row in range(height):
            for column in range(width):
                energy, n = powers[at, row, column, 0], counts[row, column]
                total, count, squared = total + energy, count + n, squared + energy * energy
                fourth += powers[at, row, column, 1] * (n + 2)
        if scatters[at] == 0:
            scatters[at] = inflation * max(fourth / squared - 1, 2.0)
        highest[at] = 0.0
        for row in range(height):
            for column in range(width):
                n, score = counts[row, column], 0.0
                if 2 * n >= scatters[at]:
                    # The cube root of a mean square is nearly normal, with this variance.
                    variance = scatters[at] / (9 * n)
                    root = (powers[at, row, column, 0] * count / (n * total)) ** (1 / 3)
                    score = (root - 1 + variance) / math.sqrt(variance)
                scores[at, row, column], highest[at] = score, max(highest[at], score)


@kernel
def count_extremes(values: np.ndarray, rounding: float, counts: np.ndarray) -> None:
    """How many of each row's values equal its least or its greatest, to this relative error."""
    for at in range(len(values)):
        row = values[at]
        low = high = row[0]
        for index in range(len(row)):
            low, high = min(low, row[index]), max(high, row[index])
        slack, count = rounding * max(high, -low), 0
        for index in range(len(row)):
            count += (row[index] <= low + slack) | (row[index] >= high - slack)
        counts[at] = count
