"""Chirps that several channels share."""

import csv

import numpy as np
import pytest
import scipy.io.wavfile
from PIL import Image

import chirp_fast as cf
from benchmarks.stacks import channels
from chirp_fast.cli import main
from chirp_fast.storage import from_dict


def draw(seed, count=4, shape=(256,), energy=200, dtype=float, chirps=1):
    return channels(np.random.default_rng(seed), count, shape, energy, dtype, chirps)


def scores(fits, true):
    """The misses of the last channel's amplitude and of the rate, in standard errors."""
    found = fits[-1].components[0].aligned_to(true, dtype=complex if fits[-1].is_complex else float)
    misses = found.amplitude - true.amplitude, found.beta - true.beta
    return np.divide(misses, (fits[-1].amplitude_stderr[0], fits[-1].stderr[0, 3]))


def test_a_faint_chirp_is_found_at_the_joint_bound_with_errors_that_cover():
    found = [
        (cf.fit_channels(y), true)
        for y, (true,) in (draw(s, 8, (256,), 16, complex) for s in range(60))
    ]
    found = [(fits, true) for fits, true in found if len(fits[0].components) == 1]
    assert len(found) >= 54
    assert np.std([scores(*each) for each in found], axis=0) == pytest.approx([1, 1], abs=0.25)
    bound = (90 / (8 * 16 * 256**4)) ** 0.5
    assert np.median([fits[0].stderr[0, 3] for fits, _ in found]) == pytest.approx(bound, rel=0.1)


@pytest.mark.parametrize(("shared", "smoothing"), [(0, 1), (0.4, 1), (1, 1), (0, 2)])
def test_shared_or_coloured_noise_gives_no_false_chirp_and_honest_errors(shared, smoothing):
    true, counts, misses = cf.Component(1, 0, 0.5, 2e-3), [], []
    for seed in range(25):
        noise = np.random.default_rng(seed).normal(size=(5, smoothing, 128))
        noise = sum(np.roll(noise[:, 0], lag, 1) for lag in range(smoothing)) / smoothing**0.5
        y = cf.synthesize(128, [true]) + shared**0.5 * noise[0] + (1 - shared) ** 0.5 * noise[1:]
        counts.append(
            len((fits := cf.fit_channels(0.7 * y + 0.3 * cf.synthesize(128, [true])))[0].components)
        )
        misses += [scores(fits, true)[1]] if counts[-1] else []
    assert counts.count(1) >= 22
    assert np.std(misses) == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(300,), (40, 48)])
def test_the_channels_have_the_same_chirps_in_one_order(shape, dtype):
    y, chirps = draw(1, 3, shape, 2000, dtype, 2)
    y[0] += cf.synthesize(shape, [(3, 0, *np.ravel([(-2.5, 0.3)] * len(shape)))], dtype=dtype)
    fits = cf.fit_channels(
        np.moveaxis(y * np.array([1e-9, 1, 1e9]).reshape(3, *[1] * len(shape)), 0, -1), axis=-1
    )
    assert [len(each.components) for each in fits] == [3] * 3
    for each in fits:
        np.testing.assert_array_equal(each.params[:, 2:], fits[0].params[:, 2:])
        np.testing.assert_allclose(each.stderr[:, 2:], fits[0].stderr[:, 2:])
        assert each.residual.std() == pytest.approx(each.sigma, rel=0.05)
        assert each.warnings == ()
    amplitudes = sorted(chirp.amplitude / 1e9 for chirp in fits[-1].components)
    assert amplitudes == pytest.approx(
        [0, *(c.amplitude for c in chirps)], abs=0.1 * chirps[0].amplitude
    )


def test_one_channel_gives_the_plain_fit():
    y, _ = draw(0, 1, (40, 48), 500, chirps=2)
    (joint,), alone = cf.fit_channels(y), cf.fit(y[0], model="plain")
    order = np.argsort([-chirp.amplitude for chirp in joint.components])
    assert np.abs((joint.params[order] - alone.params) / alone.stderr).max() < 0.02
    np.testing.assert_allclose(joint.stderr[order], alone.stderr, rtol=1e-3)


@pytest.mark.parametrize("dead", [0.0, 7.0, np.nan, "noise"])
def test_a_dead_channel_does_no_harm(dead):
    y, _ = draw(0)
    extra = np.random.default_rng(1).normal(0, 1e4, 256) if dead == "noise" else np.full(256, dead)
    (first, *others), without = cf.fit_channels([extra, *y]), cf.fit_channels(y)
    assert np.abs((others[0].params - without[0].params) / without[0].stderr).max() < 0.3
    np.testing.assert_allclose(others[0].stderr, without[0].stderr, rtol=0.03)
    assert first.components[0].amplitude <= 3 * np.nan_to_num(first.amplitude_stderr[0])
    assert [each.code for each in first.warnings] == ["dead_channel"] * (dead != "noise")
    assert str(from_dict(first.to_dict())) == str(first)
    assert first.rows()[0]["beta"] == others[0].components[0].beta


