"""The savings on peaks that noise could have made cost no chirp."""

import math
from dataclasses import replace

import numpy as np
import pytest

from chirp_fast.exact.search import Field, build_ladder, find_chirp
from chirp_fast.model.frame import carrier


def field_with_chirp(shape, energy, seed):
    rng = np.random.default_rng(seed)
    wave = carrier(np.append(rng.uniform(-math.pi, math.pi, 4), 0), shape).real
    y = math.sqrt(2 * energy / wave.size) * wave + rng.standard_normal(shape)
    return Field(y[None].astype(np.float32), float(np.sum(y**2)), y.size, False)


@pytest.mark.parametrize("shape", [(64, 64), (20, 150)])
def test_sifting_finds_what_following_every_peak_finds(shape):
    ladder = build_ladder(shape, False, False, "auto")
    assert any(rung.sifting_lags for rung in ladder[-1])
    thorough = (*ladder[:-1], tuple(replace(rung, sifting_lags=0) for rung in ladder[-1]))
    gains = np.array(
        [
            [
                find_chirp(field_with_chirp(shape, 85, seed), each, 65).gain
                for each in (ladder, thorough)
            ]
            for seed in range(20)
        ]
    )
    clear = gains[gains[:, 1] > 65]
    assert len(clear) >= 12
    assert np.count_nonzero(clear[:, 0] < 0.95 * clear[:, 1]) <= 1


@pytest.mark.parametrize("shape", [(1, 3000), (90, 70)])
def test_the_highest_peak_of_noise_is_about_as_foreseen(shape):
    for level in build_ladder(shape, False, False, "auto"):
        fields = [field_with_chirp(shape, 0, seed) for seed in range(9)]
        tops = [
            f.peaks(level[0], f.window(level[0]))[0, 0] / f.noise_height(level[0]) for f in fields
        ]
        assert 0.7 < np.median(tops) < 1.1


def test_a_ladder_cut_short_still_answers_in_noise():
    ladder = build_ladder((90, 70), False, False, "auto")
    assert find_chirp(field_with_chirp((90, 70), 0, 0), ladder[:1], 65).gain > 0
