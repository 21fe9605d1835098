"""Success against the energy E of one faint chirp at 100 × 100, beside the paper's rule."""

import math
from functools import partial
from pathlib import Path

import numpy as np

import chirp_fast as cf
from chirp_fast.exact.search.lagscan import find_peaks, grid

from .trials import Kind, Runner, found, print_row

SIDE = 100
ENERGIES = (50, 60, 75, 90, 100, 130, 160, 200)
LABELS = ("paper's rule", 'search="auto"', 'search="exhaustive"')
PICTURE = Path(__file__).parents[1] / "docs" / "images" / "sensitivity.png"


def top_on_both_axes(y: np.ndarray, true: cf.Component) -> bool:
    """The paper's rule: each axis's highest peak, over all lags, must be the true one."""
    t = np.arange(SIDE) - SIDE // 2
    m = np.arange(1, SIDE + 1)
    for lines, frequency, rate in ((y.T, true.alpha, true.beta), (y, true.gamma, true.delta)):
        planes = np.ascontiguousarray(lines[None], np.float32)
        _, omega, beta, _ = find_peaks(planes, grid(SIDE, SIDE - 1, False), 1)[0, 0]
        top, wave = np.exp(1j * (omega + beta * t) * t), np.exp(1j * (frequency + rate * m) * m)
        if max(abs(top @ wave), abs(top.conj() @ wave)) < 0.75 * SIDE:
            return False
    return True


def trial(energy: float, searches: tuple[str, ...], rng: np.random.Generator) -> list[bool]:
    kind = Kind((SIDE, SIDE))
    true = kind.chirp(rng, math.sqrt(2 * energy) / SIDE)
    y = cf.synthesize(kind.shape, [true], sigma=1.0, seed=rng)
    return [top_on_both_axes(y, true), *(found(cf.fit(y, 1, search=s), true) for s in searches)]


def _draw(shares: np.ndarray) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for column, label, marker in zip(shares.T, LABELS, "s^o", strict=True):
        axes.plot(ENERGIES, 100 * column, marker=marker, label=label)
    axes.set(xlabel="E = amplitude² · MN / 2σ²", ylabel="chirp found, %", ylim=(0, 102))
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(PICTURE, dpi=100)


def main() -> None:
    run = Runner(__doc__, full=300, quick=10)
    print_row("E", *LABELS, header=True)
    shares = []
    for energy in ENERGIES:
        shares.append(
            run(f"E = {energy}", partial(trial, energy, ("auto", "exhaustive"))).mean(axis=0)
        )
        print_row(energy, *(f"{100 * share:.0f} %" for share in shares[-1]))
    if not run.quick:
        _draw(np.array(shares))


if __name__ == "__main__":
    main()
