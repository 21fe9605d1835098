"""Scenes of `studies.drawn` whose answer rests on one rule of the fit."""

import numpy as np
import pytest

from studies.drawn import outcome


def drawn(kind, seed, finds="fit"):
    return outcome(kind, finds, np.random.default_rng(seed))


#: The kind of scene, its seed, what finds it, and the most that the fit may miss of its rms.
FOLLOWED = {
    "a rim is traced until it rests": ("rings", 25, "fit", 0.2),
    "a rim that fades the envelope is traced afresh": ("rings", 276, "fit", 0.25),
    "a rim is traced from where fringes are clear": ("wavefront", 255, "fit", 0.28),
    "a sweep is no band of noise": ("calls", 53, "locate", 0.155),
    "a small hole is no surround": ("rings", 49, "fit", 0.09),
    "a hull follows a straight edge": ("lobes", 7, "fit", 0.06),
    "a rival shows fringes that a sure part lacks": ("lobes", 169, "fit", 0.3),
    "a binned seed needs a few cycles": ("lobes", 56, "fit", 0.15),
    "a click does not pull a pulse": ("pulses", 38, "locate", 0.12),
    "a smoothed spectrum leaves no ripple": ("pulses", 48, "locate", 0.06),
    "a short pulse is not halved": ("pulses", 63, "fit", 0.13),
    "a call is not its own echo": ("calls", 43, "locate", 0.27),
    "a sweep is not its own echo": ("sweep", 62, "fit", 0.12),
    "a dip in a clear ridge is no gap": ("calls", 22, "locate", 0.17),
    "a brief dip is no gap": ("calls", 40, "locate", 0.38),
    "a smooth fade is no reverberation": ("sweep", 18, "fit", 0.07),
    "a window with little in it is not scanned": ("calls", 11, "locate", 0.2),
    "distortion during a call is no call": ("calls", 50, "locate", 0.45),
    "a stretch rests once it gains no more": ("pulses", 58, "locate", 0.16),
    "a strong burst needs no test of colour": ("burst", 21, "fit", 0.08),
    "a burst fills most of a short record": ("burst", 20, "fit", 0.1),
    "a curved background may yet be slow chirps": ("slow_chirps", 0, "fit", 0.01),
    "slow chirps leave a coloured residual": ("slow_chirps", 21, "fit", 0.01),
}


@pytest.mark.parametrize(("kind", "seed", "finds", "most"), FOLLOWED.values(), ids=FOLLOWED)
def test_every_pattern_is_followed(kind, seed, finds, most):
    error, surplus, _ = drawn(kind, seed, finds)
    assert surplus == 0
    assert error < most


@pytest.mark.parametrize("seed", [9, 13, 25, 33])
def test_a_weaker_particle_is_found_beside_a_stronger_one(seed):
    assert drawn("particles", seed).is_right


@pytest.mark.parametrize("seed", [22, 25, 29])
def test_two_slow_chirps_under_a_fast_one_are_not_taken_for_lighting(seed):
    assert drawn("slow_chirps", seed).is_right


@pytest.mark.parametrize(("kind", "seed"), [("rings", 22), ("rings", 49), ("sweep", 30)])
def test_a_right_answer_comes_with_no_warning(kind, seed):
    found = drawn(kind, seed)
    assert found.is_right
    assert not found.is_warned


@pytest.mark.parametrize("seed", [19, 27, 30, 31, 33, 37, 44])
def test_edges_and_texture_give_no_pattern(seed):
    assert drawn("no_fringes", seed).surplus == 0


@pytest.mark.parametrize(
    ("kind", "seed", "finds"),
    [
        ("rings", 55, "fit"),
        ("rings", 59, "fit"),
        ("lobes", 5, "fit"),
        ("pulses", 22, "locate"),
        ("no_calls", 46, "fit"),
    ],
)
def test_a_hard_scene_is_right_or_warned_of(kind, seed, finds):
    found = drawn(kind, seed, finds)
    assert found.is_right or found.is_warned
