import dataclasses
import functools
import json
import math
import operator
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from made_fits import RINGS, made_fit, made_interferogram, made_pulse

import chirp_fast as cf
from chirp_fast.runtime.atomic import replacing
from chirp_fast.storage import from_dict

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "fit_version_1.json"
RNG = np.random.default_rng(0)
FITS = {
    "plain": made_fit(),
    "empty": made_fit([], sigma=0.0, detection_limit=math.nan, doubts=[(None, "constant: σ = 0")]),
    "background": made_fit(background_degree=4, _background=RNG.normal(size=(3, 5))),
    "unknown errors": made_fit(errors=(math.nan,) * 6, dof=math.inf, detection_limit=math.inf),
    "huge": made_fit([cf.Component(1e200 / 3, -0.0, 0.1, 0.2, 0.3, 0.4)], _unit=2.0**660),
    "cross term": made_fit(
        [cf.Component(*RNG.normal(size=7)) for _ in range(3)], cross_term=True
    ).shifted((5, 9)),
    "complex signal": made_fit(
        [cf.Component(*RNG.normal(size=4))],
        (50,),
        is_complex=True,
        background_degree=1,
        _background=np.array([complex(-0.0, 1 / 3), complex(5e-324, -0.0)]),
    ),
    "far signal": made_fit([cf.Component(1, 2, 0.3, 1e-3)], (50,), _sample_rate=0.1).shifted(
        [10**9]
    ),
    "far pulse": made_pulse(_sample_rate=44100.0).shifted([10**9]),
    "interferogram": made_interferogram(),
    "complex lighting": made_interferogram(
        is_complex=True, _lighting=made_interferogram()._lighting.times(1 - 0.3j)
    ),
    "outliers alone": made_fit(_aside=2 * (RNG.random((64, 48)) < 0.01).astype(np.uint8)),
}


def bits(result):
    def exact(value):
        if isinstance(value, np.ndarray):
            return value.dtype, value.shape, np.where(np.isnan(value), 0, value).tobytes()
        if isinstance(value, float):
            return value.hex()
        if isinstance(value, tuple):
            return [exact(item) for item in value]
        if dataclasses.is_dataclass(value):
            names = (field.name for field in dataclasses.fields(value) if field.name != "_data")
            return {name: exact(getattr(value, name)) for name in names}
        return repr(value)

    return exact(result)


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.mark.parametrize("name", FITS)
def test_a_saved_fit_is_strict_json_and_loads_to_the_bit(name, tmp_path):
    result = FITS[name]
    result.save(tmp_path / "fit.json")
    assert strict((tmp_path / "fit.json").read_text()) == result.to_dict()
    loaded = cf.load(tmp_path / "fit.json")
    assert bits(loaded) == bits(result)
    np.testing.assert_array_equal(loaded.stderr, result.stderr)
    np.testing.assert_array_equal(loaded.fitted, result.fitted)
    assert str(loaded) == str(result)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(200,), (30, 40)])
def test_real_fits_survive_saving_and_pickling(shape, dtype, tmp_path):
    row = (2, 3, 1.5, 0.5, 2.5, 0.75)[: 2 + 2 * len(shape)]
    y = cf.synthesize(shape, [row], sigma=0.5, seed=0, dtype=dtype) + 7
    result = cf.fit(y)
    result.save(tmp_path / "fit.json")
    loaded = cf.load(tmp_path / "fit.json")
    assert bits(loaded) == bits(result)
    np.testing.assert_array_equal(loaded.with_data(y).residual, result.residual)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).residual, result.residual)


def test_components_are_mappings_by_name():
    (entry,) = made_fit().to_dict()["components"]
    assert entry["beta"] == RINGS.beta
    assert entry["center"] == entry["visible_center"] == [31, 15]
    assert entry["stderr"]["A"] == 0.05
    assert "mu" not in entry
    (entry,) = FITS["complex signal"].to_dict()["components"]
    assert entry["center"][1] is None
    assert "gamma" not in entry


def test_the_version_1_file_still_means_the_same():
    result = cf.load(VERSION_1)
    assert result.components == (RINGS, cf.Component(0.1, -0.7, 1.5, 0.5, 2.5, 0.75))
    assert (result.shape, result.origin) == ((12, 10), (20, 30))
    assert result.stderr[0] == pytest.approx([0.2, 0.16, 1e-4, 2e-6, 1e-4, 2e-6])
    assert result.fitted[3, 4] == pytest.approx(11.185096712692964, rel=1e-12)


