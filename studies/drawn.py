"""Users' scenes, drawn at random with their faults: ``python -m studies.drawn``.

Each kind gives the data and its patterns without the faults. A rule of the fitting loop is worth
keeping if these come out worse without it; `tests/measured/test_drawn.py` holds such draws.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

import chirp_fast as cf

from .trials import Runner, print_row

Rng = np.random.Generator

#: A right answer misses the patterns by under this share of their rms.
RIGHT = 0.4


class Scene(NamedTuple):
    y: np.ndarray
    patterns: list[np.ndarray]
    tones: tuple[np.ndarray, ...] = ()
    """A hum, which `fit` should report and `locate` should not."""


def _between(rng: Rng, low: float, high: float) -> float:
    """Log-uniform."""
    return low * (high / low) ** rng.random()


def _texture(rng: Rng, shape: tuple[int, ...], width: float) -> np.ndarray:
    """Smooth noise of unit variance."""
    spectrum = ndimage.fourier_gaussian(np.fft.fftn(rng.standard_normal(shape)), width)
    values = np.fft.ifftn(spectrum).real
    return (values - values.mean()) / values.std()


def _grid(rng: Rng, spread: float) -> np.ndarray:
    """Two coordinates, in halves of the shorter side, from a point this far about the middle."""
    shape = rng.integers(110, 300, 2)
    middle = shape / 2 + rng.uniform(-spread, spread, 2) * shape.min()
    return (np.indices(shape) - middle[:, None, None]) / shape.min() * 2


def _photographed(rng: Rng, waves: list[np.ndarray], shape: tuple[int, ...]) -> Scene:
    """Under uneven light; perhaps in a pupil, with speckle, dust, a hair or saturation."""
    offsets = np.indices(shape) - (np.array(shape) * rng.uniform(0.45, 0.55, 2))[:, None, None]
    radii = np.hypot(*offsets) / min(shape) * 2
    light = np.exp(-((radii / _between(rng, 0.9, 5)) ** 2)) * (1 + 0.05 * _texture(rng, shape, 25))
    pupil, contrast = np.ones(shape), rng.uniform(0.15, 0.9)
    if rng.random() < 0.5:
        pupil = (1 - np.tanh((radii - rng.uniform(0.7, 1.1)) / _between(rng, 0.005, 0.04))) / 2
        pupil *= radii > rng.choice([-1, -1, -1, 0.25])
    clean = [light * pupil * contrast * wave for wave in waves]
    y = light * pupil + sum(clean)
    y += (1 - pupil) * rng.choice([0, 0, 0.4, 1.6]) * (1 + 0.1 * _texture(rng, shape, 6))
    if rng.random() < 0.5:
        y *= 1 + contrast * _between(rng, 0.05, 0.5) * _texture(rng, shape, _between(rng, 0.7, 3))
    for _ in range(rng.choice([0, 0, 0, 6])):
        apart = np.hypot(*(offsets - rng.uniform(-0.5, 0.5, (2, 1, 1)) * min(shape)))
        y *= 1 - 0.7 * np.exp(-((apart / rng.uniform(1, 6)) ** 4))
    if rng.random() < 0.15:
        y[np.abs(offsets).min(axis=0) < 0.8] *= 0.3
    y += contrast * _between(rng, 0.02, 0.6) * rng.standard_normal(shape)
    ceiling = np.quantile(y, 0.85) if rng.random() < 0.15 else math.inf
    return Scene(np.minimum(y, ceiling), clean)


def _scaled(rng: Rng, phase: np.ndarray, fewest: float, most: float) -> np.ndarray:
    """With between so many cycles, but short of aliasing."""
    scale = _between(rng, fewest, most) * math.tau / np.ptp(phase)
    return phase * min(scale, 1.8 / np.hypot(*np.gradient(phase)).max()) + rng.uniform(0, math.tau)


def rings(rng: Rng) -> Scene:
    y, x = _grid(rng, rng.choice([0.15, 0.5]))
    phase = _scaled(rng, x**2 + rng.uniform(0.8, 1.2) * y**2, 5, 50)
    sharpness = rng.choice([0, 0, 0.3, 0.6])
    wave = sum(sharpness**k * np.cos((k + 1) * phase) for k in range(6)) * (1 - sharpness)
    return _photographed(rng, [wave], x.shape)


def wavefront(rng: Rng) -> Scene:
    y, x = _grid(rng, 0.05)
    squares = x**2 + y**2
    shapes = [3 * x, 3 * y, squares, x * y, x**2 - y**2, x * squares / 2, squares**2 / 5]
    phase = _scaled(rng, np.tensordot(rng.standard_normal(7), shapes, 1), 6, 35)
    return _photographed(rng, [np.cos(phase)], x.shape)


def lobes(rng: Rng) -> Scene:
    y, x = _grid(rng, 0)
    hills = _texture(rng, x.shape, min(x.shape) / rng.uniform(4, 8))
    phase = _scaled(rng, hills + rng.choice([0, 3, 10]) * (x + rng.normal() * y), 6, 30)
    return _photographed(rng, [np.cos(phase)], x.shape)


def particles(rng: Rng) -> Scene:
    shape, clean = tuple(rng.integers(160, 320, 2)), []
    for _ in range(rng.integers(1, 4)):
        center = rng.uniform(0.1, 0.9, 2) * shape
        squares = np.square(np.indices(shape) - center[:, None, None]).sum(axis=0)
        phase = squares * _between(rng, 0.006, 0.04)
        fade = np.exp(-phase / rng.uniform(10, 30))
        clean.append(_between(rng, 0.15, 1) * fade * np.cos(phase + rng.uniform(0, math.tau)))
    ground = rng.choice([0, 0.02, 0.06]) * _texture(rng, shape, _between(rng, 1, 6))
    return Scene(sum(clean) + ground + _between(rng, 0.01, 0.2) * rng.standard_normal(shape), clean)


def no_fringes(rng: Rng) -> Scene:
    shape = tuple(rng.integers(110, 300, 2))
    hills = _texture(rng, shape, _between(rng, 3, 25))
    wave = (np.tanh(hills * _between(rng, 0.5, 20)) + 0.3 * _texture(rng, shape, 2)) / 2
    return Scene(_photographed(rng, [wave * (rng.random() < 0.7)], shape).y, [])


def _recorded(rng: Rng, sounds: list[np.ndarray], length: int) -> Scene:
    """One after another; perhaps in a room, in rumble, with a hum, clicks or gaps."""
    clean, start = [], 0
    for sound in sounds:
        start += int(len(sound) * _between(rng, 0.1, 3))
        clean.append((start, sound * _between(rng, 0.2, 1)))
        start += len(sound)
    length = max(length, int(start * rng.uniform(1.05, 1.5)))
    clean = [np.pad(sound, (at, length - at - len(sound))) for at, sound in clean]
    y = sum(clean, np.zeros(length))
    if rng.random() < 0.3:
        room = rng.standard_normal(4000) * np.exp(-np.arange(4000) / _between(rng, 100, 800))
        y += signal.fftconvolve(y, room * _between(rng, 0.1, 0.4) / np.linalg.norm(room))[:length]
    sigma = _between(rng, 0.003, 0.3)
    if rng.random() < 0.4:
        y += 3 * sigma * _texture(rng, (length,), _between(rng, 1, 30))
    tones = tuple(
        _between(rng, 0.03, 0.5) * np.cos(_between(rng, 0.01, 0.1) * np.arange(length))
        for _ in range(rng.random() < 0.15)
    )
    y += sum(tones) + sigma * rng.standard_normal(length)
    y[rng.integers(length, size=rng.choice([0, 0, 0, 4]))] += 3
    for at in rng.integers(length, size=rng.choice([0, 0, 0, 0, 5])):
        y[at : at + 20] = np.nan
    return Scene(y, clean, tones)


def _sound(rng: Rng, track: np.ndarray, heights: np.ndarray) -> np.ndarray:
    phase, heights = np.cumsum(track), heights[: int(2.8 / track.max())]
    wave = sum(h * np.cos(k * phase + rng.uniform(0, math.tau)) for k, h in enumerate(heights, 1))
    return wave * signal.windows.tukey(len(track), rng.choice([0, 0.1, 0.5, 1]))


def pulses(rng: Rng) -> Scene:
    track = np.linspace(*rng.uniform(0.15, 2.5, 2), int(_between(rng, 40, 3000)))
    return _recorded(rng, [_sound(rng, track, np.ones(1)) for _ in range(rng.integers(1, 5))], 2000)


def calls(rng: Rng) -> Scene:
    heights, sounds = rng.uniform(0.2, 1, rng.choice([1, 1, 3, 6])), []
    pitch = _between(rng, 0.08, 1.6 / len(heights))
    for _ in range(rng.integers(1, 4)):
        u = np.linspace(0, 1, int(_between(rng, 40, 500) / pitch * math.tau / 2))
        bend = rng.normal(0, 0.2) * u + rng.normal(0, 0.1) * np.sin(_between(rng, 2, 15) * u)
        jitter = rng.choice([0, 0.003, 0.01]) * _texture(rng, u.shape, len(u) / 60)
        sounds.append(_sound(rng, np.minimum(pitch * np.exp(bend + jitter), 2.7), heights))
    return _recorded(rng, sounds, 4000)


def sweep(rng: Rng) -> Scene:
    """One that fills the record, as a swept source's fringe or a free decay does."""
    u = np.linspace(0, 1, int(_between(rng, 200, 5000)))
    bend = rng.normal(0, 0.3) * u + rng.choice([0, 0.03, 0.15]) * np.sin(_between(rng, 2, 9) * u)
    track = np.minimum(_between(rng, 40 / len(u), 1.5) * np.exp(bend), 2.8)
    clean = np.cos(np.cumsum(track)) * np.exp(-rng.uniform(0, 8) * (u - rng.random()) ** 2)
    drift = rng.choice([0, 0.1, 1]) * _texture(rng, u.shape, len(u) / _between(rng, 8, 60))
    y = clean + drift + _between(rng, 0.01, 0.7) * rng.standard_normal(len(u))
    return Scene(np.clip(y, -0.7, 0.7) if rng.random() < 0.15 else y, [clean])


