import math

import numpy as np
import pytest

import chirp_fast as cf
from benchmarks.local_scenes import Pulse, add_pulse, hologram, noise, pulse_train
from chirp_fast.locating.source import Source
from chirp_fast.locating.stream import check_wanted, located
from chirp_fast.readers.record import Record

#: Samples of a signal that are searched at a time.
BLOCK = 1 << 20


def sweeps_of(y, sample_rate=1.0, **options):
    return [sweep for found in cf.locate(y, **options) for sweep in found.sweeps(sample_rate)]


def centers_of(y, **options):
    return [pattern.center for found in cf.locate(y, **options) for pattern in found.patterns]


def assert_sweeps_are(sweeps, pulses, slack=15):
    assert len(sweeps) == len(pulses)
    for sweep, pulse in zip(sweeps, pulses, strict=True):
        assert (sweep.onset, sweep.duration) == pytest.approx(pulse[:2], abs=slack)
        assert abs(math.pi * sweep.rate - pulse.rate) < 5 * math.pi * sweep.rate_stderr


def test_pulses_come_in_time_order_whatever_the_workers():
    y, pulses = pulse_train(0, 60_000, 12, 600, 5)
    alone = sweeps_of(y, workers=1)
    assert_sweeps_are(alone, pulses)
    assert sweeps_of(y, workers=2) == alone


@pytest.mark.parametrize("is_complex", [True, False])
@pytest.mark.parametrize(("length", "decibels"), [(128, 30), (500, 10)])
def test_back_to_back_sweeps_come_one_by_one(is_complex, length, decibels):
    y = noise(np.random.default_rng(2), 8 * length, is_complex)
    pulses = [Pulse(length * index, length, 0.4, 1 / length) for index in range(8)]
    for pulse in pulses:
        add_pulse(y, pulse, decibels)
    assert_sweeps_are(sweeps_of(y), pulses)


def test_crossing_pulses_share_a_fit():
    y, pulses = (
        noise(np.random.default_rng(3), 9000),
        [(3000, 1500, -1, 6e-4), (3400, 1500, 1, -7e-4)],
    )
    for pulse, decibels in zip(pulses, (9, 6), strict=True):
        add_pulse(y, Pulse(*pulse), decibels)
    (found,) = cf.locate(y)
    assert_sweeps_are(found.sweeps(1.0), [Pulse(*pulse) for pulse in pulses])


@pytest.mark.parametrize("nuisance", ["hum", "clicks"])
def test_a_pulse_is_fitted_through_hum_and_clicks(nuisance):
    y, pulse = noise(np.random.default_rng(0), 20_000, False), Pulse(9000, 1000, 1.0, 8e-4)
    add_pulse(y, pulse, 6)
    if nuisance == "hum":
        y += 20 * np.sin(0.3 * np.arange(len(y)))
    else:
        y[200::700] = 300
    assert_sweeps_are(sweeps_of(y), [pulse])


@pytest.mark.parametrize("scale", [1e-170, 1e-12, 1e12, 1e170])
def test_the_scale_of_the_data_changes_nothing(scale):
    y = cf.synthesize(30_000, [], sigma=1.0, seed=0) + 20 * np.cos(0.05 * np.arange(30_000))
    y[5000:6500] += cf.synthesize(1500, [(2, 0, 0.5, 0.0005)])
    assert_sweeps_are(sweeps_of(y * scale), [Pulse(5000, 1500, 0.5, 0.0005)])
    image, truth = hologram(1, (200, 260), 2)
    centers = np.array(sorted(centers_of(image * scale)))
    assert centers == pytest.approx(np.array(sorted(truth))[:, :2], abs=0.3)


def test_a_taper_without_noise_comes_once():
    y = np.zeros(20_000, complex)
    add_pulse(y, Pulse(8000, 3000, 1.0, 2e-4), 0, tapered=True)
    (sweep,) = sweeps_of(y)
    assert math.pi * sweep.rate == pytest.approx(2e-4, rel=1e-6)


