"""A program written for the first release still runs, and gets that release's numbers."""

import json
import math
from pathlib import Path

import pytest
import user_program

RELEASED = Path(__file__).parents[1] / "fixtures" / "release_1" / "user_program.json"
#: Optimisers stop within a thousandth of an error bar, so their last digits may move.
TOLERANCE = {"rel": 1e-4, "abs": 1e-9, "nan_ok": True}


def differences(got, released, where):
    """Where `got` lacks or changes something. It may have further keys."""
    if isinstance(released, dict) and isinstance(got, dict):
        for key in released:
            yield from differences(got.get(key, "absent"), released[key], f"{where}.{key}")
    elif isinstance(released, list) and isinstance(got, list) and len(got) == len(released):
        for at, pair in enumerate(zip(got, released, strict=True)):
            yield from differences(*pair, f"{where}[{at}]")
    elif got != (pytest.approx(released, **TOLERANCE) if type(released) is float else released):
        yield f"{where}: {got!r}, released {released!r}"


def test_a_difference_is_noticed():
    released = {"a": [1.0, math.nan], "b": "x", "c": [1]}
    assert not list(differences(released | {"new": 0}, released, ""))
    assert len(list(differences({"a": [1.001, 0.0], "c": [1, 2]}, released, ""))) == 4


@pytest.mark.parametrize("part", user_program.PARTS, ids=lambda part: part.__name__)
def test_a_users_program_gets_the_releases_results(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    released = json.loads(RELEASED.read_text())[part.__name__]
    assert list(differences(user_program.plain(part()), released, part.__name__)) == []
