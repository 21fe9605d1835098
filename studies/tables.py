"""Rerun Tables 1-8 of Grover, Kundu and Mitra from blind starts, and print them as Markdown."""

import csv
from functools import cache, partial
from pathlib import Path

import numpy as np

import chirp_fast as cf
from chirp_fast.model.paper_cases import CASE_I, CASE_II

from .trials import Kind, Runner, print_row

CASES = {"I": CASE_I, "II": CASE_II}
METHODS = ("sequential", "lse", "periodogram", "joint")
NAMES = ("alpha", "beta", "gamma", "delta")


@cache
def _published() -> list[dict[str, str]]:
    with Path(__file__).with_name("published_figures.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def published(case: str, size: int, sigma: float, method: str, statistic: str) -> np.ndarray:
    """The paper's bias, mse or avar, a row a component."""
    wanted = case, size, sigma, method, statistic
    return np.array(
        [
            [float(row[name]) for name in NAMES]
            for row in _published()
            if (row["case"], int(row["size"]), float(row["sigma"]), row["method"], row["statistic"])
            == wanted
        ]
    )


def errors(
    case: str, size: int, sigma: float, methods: tuple[str, ...], rng: np.random.Generator
) -> np.ndarray:
    """Errors in α, β, γ, δ on one data set, shaped (methods, components, 4)."""
    kind, truth = Kind((size, size)), CASES[case]
    y = cf.synthesize(kind.shape, truth, sigma=sigma, seed=rng)
    return np.array([kind.errors(cf.fit(y, len(truth), method=m), truth)[:, 2:] for m in methods])


def main() -> None:
    run = Runner(__doc__, full=1000, quick=20)
    ratios = []
    cells = [(case, size) for case in CASES for size in (25, 50, 75, 100)]
    for number, (case, size) in enumerate(cells, 1):
        print(f"\n### Table {number}: Case {case}, {size} × {size}\n")
        names = "paper: sequential", "sequential", "paper: lse", *METHODS[1:], "Cramér-Rao"
        print_row("σ", "component", "parameter", *names, header=True)
        for sigma in (0.1, 0.5, 1.0):
            trial = partial(errors, case, size, sigma, METHODS)
            mse = np.mean(run(f"Table {number} of 8, σ = {sigma}", trial) ** 2, axis=0)
            theirs = [published(case, size, sigma, method, "mse") for method in METHODS[:2]]
            bound = cf.cramer_rao((size, size), CASES[case], sigma).diagonal().reshape(-1, 6)[:, 2:]
            columns = np.array([theirs[0], mse[0], theirs[1], *mse[1:], bound])
            ratios.append(np.array([mse[0] / theirs[0], mse[3] / bound]).reshape(2, -1))
            for component, parameter in np.ndindex(bound.shape):
                figures = (f"{value:.2e}" for value in columns[:, component, parameter])
                print_row(sigma, component + 1, "αβγδ"[parameter], *figures)
    sequential, joint = np.concatenate(ratios, axis=1)
    print(
        f"\nOver the {len(joint)} cells, sequential is {sequential.min():.2f} to "
        f"{sequential.max():.2f} times the paper's figure, and joint is {joint.min():.2f} to "
        f"{joint.max():.2f} times the bound."
    )


if __name__ == "__main__":
    main()
