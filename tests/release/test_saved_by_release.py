"""What users saved with a release opens whole. Each release wrote its own fixtures."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import saved_fits_2
import saved_fits_3
from comparison import ROUNDING, differences
from user_program import plain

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


@pytest.mark.parametrize("name", NAMES)
def test_pickle_opens_whole_with_its_data(name):
    result = pickle.loads((SAVED / f"{name}.pickle").read_bytes())
    assert_as_released(result, name, (*ARRAYS, "residual"))
    saved = result.to_dict()
    if name == "masked_image":  # The pickle has the mask, and the JSON does not.
        assert saved.pop("pupils") == [None]
    assert saved == cf.load(SAVED / f"{name}.json").to_dict()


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
def test_json_of_release_2_opens_whole_and_keeps_its_format(name):
    path = SAVED_2 / f"{name}.json"
    result = cf.load(path)
    assert_as_in_release_2(saved_fits_2.values(result), name)
    assert "Component 1" in result.summary()
    again = result.to_dict()
    assert again["format_version"] == json.loads(path.read_text())["format_version"]
    assert_as_in_release_2(saved_fits_2.values(from_dict(again)), name)


@pytest.mark.parametrize("name", saved_fits_2.NAMES)
def test_pickle_of_release_2_opens_whole_with_its_data(name):
    result = pickle.loads((SAVED_2 / f"{name}.pickle").read_bytes())
    assert_as_in_release_2(saved_fits_2.values(result), name)
    assert_as_in_release_2(saved_fits_2.values_with_data(result), f"{name}.pickle")
    assert_as_in_release_2(saved_fits_2.values(result.with_data(None)), name)


@pytest.mark.parametrize("name", ["aperture", "complex_crop", "outliers"])
def test_json_of_release_2_without_a_mask_has_the_pupil_of_the_fresh_fit(name):
    pickled = pickle.loads((SAVED_2 / f"{name}.pickle").read_bytes())
    loaded = cf.load(SAVED_2 / f"{name}.json")
    assert loaded.patterns[0].zernike() == pickled.patterns[0].zernike()


def test_json_of_release_2_says_that_it_lacks_its_mask_until_that_is_attached():
    pickled = pickle.loads((SAVED_2 / "masked_rim.pickle").read_bytes())
    loaded, y = cf.load(SAVED_2 / "masked_rim.json"), pickled.residual + pickled.fitted
    for lacking in (loaded, from_dict(loaded.to_dict()), loaded.with_data(np.nan_to_num(y))):
        with pytest.raises(ValueError, match=r"saved without the places of its \d+ masked"):
            lacking.patterns[0].zernike()
    for whole in (
        loaded.with_data(y),
        loaded.with_data(np.nan_to_num(y), mask=np.isnan(y)),
        pickled,
    ):
        assert from_dict(whole.to_dict()).patterns[0].zernike() == pickled.patterns[0].zernike()


def test_a_fit_that_release_2_printed_before_pickling_opens_whole():
    """Printing it left its patterns in the pickle. It is the fit of ``masked_rim.pickle``."""
    result = pickle.loads((SAVED_2 / "printed.pickle").read_bytes())
    assert_as_in_release_2(saved_fits_2.values(result), "masked_rim")
    assert_as_in_release_2(saved_fits_2.values_with_data(result), "masked_rim.pickle")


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