def test_precision_holds_at_sample_ten_to_the_ninth():
    y, far = pulse_train(4, 8000, 1, 1000, 10)[0], 10**9
    record = Record(
        (far + len(y),), lambda at: y[np.arange(at[0].start, at[0].stop) % far % len(y)]
    )
    source = Source.of(record, None, (slice(far, None),))
    (moved,) = located(source, check_wanted(None, None, 0.01, 1), False)
    (there,), (here,) = moved.sweeps(1.0), sweeps_of(y)
    assert there.onset == here.onset + far
    for name in ("rate", "rate_stderr", "onset_frequency", "onset_frequency_stderr"):
        assert getattr(there, name) == pytest.approx(getattr(here, name), rel=1e-6)


def test_paths_and_memory_maps_give_what_arrays_do(tmp_path):
    y = pulse_train(6, 20_000, 2, 700, 8)[0].astype(np.complex64)
    np.save(path := tmp_path / "iq.npy", y)
    expected = sweeps_of(y)
    assert len(expected) == 2
    assert sweeps_of(path) == sweeps_of(np.load(path, mmap_mode="r")) == expected
    private = np.load(path, mmap_mode="c")
    private[10_000:] = y[:10_000]
    assert [sweep.rate for sweep in sweeps_of(private)] == pytest.approx(
        [expected[0].rate] * 2, 1e-3
    )


def test_masked_pulses_are_left_out():
    y, pulses = pulse_train(7, 20_000, 2, 700, 8)
    mask = np.arange(len(y)) < 10_000
    assert_sweeps_are(sweeps_of(y, mask=mask), pulses[1:])
    assert_sweeps_are(sweeps_of(np.ma.array(y, mask=~mask), size=700), pulses[:1])
    assert sweeps_of(np.full(5000, np.nan)) == []


@pytest.mark.parametrize(
    ("y", "options", "error", "words"),
    [
        (np.zeros((4, 4, 4)), {}, ValueError, "1-D signal or a 2-D image"),
        (np.zeros((1, 400)), {}, ValueError, "ravel"),
        (np.array(["a"] * 99), {}, TypeError, "numbers"),
        (np.zeros(99), {"size": 0}, ValueError, "size"),
        (np.zeros(99), {"false_alarm": 2}, ValueError, "false_alarm"),
        (np.zeros(99), {"mask": np.zeros(9, bool)}, ValueError, "shape"),
        ("no such file.wav", {}, FileNotFoundError, "no such file"),
    ],
)
def test_bad_input_is_refused_by_the_call_itself(y, options, error, words):
    with pytest.raises(error, match=words):
        cf.locate(y, **options)


def test_pulses_on_the_border_between_blocks_come_once_and_whole():
    y = noise(np.random.default_rng(0), BLOCK + 200_000, False)
    pulses = [Pulse(BLOCK - 46_500 + 11_500 * k, 11_000, 0.5, 8e-5) for k in range(9)]
    for pulse in pulses:
        add_pulse(y, pulse, 6)
    assert_sweeps_are(sweeps_of(y), pulses)


def test_a_pulse_longer_than_the_overlap_of_blocks_comes_whole():
    y = noise(np.random.default_rng(1), BLOCK + 200_000)
    add_pulse(y, pulse := Pulse(BLOCK - 90_000, 170_000, -2.0, 1e-5), 0)
    assert_sweeps_are(sweeps_of(y), [pulse])


def test_particles_on_the_border_between_blocks_come_once():
    image, truth = hologram(0, (320, 320), 7)
    middle = min((particle.column for particle in truth), key=lambda column: abs(column - 160))
    wide, left = np.random.default_rng(1).normal(size=(320, 2600)), 2048 - round(middle)
    wide[:, left : left + 320] = image
    centers = np.array(sorted(centers_of(wide)))
    assert centers == pytest.approx(np.array(sorted(truth))[:, :2] + (0, left), abs=0.3)


def test_the_first_fit_comes_before_the_record_is_read():
    y, reads = pulse_train(5, BLOCK, 4, 500, 8)[0], []
    record = Record(
        (10 * BLOCK,), lambda at: reads.append(at[0]) or y[np.r_[at[0].start : at[0].stop] % BLOCK]
    )
    next(cf.locate(record, workers=1))
    assert max(part.stop for part in reads) < 3 * BLOCK


