"""Print the table of speed targets, and draw time against size for the fit and its three peers."""

import argparse
from functools import partial
from pathlib import Path

import chirp_fast as cf

from . import peers, targets
from .workloads import noisy_chirps, warm_seconds

SIDES = (32, 64, 100, 256, 512, 1024, 2048, 4096)
PICTURE = Path(__file__).parents[1] / "docs" / "images" / "speed.png"


def print_table() -> None:
    print("| Work | Measured | Must reach | Aim |\n|---|---|---|---|")
    for target in targets.TARGETS:
        figure = float(f"{target.measure():.2g}")
        print(
            f"| {target.work} | {figure:g} {target.unit} | {target.must} | {target.aim} |",
            flush=True,
        )


def draw(path: Path) -> None:
    from matplotlib.figure import Figure

    images = [noisy_chirps((side, side)) for side in SIDES]
    curves = {
        "reference (the paper's grid)": [targets.reference_seconds(side) for side in SIDES[:3]],
        "baseline (de-chirp and FFT)": [targets.baseline_seconds(side) for side in SIDES[:4]],
        "chirp_fast.fit": [warm_seconds(partial(cf.fit, y, 1)) for y in images],
        "one rfft2": [warm_seconds(partial(peers.floor, y)) for y in images],
    }
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for (label, times), marker in zip(curves.items(), "s^ox", strict=True):
        axes.loglog(SIDES[: len(times)], times, marker=marker, label=label)
    axes.set_xticks(SIDES, map(str, SIDES))
    axes.minorticks_off()
    axes.set(xlabel="side of the image", ylabel="seconds", title="One strong chirp, from no start")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, default=PICTURE, help="where to draw")
    picture = parser.parse_args().picture
    print_table()
    draw(picture)


if __name__ == "__main__":
    main()
