"""A program written for a release still runs, and gets that release's numbers."""

import json
import math
import re
from pathlib import Path

import pytest
import user_program
import user_program_2
import user_program_3
from comparison import differences
from user_program import plain
from user_program_2 import near

FIXTURES = Path(__file__).parents[1] / "fixtures"
#: The changelog lists the first two as breaks. The reference's count, once required, is optional.
NEW_DEFAULTS = re.compile(
    r"max_components(\[1\])?: '?None'?, released '?10'?$"
    r"|^defaults\[9\]\.(background|n_components)\[1\]"
)
PARTS = [
    pytest.param(f"release_{number}", part, id=f"release_{number}-{part.__name__}")
    for number, program in enumerate((user_program, user_program_2, user_program_3), 1)
    for part in program.PARTS
]


def test_a_difference_is_noticed():
    released = {"a": [1.0, math.nan], "b": "x", "c": [1]}
    assert not list(differences(released | {"new": 0}, released, ""))
    assert len(list(differences({"a": [1.001, 0.0], "c": [1, 2]}, released, ""))) == 4


def test_an_estimate_keeps_its_type_and_shape_and_the_released_tolerance():
    released = plain(near((1.0, math.nan), 0.1))
    assert not list(differences(plain(near((1.09, math.nan), 0)), released, ""))
    for value in ((1.2, math.nan), (1.0, 0.0), (math.nan,) * 2, [1.0, math.nan], (1.0,)):
        assert list(differences(plain(near(value, 9)), released, ""))


@pytest.mark.parametrize(("release", "part"), PARTS)
def test_a_users_program_gets_the_releases_results(release, part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    released = json.loads((FIXTURES / release / "user_program.json").read_text())[part.__name__]
    found = differences(plain(part()), released, part.__name__)
    assert [each for each in found if not NEW_DEFAULTS.search(each)] == []
