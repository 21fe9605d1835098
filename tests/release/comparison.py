"""Compare what this code gives with what a release gave."""

import re

import numpy as np
import pytest

#: Optimisers stop within a thousandth of an error bar, so their last digits may move.
CONVERGED = {"rel": 1e-4, "abs": 1e-9, "nan_ok": True}
#: What follows from a saved fit differs only by rounding.
ROUNDING = {"rel": 1e-9, "abs": 1e-12, "nan_ok": True}
#: What the changelog lists as gone or changed.
DROPPED = {"format_version", "formats"} | {
    f"{end}_frequency{suffix}" for end in ("start", "end") for suffix in ("", "_stderr")
}
#: A table has only the columns that apply. These do not, to a sound and to a mirror's image.
NOT_FOR_SOUND = r"frame|(gamma|delta|mu|\w+_column)(_stderr)?"
NOT_FOR_MIRROR = r"frame|(mu|onset|duration|\w+_frequency|rate|zernike_(1[6-9]|[2-9]\d))(_stderr)?"


def _lacking_columns(got, released):
    spared = NOT_FOR_MIRROR if "gamma" in got else NOT_FOR_SOUND
    return [name for name in {*released} - {*got, *DROPPED} if not re.fullmatch(spared, name)]


def _is_within(got, released):
    """Whether an estimate has the released type and shape, and lies within its tolerance."""
    if not isinstance(got, dict) or got.get("type") != released["type"]:
        return False
    values, expected = (np.array(entry["near"], float) for entry in (got, released))
    return values.shape == expected.shape and bool(
        np.isclose(values, expected, 0, np.nan_to_num(released["within"]), equal_nan=True).all()
    )


def differences(got, released, where, tolerance=CONVERGED):
    """Where `got` lacks or changes something. It may have further keys.

    An object with the key ``within`` is an estimate that carries its own tolerance.
    """
    if isinstance(released, dict) and "within" in released:
        if not _is_within(got, released):
            yield f"{where}: {got!r}, released {released!r}"
    elif where.endswith("fit_command.columns"):  # By their places, which are free.
        yield from (f"{where}: no {n}" for n in _lacking_columns(got.values(), released.values()))
    elif where.endswith(".columns") and isinstance(released, dict):
        yield from (f"{where}: no {name}" for name in _lacking_columns(got, released))
    elif isinstance(released, dict) and isinstance(got, dict):
        is_row = "file" in released and "error" in released
        for key in released.keys() - DROPPED:
            if is_row and released[key] == "" and key not in got:  # An empty cell did not apply.
                continue
            yield from differences(
                got.get(key, "absent"), released[key], f"{where}.{key}", tolerance
            )
    elif isinstance(released, list) and isinstance(got, list) and len(got) == len(released):
        for at, pair in enumerate(zip(got, released, strict=True)):
            yield from differences(*pair, f"{where}[{at}]", tolerance)
    elif got != (pytest.approx(released, **tolerance) if type(released) is float else released):
        yield f"{where}: {got!r}, released {released!r}"