def test_infinity_in_a_later_block_is_named_by_its_index():
    y = noise(np.random.default_rng(8), 1_300_000, False)
    y[1_250_000] = np.inf
    with pytest.raises(ValueError, match="1250000"):
        list(cf.locate(y))


def test_sweeps_with_short_pauses_keep_their_own_sharp_ends():
    y, starts = noise(np.random.default_rng(0), 6000, False), range(500, 4000, 900)
    for start in starts:
        add_pulse(y, Pulse(start, 800, 0.3, 1e-3), 11)
    sweeps = sweeps_of(y)
    assert [sweep.onset for sweep in sweeps] == pytest.approx(starts, abs=2)
    assert max(sweep.onset_stderr for sweep in sweeps) < 1


def test_crossing_parallel_and_aliased_pulses_each_come_once_and_rates_choose_among_them():
    rows = [(5000, 2000, -1, 5e-4), (5300, 2000, -1, 5e-4), (5500, 2000, 1, -4e-4)]
    pulses = [Pulse(*row) for row in [*rows, (15_300, 1000, -1, 0.7)]]
    y = noise(np.random.default_rng(1), 20_000)
    for pulse, decibels in zip(pulses, (5, -3, 3, 0), strict=True):
        add_pulse(y, pulse, decibels)
    assert_sweeps_are(sorted(sweeps_of(y), key=lambda sweep: sweep.onset), pulses, 40)
    assert_sweeps_are(sweeps_of(y, rates=(-1e-3, 0)), pulses[2:3], 40)


def test_a_pulse_under_rumble_and_hum_with_a_gap_in_it():
    y, pulse = 30 * noise(np.random.default_rng(4), 40_000, False, 0.999), Pulse(9000, 900, 1, 8e-4)
    y += 20 * np.sin(0.3 * np.arange(len(y)))
    add_pulse(y, pulse, 6)
    y[9400:9450] = np.nan
    assert_sweeps_are(sweeps_of(y), [pulse], 40)


def test_clicks_bursts_and_steps_are_no_undoubted_pulses():
    y = noise(np.random.default_rng(5), 40_000, False)
    y[[3000, 17_000]] += 500
    y[8000:8300] *= 10
    y[25_000:32_000] *= 3
    y[35_000:] += 4
    assert all(pattern.doubts for found in cf.locate(y) for pattern in found.patterns)


@pytest.mark.parametrize("shape", [(8,), (31,), (500,), (4, 4), (40, 300)])
def test_constant_and_tiny_data_give_nothing(shape):
    assert centers_of(np.full(shape, 3.0)) == []
    assert centers_of(np.random.default_rng(8).normal(size=shape)) == []


@pytest.mark.parametrize("rate", [0.01, -0.01])
def test_complex_rings_keep_their_sign(rate):
    rows, columns = np.ogrid[:160, :200]
    squares = (rows - 70.4) ** 2 + (columns - 120.7) ** 2
    image = noise(np.random.default_rng(9), 32_000).reshape(160, 200)
    (found,) = cf.locate(image + 3 * np.exp((1j * rate - abs(rate) / 20) * squares))
    assert found.patterns[0].center == pytest.approx((70.4, 120.7), abs=0.2)
    assert found.components[0].beta == pytest.approx(rate, rel=0.05)


@pytest.mark.parametrize(("side", "sigma"), [(8, 0), (32, 0.3), (24, 1)])
def test_a_checkerboard_has_no_particles(side, sigma):
    squares = (np.indices((400, 500)) // side).sum(axis=0) % 2
    assert not list(cf.locate(np.random.default_rng(0).normal(squares, sigma)))


def test_edges_and_straight_fringes_are_no_particles():
    image = np.random.default_rng(10).normal(size=(256, 256))
    image[:, 100:] += 30
    image[150:] += 5 * np.sin(0.5 * np.arange(256))
    image[40, 50] += 1000
    assert centers_of(image) == []
