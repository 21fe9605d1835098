import math

import numpy as np
import pytest
import scipy.signal

from benchmarks.local_scenes import Pulse, add_pulse, hologram, noise, pulse_train
from chirp_fast.inputs.samples import as_planes
from chirp_fast.search.local import find_seeds, rings, whitening


def seeds_of(y, used=None, false_alarm=0.01, **options):
    return sorted(find_seeds(as_planes(y), used, false_alarm, **options), key=lambda s: s.box)


def assert_seeds_are(seeds, pulses, slack):
    assert len(seeds) == len(pulses)
    for seed, pulse in zip(seeds, pulses, strict=True):
        assert seed.box[2:] == pytest.approx((pulse.start, pulse.start + pulse.length), abs=slack)
        assert abs(seed.phase[3]) == pytest.approx(abs(pulse.rate), abs=6 / pulse.length**2)


@pytest.mark.parametrize("is_complex", [True, False])
@pytest.mark.parametrize("tapered", [False, True])
@pytest.mark.parametrize(("length", "decibels"), [(50, 15), (700, 3), (700, 50), (20_000, -3)])
def test_a_pulse_gives_one_seed(is_complex, tapered, length, decibels):
    y, pulses = pulse_train(1, 3 * length + 5000, 1, length, decibels, is_complex, tapered)
    assert_seeds_are(seeds_of(y), pulses, length * (0.3 if tapered else 0.05))


def test_gain_and_phase_are_those_of_the_data():
    y, pulse = noise(np.random.default_rng(0), 9000), Pulse(4000, 1000, -1.0, 8e-4)
    add_pulse(y, pulse, 20)
    (seed,) = seeds_of(1e-9 * (y + 300))
    assert seed.gain == pytest.approx(1e-18 * 100 * 1000, rel=0.03)
    assert seed.phase == pytest.approx([0, 0, -0.2, 8e-4, 0], abs=2e-3)


def test_crossing_parallel_and_aliased_pulses_each_come_once():
    pulses = [(5000, 2000, -1, 5e-4), (5300, 2000, -1, 5e-4), (5500, 2000, 1, -4e-4)]
    pulses = [Pulse(*row) for row in [*pulses, (15_300, 1000, -1, 0.7)]]
    y = noise(np.random.default_rng(1), 20_000)
    for pulse, decibels in zip(pulses, (5, -3, 3, 0), strict=True):
        add_pulse(y, pulse, decibels)
    assert_seeds_are(seeds_of(y), pulses, 40)
    assert_seeds_are(seeds_of(y, rates=(-1e-3, 0)), pulses[2:3], 40)


@pytest.mark.parametrize("is_complex", [True, False])
@pytest.mark.parametrize("length", [128, 1000])
@pytest.mark.parametrize("decibels", [6, 30])
def test_back_to_back_sweeps_are_not_taken_for_noise(is_complex, length, decibels):
    y = noise(np.random.default_rng(2), 12 * length, is_complex)
    pulses = [Pulse(index * length, length, 0.4, 1 / length) for index in range(12)]
    for pulse in pulses:
        add_pulse(y, pulse, decibels)
    assert_seeds_are(seeds_of(y), pulses, 10)


def test_a_triangular_sweep_is_parted_at_its_turns():
    rising = np.linspace(0.4, 2.4, 1000, endpoint=False)
    y = 20 * np.exp(1j * np.cumsum(np.tile(np.r_[rising, 2.8 - rising], 3)))
    seeds = seeds_of(y + noise(np.random.default_rng(0), 6000))
    assert_seeds_are(seeds, [Pulse(1000 * index, 1000, 0, 1e-3) for index in range(6)], 8)


def test_a_curved_call_is_one_seed_that_spans_it():
    y, t = noise(np.random.default_rng(3), 20_000, False), np.arange(3000)
    y[8000:11_000] += 5 * scipy.signal.chirp(t, 0.4, 3000, 0.1, "hyperbolic")
    (seed,) = seeds_of(y)
    assert seed.box[2:] == pytest.approx((8000, 11_000), abs=60)
    assert np.gradient(seed.track)[1500] == pytest.approx(2 * np.pi * 0.16, rel=0.01)


