"""`sample_rate=` and `band=`, and the warnings at the edges of the sampled band."""

import numpy as np
import pytest

import chirp_fast as cf
from chirp_fast.readers.recording import Recording

RATE = 8000


def sweep(first, last, length=2000):
    return np.cos(2 * np.pi * np.cumsum(np.linspace(first, last, length)) / RATE)


def noisy(clean):
    return clean + np.random.default_rng(0).normal(0, 0.1, len(clean))


def test_a_given_sample_rate_overrides_the_files_and_is_kept():
    y = noisy(sweep(1500, 500))
    stacked, *_ = cf.fit_many(np.tile(y, (16, 1)), n_components=1, sample_rate=RATE)
    (located,) = cf.locate(noisy(np.pad(sweep(1500, 500), 4000)), sample_rate=RATE)
    for result in (cf.fit(Recording(y, 100.0), sample_rate=RATE), stacked, located):
        (found,) = result.sweeps()
        assert (found.lowest_frequency, found.highest_frequency) == pytest.approx(
            (500, 1500), abs=3
        )
        assert "Hz" in result.summary()


def test_the_range_of_a_track_that_turns_is_at_the_turn():
    track = 2000 - 1000 * np.linspace(-1, 0.5, 3000) ** 2
    (found,) = cf.fit(noisy(np.cos(2 * np.pi * np.cumsum(track) / RATE))).sweeps(RATE)
    assert (found.lowest_frequency, found.highest_frequency) == pytest.approx((1000, 2000), abs=2)
    assert abs(found.highest_frequency - 2000) < 4 * found.highest_frequency_stderr + 0.01


@pytest.mark.parametrize(
    ("options", "lowest"),
    [
        ({"band": (2000, 4000), "sample_rate": RATE}, [2500]),
        ({"band": (0.1, 0.11)}, [500]),
        ({"band": (0.2, 0.25)}, []),
    ],
)
def test_only_what_enters_the_band_is_given_and_that_whole(options, lowest):
    both = 3 * sweep(500, 1200) + sweep(3300, 2500)
    located = list(cf.locate(noisy(np.pad(both, 4000)), **options))
    for fits in ([cf.fit(noisy(both), **options)], located):
        found = [each.lowest_frequency for fit in fits for each in fit.sweeps(RATE)]
        assert found == pytest.approx(lowest, abs=5)


@pytest.mark.parametrize("function", [cf.fit, cf.locate])
@pytest.mark.parametrize(
    ("shape", "options", "error", "words"),
    [
        (99, {"band": (20e3, 120e3)}, ValueError, "from 0 to 0.5 cycles a sample"),
        (99, {"band": (-5, 40), "sample_rate": 100}, ValueError, "from 0 to 50 Hz"),
        (99, {"band": (0.3, 0.2)}, ValueError, "low below high"),
        (99, {"band": 0.3}, TypeError, "pair"),
        (99, {"band": (0, np.nan)}, ValueError, "band"),
        (99, {"sample_rate": 0}, ValueError, "sample_rate"),
        ((20, 20), {"band": (0.1, 0.2)}, ValueError, "1-D signal"),
        ((20, 20), {"sample_rate": 10}, ValueError, "1-D signal"),
    ],
)
def test_a_bad_band_or_rate_is_refused(function, shape, options, error, words):
    with pytest.raises(error, match=words):
        function(np.zeros(shape), **options)


@pytest.mark.parametrize("options", [{}, {"sample_rate": RATE}])
def test_a_track_that_leaves_the_sampled_band_says_so(options):
    y = noisy(sweep(500, 6000))
    stacked, *_ = cf.fit_many(np.tile(y, (16, 1)), n_components=1, **options)
    for result in (cf.fit(y, **options), stacked):
        assert result.sweeps(RATE)[0].final_frequency == pytest.approx(6000, abs=5)
        assert "past half the sample rate" in result.patterns[0].doubts[0]
    result = cf.fit(noisy(sweep(2000, -500)), **options)
    (found,) = result.sweeps(RATE)
    assert (found.lowest_frequency, found.final_frequency) == pytest.approx((0, 500), abs=3)
    assert "through frequency 0" in result.patterns[0].doubts[0]


@pytest.mark.parametrize("function", [lambda *a, **k: [cf.fit(*a, **k)], cf.locate])
def test_an_edge_past_half_the_sample_rate_means_up_to_there(function):
    y = noisy(np.pad(3 * sweep(500, 1200) + sweep(3300, 2500), 4000))
    fits = function(y, band=(2000, 5 * RATE), sample_rate=RATE)
    found = [each.lowest_frequency for fit in fits for each in fit.sweeps()]
    assert found == pytest.approx([2500], abs=5)
    with pytest.raises(ValueError, match="band must lie"):
        function(y, band=(RATE, 5 * RATE), sample_rate=RATE)


@pytest.mark.parametrize(("highest", "is_folded"), [(110e3, True), (103e3, True), (85e3, False)])
def test_a_call_that_the_samples_show_folded_back_is_doubted(highest, is_folded):
    track = 60e3 + (highest - 60e3) * np.linspace(1, 0, 1000) ** 1.3
    call = np.hanning(1000) * np.cos(2 * np.pi * np.cumsum(track) / 192e3)
    for seed in range(3):
        y = np.pad(call, 4000) + np.random.default_rng(seed).normal(0, 0.01, 9000)
        (found,) = cf.locate(y, sample_rate=192e3)
        assert ("folded" in [doubt.code for doubt in found.warnings]) == is_folded
