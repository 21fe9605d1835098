"""What users saved with a release opens whole. Each release wrote its own fixtures."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import saved_fits_2
import saved_fits_3
from comparison import ROUNDING, differences
from user_program import RINGS, image, plain
from user_program_2 import wavefront_of

import chirp_fast as cf
from chirp_fast.cli import main
from chirp_fast.storage import from_dict

SAVED = Path(__file__).parents[1] / "fixtures" / "release_1"
SAVED_2 = SAVED.with_name("release_2")
SAVED_3 = SAVED.with_name("release_3")
NAMES = ("masked_image", "cross_term", "complex_signal")
ARRAYS = ("params", "stderr", "covariance", "fitted", "background", "amplitude_stderr")


def assert_as_released(result, name, arrays):
    with np.load(SAVED / "values.npz") as released:
        for array in (*arrays, "center_stderr"):
            np.testing.assert_allclose(getattr(result, array), released[f"{name}.{array}"], 1e-9)
        np.testing.assert_allclose(result.conf_int(), released[f"{name}.conf_int"], 1e-9)
    assert "Component 1" in result.summary()


@pytest.mark.parametrize("name", NAMES)
def test_json_opens_whole(name):
    assert_as_released(cf.load(SAVED / f"{name}.json"), name, ARRAYS)


def test_a_save_file_resumes_without_refitting(tmp_path, monkeypatch):
    shutil.copy(SAVED / "resume.jsonl", tmp_path)
    for name in ("rings.npy", "pulse.npy"):  # Other data, so that a refit would show.
        np.save(tmp_path / name, cf.synthesize(64, [(1, 0, 1.0, 0.01)]))
    monkeypatch.chdir(tmp_path)
    command = ["fit", "rings.npy", "pulse.npy", "-n", "1", "--save", "resume.jsonl", "--resume"]
    assert main(command) == 0
    assert (tmp_path / "resume.jsonl").read_text() == (SAVED / "resume.jsonl").read_text()


def assert_as_in_release_2(got, name):
    released = json.loads((SAVED_2 / "values.json").read_text())[name]
    assert list(differences(plain(got), released, name, ROUNDING)) == []


@pytest.mark.parametrize("name", saved_fits_2.NAMES)
def test_json_of_release_2_opens_whole_and_can_be_saved_again(name):
    path = SAVED_2 / f"{name}.json"
    result = cf.load(path)
    assert_as_in_release_2(saved_fits_2.values(result), name)
    assert "Component 1" in result.summary()
    again = result.to_dict()
    assert_as_in_release_2(saved_fits_2.values(from_dict(again)), name)


@pytest.mark.parametrize("name", ["aperture", "complex_crop", "outliers"])
def test_json_of_release_2_without_a_mask_has_the_pupil_of_the_fresh_fit(name):
    released = json.loads((SAVED_2 / "values.json").read_text())[f"{name}.pickle"]["own_zernike"]
    got = wavefront_of(cf.load(SAVED_2 / f"{name}.json").patterns[0].zernike())
    assert list(differences(plain(got), released, name, ROUNDING)) == []


def test_json_of_release_2_says_that_it_lacks_its_mask_until_that_is_attached():
    loaded, y = cf.load(SAVED_2 / "masked_rim.json"), image(RINGS, shape=(40, 40))
    corners = np.hypot(*(np.indices((40, 40)) - 19.5)) > 23.5
    for lacking in (loaded, from_dict(loaded.to_dict()), loaded.with_data(y)):
        with pytest.raises(ValueError, match=r"saved without the places of its \d+ masked"):
            lacking.patterns[0].zernike()
    for whole in (
        loaded.with_data(np.where(corners, np.nan, y)),
        loaded.with_data(y, mask=corners),
    ):
        again = from_dict(whole.to_dict()).with_data(y, mask=corners)
        assert_as_in_release_2(saved_fits_2.values_with_data(again), "masked_rim.pickle")


def test_an_old_warning_stays_with_its_pattern_and_an_old_fit_names_its_estimator():
    saved = json.loads((SAVED_2 / "aperture.json").read_text())
    warnings = [
        "Stopped.",
        "Component 1 is odd.",
        "Component 2 is not there.",
        "Unexplained oscillation",
    ]
    result = from_dict(saved | {"warnings": warnings})
    assert (list(result.warnings), result.patterns[0].doubts) == (warnings, (warnings[1],))
    assert [doubt.code for doubt in result.warnings] == ["uncoded"] * 3 + ["unexplained"]
    assert result.patterns[0].estimator == "smooth"
    assert cf.load(SAVED / "cross_term.json").patterns[0].estimator == "exact"


@pytest.mark.parametrize("name", saved_fits_2.COMMANDS)
def test_a_save_file_of_release_2_resumes_without_refitting(name, tmp_path, monkeypatch):
    saved = Path(shutil.copy(SAVED_2 / f"{name}.jsonl", tmp_path))
    monkeypatch.chdir(tmp_path)
    for source in (
        "mirror.npy",
        "call.wav",
        "night.wav",
    ):  # Unreadable, so that a refit would show.
        Path(source).write_bytes(b"")
    assert_as_in_release_2(saved_fits_2.resume(name), name)
    assert saved.read_text() == (SAVED_2 / saved.name).read_text()


def assert_as_in_release_3(got, name):
    released = json.loads((SAVED_3 / "values.json").read_text())[name]
    assert list(differences(plain(got), released, name, ROUNDING)) == []


@pytest.mark.parametrize("name", saved_fits_3.NAMES)
def test_json_of_release_3_opens_whole_and_can_be_saved_again(name):
    result = cf.load(SAVED_3 / f"{name}.json")
    assert_as_in_release_3(saved_fits_3.values(result), name)
    assert "Component 1" in result.summary()
    assert_as_in_release_3(saved_fits_3.values(from_dict(result.to_dict())), name)


@pytest.mark.parametrize("name", saved_fits_3.COMMANDS)
def test_a_save_file_of_release_3_resumes_without_refitting(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved_fits_3.write_inputs()
    saved = Path(shutil.copy(SAVED_3 / f"{name}.jsonl", tmp_path))
    assert_as_in_release_3(saved_fits_3.resume(name), name)
    assert saved.read_text() == (SAVED_3 / saved.name).read_text()
