"""Chirps and polynomials along one axis, written into buffers by recurrences."""

import math

import numpy as np

from .compiler import helper

#: Samples between exact restarts of the phase recurrence, whose error grows with the square
#: of this: about 1e-12 here.
_RESTART = 128


@helper
def fill_chirp(
    real: np.ndarray, imag: np.ndarray, start: int, count: int, frequency: float, rate: float
) -> None:
    """``exp(-i(frequency·t + rate·t²))`` for `count` values of t from `start`."""
    bend_r, bend_i = math.cos(2 * rate), -math.sin(2 * rate)
    for first in range(0, count, _RESTART):
        t = start + first
        phase = (frequency + rate * t) * t
        step = frequency + rate * (2 * t + 1)
        value_r, value_i = math.cos(phase), -math.sin(phase)
        step_r, step_i = math.cos(step), -math.sin(step)
        for at in range(first, min(first + _RESTART, count)):
            real[at], imag[at] = value_r, value_i
            value_r, value_i = (
                value_r * step_r - value_i * step_i,
                value_r * step_i + value_i * step_r,
            )
            step_r, step_i = step_r * bend_r - step_i * bend_i, step_r * bend_i + step_i * bend_r


@helper
def turn(
    real: np.ndarray, imag: np.ndarray, by_real: np.ndarray, by_imag: np.ndarray, count: int
) -> None:
    """Multiply one split complex vector by another, in place."""
    for at in range(count):
        a, b = real[at], imag[at]
        real[at] = a * by_real[at] - b * by_imag[at]
        imag[at] = a * by_imag[at] + b * by_real[at]


@helper
def fill_basis(rows: np.ndarray, first: int, count: int, steps: np.ndarray) -> None:
    """Polynomials at `count` indices from `first`, by a three-term recurrence.

    Row k is ``steps[k, 0]·(index − steps[k, 1])·row[k−1] − steps[k, 2]·row[k−2]``, and row 0
    is the constant ``steps[0, 0]``.
    """
    for at in range(count if len(steps) else 0):
        rows[0, at] = steps[0, 0]
    for k in range(1, len(steps)):
        gain, start, back = steps[k, 0], first - steps[k, 1], steps[k, 2]
        row, previous, earlier = rows[k], rows[k - 1], rows[max(k - 2, 0)]
        for at in range(count):
            row[at] = gain * (start + at) * previous[at] - back * earlier[at]