def test_clean_data_gaps_slow_chirps_and_a_cross_term():
    def stack(shape, *phase, sigma=0.05):
        return np.array(
            [cf.synthesize(shape, [(1, k, *phase)], sigma=sigma, seed=k) for k in range(3)]
        )

    (exact,) = cf.fit_channels(stack(200, 1, 2e-3, sigma=0))[2].params
    assert exact == pytest.approx([1, 2, 1, 2e-3], abs=1e-8)
    y = stack(200, 1, 2e-3)
    y[0, :90], y[1, 50:60] = np.nan, 1e6
    fits = cf.fit_channels(y, mask=y > 100, sample_rate=8000)
    assert [each.n_samples for each in fits] == [110, 190, 200]
    assert fits[0].sweeps()[0].rate == pytest.approx(2e-3 * 8000**2 / np.pi, rel=0.01)
    (slow,) = cf.fit_channels(stack(400, 0.03, 5e-5))[1].components
    assert slow.beta == pytest.approx(5e-5, rel=0.05)
    (rotated,) = cf.fit_channels(stack((24, 24), 1, 0.02, 2, 0.01, 0.03), cross_term=True)[
        0
    ].components
    assert rotated.mu == pytest.approx(0.03, abs=1e-3)
    assert [each.components for each in cf.fit_channels(np.ones((2, 50)))] == [(), ()]


def test_what_is_no_plain_chirp_is_doubted():
    y = np.hanning(300) ** 4 * draw(0, 2, (300,), 1e5)[0] + draw(1, 2, (300,), 0)[0]
    assert all(each.warnings for each in cf.fit_channels(y, 1))
    pulse = (np.abs(np.arange(300) - 140) < 90) * draw(0, 2, (300,), 2000)[0]
    assert all(
        each.patterns[0].doubts for each in cf.fit_channels(pulse + draw(1, 2, (300,), 0)[0])
    )
    noise = cf.fit_channels(draw(0, energy=0)[0], 1)
    assert [doubt.code for doubt in noise[2].patterns[0].doubts] == ["not_significant"]


def test_both_movers_of_a_radar_have_a_gain_on_each_antenna(measurements):
    fits = cf.fit_channels(np.load(measurements / "fmcw_cube.npy"), axis=1)
    middles = np.array([pattern.frequency[:, 64, 64] for pattern in fits[0].patterns])
    for mover in (0.356, 2.958), (-0.282, 3.019):
        (k,) = np.flatnonzero(np.abs(middles - mover).max(axis=1) < 0.02)
        assert all(each.components[k].amplitude > 4 * each.amplitude_stderr[k] for each in fits)


@pytest.mark.parametrize(
    ("y", "options", "error", "words"),
    [
        (np.ones(50), {}, ValueError, "stack of signals"),
        (np.ones((5000, 2)), {}, ValueError, "give the axis"),
        (np.ones((2, 50)), {"axis": 2}, ValueError, "axis"),
        ([np.ones(50), np.ones(40)], {}, ValueError, "unequal length"),
        ([np.ones(50), np.r_[np.inf, 1:50]], {}, ValueError, "channel 1: y has an infinite"),
        (np.ones((2, 50)), {"method": "lse"}, ValueError, "method='joint'"),
        (np.ones((2, 50)), {"start": None}, TypeError, "start"),
    ],
)
def test_bad_arguments_are_named(y, options, error, words):
    with pytest.raises(error, match=words):
        cf.fit_channels(y, **options)


def test_the_command_takes_every_kind_of_channel(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (y, (chirp,)), (image, (rings,)) = draw(0, 3, energy=2000), draw(0, 3, (40, 48), 2000)
    scipy.io.wavfile.write("a.wav", 8000, y.T)
    np.savetxt("a.csv", np.c_[np.arange(256), y.T], delimiter=",", header="n,a,b,c", comments="")
    np.save("a.npy", y)
    np.save("cube.npy", image.transpose(1, 0, 2))
    np.save("stack.npy", image)
    Image.fromarray((128 + 6 * np.dstack(image)).astype(np.uint8)).convert("RGBA").save("a.png")
    for inputs, true in (
        *((f"a.{kind}", chirp) for kind in ("wav", "csv", "npy")),
        *((name, rings) for name in ("a.png", "cube.npy --axis 1", "stack.npy --crop 5:,:")),
    ):
        assert (
            main(f"fit {inputs} --channel all --csv t.csv --denoised d{{channel}}.npy".split()) == 0
        )
        with open("t.csv") as stream:
            rows = list(csv.DictReader(stream))
        assert [row["channel"] for row in rows] == ["0", "1", "2"]
        assert float(rows[2]["beta"]) == pytest.approx(
            abs(true.beta), abs=5 * float(rows[2]["beta_stderr"])
        )
    assert np.load("d2.npy").shape == (35, 48)
    assert len(cf.fit_channels("a.wav")[1].sweeps()) == 1
    assert main(["fit", "a.wav", "--channel", "all"]) == 0
    assert main(["fit", "a.wav", "--channel", "all", "--plot", "p.png"]) == 2
    assert main(["fit", "d0.npy", "--channel", "all", "--axis", "2"]) == 1
    out, err = capsys.readouterr()
    assert "a.wav, channel 2: 1 chirp" in out
    assert "put {channel} in its name" in err