def test_a_pulse_under_rumble_and_hum_with_a_gap_in_it():
    y, pulse = 30 * noise(np.random.default_rng(4), 40_000, False, 0.999), Pulse(9000, 900, 1, 8e-4)
    y += 20 * np.sin(0.3 * np.arange(len(y)))
    add_pulse(y, pulse, 6)
    used = np.ones(len(y), bool)
    used[9400:9450] = False
    assert_seeds_are(seeds_of(np.where(used, y, np.nan), used), [pulse], 40)


def test_clicks_bursts_and_steps_are_no_pulses():
    y = noise(np.random.default_rng(5), 40_000, False)
    y[[3000, 17_000]] += 500
    y[8000:8300] *= 10
    y[25_000:32_000] *= 3
    y[35_000:] += 4
    assert seeds_of(y) == []


@pytest.mark.parametrize("pole", [0, 0.95])
def test_noise_seldom_gives_a_seed(pole):
    rng = np.random.default_rng(6)
    raised = [bool(seeds_of(noise(rng, 3000, k % 2, pole), false_alarm=0.05)) for k in range(80)]
    assert sum(raised) <= 4


def test_an_exhaustive_search_finds_what_adds_no_energy():
    y, (pulse,) = pulse_train(7, 12_000, 1, 1000, -10)
    inside = slice(pulse.start, pulse.start + 1000)
    y[inside] /= y[inside].std() * 1.03
    assert_seeds_are(seeds_of(y, search="exhaustive"), [pulse], 150)


@pytest.mark.parametrize("shape", [(8,), (31,), (500,), (4, 4), (40, 300)])
def test_constant_and_tiny_data_give_nothing(shape):
    assert seeds_of(np.full(shape, 3.0)) == []
    assert seeds_of(np.random.default_rng(8).normal(size=shape)) == []


def test_particles_come_once_each_under_uneven_lighting():
    image, truth = hologram(0)
    seeds = seeds_of(image + np.linspace(100, 160, 512) + 20 * np.hanning(512)[:, None])
    assert len(seeds) == 20
    assert max(min(math.dist(p[:2], seed.center) for seed in seeds) for p in truth) < 0.3


@pytest.mark.parametrize("rate", [0.01, -0.01])
def test_complex_rings_keep_their_sign(rate):
    rows, columns = np.ogrid[:160, :200]
    squares = (rows - 70.4) ** 2 + (columns - 120.7) ** 2
    image = noise(np.random.default_rng(9), 32_000).reshape(160, 200)
    (seed,) = seeds_of(image + 3 * np.exp((1j * rate - abs(rate) / 20) * squares))
    assert seed.center == pytest.approx((70.4, 120.7), abs=0.2)
    assert seed.phase[1] == pytest.approx(rate, rel=0.05)


def test_edges_and_straight_fringes_are_no_particles():
    image = np.random.default_rng(10).normal(size=(256, 256))
    image[:, 100:] += 30
    image[150:] += 5 * np.sin(0.5 * np.arange(256))
    image[40, 50] += 1000
    assert seeds_of(image) == []


@pytest.mark.parametrize(("period", "kept"), [(1000, 993), (10, 9)], ids=["sparse", "dense"])
def test_samples_beside_gaps_are_dropped_only_if_most_remain(period, kept):
    used = np.arange(2000) % period != period // 2
    assert whitening._beyond_gaps(used, 3).sum() == kept * 2000 // period


def test_rings_seen_in_under_half_of_the_directions_are_not_round():
    offsets = np.arange(-40.0, 41)
    down, along = np.meshgrid(offsets, offsets, indexing="ij")
    values = np.cos(0.02 * (down**2 + along**2)).astype(np.float32)
    half, quarter = (
        rings._roundness(rings._Patch(values * used, used, offsets, offsets), 0.02)
        for used in (down > 0, (down > 3) & (along > 3))
    )
    assert (half > 0.9, quarter) == (True, 0)
