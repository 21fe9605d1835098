"""How often the compiled published methods return the reference's answer, down into the noise."""

import math
from functools import partial

import numpy as np

import chirp_fast as cf
from chirp_fast import reference

from .trials import Kind, Runner, print_row

SHAPES = ((30, 30), (20, 44), (64, 64))
ENERGIES = (20, 40, 60, 100, 200, 1000)
PATHS = (
    ("sequential", "auto"),
    ("sequential", "grid"),
    ("periodogram", "auto"),
    ("periodogram", "grid"),
    ("lse", "auto"),
)
SAME, BETTER, WORSE = range(3)
#: Fitted values that differ by less than this share of their size are one answer.
_SAME = 0.01


def draw(shape: tuple[int, ...], count: int, energy: float, rng: np.random.Generator) -> np.ndarray:
    """One chirp of energy E in unit noise; a second has one to two times that energy."""
    energies = energy * np.append(1, rng.uniform(1, 2, count - 1))
    truth = [Kind(shape).chirp(rng, math.sqrt(2 * each / math.prod(shape))) for each in energies]
    return cf.synthesize(shape, truth, sigma=1.0, seed=rng)


def verdict(fast: cf.Fit, plain: cf.Fit) -> int:
    """Whether two fits are the same; if not, whether the first has the lower sum of squares."""
    if np.linalg.norm(fast.fitted - plain.fitted) < _SAME * np.linalg.norm(plain.fitted):
        return SAME
    return BETTER if np.linalg.norm(fast.residual) <= np.linalg.norm(plain.residual) else WORSE


def trial(shape: tuple[int, ...], count: int, energy: float, rng: np.random.Generator) -> list[int]:
    y = draw(shape, count, energy, rng)
    plain = {method: reference.fit(y, count, method=method) for method in dict(PATHS)}
    return [verdict(cf.fit(y, count, method=m, search=search), plain[m]) for m, search in PATHS]


def main() -> None:
    run = Runner(__doc__, full=200, quick=3)
    print("Each cell gives the share of fits that are the same, then better, in %.\n")
    print_row("Shape", "Components", "E", *(", ".join(path) for path in PATHS), header=True)
    for shape in SHAPES:
        for count in (1, 2):
            for energy in ENERGIES:
                name = f"{shape[0]} × {shape[1]}"
                verdicts = run(f"{name}, E = {energy}", partial(trial, shape, count, energy))
                same, better = (100 * np.mean(verdicts == kind, axis=0) for kind in (SAME, BETTER))
                print_row(name, count, energy, *map("{:.1f} + {:.1f}".format, same, better))


if __name__ == "__main__":
    main()
