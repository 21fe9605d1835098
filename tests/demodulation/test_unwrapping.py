"""The unwrapping of an image's phase, in any region."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from chirp_fast.demodulation.unwrapping import unwrapped


@given(st.integers(0, 10**6), st.floats(0, 0.7))
def test_each_part_of_any_region_is_right_up_to_whole_turns(seed, missing):
    rng = np.random.default_rng(seed)
    phase = ndimage.gaussian_filter(rng.normal(size=rng.integers(2, 40, 2)), 3)
    phase *= 3 / max(np.abs(np.diff(phase, axis=axis)).max() for axis in (0, 1))
    seen = rng.random(phase.shape) >= missing
    turns = (unwrapped(np.angle(np.exp(1j * phase)), seen) - phase) / (2 * np.pi)
    assert np.allclose(turns, np.rint(turns))
    parts, count = ndimage.label(seen)
    assert all(np.ptp(turns[parts == part]) < 0.5 for part in range(1, count + 1))


def test_a_vortex_in_a_hole_leaves_only_one_cut():
    row, column = np.indices((60, 60)) - 29.5
    seen = np.hypot(row, column) > 8
    phase = np.where(
        seen, unwrapped(np.angle((row + 1j * column) * np.exp(0.9j * row)), seen), np.nan
    )
    assert 20 < sum(np.sum(np.abs(np.diff(phase, axis=axis)) > np.pi) for axis in (0, 1)) < 90
