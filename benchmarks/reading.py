"""Processor time to read clean tables of 300,000 rows, beside `numpy.loadtxt`.

Run ``python benchmarks/reading.py``. With `PYTHONPATH` set to another checkout, it times that one.
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import chirp_fast as cf

ROWS = 300_000


def tables() -> dict[str, str]:
    y = np.random.default_rng(0).normal(size=ROWS)
    timed = [f"{at / 1e5:.5f},{value:.5f}" for at, value in enumerate(y)]
    stamps = np.datetime64("2024-01-02", "ms") + 10 * np.arange(ROWS)
    rows = {
        "one column": ["volts", *(f"{value:.5f}" for value in y)],
        "time and value": ["time (s),volts", *timed],
        "18 digits": ["time (s),volts", *(f"{at / 1e5:.18e},{v:.18e}" for at, v in enumerate(y))],
        "decimal commas": [
            "time (s);volts",
            *(r.replace(",", ";").replace(".", ",") for r in timed),
        ],
        "ISO dates": ["time,volts", *(f"{at},{v:.5f}" for at, v in zip(stamps, y, strict=True))],
    }
    return {name: "\n".join(lines) + "\n" for name, lines in rows.items()}


def seconds(work: Callable[[], object]) -> float:
    """The least of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for name, text in tables().items():
            path.write_text(text)
            line = f"{name:16} read {seconds(partial(cf.read, path)):.3f} s"
            if name not in ("decimal commas", "ISO dates"):
                bare = partial(np.loadtxt, path, delimiter=",", skiprows=1)
                line += f", loadtxt {seconds(bare):.3f} s"
            print(line)


if __name__ == "__main__":
    main()
