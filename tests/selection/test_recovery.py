"""Blind fits reach the true minimum: quick, seeded versions of the studies, and hard cases."""

import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import chirp_fast as cf
from benchmarks import sum_scenes
from chirp_fast.model.paper_cases import CASE_I, CASE_II, TEXTURE
from studies import sensitivity
from studies.trials import KINDS, Kind, as_good_as_truth, found, repeat


@pytest.mark.parametrize(
    "family",
    [
        *(sum_scenes.whole_domain, sum_scenes.straight_fringes, sum_scenes.plain_rings),
        *(sum_scenes.slow_fringes, sum_scenes.checkerboard, sum_scenes.shared_axis),
        *(sum_scenes.hundred_to_one, sum_scenes.thin_shapes),
    ],
)
def test_noise_free_data_are_recovered_and_counted(family):
    for seed in range(5):
        y, truth, _ = family(np.random.default_rng(seed))
        result = cf.fit(cf.synthesize(y.shape, truth))
        assert len(result.components) == len(truth)
        assert np.abs(result.residual).max() < 1e-8 * min(chirp.amplitude for chirp in truth)


@pytest.mark.parametrize("background", [None, 0])
def test_slow_chirps_escape_their_mirror_images_local_minima_on_a_given_background(background):
    for seed in range(30):
        y, truth, _ = sum_scenes.slow_fringes(np.random.default_rng(seed))
        assert cf.fit(cf.synthesize(y.shape, truth), 1, background=background).sigma < 1e-8


@pytest.mark.parametrize("truth", [CASE_I, CASE_II, TEXTURE])
def test_the_papers_cases_are_recovered_without_noise(truth):
    result = cf.fit(cf.synthesize((50, 50), truth))
    assert_allclose(Kind((50, 50)).errors(result, truth), 0, atol=1e-8)
    assert result.converged
    assert result.warnings == ()


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_every_kind_of_data(kind):
    def reaches_minimum(rng):
        truth, noise = [kind.chirp(rng, 2.0)], kind.noise(rng)
        return as_good_as_truth(kind.fit(truth, noise, 1), noise)

    assert repeat(reaches_minimum, range(50)).mean() >= 0.98
    rng = np.random.default_rng(0)
    truth = [kind.chirp(rng, 3.0), kind.chirp(rng, 1.0)]
    lighting = np.linspace(5, 9, kind.shape[-1]) * (1 + 1j if kind.dtype is complex else 1)
    result = kind.fit(truth, lighting, None)
    assert result.background_degree == 1
    assert_allclose(kind.errors(result, truth), 0, atol=1e-8)


@settings(max_examples=40)
@given(st.integers(12, 70), st.integers(12, 70), st.sampled_from([float, complex]), st.integers(0))
def test_transposing_the_image_swaps_the_axes(height, width, dtype, seed):
    kind, rng = Kind((height, width), dtype), np.random.default_rng(seed)
    y = cf.synthesize(kind.shape, [kind.chirp(rng, 3.0)], dtype=dtype) + kind.noise(rng)
    assert_allclose(cf.fit(y.T, 1).fitted.T, cf.fit(y, 1).fitted, atol=2e-3)


def test_faint_chirps_are_found_far_more_often_than_by_the_papers_rule():
    trial = partial(sensitivity.trial, 100, ("exhaustive",))
    by_paper, by_us = repeat(trial, range(15)).mean(axis=0)
    assert by_us >= 0.8
    assert by_paper < 0.5


@pytest.mark.parametrize(
    ("shape", "energy"), [((256, 256), 300), ((700, 600), 1500), ((30000,), 900)]
)
def test_faint_chirps_in_large_data(shape, energy):
    kind, rng = Kind(shape), np.random.default_rng(0)
    true = kind.chirp(rng, math.sqrt(2 * energy / math.prod(shape)))
    assert found(kind.fit([true], kind.noise(rng), 1), true)


@pytest.mark.parametrize("kind", [Kind((10**6,)), Kind((600, 900), complex, True)])
def test_large_data_are_fitted_from_a_window(kind):
    rng = np.random.default_rng(1)
    truth, noise = [kind.chirp(rng, 2.0), kind.chirp(rng, 1.5)], kind.noise(rng)
    assert as_good_as_truth(kind.fit(truth, noise, 2), noise)


@pytest.mark.parametrize("period", [3, 5, 7, 8, 14])
@pytest.mark.parametrize("shape", [(90,), (40, 66)])
def test_plain_fringes_are_not_mistaken_for_their_ghosts(shape, period):
    y = np.broadcast_to(np.cos(math.tau / period * np.arange(shape[-1]) + 1), shape)
    (chirp,) = cf.fit(y).components
    frequency, rate = (chirp.gamma, chirp.delta) if len(shape) == 2 else (chirp.alpha, chirp.beta)
    assert (frequency, rate) == (pytest.approx(math.tau / period), 0)


@pytest.mark.parametrize("rate", [1e-4, 3e-4, 1.38e-3])
def test_rings_centred_in_the_image(rate):
    true = cf.Component(2, 1, -382 * rate, rate, -436 * rate, rate)
    (chirp,) = cf.fit(cf.synthesize((381, 435), [true], sigma=1, seed=0), 1).components
    assert_allclose(chirp.center, (190, 217), atol=0.5)


def test_the_checkerboard_is_held_and_says_why_it_has_no_errors():
    y = 2.0 * (-1) ** np.indices((30, 31)).sum(axis=0) + cf.synthesize(
        (30, 31), [], sigma=1, seed=0
    )
    result = cf.fit(y)
    assert_allclose(result.params, [[2, 0, math.pi, 0, math.pi, 0]], atol=0.1)
    assert result.stderr[0, 0] == pytest.approx(y.size**-0.5, rel=0.1)
    assert np.isnan(result.stderr[0, 2:]).all()
    assert "singular" in result.warnings[0]


def test_true_near_twins_are_resolved():
    truth = [cf.Component(3, 0, 1, 0.3, 2, 0.5), cf.Component(0, 2, 1.08, 0.3, 1.95, 0.5)]
    result = cf.fit(cf.synthesize((60, 60), truth, sigma=0.5, seed=0))
    assert (np.abs(Kind((60, 60)).errors(result, truth)) < 4 * result.stderr).all()


@pytest.mark.parametrize(("shape", "count"), [((50, 50), 1), ((40, 50), 3), ((120,), 2)])
def test_plain_chirps_get_the_plain_answer(shape, count):
    def differs(rng):
        kind = Kind(shape)
        truth = [kind.chirp(rng, rng.uniform(1, 4)) for _ in range(count)]
        y = cf.synthesize(shape, truth) + kind.noise(rng)
        return not np.array_equal(cf.fit(y).params, cf.fit(y, model="plain").params)

    assert repeat(differs, range(50)).mean() <= 0.02
