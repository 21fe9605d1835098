"""Follow the centre of drifting rings through a folder of frames, one of which is damaged."""

import tempfile
from pathlib import Path

import numpy as np

import chirp_fast as cf

RATE = 0.004  # rad/pixel²


def record(folder):
    """Write six frames whose centre moves half a pixel to the right each time."""
    for number in range(6):
        row, column = 60.0, 50.0 + number / 2
        rings = cf.Component(3, 0, -2 * RATE * (row + 1), RATE, -2 * RATE * (column + 1), RATE)
        frame = cf.synthesize((128, 128), [rings], sigma=2, seed=number)
        np.save(folder / f"frame{number}.npy", frame)
    (folder / "frame3.npy").write_bytes(b"")


def track(paths):
    for path, result in zip(paths, cf.fit_many(paths, n_components=1), strict=True):
        if isinstance(result, Exception):
            print(f"{path.name}: failed: {result}")
        else:
            row, column = result.patterns[0].center
            print(f"{path.name}: row {row:.2f}, column {column:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        record(Path(name))
        track(sorted(Path(name).glob("*.npy")))
