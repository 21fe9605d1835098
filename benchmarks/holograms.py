"""`demodulate` beside qpretrieve, the usual tool for off-axis holograms.

``python -m benchmarks.holograms [FOLDER]`` prints the times, with those of the public holograms if
FOLDER holds them. qpretrieve comes with the ``bench`` extra.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from skimage.restoration import unwrap_phase

import chirp_fast as cf

from . import peers

PUBLIC = ("offaxis_cell.npz", "offaxis_blood.jpg", "offaxis_curved_fly.png", "offaxis_beads.png")
SIDES = (512, 1024, 2048)


def drawn(side: int) -> np.ndarray:
    """Four cells on a curved carrier, in 8 bits."""
    row, column = np.indices((side, side)) / side
    phase = side * (1.3 * row + 1.1 * column + 0.15 * ((row - 0.4) ** 2 + (column - 0.6) ** 2))
    for down, across in (0.2, 0.3), (0.35, 0.75), (0.7, 0.25), (0.75, 0.6):
        phase += 4 * np.clip(1 - ((row - down) ** 2 + (column - across) ** 2) / 0.006, 0, 1) ** 2
    noise = np.random.default_rng(0).normal(0, 5, phase.shape)
    return (110 + 60 * np.cos(phase) + noise).round().astype(np.uint8)


def public(folder: Path, name: str, select: str = "data") -> np.ndarray:
    return cf.read(folder / name, select=select if name.endswith(".npz") else None)


def peer_hologram(y: np.ndarray, **options: Any) -> Any:
    """qpretrieve's analysis, with its defaults but for these `options`."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Interface .* unavailable")
        import qpretrieve

    # It keeps the transform of an array that it has seen, so each run gets a new one.
    hologram = qpretrieve.OffAxisHologram(y.copy())
    hologram.run_pipeline(**options)
    return hologram


def peer(y: np.ndarray, what: str = "field") -> np.ndarray:
    """qpretrieve's field; or its phase, which it leaves wrapped, as scikit-image unwraps it."""
    values = np.squeeze(getattr(peer_hologram(y), what))
    return values if what == "field" else unwrap_phase(values)


def ours(y: np.ndarray, what: str = "field", **options: Any) -> np.ndarray:
    return getattr(cf.demodulate(y, workers=1, **options), what)


def works(y: np.ndarray) -> dict[str, Callable[[], Any]]:
    """Everything that is timed, each on one thread."""
    return {
        "FFT": partial(peers.floor, y.astype(float)),
        "next frame's field": partial(ours, y, carrier=cf.demodulate(y, workers=1)),
        "field": partial(ours, y),
        "qpretrieve's field": partial(peer, y),
        "phase": partial(ours, y, "phase"),
        "qpretrieve's phase": partial(peer, y, "phase"),
    }


def least_seconds(work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> float:
    """The least of at least three runs that last 0.3 s together, after one to warm up."""
    work()
    times: list[float] = []
    while len(times) < 3 or sum(times) < 0.3:
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


class Demodulation:
    """What asv tracks."""

    params = (list(SIDES),)
    param_names = ("side",)

    def setup(self, side):
        self.works = works(drawn(side))

    def _ratio(self, one, other):
        try:
            return least_seconds(self.works[one]) / least_seconds(self.works[other])
        except ImportError:
            return float("nan")  # To asv, a measurement that was skipped.

    def time_phase(self, _):
        self.works["phase"]()

    def track_ffts_of_next_frame(self, _):
        return self._ratio("next frame's field", "FFT")

    def track_field_over_qpretrieve(self, _):
        return self._ratio("field", "qpretrieve's field")

    def track_phase_over_qpretrieve(self, _):
        return self._ratio("phase", "qpretrieve's phase")

    track_ffts_of_next_frame.unit = "ratio"
    track_field_over_qpretrieve.unit = track_phase_over_qpretrieve.unit = "ratio"


class PhaseSteps:
    """Six frames with unknown steps, for asv."""

    params = (list(SIDES),)
    param_names = ("side",)

    def setup(self, side):
        phase = 20 * np.sum((np.indices((side, side)) / side - 0.5) ** 2, axis=0)
        frames = 110 + 60 * np.cos(np.add.outer([0, 1, 2.2, 3.1, 4.3, 5.2], phase))
        self.frames = np.random.default_rng(0).normal(frames, 5)

    def track_ffts_of_field(self, _):
        seconds = least_seconds(lambda: cf.demodulate_steps(self.frames).field)
        return seconds / least_seconds(partial(peers.floor, self.frames[0]))

    track_ffts_of_field.unit = "ratio"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="of the public holograms")
    parser.add_argument("--cpu", action="store_true", help="time the processor, on a busy machine")
    args = parser.parse_args()
    images = {name: public(args.folder, name) for name in PUBLIC if args.folder}
    images |= {f"drawn, {side} × {side}": drawn(side) for side in SIDES}
    clock = time.process_time if args.cpu else time.perf_counter
    for number, (name, y) in enumerate(images.items()):
        times = {what: 1e3 * least_seconds(work, clock) for what, work in works(y).items()}
        if not number:
            print("| Hologram; times in ms |", " | ".join(times), "| next frame in FFTs |")
            print("|---" * (len(times) + 2) + "|")
        cells = " | ".join(f"{value:.{2 if value < 10 else 0}f}" for value in times.values())
        fft, following, *_ = times.values()
        print(f"| {name} | {cells} | {following / fft:.1f} |", flush=True)


if __name__ == "__main__":
    main()