def burst(rng: Rng) -> Scene:
    """A few cycles under a taper, in a short record of white or coloured noise."""
    length = int(_between(rng, 12, 300))
    u = np.linspace(0, 1, length)
    phase = min(rng.uniform(3, 8) * math.tau, 1.8 * length) * u ** rng.uniform(1, 1.4)
    clean = np.cos(phase + rng.uniform(0, math.tau)) * signal.windows.tukey(length, rng.random())
    clean = np.pad(clean, (length * rng.uniform(0, 3, 2)).astype(int))
    noise = _texture(rng, clean.shape, rng.choice([0, 1, 5]) * length / 100)
    return Scene(clean + _between(rng, 0.003, 0.4) * noise, [clean])


def slow_chirps(rng: Rng) -> Scene:
    """Plain ones, of so few cycles that a background could swallow them; the last may be fast."""
    u = np.linspace(0, 1, int(_between(rng, 20, 60_000)))
    turns = [rng.uniform((10, -4), (30, 12)) for _ in range(rng.integers(1, 3))]
    turns += [rng.uniform((0.5, 0), (1.5, 0.5)) * len(u)] * (rng.random() < 0.4)
    clean = [_between(rng, 0.3, 1) * np.cos(a * u + b * u**2 + 9 * rng.random()) for a, b in turns]
    return Scene(sum(clean) + _between(rng, 1e-4, 0.3) * rng.standard_normal(len(u)), clean)


