"""How well `fit` and `locate` find pulses and particles, and how seldom they find them in noise."""

import math
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import scipy.ndimage

import chirp_fast as cf
from benchmarks.local_scenes import hologram, noise, pulse_train, rate_bound

from .trials import Runner, print_row

FINDERS = {
    "fit": lambda y, **options: [cf.fit(y, workers=1, **options)],
    "locate": lambda y, **options: list(cf.locate(y, workers=1, **options)),
}
#: Peak memory of a process and of the largest of its workers, in kB, after a search of a file.
_MEMORY = """
import resource as r, sys, chirp_fast as cf
count = sum(len(found.components) for found in cf.locate(sys.argv[1]))
print(count, *(r.getrusage(who).ru_maxrss for who in (r.RUSAGE_SELF, r.RUSAGE_CHILDREN)))
"""


def one_pulse(finder, options, count, length, decibels, is_complex, tapered, rng):
    """Whether it came alone; its rate's error and error bar; the error of its start."""
    y, (true,) = pulse_train(rng, count, 1, length, decibels, is_complex, tapered)
    sweeps = [sweep for found in FINDERS[finder](y, **options) for sweep in found.sweeps(1.0)]
    if len(sweeps) != 1 or abs(sweeps[0].onset - true.start) > length / 2:
        return 0, math.nan, math.nan, math.nan
    (sweep,) = sweeps
    error = math.pi * sweep.rate - true.rate
    return abs(error) < 10 / length**2, error, math.pi * sweep.rate_stderr, sweep.onset - true.start


def many_pulses(rng):
    y, _ = pulse_train(rng, 2_000_000, 200, 1000, 5)
    return sum(len(found.components) for found in FINDERS["locate"](y))


def particles(finder, options, rng):
    """Those within 0.3 px, and the extra ones."""
    image, truth = hologram(rng)
    centers = [
        each.center for found in FINDERS[finder](image, **options) for each in found.patterns
    ]
    misses = np.array([min(math.dist(true[:2], center) for center in centers) for true in truth])
    return np.sum(misses < 0.3), len(centers) - np.sum(misses < 3)


def alarm(finder, options, shape, colour, rng):
    if len(shape) == 1:
        y = noise(rng, shape[0], rng.random() < 0.5, colour)
    else:
        y = scipy.ndimage.gaussian_filter(rng.standard_normal(shape), 2 * colour)
    return any(found.components for found in FINDERS[finder](y, false_alarm=0.05, **options))


def memory(blocks):
    """Search a file of 16 MiB blocks, each with a pulse."""
    y = pulse_train(0, 1 << 21, 1, 1000, 5)[0].astype(np.complex64)
    header = {"descr": y.dtype.str, "fortran_order": False, "shape": (blocks * len(y),)}
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "long.npy")).open("wb") as stream:
            np.lib.format.write_array_header_1_0(stream, header)
            for _ in range(blocks):
                y.tofile(stream)
        printed = subprocess.check_output([sys.executable, "-c", _MEMORY, path])
    count, own, worker = map(int, printed.split())
    print_row("File", "Pulses", "Found", "Peak of the process", "Of a worker", header=True)
    print_row(f"{16 * blocks} MiB", blocks, count, f"{own >> 10} MiB", f"{worker >> 10} MiB")


def pulse_scene(run):
    columns = "Found alone", "Rate error, in bounds", "Start within 60", "Coverage"
    print_row("1000 samples in 10⁵", "By", *columns, header=True)
    cells = [(finder, decibels, {}) for decibels in (-5, -10) for finder in FINDERS]
    for finder, decibels, options in [*cells, ("fit", -10, {"search": "exhaustive"})]:
        trial = partial(one_pulse, finder, options, 100_000, 1000, decibels, True, False)
        rows = run(finder, trial, 0.25 if options else 1)
        _, errors, bars, starts = rows[rows[:, 0] > 0].T
        print_row(
            f"{decibels} dB",
            ", ".join([finder, *options.values()]),
            f"{rows[:, 0].mean():.0%} of {len(rows)}",
            f"{np.sqrt(np.mean(errors**2)) / rate_bound(1000, decibels):.2f}",
            f"{np.mean(np.abs(starts) <= 60):.0%}",
            f"{np.mean(np.abs(errors) < 1.96 * bars):.0%}",
        )


def lengths(run):
    kinds = [(is_complex, tapered) for is_complex in (True, False) for tapered in (False, True)]
    names = [f"{'Complex' if c else 'Real'}, {'tapered' if t else 'gated'}" for c, t in kinds]
    print_row("Samples", "Peak", "By", *names, header=True)
    for length, decibels in ((50, 12), (500, 3), (5000, -3), (50_000, -6)):
        for finder in FINDERS:
            trial = partial(one_pulse, finder, {}, max(3 * length, 20_000), length, decibels)
            shares = (run(finder, partial(trial, *kind), 0.1)[:, 0].mean() for kind in kinds)
            print_row(length, f"{decibels} dB", finder, *(f"{share:.0%}" for share in shares))


def crowds(run):
    counts = run("pulses", many_pulses, 0.025)
    print(f"200 pulses in 2·10⁶ samples: {counts.min()} to {counts.max()} located.\n")
    print_row("20 particles, by", "Fewest within 0.3 px", "Most extra", header=True)
    for finder, options in (("fit", {"max_components": 25}), ("locate", {})):
        rows = run(finder, partial(particles, finder, options), 0.05)
        print_row(finder, rows[:, 0].min(), rows[:, 1].max())


def false_alarms(run):
    print_row("Noise, at 0.05", "Trials", "By", "White", "Coloured", header=True)
    cells = [((300,), 2), ((10_000,), 2), ((300_000,), 0.5), ((256, 256), 0.5)]
    cells = [(finder, {}, *cell) for cell in cells for finder in FINDERS]
    cells += [("fit", {"search": "exhaustive"}, (5000,), 0.5), ("locate", {}, (3_000_000,), 0.1)]
    for finder, options, shape, share in cells:
        raised = [run(finder, partial(alarm, finder, options, shape, c), share) for c in (0, 0.9)]
        size, by = " × ".join(map(str, shape)), ", ".join([finder, *options.values()])
        print_row(size, len(raised[0]), by, *(f"{each.mean():.3f}" for each in raised))


def main() -> None:
    run = Runner(__doc__, full=200, quick=20)
    for table in (pulse_scene, lengths, crowds, false_alarms):
        table(run)
        print()
    memory(4 if run.quick else 128)


if __name__ == "__main__":
    main()
