"""The table of --csv, and `Fit.rows`."""

import csv
import itertools
import json
import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

import chirp_fast as cf
from chirp_fast.cli import main

FIXTURES = Path(__file__).parents[1] / "fixtures"
PLAIN = "--model plain --workers 1"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("rings.npy", cf.synthesize((30, 40), [(2, 3, 1.5, 0.1, 2.5, 0.75)], sigma=0.3, seed=0))
    for name, chirps in (("call", [(1, 0, 0.5, 4e-4), (0.5, 0, 2.5, -2e-4)]), ("quiet", [])):
        wavfile.write(f"{name}.wav", 8000, cf.synthesize(900, chirps, sigma=0.1, seed=0))


def table(line, status=0):
    assert main([*line.split(), "--csv", "table.csv"]) == status
    with open("table.csv", newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def filled(rows):
    return [{name: cell for name, cell in row.items() if cell} for row in rows]


@pytest.mark.parametrize("name", ["rings.npy", "call.wav", "quiet.wav"])
def test_a_fits_rows_are_those_of_the_table(name):
    pandas = pytest.importorskip("pandas")
    table(f"fit {name} {PLAIN}")
    written = pandas.read_csv("table.csv").drop(columns=["file", "error"])
    rows = pandas.DataFrame(cf.fit(name, model="plain").rows())
    assert list(rows) == list(written)
    for column in rows:
        assert written[column].dropna().tolist() == pytest.approx(
            [cell for cell in rows[column].dropna() if cell != ""]
        )


def test_only_the_columns_that_apply_are_there_whatever_was_found():
    call, quiet, rings = (
        list(table(f"fit {name} {PLAIN}")[0]) for name in ("call.wav", "quiet.wav", "rings.npy")
    )
    assert call == quiet == list(table("locate quiet.wav")[0])
    assert call[:5] == ["file", "component", "onset", "onset_stderr", "duration"]
    assert not re.search("gamma|delta|mu|_column|frame|zernike|scaled", " ".join(call))
    assert not re.search("onset|frequency|rate|mu", " ".join(rings))
    assert {"snr", "estimator", "doubt_codes"} <= {*call} & {*rings}


def test_mixed_inputs_lose_no_cell_in_any_order_or_when_resumed():
    names, flags = ("absent.npy", "quiet.wav", "rings.npy", "call.wav"), f"{PLAIN} --pixel-size 2um"
    alone = {name: filled(table(f"fit {name} {flags}")) for name in names[1:]}
    headers = set()
    for order in list(itertools.permutations(names))[::5]:
        rows = table(f"fit {' '.join(order)} {flags} --save fits.jsonl", 1)
        assert list(dict.fromkeys(row["file"] for row in rows)) == list(order)
        fitted = [row for row in rows if not row["error"]]
        assert filled(fitted) == [row for name in order for row in alone.get(name, ())]
        assert table(f"fit call.wav {flags} --save fits.jsonl --resume") == fitted
        headers.add(tuple(rows[0]))
    assert len(headers) == 1


def test_the_terminal_gets_a_line_an_input_and_the_table_the_codes(capsys):
    rows = table(f"fit call.wav quiet.wav -n 3 {PLAIN}")
    first, _ = capsys.readouterr().out.splitlines()
    assert first.startswith("call.wav: 3 patterns, 1 doubted") and "not_significant" in first
    assert ["not_significant" in row["doubt_codes"] for row in rows[:3]] == [False, False, True]


def test_a_rate_that_format_1_saved_reaches_the_table():
    record = json.loads((FIXTURES / "release_1" / "resume.jsonl").read_text().splitlines()[1])
    record["physical"] = [{"rate": {"value": 2.5, "stderr": 0.5, "unit": "Hz/s"}}]
    Path("fits.jsonl").write_text(json.dumps(record) + "\n")
    (row,) = table(f"fit {record['file']} -n 1 --save fits.jsonl --resume")
    assert (row["rate"], row["rate_stderr"]) == ("2.5", "0.5")


@pytest.mark.parametrize("release", ["release_1", "release_2"])
def test_a_released_table_is_replaced_but_not_one_with_a_users_column(release):
    answers = json.loads((FIXTURES / release / "user_program.json").read_text())
    header = ",".join(answers["fit_command"]["columns"].values()).encode() + b"\r\n"
    Path("table.csv").write_bytes(header)
    table(f"fit call.wav {PLAIN}")
    for own in (header, Path("table.csv").read_bytes()):
        Path("table.csv").write_bytes(own.replace(b",A,", b",species,A,"))
        table("fit call.wav", 2)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_a_pipe_gets_the_whole_table():
    line = f"fit rings.npy call.wav {PLAIN}"
    table(line)
    os.mkfifo("pipe")
    with ThreadPoolExecutor(1) as pool:
        piped = pool.submit(Path("pipe").read_bytes)
        assert main([*line.split(), "--csv", "pipe"]) == 0
    assert piped.result() == Path("table.csv").read_bytes()
