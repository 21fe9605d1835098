"""Seeded stacks of frames and channels, which run along axis 0; and what asv tracks of them."""

import math
from collections import deque
from functools import partial

import numpy as np

import chirp_fast as cf

from .drawn_scenes import texture
from .workloads import extra_bytes, ratio_of_times


def stepped_null(rng):
    """Four to eight frames of a mirror near null, their uneven steps, and its phase."""
    y, x = (np.indices((200, 240)) - rng.uniform((95, 110), (105, 130))[:, None, None]) / 90
    q, steps = x * x + y * y, np.append(0, rng.uniform(0.9, 1.5, rng.integers(3, 8)).cumsum())
    waves = rng.uniform(0.6, 1.2) * (6 * q * q - 6 * q) + rng.uniform(-0.5, 0.5) * x
    phase = math.tau * (waves + rng.uniform(-0.5, 0.5) * q + rng.random())
    light = 100 * (1 + 0.15 * texture(rng, q.shape, 3))
    frames = light * (1 + 0.7 * (q < 1) * np.cos(np.add.outer(steps, phase)))
    return rng.normal(frames, 5), steps, np.where(q < 1, phase, np.nan)


def michelson_film(rng, count=20, shape=(360, 480)):
    """Rings that well up as a mirror moves and turns back, and the shift of each frame's phase."""
    center = np.multiply(shape, rng.uniform(0.4, 0.6, 2))[:, None, None]
    squares = np.sum((np.indices(shape) - center) ** 2, axis=0) / shape[0] ** 2
    speeds = rng.uniform(1, 2) * np.cos(np.linspace(0, 2.7, count - 1)) * rng.choice([-1, 1])
    shifts = np.append(0, rng.normal(speeds, 0.15).cumsum())
    light = 120 * np.exp(-2.7 * squares) * (1 + 0.1 * texture(rng, shape, 2))
    phases = np.add.outer(shifts + rng.uniform(0, 7), rng.uniform(80, 140) * squares)
    return rng.normal(light * (1 + 0.6 * np.cos(phases)), 4), shifts


def channels(rng, count, shape, energy, dtype=float, chirps=1):
    """Chirps of this E in each channel, with their own gains; and the last channel's components.

    The channels' noise has levels from 1 to 3.
    """
    amplitude = math.sqrt(energy / math.prod(shape) * (4 if dtype is float else 1))
    sweeps = [(rng.uniform(0.8, 2, chirps), rng.uniform(-0.2, 0.4, chirps) / n) for n in shape]
    y = []
    for level in rng.uniform(1, 3, count):
        gains = level * amplitude * np.exp(1j * rng.uniform(0, 7, chirps))
        rows = np.vstack([gains.real, gains.imag, *sweeps]).T
        y.append(cf.synthesize(shape, rows, sigma=level, seed=rng, dtype=dtype))
    return np.array(y), [cf.Component(*row) for row in rows]


class Channels:
    params = (["antennas", "colours"],)
    param_names = ("kind",)

    def setup(self, kind):
        sizes = (8, (256,), 16, complex) if kind == "antennas" else (3, (256, 256), 1000)
        self.y = channels(np.random.default_rng(0), *sizes)[0]
        cf.fit_channels(self.y)

    def time_jointly(self, _):
        cf.fit_channels(self.y)

    def track_share_of_time_one_by_one(self, _):
        return ratio_of_times(partial(cf.fit_channels, self.y), lambda: list(map(cf.fit, self.y)))

    track_share_of_time_one_by_one.unit = "ratio"


class Film:
    """A frame that follows another."""

    def setup(self):
        self.frames = michelson_film(np.random.default_rng(0))[0]
        self.following = partial(cf.fit, self.frames[1], start=cf.fit(self.frames[0]))
        self.following()

    def time_following_frame(self):
        self.following()

    def track_share_of_fresh_time(self):
        return ratio_of_times(self.following, partial(cf.fit, self.frames[1]))

    def track_memory_of_twice_the_frames(self):
        def follow(count):
            deque(cf.fit_many(self.frames[:count], follow=True), maxlen=0)

        return extra_bytes(partial(follow, 20)) / extra_bytes(partial(follow, 10))

    track_share_of_fresh_time.unit = track_memory_of_twice_the_frames.unit = "ratio"
