"""How often a blind fit reaches the true minimum, and the automatic count is right."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from chirp_fast import Component

from .trials import KINDS, Kind, Runner, as_good_as_truth, found, print_row

Rng = np.random.Generator
Problem = tuple[Kind, list[Component]]


def _image(rng: Rng, low: int = 24, high: int = 160) -> Kind:
    return Kind(tuple(rng.integers(low, high + 1, 2).tolist()))


def _with_phase(rng: Rng, *phase: float, amplitude: float = 2.0) -> Component:
    angle = rng.uniform(0, math.tau)
    return Component(amplitude * math.cos(angle), amplitude * math.sin(angle), *phase)


def whole_domain(rng: Rng) -> Problem:
    kind, amplitudes = _image(rng), rng.uniform(1, 4, rng.integers(1, 4))
    if rng.random() < 0.4:
        amplitudes[:] = amplitudes[0]
    return kind, [kind.chirp(rng, amplitude) for amplitude in amplitudes]


def straight_fringes(rng: Rng) -> Problem:
    axis = rng.uniform(0.3, 3), rng.uniform(0, 1) * rng.integers(2)
    return _image(rng), [_with_phase(rng, *((*axis, 0, 0) if rng.integers(2) else (0, 0, *axis)))]


def rings(rng: Rng) -> Problem:
    """Centred inside the image or outside it."""
    kind = _image(rng, 24, 320)
    rate = 30 * 10 ** rng.random() / max(kind.shape) ** 2
    row, column = rng.uniform(-0.5, 1.5, 2) * kind.shape
    return kind, [_with_phase(rng, -2 * rate * row, rate, -2 * rate * column, rate)]


def slow_chirps(rng: Rng) -> Problem:
    """Two or three cycles over the whole image."""
    kind, phase = _image(rng), rng.standard_normal(4)
    m, n = np.meshgrid(*[np.linspace(0, 1, 20)] * 2)
    phase *= rng.uniform(2, 3) * math.tau / np.ptp(np.tensordot(phase, [m, m * m, n, n * n], 1))
    return kind, [_with_phase(rng, *phase / np.repeat(kind.shape, 2) ** [1, 2, 1, 2])]


def checkerboard(rng: Rng) -> Problem:
    kind = _image(rng)
    others = [kind.chirp(rng, 2.0) for _ in range(rng.integers(2))]
    return kind, [Component(2, 0, math.pi, 0, math.pi, 0), *others]


def shared_axis(rng: Rng) -> Problem:
    kind = _image(rng)
    one, other = kind.chirp(rng, 2.0), kind.chirp(rng, 2.0)
    down, across = (one, other) if rng.integers(2) else (other, one)
    return kind, [one, _with_phase(rng, down.alpha, down.beta, across.gamma, across.delta)]


def hundred_to_one(rng: Rng) -> Problem:
    kind = _image(rng)
    return kind, [kind.chirp(rng, 100.0), kind.chirp(rng, 1.0)]


def thin_shapes(rng: Rng) -> Problem:
    kind = Kind([(8, 2000), (2000, 8), (4, 300), (5, 40)][rng.integers(4)])
    return kind, [kind.chirp(rng, 2.0)]


def up_to_five(rng: Rng) -> Problem:
    kind = _image(rng, 32, 100)
    return kind, [kind.chirp(rng, rng.uniform(1.5, 4)) for _ in range(rng.integers(1, 6))]


def of_kind(kind: Kind, amplitudes: tuple[float, ...], rng: Rng) -> Problem:
    return kind, [kind.chirp(rng, amplitude) for amplitude in amplitudes]


FAMILIES = (
    whole_domain,
    straight_fringes,
    rings,
    slow_chirps,
    checkerboard,
    shared_axis,
    hundred_to_one,
    thin_shapes,
)
FAINT_CROSS_TERM = partial(of_kind, Kind((64, 64), complex, True), (10 ** (-13 / 20),))
TWO_CROSS_TERMS = partial(of_kind, Kind((128, 128), cross_term=True), (2.0, 2.0))


def reaches_minimum(draw: Callable[[Rng], Problem], rng: Rng) -> bool:
    kind, truth = draw(rng)
    noise = kind.noise(rng)
    return as_good_as_truth(kind.fit(truth, noise, len(truth)), noise)


def finds_all(draw: Callable[[Rng], Problem], rng: Rng) -> bool:
    kind, truth = draw(rng)
    result = kind.fit(truth, kind.noise(rng), len(truth))
    return all(found(result, true) for true in truth)


def counts_right(draw: Callable[[Rng], Problem], sigma: float, rng: Rng) -> bool:
    kind, truth = draw(rng)
    return len(kind.fit(truth, sigma * kind.noise(rng), None).components) == len(truth)


def main() -> None:
    run = Runner(__doc__, full=1000, quick=30)
    minimum = "residual at most the truth's"
    cells = [(f.__name__.replace("_", " "), minimum, partial(reaches_minimum, f)) for f in FAMILIES]
    cells += [
        (name, minimum, partial(reaches_minimum, partial(of_kind, kind, (2.0,))))
        for name, kind in KINDS.items()
    ]
    cells += [
        ("complex, cross term, 64 × 64, −13 dB", "found", partial(finds_all, FAINT_CROSS_TERM)),
        ("two cross terms, 128 × 128", "both found", partial(finds_all, TWO_CROSS_TERMS)),
        ("1 to 5 components", "count right", partial(counts_right, up_to_five, 1.0)),
        ("1 to 5 components, no noise", "count right", partial(counts_right, up_to_five, 0.0)),
    ]
    print_row("Problems", "Success means", "Success, %", header=True)
    for name, meaning, trial in cells:
        print_row(name, meaning, f"{100 * run(name, trial).mean():.1f}")


if __name__ == "__main__":
    main()
