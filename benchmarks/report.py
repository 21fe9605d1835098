"""Print today's figures as ratios within one run, and draw time against size beside the peers."""

import argparse
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median

import chirp_fast as cf

from . import errors, everyday, figures, peers
from .checkouts import HERE, Checkout
from .workloads import noisy_chirps, warm_seconds

SIDES = (32, 64, 100, 256, 512, 1024, 2048, 4096)
PICTURE = HERE / "docs" / "images" / "speed.png"


def _row(*cells: str | float | None, header: bool = False) -> None:
    """A line of a Markdown table, with numbers to two digits."""
    texts = (f"{float(f'{c:.2g}'):g}" if isinstance(c, float) else c or "" for c in cells)
    if header:
        print()
    print("|", " | ".join(texts), "|", flush=True)
    if header:
        print("|" + "---|" * len(cells))


def _compare(checkouts: list[Checkout], name: str, seeds: int) -> list[float | None]:
    """Medians of the milliseconds, the FFTs, and how many times longer any other checkout takes."""
    rows = []
    for seed in range(seeds):
        (own, fft), *others = (checkout.time(name, seed) for checkout in checkouts)
        rows.append([1e3 * own, fft and own / fft, *(other / own for other, _ in others)])
    return [column[0] and median(column) for column in zip(*rows, strict=True)]


def print_everyday(checkouts: list[Checkout], seeds: int) -> None:
    versus = ["× quicker than the other checkout"] * (len(checkouts) - 1)
    _row("Work", "ms", "FFTs", *versus, "× unmasked", header=True)
    rows = {}
    for name in everyday.ROWS:
        rows[name] = _compare(checkouts, name, seeds)
        masking = rows[name][0] / rows[everyday.UNMASKED][0] if "masked" in name else None
        _row(name, *rows[name], masking)


def print_photographs(checkouts: list[Checkout], paths: list[Path]) -> None:
    versus = ["× quicker than the other checkout"] * (len(checkouts) - 1)
    _row("Photograph", "ms", "FFTs", *versus, header=True)
    rows = []
    for path in paths:
        rows.append(_compare(checkouts, str(path), 1))
        _row(path.name, *rows[-1])
    _row("Median", *map(median, zip(*rows, strict=True)))


def print_figures(quick: bool) -> None:
    _row("Scene", "Median error", "Unit", header=True)
    for scene, (_, unit) in errors.SCENES.items():
        _row(scene, errors.median_error(scene, 1 if quick else 3), unit)
    _row("Work", "Measured", "Unit", header=True)
    for figure in figures.FIGURES:
        if not (quick and figure.is_slow):
            _row(figure.work, float(figure.measure()), figure.unit)


def draw(path: Path) -> None:
    from matplotlib.figure import Figure

    images = [noisy_chirps((side, side)) for side in SIDES]
    curves = {
        "reference (the paper's grid)": [figures.reference_seconds(side) for side in SIDES[:3]],
        "baseline (de-chirp and FFT)": [figures.baseline_seconds(side) for side in SIDES[:4]],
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
    parser.add_argument("--quick", action="store_true", help="one draw, no slow rows, no picture")
    parser.add_argument("--against", type=Path, help="another checkout, to be timed side by side")
    parser.add_argument("--photographs", type=Path, help="a folder of images to fit unaided")
    args = parser.parse_args()
    if args.against and not (args.against / "chirp_fast").is_dir():
        parser.error(f"{args.against} is no checkout: it holds no folder chirp_fast")
    files = sorted(args.photographs.glob("*")) if args.photographs else []
    photographs = [path for path in files if path.suffix.lower() in everyday.PICTURES]
    if args.photographs and not photographs:
        parser.error(
            f"{args.photographs} holds no file that ends in {', '.join(everyday.PICTURES)}"
        )

    with ExitStack() as stack:
        checkouts = [stack.enter_context(Checkout(at)) for at in (HERE, args.against) if at]
        print_everyday(checkouts, 1 if args.quick else 3)
        if photographs:
            print_photographs(checkouts, photographs)
    print_figures(args.quick)
    if not args.quick:
        draw(args.picture)


if __name__ == "__main__":
    main()
