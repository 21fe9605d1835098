"""What users saved with the first release opens whole. That release wrote the fixtures."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import chirp_fast as cf
from chirp_fast.cli import main

SAVED = Path(__file__).parents[1] / "fixtures" / "release_1"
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
    assert result.to_dict() == cf.load(SAVED / f"{name}.json").to_dict()


def test_a_save_file_resumes_without_refitting(tmp_path, monkeypatch):
    shutil.copy(SAVED / "resume.jsonl", tmp_path)
    for name in ("rings.npy", "pulse.npy"):  # Other data, so that a refit would show.
        np.save(tmp_path / name, cf.synthesize(64, [(1, 0, 1.0, 0.01)]))
    monkeypatch.chdir(tmp_path)
    command = ["fit", "rings.npy", "pulse.npy", "-n", "1", "--save", "resume.jsonl", "--resume"]
    assert main(command) == 0
    assert (tmp_path / "resume.jsonl").read_text() == (SAVED / "resume.jsonl").read_text()
