"""All of a fit that needs no data stays the same, however the fit loses them."""

import dataclasses
import pickle
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import chirp_fast as cf
from chirp_fast.storage import from_dict

#: All other public attributes are compared, so a new one that needs the data belongs here.
NEED_DATA = {"residual", "unexplained"}
REGIONS = ("none", "corners", "disc", "hole", "edge", "scattered")
MEANS = ("mask", "nan", "masked array", "weights", "masked weights")
DEPARTURES = ("none", "envelope", "aperture", "outliers", "clipping", "two")


@dataclasses.dataclass
class Case:
    shape: tuple[int, ...] = (48, 48)
    dtype: type = float
    departure: str = "none"
    region: str = "corners"
    means: str = "mask"
    model: str = "auto"
    offset: int = 0
    seed: int = 0

    def problem(self):
        """The data, and the options of `fit`."""
        rng, side = np.random.default_rng(self.seed), min(self.shape)
        axes = [at - (n - 1) / 2 for at, n in zip(np.indices(self.shape), self.shape, strict=True)]
        r = np.sqrt(sum(axis**2 for axis in axes)) / (side / 2)
        y = np.exp(1j * (0.2 * side * r**2 + 0.9 * axes[-1]))
        y *= {"envelope": np.exp(-(r**2)), "aperture": r < 0.85}.get(self.departure, 1)
        if self.departure == "two":
            y += 0.5 * np.exp(1j * (0.1 * side * r**2 + 2 * axes[0]))
        y += 0.05 * (rng.normal(size=self.shape) + 1j * rng.normal(size=self.shape))
        if self.departure == "outliers":
            y.flat[rng.choice(y.size, 3)] += 20
        if self.departure == "clipping":
            y.real = np.minimum(y.real, 0.7)
        y = y if self.dtype is complex else y.real.copy()
        out = {
            "none": r < 0,
            "corners": r > 0.83 * r.max(),
            "disc": r > 0.8,
            "hole": r < 0.25,
            "edge": axes[0] < -0.4 * side,
            "scattered": rng.random(self.shape) < 0.03,
        }[self.region]
        weights = rng.uniform(0.8, 1, self.shape)
        y, options = {
            "mask": (y, {"mask": out}),
            "nan": (np.where(out, np.nan, y), {}),
            "masked array": (np.ma.array(y, mask=out), {}),
            "weights": (y, {"weights": np.where(out, 0, weights)}),
            "masked weights": (y, {"weights": np.ma.array(weights, mask=out)}),
        }[self.means]
        return y, options | {"model": self.model, "max_components": 2, "workers": 1}


CASES = st.builds(
    Case,
    shape=st.sampled_from([(48, 48), (40, 56), (600,)]),
    dtype=st.sampled_from([float, complex]),
    departure=st.sampled_from(DEPARTURES),
    region=st.sampled_from(REGIONS),
    means=st.sampled_from(MEANS),
    model=st.sampled_from(["auto", "plain"]),
    offset=st.sampled_from([0, 7, 10**6]),
    seed=st.integers(0, 99),
)


def attributes(thing):
    names = (name for name in dir(thing) if name[0] != "_" and name not in NEED_DATA)
    values = {name: getattr(thing, name) for name in names}
    return {name: value for name, value in values.items() if not callable(value)}


def public(result):
    """Every public number, map and text that needs no data."""
    patterns = [attributes(pattern) for pattern in result.patterns]
    got = attributes(result) | {"patterns": patterns, "conf_int": result.conf_int()}
    got |= {"summary": result.summary(), "saved": result.to_dict()}
    if len(result.shape) == 1:
        return got | {"sweeps": [vars(sweep) for sweep in result.sweeps(8000)]}
    wavefronts = [pattern.zernike() for pattern in result.patterns]
    return got | {"zernike": [(dict(terms), vars(terms)) for terms in wavefronts]}


