"""The command on several files."""

import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import chirp_fast as cf
from chirp_fast.cli import main
from chirp_fast.cli.job import Job
from chirp_fast.storage import from_dict

NAMES = [os.path.join("frames", f"f{number}.npy") for number in (1, 2, 10)]
RATES = [0.1, 0.2, 0.3]
RESUMING = ["--save", "fits.jsonl", "--csv", "table.csv", "--resume", "--json", "--workers", "1"]


@pytest.fixture(autouse=True)
def frames(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("frames")
    for name, rate in zip(NAMES, RATES, strict=True):
        np.save(name, cf.synthesize((30, 40), [(2, 3, 1.5, rate, 2.5, 0.75)], sigma=0.3, seed=0))


def table():
    with open("table.csv", newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def files_in(text):
    return [json.loads(line)["file"] for line in text.splitlines()]


@pytest.mark.parametrize("inputs", [NAMES, ["frames"], [os.path.join("frames", "*.npy")]])
def test_results_come_in_order(inputs, capsys):
    assert main(["fit", *inputs, "--json", "--csv", "table.csv", "--save", "fits.jsonl"]) == 0
    out = capsys.readouterr().out
    assert files_in(out) == NAMES
    assert Path("fits.jsonl").read_text() == out
    assert [float(row["beta"]) for row in table()] == pytest.approx(RATES, abs=1e-3)


def test_a_bad_file_is_reported_in_its_place_and_a_blank_one_has_a_row(capsys):
    Path(NAMES[0]).write_bytes(b"")
    np.save(NAMES[1], np.ones((20, 20)))
    assert main(["fit", "frames", "--json", "--csv", "table.csv", "--progress"]) == 1
    out, err = capsys.readouterr()
    assert files_in(out) == NAMES[1:]
    assert f"error: {NAMES[0]}: " in err
    assert "0/3" in err
    assert [(row["file"], row["component"], bool(row["error"])) for row in table()] == [
        (NAMES[0], "", True),
        (NAMES[1], "", False),
        (NAMES[2], "1", False),
    ]


@pytest.mark.skipif(os.name != "posix", reason="needs file names that Windows forbids")
def test_file_names_stay_text_in_the_table_and_on_the_terminal(capsys):
    names = ["=SUM(1,2).npy", '@a"b.npy', "\x1b[2J\n.npy"]
    for old, new in zip(NAMES, names, strict=True):
        os.rename(old, new)
    assert main(["fit", *names, "--csv", "table.csv", "--workers", "1"]) == 0
    assert [row["file"] for row in table()] == ["'=SUM(1,2).npy", "'@a\"b.npy", r"\x1b[2J\n.npy"]
    assert "\x1b" not in capsys.readouterr().out


def test_an_interrupted_run_keeps_its_results_and_resumes(monkeypatch, capsys):
    call = Job.outcomes

    def interrupted(job, source):
        if source.name == NAMES[2]:
            assert len(table()) == 2
            raise KeyboardInterrupt
        return call(job, source)

    with monkeypatch.context() as patch:
        patch.setattr(Job, "outcomes", interrupted)
        assert main(["fit", "frames", *RESUMING]) == 130
    with open("fits.jsonl", "a") as stream:
        stream.write('{"file": "frames/f10.npy", "format_ver')
    capsys.readouterr()

    assert main(["fit", "frames", *RESUMING]) == 0
    assert files_in(capsys.readouterr().out) == NAMES[2:]
    assert files_in(Path("fits.jsonl").read_text()) == NAMES
    assert [row["file"] for row in table()] == NAMES

    assert main(["fit", *map(os.path.abspath, NAMES), *RESUMING]) == 0
    assert not capsys.readouterr().out
    assert len(table()) == 3


def test_resuming_makes_the_outputs_that_are_missing(capsys):
    arguments = ["fit", "frames", *RESUMING, "--residual", "rest/{stem}.npy"]
    assert main(arguments) == 0
    os.remove("rest/f2.npy")
    capsys.readouterr()
    assert main(arguments) == 0
    assert files_in(capsys.readouterr().out) == [NAMES[1]]
    assert sorted(files_in(Path("fits.jsonl").read_text())) == sorted(NAMES)


def test_resuming_refuses_other_options_and_other_files(capsys):
    assert main(["fit", NAMES[0], *RESUMING, "--crop", "2:,2:"]) == 0
    assert main(["fit", "frames", *RESUMING]) == 2
    assert "another --crop" in capsys.readouterr().err
    Path("fits.jsonl").write_text("my notes")
    assert main(["fit", "frames", *RESUMING]) == 2
    assert Path("fits.jsonl").read_text() == "my notes"


def test_a_dask_cluster_does_the_work(tmp_path, monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    monkeypatch.chdir("frames")  # The workers start in another folder than the command.
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        monkeypatch.chdir(tmp_path)
        flags = ["--scheduler", cluster.scheduler_address, "--residual", "rest/{stem}.npy"]
        assert main(["fit", "frames", "absent.npy", "--json", *flags]) == 1
        assert cluster.scheduler.n_tasks >= 3
    out, err = capsys.readouterr()
    assert files_in(out) == NAMES
    assert "error: absent.npy: No such file" in err
    assert len(os.listdir("rest")) == 3


@pytest.mark.parametrize("inputs", ["frames", os.path.join("frames", "*")])
def test_resuming_does_not_take_its_own_files_for_inputs(inputs, capsys):
    flags = "--save frames/fits.jsonl --csv frames/table.csv --residual frames/{stem}_rest.npy"
    arguments = ["fit", inputs, *flags.split(), "--resume", "--json", "--workers", "1"]
    assert main(arguments) == 0
    np.save("frames/f11.npy", np.load(NAMES[0]))
    capsys.readouterr()
    assert main(arguments) == 0
    assert files_in(capsys.readouterr().out) == [os.path.join("frames", "f11.npy")]


def test_a_table_of_data_in_the_folder_is_still_an_input():
    Path("frames/table.csv").write_text("1\n2\n")
    assert main(["fit", "frames", "--csv", "frames/table.csv"]) == 2
    assert Path("frames/table.csv").read_text() == "1\n2\n"


def test_every_frame_of_a_stack_gets_a_row_and_resumes(capsys):
    np.save("stack.npy", [np.load(name) for name in [*NAMES, *NAMES[:2]]])
    arguments = ["fit", "stack.npy", "--frames", *RESUMING, "--phase", "out/{frame}.npy"]
    assert main([*arguments[:2], "absent.npy", *arguments[2:]]) == 1
    assert [row["frame"] for row in table()] == ["0", "1", "2", "3", "4", ""]
    assert [float(row["beta"]) for row in table()[:3]] == pytest.approx(RATES, abs=1e-3)
    os.remove("out/3.npy")
    capsys.readouterr()
    assert main(arguments) == 0
    assert json.loads(capsys.readouterr().out)["frame"] == 3
    assert len(table()) == 5


def test_an_input_of_several_fits_is_numbered_through_and_redone_if_cut_short(monkeypatch):
    once, failing = Job.outcomes, {NAMES[1]}

    def twice(job, source):
        yield (first := next(once(job, source)))
        if source.name in failing:
            raise KeyboardInterrupt
        yield job.outcome(source, from_dict(first.record), earlier=1)

    monkeypatch.setattr(Job, "outcomes", twice)
    assert main(["fit", NAMES[0], *RESUMING]) == 0
    assert main(["fit", *NAMES[:2], *RESUMING]) == 130
    assert [row["component"] for row in table()] == ["1", "2", "1"]
    failing.clear()
    assert main(["fit", *NAMES[:2], *RESUMING]) == 0
    assert [row["component"] for row in table()] == ["1", "2", "1", "2"]


def rates():
    return [round(float(row["beta"]), 2) for row in table()]


def test_resuming_tells_apart_files_of_one_name_and_follows_a_project_that_moves(
    tmp_path, monkeypatch, capsys
):
    line = "fit a.npy --save ../fits.jsonl --csv ../table.csv --resume --json --phase phase.npy"
    for day, name in enumerate(NAMES):
        os.renames(name, f"project/day{day}/a.npy")
    for project, fits in (("project", 1), ("copy", 0)):
        for day in range(3):
            monkeypatch.chdir(tmp_path / project / f"day{day}")
            assert main(line.split()) == 0
            assert len(files_in(capsys.readouterr().out)) == fits
        monkeypatch.chdir("..")
        assert rates() == RATES
        if fits:
            shutil.copytree(".", tmp_path / "copy")


def test_resuming_fits_again_what_was_rewritten_but_not_what_was_touched(capsys):
    np.save("mask.npy", np.zeros((30, 40)))
    arguments = ["fit", "frames", "--mask", "mask.npy", *RESUMING]
    assert main(arguments) == 0
    times = os.stat(NAMES[0])
    shutil.copy(NAMES[2], NAMES[0])
    os.utime(NAMES[0], ns=(times.st_atime_ns, times.st_mtime_ns))
    os.utime(NAMES[1])
    capsys.readouterr()
    assert main(arguments) == 0
    assert files_in(capsys.readouterr().out) == NAMES[:1]
    assert rates() == [0.2, 0.3, 0.3]
    np.save("mask.npy", np.eye(30, 40))
    assert main(arguments) == 0
    assert files_in(capsys.readouterr().out) == files_in(Path("fits.jsonl").read_text()) == NAMES


@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
def test_resuming_keeps_the_output_of_an_earlier_input_of_the_same_stem(flags, capsys):
    arguments = [*RESUMING, "--residual", "rest/{stem}.npy", *flags]
    assert main(["fit", NAMES[0], *arguments]) == 0
    before = Path("rest/f1.npy").read_bytes()
    os.renames(NAMES[1], "day2/f1.npy")
    assert main(["fit", "day2", *arguments]) == 2
    assert "earlier input" in capsys.readouterr().err
    assert Path("rest/f1.npy").read_bytes() == before


def test_a_save_file_that_knows_only_names_resumes_and_says_so(capsys):
    arguments = ["fit", "frames", *RESUMING, "--residual", "frames/{stem}_rest.npy"]
    assert main(["fit", NAMES[0], *arguments[2:]]) == 0
    record = json.loads(capsys.readouterr().out)
    del record["input"]
    Path("fits.jsonl").write_text(json.dumps(record) + "\n")
    np.save("frames/f1_rest.npy", np.load("frames/f1_rest.npy"))  # Earlier releases left no mark.
    assert main(arguments) == 0
    out, err = capsys.readouterr()
    assert files_in(out) == NAMES[1:]
    assert "1 of these inputs by name alone" in err


def test_settings_and_subfolders_are_passed_over_with_a_note(capsys):
    Path("frames/CONFIG.TXT").write_text(
        "Device ID : 24E144\nSample rate (Hz) : 384000\nGain : Low"
    )
    Path("frames/Thumbs.db").write_bytes(bytes(range(256)))
    np.savetxt("frames/f11.dat", np.load(NAMES[0]))
    os.mkdir("frames/night2")
    assert main(["fit", "frames", "--json", "--workers", "1"]) == 0
    out, err = capsys.readouterr()
    assert files_in(out) == [*NAMES, os.path.join("frames", "f11.dat")]
    assert all(name in err for name in ("CONFIG.TXT", "Thumbs.db", "night2"))
    Path("frames/f12.dat").write_text("damaged")
    assert main(["fit", "frames", "--workers", "1"]) == 1
    assert main(["fit", "frames/CONFIG.TXT"]) == 1


def test_a_folder_of_folders_names_the_pattern_that_reads_them(capsys):
    assert main(["fit", "."]) == 1
    pattern = capsys.readouterr().err.split("'")[1]
    assert main(["fit", pattern, "--json", "--workers", "1"]) == 0
    assert list(map(os.path.normpath, files_in(capsys.readouterr().out))) == NAMES
