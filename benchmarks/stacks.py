"""Seeded stacks of frames and channels, which run along axis 0; and what asv tracks of them."""

import math

import numpy as np

from .drawn_scenes import texture


def stepped_null(rng):
    """Four to eight frames of a mirror near null, their uneven steps, and its phase."""
    y, x = (np.indices((200, 240)) - rng.uniform((95, 110), (105, 130))[:, None, None]) / 90
    q, steps = x * x + y * y, np.append(0, rng.uniform(0.9, 1.5, rng.integers(3, 8)).cumsum())
    waves = rng.uniform(0.6, 1.2) * (6 * q * q - 6 * q) + rng.uniform(-0.5, 0.5) * x
    phase = math.tau * (waves + rng.uniform(-0.5, 0.5) * q + rng.random())
    light = 100 * (1 + 0.15 * texture(rng, q.shape, 3))
    frames = light * (1 + 0.7 * (q < 1) * np.cos(np.add.outer(steps, phase)))
    return rng.normal(frames, 5), steps, np.where(q < 1, phase, np.nan)
