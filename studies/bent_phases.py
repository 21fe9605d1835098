"""Bent phases, objects and coloured noise, with no options: ``python -m studies.bent_phases``."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import lfilter

import chirp_fast as cf
from benchmarks import bent_scenes

from .trials import Kind, Runner, print_row


def phase_error(pattern: cf.Pattern, truth: np.ndarray, where: np.ndarray | None = None) -> float:
    """Radians rms, up to a constant and the sign; over the pattern's aperture by default."""
    known = np.isfinite(pattern.phase) & (pattern.envelope > 0 if where is None else where)
    waves = [np.exp(1j * (sign * pattern.phase - truth)[known]) for sign in (1, -1)]
    return min(np.angle(z * z.mean().conj()).std() for z in waves) if known.any() else math.inf


def object_is_shown(draw: Callable, rng: np.random.Generator) -> bool:
    scene = draw(rng)
    result = cf.fit(scene.y)
    return len(result.patterns) == 1 and (
        phase_error(result.patterns[0], scene.phase, scene.inside) < 0.15
        or result.unexplained[scene.inside].mean() > 0.5
    )


def phase_is_followed(draw: Callable, radians: float, rng: np.random.Generator) -> bool:
    scene = draw(rng)
    patterns = cf.fit(scene.y).patterns
    return len(patterns) == 1 and phase_error(patterns[0], scene.phase) < radians


def carrier_precedes_dust(rng: np.random.Generator) -> bool:
    scene = bent_scenes.dusty_carrier(rng)
    patterns = cf.fit(scene.y).patterns
    return (
        len(patterns) == 2
        and phase_error(patterns[0], scene.phase) < 0.3
        and math.dist(patterns[1].center, scene.center) < 2
    )


def thon_rings_are_measured(rng: np.random.Generator) -> bool:
    scene = bent_scenes.power_spectrum(rng)
    result, rate = cf.fit(scene.y), np.diff(scene.phase[0], 2)[0] / 2
    return (
        len(result.patterns) == 1
        and np.allclose(np.abs(result.params[0, 3::2]), rate, rtol=0.03, atol=0)
        and math.dist(result.patterns[0].center, scene.center) < 2
    )


def fringes_are_covered(draw: Callable, rng: np.random.Generator) -> bool:
    """Nine tenths of the samples whose phase is clearly turning, to 0.3 rad rms."""
    scene = draw(rng)
    patterns, slopes = cf.fit(scene.y).patterns, np.hypot(*np.gradient(scene.phase))
    turning = slopes > slopes.max() / 4
    return (
        len(patterns) == 1
        and np.mean(patterns[0].envelope[turning] > 0) > 0.9
        and phase_error(patterns[0], scene.phase, turning) < 0.3
    )


def pupil_is_found(rng: np.random.Generator) -> bool:
    scene = bent_scenes.dark_fringes(rng)
    pupils = [pattern.zernike().pupil for pattern in cf.fit(scene.y).patterns]
    return len(pupils) == 1 and np.allclose(pupils[0], (*scene.center, 120), rtol=0, atol=3.6)


def faint_chirp_is_kept(rng: np.random.Generator) -> bool:
    t = np.arange(5000.0)
    strong = np.linspace(1, 0.7, len(t)) * np.cos(rng.uniform(0.3, 0.5) * t + 7e-5 * t**2)
    faint = 0.1 * np.cos(rng.uniform(1.9, 2.2) * t + 2e-5 * t**2)
    rates = [chirp.beta for chirp in cf.fit(rng.normal(strong + faint, 0.05)).components]
    return len(rates) == 2 and np.allclose(rates, (7e-5, 2e-5), rtol=0.01, atol=0)


def burst_is_found(cycles: float, amplitude: float, rng: np.random.Generator) -> bool:
    """A Hann-tapered burst of 120 samples, among 3000 of unit noise."""
    y, start = rng.normal(size=3000), rng.integers(300, 2500)
    phase = math.tau * (cycles * np.linspace(0, 1, 120) + rng.random())
    y[start : start + 120] += amplitude * np.hanning(120) * np.cos(phase)
    spans = [pattern.support for pattern in cf.fit(y).patterns]
    return len(spans) == 1 and start + 60 in np.arange(len(y))[spans[0]]


def red_noise_gives_a_chirp(rng: np.random.Generator) -> bool:
    y = lfilter([1], [1, -0.9], rng.normal(size=600))[300:]
    return bool(cf.fit(y, false_alarm=0.05).components)


def plain_chirps_leave_unexplained(shape: tuple[int, ...], rng: np.random.Generator) -> bool:
    kind = Kind(shape)
    truth = [kind.chirp(rng, rng.uniform(1, 4)) for _ in range(2)]
    return bool(kind.fit(truth, kind.noise(rng), None).unexplained.any())


SCENES = {
    "A bead on a carrier: followed to 0.15 rad rms, or marked unexplained": partial(
        object_is_shown, bent_scenes.bead
    ),
    "Cells on a curved carrier: the same": partial(object_is_shown, bent_scenes.cells),
    "A bent carrier to 0.3 rad rms, then its dust's centre to 2 px": carrier_precedes_dust,
    "A plate with two lobes: one pattern, to 0.3 rad rms": partial(
        phase_is_followed, bent_scenes.plate, 0.3
    ),
    "The same in speckle, to 0.5 rad rms": partial(
        phase_is_followed, bent_scenes.speckled_plate, 0.5
    ),
    "Lobes of two or three fringes: nine tenths of them, to 0.3 rad rms": partial(
        fringes_are_covered, bent_scenes.shallow_lobes
    ),
    "The rings of a cone: the same": partial(fringes_are_covered, bent_scenes.cone),
    "Fringes as dark as the surround: the pupil to 3 % of its radius": pupil_is_found,
    "Thon rings: rates to 3 %, centre to 2 px": thon_rings_are_measured,
    "A fading chirp, and one a tenth as strong: both": faint_chirp_is_kept,
}


def main() -> None:
    run = Runner(__doc__, full=20, quick=3)
    print_row("Scene, and what must hold", "Holds in", header=True)
    for name, trial in SCENES.items():
        print_row(name, f"{run(name, trial).mean():.0%}")
    for cycles in (3, 4, 6):
        shares = [
            run("Burst", partial(burst_is_found, cycles, size)).mean() for size in (2, 4, 8, 32)
        ]
        name = f"A Hann-tapered burst of {cycles} cycles, at peaks of 2, 4, 8 and 32 σ: found"
        print_row(name, ", ".join(f"{share:.0%}" for share in shares))
    share = run("Red noise", red_noise_gives_a_chirp, share=25).mean()
    print_row("300 samples of red noise give a chirp, at `false_alarm=0.05`", f"{share:.1%}")
    for shape in (64, 64), (2000,):
        share = run("Plain", partial(plain_chirps_leave_unexplained, shape), share=25).mean()
        print_row(f"Plain chirps in {len(shape)}-D leave something unexplained", f"{share:.1%}")


if __name__ == "__main__":
    main()