def no_calls(rng: Rng) -> Scene:
    length, low = int(_between(rng, 500, 30_000)), _between(rng, 0.01, 0.6)
    band = signal.butter(rng.integers(1, 3), (low, low * _between(rng, 1.03, 1.6)), "band")
    swell = np.exp(rng.choice([0, 0.5, 1.5]) * _texture(rng, (length,), length / 30))
    noise = signal.lfilter(*band, rng.standard_normal(length)) * swell
    return Scene(noise / noise.std() + _between(rng, 0.03, 2) * rng.standard_normal(length), [])


KINDS: dict[str, Callable[[Rng], Scene]] = {
    draw.__name__: draw
    for draw in (
        *(rings, wavefront, lobes, particles, no_fringes),
        *(pulses, calls, sweep, burst, slow_chirps, no_calls),
    )
}


class Outcome(NamedTuple):
    error: float
    """The rms miss of the fitted patterns over the true ones'; 0 where there are none."""
    surplus: int
    """Fitted patterns less true ones."""
    is_warned: bool
    """Whether a pattern has a doubt, or something is marked unexplained."""

    @property
    def is_right(self) -> bool:
        return self.error < RIGHT and self.surplus == 0


def judged(scene: Scene, finds: str) -> Outcome:
    """The outcome of `finds`, which is "fit" or "locate"."""
    y, clean = scene.y, [*scene.patterns, *scene.tones * (finds == "fit")]
    fits = [cf.fit(y, workers=1)] if finds == "fit" else list(cf.locate(y, workers=1))
    found, count, is_warned = np.zeros(y.shape), 0, False
    for result in fits:
        window = tuple(map(slice, result.origin, np.add(result.origin, result.shape)))
        is_warned |= bool(result.unexplained.any())
        for pattern in result.patterns:
            found[window] += np.nan_to_num(pattern.fitted)
            count, is_warned = count + 1, is_warned or bool(pattern.doubts)
    error = np.linalg.norm(found - sum(clean)) / np.linalg.norm(sum(clean)) if clean else 0.0
    return Outcome(float(error), count - len(clean), is_warned)


def outcome(kind: str, finds: str, rng: Rng) -> Outcome:
    return judged(KINDS[kind](rng), finds)


def main() -> None:
    run = Runner(__doc__, full=100, quick=10)
    print_row("Scene", "Right", "Right, but warned", "Wrong and warned", "Wrong", header=True)
    for kind in KINDS:
        for finds in ("fit", "locate")[
            : 1 + (kind in ("particles", "pulses", "calls", "no_calls"))
        ]:
            outcomes = map(Outcome._make, run(kind, partial(outcome, kind, finds)))
            right, warned = np.array([(each.is_right, each.is_warned) for each in outcomes]).T > 0
            shares = right & ~warned, right & warned, ~right & warned, ~right & ~warned
            print_row(f"`{finds}` on `{kind}`", *(f"{share.mean():.0%}" for share in shares))


if __name__ == "__main__":
    main()