def assert_close(got, expected, where):
    """Equal but for rounding, which may differ between two runs of one fit."""
    if dataclasses.is_dataclass(expected):
        got, expected = vars(got), vars(expected)
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_close(got[key], value, f"{where}.{key}")
    elif isinstance(expected, list | tuple):
        for at, pair in enumerate(zip(got, expected, strict=True)):
            assert_close(*pair, f"{where}[{at}]")
    elif isinstance(expected, float | np.ndarray):
        np.testing.assert_allclose(got, expected, 1e-6, 1e-9, err_msg=where, strict=True)
    else:
        assert got == expected, where


@settings(max_examples=30)
@given(CASES)
@example(Case(means="nan"))
@example(Case(departure="aperture", region="scattered", means="masked weights", offset=7))
@example(Case(departure="envelope", dtype=complex, means="weights"))
@example(Case(departure="two", region="disc", model="plain", means="masked array"))
def test_all_that_needs_no_data_survives_their_loss(case):
    y, options = case.problem()
    offset = [case.offset] * y.ndim
    unshifted = cf.fit(y, **options)
    fresh = unshifted.shifted(offset)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as pool:
        fresh.save(Path(folder, "fit.json"))
        loaded = cf.load(Path(folder, "fit.json"))
        np.save(Path(folder, "y.npy"), np.ma.filled(y, np.nan))
        sent, read = cf.fit_many([y, Path(folder, "y.npy")], executor=pool, **options)
    copies = {
        "saved": loaded,
        "pickled": pickle.loads(pickle.dumps(fresh)),
        "dropped": fresh.with_data(None),
        "dropped and shifted": unshifted.with_data(None).shifted(offset),
        "saved and shifted": from_dict(unshifted.to_dict()).shifted(offset),
        "dropped and pickled": pickle.loads(pickle.dumps(fresh.with_data(None))),
        "saved and pickled": pickle.loads(pickle.dumps(loaded)),
        "other data": fresh.with_data(np.zeros(y.shape)),
        "saved, with other data": loaded.with_data(np.full(y.shape, np.nan)),
    }
    expected = public(fresh)
    assert expected["patterns"]
    for name, copy in copies.items():
        np.testing.assert_equal(public(copy), expected, name)
    # Far from index 0, a shift would magnify the rounding in which two fits differ.
    expected = public(unshifted)
    del expected["saved"], expected["summary"]
    for name, refitted in (("fit_many of an array", sent), ("fit_many of a path", read)):
        assert_close(public(refitted), expected, name)
    assert_close(sent.residual, unshifted.residual, "residual")


def test_signals_fitted_side_by_side_have_the_same_numbers():
    rows = np.array(
        [cf.synthesize(200, [(2, 1, 0.7, 0.003)], sigma=0.2, seed=k) for k in range(16)]
    )
    for y, result in zip(rows, cf.fit_many(rows, n_components=1, workers=1), strict=True):
        np.testing.assert_equal(public(from_dict(result.to_dict())), public(result))
        alone = cf.fit(y, 1)
        np.testing.assert_allclose(result.patterns[0].phase, alone.patterns[0].phase, atol=1e-4)
        assert vars(result.sweeps(1)[0]) == pytest.approx(vars(alone.sweeps(1)[0]), rel=1e-4)


def fitted(**changes):
    y, options = Case(model="plain", **changes).problem()
    return cf.fit(y, 1, **options)


def test_the_pupil_of_a_mask_is_its_rim_after_saving():
    (pattern,) = from_dict(fitted().to_dict()).patterns
    assert pattern.zernike().pupil == pytest.approx((23.5, 23.5, 0.83 * 23.5 * 2**0.5), abs=0.3)


@pytest.mark.parametrize(
    ("changes", "pupils"),
    [
        ({"region": "none"}, None),
        ({"shape": (600,)}, None),
        ({"region": "hole"}, [False]),
        ({"region": "edge"}, [False]),
        ({"region": "corners"}, [True]),
    ],
)
def test_only_a_mask_that_changes_a_pupil_saves_it(changes, pupils):
    saved = fitted(**changes).to_dict()
    assert (list(map(bool, saved["pupils"])) if "pupils" in saved else None) == pupils
