"""`demodulate_steps` on drawn frames whose phase and steps are known."""

import pickle

import numpy as np
import pytest
import tifffile
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

import chirp_fast as cf

Y, X = (np.indices((130, 160)) - np.reshape([63, 85], (2, 1, 1))) / 60
SQUARES = X**2 + Y**2
PHASE = 2 * np.pi * (0.3 * 5**0.5 * (6 * SQUARES**2 - 6 * SQUARES + 1) + 0.4 * X)
STEPS = np.array([0, 1, 2.2, 3.1, 4.5, 5.2])


def frames(steps=STEPS, phase=PHASE, seed=0, pupil=SQUARES < 1):
    rng = np.random.default_rng(seed)
    light = 100 + 60 * gaussian_filter(rng.standard_normal(phase.shape), 2)
    return rng.normal(light * (1 + 0.7 * pupil * np.cos(np.add.outer(steps, phase))), 4)


def errors(wave, phase=PHASE):
    error = wave.phase - phase
    return error - 2 * np.pi * np.rint(np.nanmedian(error) / (2 * np.pi))


@pytest.mark.parametrize(
    ("count", "within"), [(3, 0.15), (4, 0.06), (5, 0.02), (6, 0.02), (15, 0.02)]
)
def test_uneven_steps_are_found_and_errors_cover(count, within):
    covered = []
    for seed in range(4):
        steps = np.append(0, np.random.default_rng(seed).uniform(0.9, 1.6, count - 1).cumsum())
        wave = cf.demodulate_steps(frames(steps, seed=seed))
        assert wave.steps == pytest.approx(steps, abs=within)
        assert np.mean(np.isnan(wave.phase) != (SQUARES >= 1)) < 0.005
        seen = ~np.isnan(wave.phase)
        covered.append(np.mean(np.abs(errors(wave) / wave.phase_stderr)[seen] < 1.96))
        assert wave.doubts == ()
    assert 0.93 < np.mean(covered) < (0.97 if count > 3 else 0.99)


def test_a_step_may_repeat_after_a_turn():
    steps = np.arange(5) * np.pi / 2
    assert cf.demodulate_steps(frames(steps)).steps == pytest.approx(steps, abs=0.03)


def test_given_steps_fix_the_sign_and_need_no_fringe_in_view():
    falling = cf.demodulate_steps(frames(-STEPS), -STEPS)
    assert np.std(errors(falling)[SQUARES < 0.95]) < 0.05
    assert np.std(errors(cf.demodulate_steps(frames(-STEPS)), -PHASE)[SQUARES < 0.95]) < 0.05
    assert not falling.zernike().sign_is_open
    flat = cf.demodulate_steps(5 + 2 * np.cos(np.add.outer(STEPS[:3], 1 + 0 * X)), STEPS[:3])
    np.testing.assert_allclose(flat.field, 2 * np.exp(1j))
    np.testing.assert_allclose(flat.phase, 1)


def test_zernike_terms_have_honest_errors():
    scores = []
    for seed in range(4):
        wave = cf.demodulate_steps(frames(seed=seed), STEPS)
        assert wave.zernike().pupil == pytest.approx((63, 85, 60), abs=0.3)
        terms = wave.zernike((63, 85, 60))
        scores += [(terms[j].value - {2: 0.2, 11: 0.3}.get(j, 0)) / terms[j].stderr for j in terms]
        del scores[-len(terms)]  # Piston is known only to a whole wave.
    assert np.std(scores) == pytest.approx(1, abs=0.25)


def test_the_wave_of_a_carrier_has_zernike_terms_and_no_steps():
    carrier = 70 * X + 60 * Y
    wave = cf.demodulate(np.cos(carrier + PHASE / 6 * (SQUARES < 1.1)), reference=np.cos(carrier))
    assert wave.steps is None
    assert wave.zernike((63, 85, 60))[11].value == pytest.approx(0.05, abs=0.005)


def test_left_out_samples_and_outliers_spoil_only_themselves():
    y, mask = frames(), np.hypot(X, Y) < 0.2
    y[1, ::23, ::29], y[2, 40, 60], y[0, 50, 50] = 1e6, np.nan, 9.9e37
    y.flags.writeable = False
    wave = cf.demodulate_steps(y, mask=mask)
    assert wave.steps == pytest.approx(STEPS, abs=0.02)
    assert np.isnan([*wave.phase[mask], wave.phase[40, 60]]).all()
    assert np.nanquantile(np.abs(errors(wave)), 0.99) < 0.12
    assert wave.zernike()[11].value == pytest.approx(0.3, abs=0.005)


def test_signals():
    phase = np.linspace(0, 6, 2000) ** 2
    wave = cf.demodulate_steps(frames(phase=phase, pupil=1))
    assert np.std(errors(wave, phase)) < 0.05
    assert len(wave.plot(figure=Figure()).axes) == 4


def test_files_pickles_and_the_summary(tmp_path):
    y = frames().astype(np.float32)
    tifffile.imwrite(tmp_path / "all.tif", y)
    for number, frame in enumerate(y):
        np.save(tmp_path / f"{number}.npy", frame)
    wave = cf.demodulate_steps(y)
    others = map(cf.demodulate_steps, (tmp_path / "all.tif", sorted(tmp_path.glob("*.npy"))))
    for other in *others, pickle.loads(pickle.dumps(wave)):
        np.testing.assert_array_equal(other.phase, wave.phase)
    assert isinstance(wave, cf.Wave)
    assert "rising steps" in str(wave)
    with pytest.raises(TypeError, match="stepped"):
        cf.demodulate(y[0], carrier=wave)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((frames()[:2],), ValueError, "three frames or more"),
        (([X, X, X[1:]],), ValueError, "one shape"),
        ((frames() + 0j,), TypeError, "real"),
        ((frames(STEPS / 50),), ValueError, "too small"),
        ((frames(np.zeros(3)),), ValueError, "too small"),
        ((frames(phase=0 * X),), ValueError, "hardly varies"),
        ((frames(), STEPS / 50), ValueError, "too small"),
        ((frames(), STEPS[:5]), ValueError, "one for each frame"),
    ],
)
def test_bad_arguments_are_named(arguments, error, words):
    with pytest.raises(error, match=words):
        cf.demodulate_steps(*arguments)
