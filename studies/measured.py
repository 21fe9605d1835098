"""Errors, counts and coverage on the measured scenes: ``python -m studies.measured``."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import signal

import chirp_fast as cf
from benchmarks import scenes

from .trials import Kind, Runner, print_row

RINGS = {
    "Eyepiece": scenes.eyepiece,
    "Eyepiece, lit surround": scenes.lit_eyepiece,
    "Beam": scenes.beam,
    "Hot pixels": scenes.hot_pixels,
    "Unequal noise": scenes.unequal_noise,
}
SWEEPS = ("quadratic", "logarithmic", "hyperbolic")


def rings(draw: Callable[[np.random.Generator], scenes.Rings], rng: np.random.Generator) -> list:
    """Four errors over their bounds, the same over their error bars, the count and the doubts."""
    scene = draw(rng)
    result = cf.fit(scene.y)
    if not result.components:
        return [math.inf] * 8 + [0, 0]
    chirp, pattern = result.components[0], result.patterns[0]
    errors = np.array([chirp.beta, chirp.delta, *pattern.center]) - scene.truth
    visible = result.to_dict()["components"][0]["stderr"]["visible_center"]
    bars = np.array([*result.stderr[0, 3::2], *visible], float)
    return [*errors / scene.bound(), *errors / bars, len(result.components), len(pattern.doubts)]


def clipped(masked: bool, rng: np.random.Generator) -> list:
    """The relative errors of the rate and of the amplitude."""
    y, rate = scenes.clipped(rng)
    chirp = cf.fit(y, mask=(np.abs(y) >= 0.5) & masked).components[0]
    return [chirp.beta / rate - 1, chirp.amplitude - 1]


def wavefront(closed: bool, rng: np.random.Generator) -> list:
    """Waves rms over the pupil, and the share of Zernike intervals from tilt on that cover."""
    scene = scenes.aberrated(rng, closed)
    pattern = cf.fit(scene.y).patterns[0]
    found = pattern.zernike(scene.pupil)
    truth = scene.zernike()[1:]
    values, errors = np.transpose([found[index][:2] for index in range(2, 12)])
    covered = np.abs(np.sign(values @ truth) * values - truth) < 1.96 * errors
    return [scene.error(pattern.phase), covered.mean(), len(pattern.doubts)]


def sweep(method: str, rng: np.random.Generator) -> list:
    """The count, and the rms distance of the fit from the clean signal."""
    t = np.arange(6000) / 8000
    clean = signal.chirp(t, 500, t[-1], 2500, method, phi=rng.uniform(0, 360))
    result = cf.fit(clean + rng.normal(0, 0.5, len(t)))
    return [len(result.components), np.std(result.fitted - clean)]


def bent(degree: int, rng: np.random.Generator) -> list:
    """A signal's mean squared phase error over its bound, its degree, and the samples missed."""
    x = np.linspace(-1, 1, 2000)
    sizes = rng.uniform((0, 600, 100, 10, 10), (6, 1500, 200, 40, 40))[: degree + 1]
    phase = np.polynomial.Polynomial(sizes)(x)
    pattern = cf.fit(np.cos(phase) + rng.normal(0, 0.5, len(x))).patterns[0]
    gaps = [np.angle(np.exp(1j * (sign * pattern.phase - phase))) for sign in (1, -1)]
    bound = 2 * 0.5**2 * (degree + 1) / len(x)
    error = min(np.nanmean(gap**2) for gap in gaps) / bound
    return [error, pattern.phase_degree, np.isnan(pattern.phase).sum()]


def needless(shape: tuple[int, ...], count: int, rng: np.random.Generator) -> bool:
    """Whether plain chirps in white noise get any other answer than the plain model's."""
    kind = Kind(shape)
    truth = [kind.chirp(rng, rng.uniform(1, 4)) for _ in range(count)]
    y = cf.synthesize(shape, truth) + kind.noise(rng)
    return not np.array_equal(cf.fit(y).params, cf.fit(y, model="plain").params)


def rms(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.square(values), axis=0))


def main() -> None:
    run = Runner(__doc__, full=200, quick=20)
    print_row("Scene", "rms over the bound", "Coverage", "One component", "Doubted", header=True)
    for name, draw in RINGS.items():
        rows = run(name, partial(rings, draw))
        ratios = rms(rows[:, :4])
        shares = np.abs(rows[:, 4:8]) < 1.96, rows[:, 8] == 1, rows[:, 9] > 0
        spread = f"{ratios.min():.2f} to {ratios.max():.2f}"
        print_row(name, spread, *(f"{share.mean():.1%}" for share in shares))
    print()
    print_row("Scene", "Result", header=True)
    for masked in (False, True):
        rate, size = np.abs(run("Clipped", partial(clipped, masked))).max(axis=0)
        name = "Clipped" + ", masked" * masked
        print_row(name, f"worst errors: rate {rate:.3%}, amplitude {size:.1%}")
    for closed, limit in ((False, 0.002), (True, 0.005)):
        rows = run("Aberrated", partial(wavefront, closed))
        print_row(
            "Aberrated" + ", closed fringes" * closed,
            f"median {np.median(rows[:, 0]):.4f} waves rms, {np.mean(rows[:, 0] < limit):.1%} "
            f"within {limit}; Zernike coverage {rows[:, 1].mean():.1%}",
        )
    for method in SWEEPS:
        rows = run(method, partial(sweep, method))
        result = f"one pattern in {np.mean(rows[:, 0] == 1):.1%}; worst {rows[:, 1].max():.3f} rms"
        print_row(f"SciPy's {method} sweep", result)
    for degree in (2, 3, 4):
        rows = run("Bent", partial(bent, degree))
        print_row(
            f"Phase of degree {degree}",
            f"{rows[:, 0].mean() ** 0.5:.2f} times the bound; that degree in "
            f"{np.mean(rows[:, 1] == degree):.1%}",
        )
    for shape, count in (((50, 50), 1), ((50, 50), 3), ((1000,), 1), ((1000,), 3)):
        share = run("Plain", partial(needless, shape, count), share=2).mean()
        print_row(f"{count} plain in {' × '.join(map(str, shape))}", f"a departure in {share:.1%}")


if __name__ == "__main__":
    main()