def test_extra_keys_are_ignored():
    assert bits(from_dict(made_fit().to_dict() | {"file": "a.png"})) == bits(made_fit())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_a_windows_shell_encoded_loads(encoding, tmp_path):
    (tmp_path / "fit.json").write_text(VERSION_1.read_text(), encoding)
    assert bits(cf.load(tmp_path / "fit.json")) == bits(cf.load(VERSION_1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b'{"format_version": 1, "comp', "invalid JSON"),
        (b"\x89PNG\r\n\x1a\n\xff", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[1, 2]", "no format_version"),
        (b'{"format_version": 5}', "version 5 is newer.*upgrade"),
        (b'{"format_version": true}', "format_version must be 1"),
        (b'{"format_version": 1}\n{"format_version": 1}\n', "each line"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file_is_refused_by_name(content, message, tmp_path):
    (tmp_path / "bad.json").write_bytes(content)
    with pytest.raises(ValueError, match=f"bad.json: .*{message}"):
        cf.load(tmp_path / "bad.json")


@pytest.mark.parametrize("key", [key for key in made_pulse().to_dict() if key != "warnings"])
def test_each_missing_or_mistyped_key_is_named(key):
    saved = made_pulse().to_dict()
    with pytest.raises(ValueError, match=key):
        from_dict(saved | {key: [[{}]]})
    del saved[key]
    with pytest.raises(ValueError, match=key):
        from_dict(saved)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shape": [100_000, 100_000]}, "size limit"),
        ({"origin": [0]}, "origin"),
        ({"sigma": 10**400}, "sigma"),
        ({"components": [{"A": None}]}, r"components\[0\].A"),
        ({"doubts": [{"component": 1, "code": "", "text": ""}]}, r"doubts\[0\].component"),
        ({"components": []}, "covariance.values must be a list of 0"),
        ({"covariance": {"amplitude_unit": 0}}, "amplitude_unit"),
        ({"background": {"shape": [2, 2], "real": [1.0]}}, "background.real"),
    ],
)
def test_inconsistent_contents_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        from_dict(made_fit().to_dict() | change)


def test_every_fit_is_written_in_the_newest_format_and_compactly():
    assert {result.to_dict()["format_version"] for result in FITS.values()} == {4}
    assert len(json.dumps(FITS["interferogram"].to_dict())) < 120 * 150 / 3


@pytest.mark.parametrize("name", ["far signal", "far pulse"])
def test_sweeps_far_from_index_0_survive_saving(name):
    assert from_dict(FITS[name].to_dict()).sweeps() == FITS[name].sweeps()


def paths(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from paths(value[key], (*path, key))


@pytest.mark.parametrize("name", ["far pulse", "interferogram"])
@pytest.mark.parametrize("junk", ["eJwDAAAAAAE=", "σ", -1, 10**12, None, [], {}])
def test_damage_to_any_stored_value_is_refused_or_harmless(name, junk):
    text, refused = json.dumps(FITS[name].to_dict()), 0
    for *way, key in paths({key: json.loads(text)[key] for key in ("fringes", "lighting")}):
        saved = json.loads(text)
        functools.reduce(operator.getitem, way, saved)[key] = junk
        try:
            result = from_dict(saved)
        except ValueError as error:
            refused += 1
            assert str(error).startswith("damaged fit: ")
        else:
            assert np.isfinite(result.fitted).all()
    assert refused > 30


def test_a_changed_packed_array_is_noticed():
    saved = made_interferogram().to_dict()
    text = saved["set_aside"]
    for changed in (text[:-8], text[:60] + text[60:68][::-1] + text[68:]):
        with pytest.raises(ValueError, match="set_aside"):
            from_dict(saved | {"set_aside": changed})


def test_loading_and_printing_do_not_import_numba():
    code = "import sys, chirp_fast as c; str(c.load(sys.argv[1])); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code, VERSION_1]).strip() == b"False"


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "fit.json"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and permissions")
def test_saving_follows_links_and_keeps_permissions(tmp_path):
    path, link = tmp_path / "fit.json", tmp_path / "link.json"
    path.touch(0o600)
    link.symlink_to(path)
    made_fit().save(link)
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o600
    assert cf.load(path).components == (RINGS,)


def test_a_failed_write_names_the_file_that_was_asked_for(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"fit\.json"):
        made_fit().save(tmp_path / "absent" / "fit.json")


@pytest.mark.parametrize("kind", ["pulse", "beam"])
def test_a_measured_fit_survives_saving_to_the_bit(kind):
    if kind == "pulse":
        y = cf.synthesize(3000, [], sigma=0.3, seed=0, dtype=complex)
        y[900:1500] += cf.synthesize(600, [(1, 0, -1, 1e-3)], dtype=complex)
    else:
        light = np.exp(-np.sum((np.indices((80, 90)) - 40) ** 2, axis=0) / 900)
        y = cf.synthesize(light.shape, [], sigma=0.02, seed=0)
        y += light * (2 + cf.synthesize(light.shape, [(1, 0, -0.8, 0.01, -0.9, 0.01)]))
    y.flat[77] = 1000
    result = cf.fit(y)
    saved = strict(json.dumps(result.to_dict()))
    loaded = from_dict(saved)
    assert loaded.to_dict() == saved
    assert str(loaded) == str(result)
    np.testing.assert_array_equal(loaded.with_data(y).residual, result.residual)
    np.testing.assert_array_equal(loaded.patterns[0].phase, result.patterns[0].phase)
    np.testing.assert_array_equal(loaded.set_aside, result.set_aside)
