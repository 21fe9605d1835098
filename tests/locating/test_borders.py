"""The ends of pulses that nearly meet, and patterns on the border between two blocks."""

import numpy as np
import pytest

from chirp_fast.locating import blocks
from chirp_fast.locating.particles import ParticleWindows
from chirp_fast.model.fringes import Box
from chirp_fast.search.seeds import Seed
from studies.calls import located, rows_of


def linear(low, high, length):
    return np.cos(2 * np.pi * np.cumsum(np.linspace(low, high, length)))


def test_sweeps_with_short_pauses_keep_their_own_sharp_ends():
    y, starts = np.random.default_rng(0).normal(0, 0.2, 6000), range(500, 4000, 900)
    for start in starts:
        y[start : start + 800] += linear(0.05, 0.3, 800)
    sweeps = [sweep for sweep, *_ in rows_of(located(y))]
    assert [sweep.onset for sweep in sweeps] == pytest.approx(starts, abs=2)
    assert max(sweep.onset_stderr for sweep in sweeps) < 1


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_a_lone_pulse_has_the_same_ends_at_any_scale(scale):
    y = np.random.default_rng(0).normal(0, 0.3, 20_000)
    y[5000:6000] += linear(0.1, 0.2, 1000)
    ((sweep, *_),) = rows_of(located(y * scale))
    assert (sweep.onset, sweep.duration) == pytest.approx((5000, 1000), abs=5)


def test_two_sweeps_that_meet_on_a_border_are_not_taken_for_one(monkeypatch):
    monkeypatch.setattr(blocks, "_SIGNAL", (10_000, 1000))
    y = np.random.default_rng(0).normal(0, 0.3, 20_000)
    y[9400:10_040] += linear(0.1, 0.2, 640)
    y[10_000:10_600] += linear(0.2, 0.1, 600)
    onsets = [sweep.onset for sweep, *_ in rows_of(located(y))]
    assert onsets == pytest.approx([9400, 10_000], abs=10)


def particle(row, column):
    phase = 0.01 * np.array([0, 1, 2 * (160 - column), 1, 0])
    return Seed(Box(row - 20, row + 21, 140, 181), phase, 1.0)


@pytest.mark.parametrize("columns", [(159.8, 160.2), (160.2, 159.8)])
def test_particles_come_once_if_two_blocks_disagree_on_their_side(monkeypatch, columns):
    monkeypatch.setattr(blocks, "_IMAGE", (160, 100))
    gatherer, windows = ParticleWindows(), []
    for block, column in zip(blocks.blocks_of(Box(0, 160, 0, 320)), columns, strict=True):
        windows += gatherer.add(block, [particle(40, column), particle(110, column)])
    centers = np.array([window.seeds[0].center for window in windows])
    assert centers == pytest.approx(np.array([(40, 160), (110, 160)]), abs=0.3)
