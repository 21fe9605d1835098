"""Tables and containers pass their uneven times on to `fit`, and to nothing else."""

import csv
import re

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from astropy.time import Time
from astropy.timeseries import TimeSeries

import chirp_fast as cf
from benchmarks.uneven_times import observed
from chirp_fast.cli import main

RNG = np.random.default_rng(0)
Y, T, _ = observed(RNG, np.sort(RNG.uniform(0, 10, 120)), [(1, 7.3, 0.2)], 0.1)
DATES = pd.Timestamp("2024-05-01") + pd.to_timedelta(T, "s")
ERRORS = np.where(np.arange(120) % 4, 0.1, 20)
SPOILT = Y + (ERRORS > 1) * ERRORS * RNG.standard_normal(120)


def is_right(result):
    return [round(sweep.onset_frequency, 1) for sweep in result.sweeps()] == [7.3]


def table(path, header, *columns):
    np.savetxt(path / "y.csv", np.transpose(columns), delimiter=",", header=header, comments="")
    return path / "y.csv"


@pytest.mark.parametrize(
    ("y", "times", "in_seconds"),
    [
        (pd.Series(Y, T), None, False),
        (pd.Series(Y, DATES).sample(frac=1, random_state=0), None, True),
        (xr.DataArray(Y, {"t": ("t", 1e3 * T, {"units": "ms"})}), None, True),
        (TimeSeries(time=Time(DATES.to_numpy()), data={"flux": Y}), None, True),
        (Y, pd.Series(DATES.tz_localize("UTC")), True),
        (Y, Time(DATES.to_numpy()), True),
        (pd.Series(Y, np.delete(np.arange(121), 50)), list(T), False),
    ],
)
def test_containers(y, times, in_seconds):
    result = cf.fit(y, times=times)
    assert is_right(result) and ("Hz" in result.summary()) == in_seconds
    assert result.with_data(y).residual.std() < 0.12


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("time (ms),volts", (1e3 * T, Y)),
        ("HJD,flux", (2_459_000 + T[::-1], Y[::-1])),
        ("t,mag,magerr", (T, SPOILT, ERRORS)),
        ("mjd,flux,e_flux", (T, SPOILT, np.where(ERRORS > 1, np.nan, ERRORS))),
        ("", (T, SPOILT, ERRORS)),
    ],
)
def test_tables(tmp_path, header, columns):
    assert is_right(cf.fit(table(tmp_path, header, *columns)))


def test_a_second_channel_is_not_taken_for_errors(tmp_path):
    with pytest.raises(ValueError, match="2 columns of samples"):
        cf.fit(table(tmp_path, "t,inside,outside", T, Y, ERRORS))


def test_a_dimension_scale(tmp_path):
    with h5py.File(tmp_path / "y.h5", "w") as file:
        file["y"], file["t"] = Y, T
        file["t"].make_scale()
        file["y"].dims[0].attach_scale(file["t"])
    assert is_right(cf.fit(tmp_path / "y.h5"))


@pytest.mark.parametrize("use", [cf.read, cf.demodulate, lambda path: list(cf.locate(path))])
def test_what_needs_even_samples_refuses_them(tmp_path, use):
    with pytest.raises(ValueError, match="not evenly spaced, and only fit"):
        use(table(tmp_path, "t,y", T, Y))


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table(tmp_path, "mjd,mag,mag_err,airmass", T, SPOILT, ERRORS, RNG.random(120))
    flags = "--select mag --crop :100 --band 1,10 --rates=-2,2 --csv t.csv --save f.json"
    assert main(["fit", "y.csv", *flags.split(), "--plot", "f.png", "--residual", "r.npy"]) == 0
    with open("t.csv") as stream:
        (row,) = csv.DictReader(stream)
    assert float(row["onset_frequency"]) == pytest.approx(7.3, abs=0.02)
    assert len(cf.load("f.json").times) == len(np.load("r.npy")) == 100
    capsys.readouterr()
    assert main(["fit", "y.csv", "--select", "mag", "--sample-rate", "12"]) == 0
    assert "uneven times" not in capsys.readouterr().out
    np.save("y.npy", Y)
    np.savetxt("t.txt", T)
    assert main(["fit", "y.npy", "--times", "t.txt"]) == 0
    assert re.search(r"onset frequency 7\.(29|30)", capsys.readouterr().out)
    table(tmp_path, "t,y", T, Y)
    assert main(["locate", "y.csv"]) == main(["demodulate", "y.csv"]) == 1


def test_a_public_light_curve(measurements, capsys):
    assert main(["fit", str(measurements / "variable_star.csv")]) == 0
    assert re.search(r"or (\S+) h", capsys.readouterr().out)[1] == "2.580"
