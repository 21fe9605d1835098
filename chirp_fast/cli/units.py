"""A fit in physical units, from a pixel size or a sample rate, and in waves."""

import math
from typing import Any

from ..result.fit import Fit
from ..result.rounding import Estimate, rounded
from ..result.rows import SWEEP_NAMES
from ..result.summary import unit_names
from ..result.writing import encode
from ..result.zernike import Wavefront
from .values import Length

#: For each component, its quantities by name, each with its unit.
Quantities = list[dict[str, tuple[Estimate, str]]]

RATE_NAMES = ("beta", "delta", "mu")
CENTER_NAMES = ("visible_center_row", "visible_center_column")


def in_hertz(result: Fit) -> Quantities:
    """For each component of a signal, the fields of its `Sweep` with their errors and units."""
    time, frequency, rate = unit_names(result)
    units = {n: frequency if "frequency" in n else time for n in SWEEP_NAMES} | {"rate": rate}
    return [
        {n: (Estimate(sweep[n], sweep.get(f"{n}_stderr", math.nan)), units[n]) for n in units}
        for sweep in map(vars, result.sweeps())
    ]


def in_lengths(result: Fit, pixel: Length) -> Quantities:
    """For each component, its rates and centre in the unit of the `pixel` size."""
    size, unit = pixel
    table = []
    rows = result.params.tolist(), result.stderr.tolist(), [p._center for p in result.patterns]
    for params, errors, center in zip(*rows, strict=True):
        quantities = {
            name: (Estimate(value / size**2, error / size**2), f"rad/{unit}^2")
            for name, value, error in zip(result.param_names, params, errors, strict=True)
            if name in RATE_NAMES
        }
        for name, axis in zip(CENTER_NAMES, center, strict=False):
            value, error = axis or (math.nan, math.nan)
            quantities[name] = Estimate(value * size, error * size), unit
        table.append(quantities)
    return table


def as_json(table: Quantities) -> list[dict[str, Any]]:
    return [
        {
            name: {"value": encode(value), "stderr": encode(error), "unit": unit}
            for name, ((value, error), unit) in quantities.items()
        }
        for quantities in table
    ]


def wavefront_as_json(wavefront: Wavefront) -> dict[str, Any]:
    terms = {
        str(index): {"name": name, "value": encode(value), "stderr": encode(error)}
        for index, (value, error, name) in wavefront.items()
    }
    facts = {"pupil": encode(wavefront.pupil), "sign_is_open": wavefront.sign_is_open}
    return facts | {"unit": "waves rms", "terms": terms}


def as_text(table: Quantities, heading: str) -> str:
    lines = []
    for number, quantities in enumerate(table, 1):
        lines += ["", f"Component {number} at {heading}"]
        width = max(map(len, quantities)) + 2
        for name, (estimate, unit) in quantities.items():
            text = (
                "not determined" if math.isnan(estimate.value) else f"{rounded(*estimate)} {unit}"
            )
            lines.append(f"  {name.replace('_', ' '):<{width}}{text}")
    return "".join(f"\n{line}" for line in lines)
