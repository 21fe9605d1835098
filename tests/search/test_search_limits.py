"""The caps on the tables and windows of a search, and on what its first scans may settle."""

import numpy as np
import pytest

from chirp_fast.exact.search import build_ladder
from chirp_fast.locating import pulses
from chirp_fast.locating.blocks import Block
from chirp_fast.model.fringes import Box
from chirp_fast.search.seeds import Seed


def test_an_exhaustive_search_for_a_cross_term_keeps_its_tables_under_512_mib():
    rungs = [
        rung for level in build_ladder((2048, 2048), False, True, "exhaustive") for rung in level
    ]
    sizes = [8 * r.lines * r.steps.lags * r.steps.period for r in rungs if r.steps.shears > 1]
    assert max(sizes) <= 1 << 29


@pytest.mark.parametrize(("longest", "count"), [(1 << 21, 0), (500, 1)])
def test_a_pulse_waits_for_the_next_block_only_while_it_is_short(monkeypatch, longest, count):
    monkeypatch.setattr(pulses, "_LONGEST", longest)
    windows = pulses.PulseWindows(Box(0, 1, 0, 9000), False)
    seed = Seed(Box(0, 1, 100, 1200), np.array([0, 0, 1.0, 1e-4, 0]), 100.0)
    assert len(windows.add(Block(Box(0, 1, 0, 1000), Box(0, 1, 0, 1200)), [seed])) == count


def test_two_lags_never_settle_on_a_faint_chirp_with_a_cross_term():
    first, *_, last = build_ladder((24, 28), False, True, "auto")
    assert all(rung.glance for rung in first)
    assert not any(rung.glance for rung in last)
