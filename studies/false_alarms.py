"""The share of pure-noise data sets in which the automatic count finds any component."""

from dataclasses import replace
from functools import partial

import numpy as np

from .trials import KINDS, Kind, Runner, print_row


def alarms(kind: Kind, law: str, rates: tuple[float, ...], rng: np.random.Generator) -> list[bool]:
    """Whether one noise sample raises an alarm at each rate, given in falling order."""
    noise, raised = kind.noise(rng, law), [True]
    for rate in rates:  # No alarm at one rate means none at a lower.
        strict = replace(kind, options={**kind.options, "false_alarm": rate})
        raised.append(raised[-1] and len(strict.fit([], noise, None).components) > 0)
    return raised[1:]


def main() -> None:
    run = Runner(__doc__, full=2000, quick=50)
    shapes = [(16, 16), (32, 32), (48, 64), (100, 100), (12, 300), (200, 256), (40,), (2000,)]
    cells = [(" × ".join(map(str, shape)), Kind(shape), "gaussian") for shape in shapes]
    cells += [(f"{side} × {side}", Kind((side, side)), "box") for side in (32, 64, 128)]
    cells += [(name, kind, "gaussian") for name, kind in KINDS.items()]
    print_row("Data", "Noise", "Trials", "At 0.05", "At 0.01", header=True)
    for name, kind, law in cells:
        share = 0.25 if kind.cross_term or law == "box" else 0.5 if np.prod(kind.shape) > 1e4 else 1
        raised = run(name, partial(alarms, kind, law, (0.05, 0.01)), share)
        print_row(name, law, len(raised), *(f"{rate:.4f}" for rate in raised.mean(axis=0)))


if __name__ == "__main__":
    main()
