"""The command loses no file, and can be run again over its own outputs."""

import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.io import wavfile

import chirp_fast as cf
from chirp_fast.cli import main
from chirp_fast.readers import read_recording

FIXTURES = Path(__file__).parents[1] / "fixtures"
RAVEN = (
    "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\t"
    "Annotation\n1\tSpectrogram 1\t1\t0.251234567\t0.351234567\t612.125\t1803.375\tcall\n"
)
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    image = cf.synthesize((48, 48), [(2, 0, 1.1, 1e-3, 0.9, 1e-3)], sigma=0.1, seed=0)
    tifffile.imwrite("image.tif", image)
    sound = cf.synthesize(4000, [], sigma=0.1, seed=0)
    sound[1000:2000] += cf.synthesize(1000, [(1, 0, 0.5, 5e-4)])
    wavfile.write("call.wav", 8000, sound.astype(np.float32))


def run(line):
    return main(line.split())


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(line, message, capsys):
    before = contents()
    capsys.readouterr()
    assert run(line) == 2
    out, err = capsys.readouterr()
    assert message in err and not out
    assert contents() == before


@pytest.mark.parametrize(
    "line",
    [
        "locate call.wav --csv out.csv",
        "locate call.wav --save out.jsonl",
        "locate call.wav --raven out.txt",
        "locate call.wav --residual out.wav",
        "fit call.wav --envelope out.csv",
        "fit image.tif --denoised out.npy",
        "fit image.tif --phase out.png",
        "fit image.tif --search-plot out.jpg",
        "fit image.tif --plot out.svg",
        "fit image.tif --zernike --pixel-size 2um --csv out.csv",
        "demodulate image.tif --amplitude out.tif",
        "demo --size 32 --plot out.pdf",
        "simulate out.tif",
    ],
)
def test_only_its_own_output_is_replaced_unasked_and_never_a_read_only_one(line, capsys):
    path = Path(line.split()[-1])
    path.write_text("1,2\n3,4\n")
    assert_refused(line, "--overwrite", capsys)
    assert run(f"{line} --overwrite") == 0
    assert path.read_bytes() != b"1,2\n3,4\n"
    assert run(line) == 0
    path.chmod(0o444)
    assert_refused(f"{line} --overwrite", "read-only", capsys)


@pytest.mark.parametrize("suffix", ["tif", "npy", "csv", "png"])
def test_what_it_wrote_as_data_is_not_lost_to_a_forgotten_name(suffix, capsys):
    assert run(f"simulate a.{suffix} --shape 32x32") == 0
    assert run(f"fit image.tif --denoised b.{suffix}") == 0
    for flag in ("--save", "--csv", "--phase"):
        for first, second in ("ab", "ba"):
            assert_refused(f"fit {flag} {first}.{suffix} {second}.{suffix}", "--overwrite", capsys)


def test_files_that_only_look_like_its_own_or_were_edited_are_kept(capsys):
    assert run("locate call.wav --raven edited.txt --csv edited.csv --phase edited.npy") == 0
    for name, old, new in (("txt", b"call", b"Myotis"), ("csv", b"\r\n", b",species\r\n")):
        path = Path(f"edited.{name}")
        path.write_bytes(path.read_bytes().replace(old, new))
    np.save("edited.npy", -np.load("edited.npy"))
    Path("labels.txt").write_bytes(RAVEN.encode())
    Path("list.jsonl").write_text('{"file": "call.wav", "species": "Myotis"}')
    for flags in (
        "--raven edited.txt", "--csv edited.csv", "--phase edited.npy", "--raven labels.txt",
        "--save list.jsonl", "--save list.jsonl --resume",
    ):  # fmt: skip
        assert_refused(f"locate call.wav {flags}", "--overwrite", capsys)


@pytest.mark.parametrize("saved", sorted(FIXTURES.glob("release_*/*.jsonl")))
def test_the_save_files_of_earlier_releases_are_its_own(saved):
    Path("fits.jsonl").write_bytes(saved.read_bytes())
    assert run("fit image.tif --save fits.jsonl") == 0


def test_a_mark_changes_nothing_that_is_read():
    for suffix in ("npy", "csv", "wav"):
        assert run(f"simulate a.{suffix} --shape 99 --sample-rate 8kHz --seed 0") == 0
    y = np.load("a.npy", mmap_mode="r")
    assert [float(cell) for (cell,) in csv.reader(Path("a.csv").read_text().split("\n")[:-1])] == [
        *y
    ]
    np.testing.assert_array_equal(wavfile.read("a.wav")[1], y.astype(np.float32))
    for suffix in ("npy", "csv", "wav"):
        recording = read_recording(f"a.{suffix}")
        np.testing.assert_array_equal(recording.values, y.astype(recording.values.dtype))
        assert not recording.notes
    assert run("fit image.tif --plot a.svg --phase a.png") == 0
    assert ElementTree.parse("a.svg").getroot().tag.endswith("svg")
    with Image.open("a.png") as picture:
        picture.verify()


@pytest.mark.parametrize("inputs", ["data", "data/*", "data/a.tif data/a_phase.tif"])
def test_a_second_run_does_not_take_its_outputs_for_inputs(inputs, capsys):
    os.renames("image.tif", "data/a.tif")
    flags = "--json --phase data/{stem}_phase.tif"
    assert run(f"fit data {flags}") == 0
    first = capsys.readouterr().out
    assert run(f"fit {inputs} {flags}") == 0
    assert json.loads(capsys.readouterr().out)["components"] == json.loads(first)["components"]


def test_overwrite_spares_an_input_even_if_the_command_wrote_it(capsys):
    assert run("fit image.tif --denoised clean.tif --save fits.jsonl") == 0
    for inputs in ("clean.tif", "image.tif clean.tif"):
        assert_refused(f"fit {inputs} --denoised clean.tif --overwrite", "the input", capsys)
    line = "fit image.tif call.wav --denoised call.wav --save fits.jsonl --resume --overwrite"
    assert_refused(line, "the input", capsys)


@pytest.mark.parametrize("data", ["r.sigmf-data", "samples.bin"])
def test_overwrite_spares_both_halves_of_a_sigmf_recording(data, capsys):
    cf.read("call.wav").tofile(data)
    facts = {"core:datatype": "rf32_le"} | ({"core:dataset": data} if "bin" in data else {})
    Path("r.sigmf-meta").write_text(json.dumps({"global": facts}))
    assert_refused(f"fit r.sigmf-meta --csv {data} --overwrite", "the input", capsys)
    if "sigmf" in data:
        assert_refused(f"fit {data} --save r.sigmf-meta --overwrite", "the input", capsys)


def test_overwrite_spares_what_an_hdf5_file_links_to(capsys):
    h5py = pytest.importorskip("h5py")
    with h5py.File("part.h5", "w") as file:
        file["y"] = np.arange(64.0)
    with h5py.File("linked.h5", "w") as linked, h5py.File("virtual.h5", "w") as virtual:
        linked["entry/y"] = h5py.ExternalLink("part.h5", "y")
        layout = h5py.VirtualLayout((64,), float)
        layout[:] = h5py.VirtualSource("part.h5", "y", (64,))
        virtual.create_virtual_dataset("y", layout)
    for name in ("linked.h5", "virtual.h5"):
        assert_refused(f"fit {name} --save part.h5 --overwrite", "the input", capsys)


def in_a_process(setup, line, **settings):
    code = f"import os, resource, signal, sys\nfrom chirp_fast.cli import main\n{setup}\n"
    command = [sys.executable, "-c", f"{code}sys.exit(main(sys.argv[1:]))", *line.split()]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, timeout=300, **settings)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_named_with_the_file(capsys):
    for name in ("a.npy", "a.tif", "a.png", "a.csv"):
        os.symlink("/dev/full", name)
        assert run(f"simulate {name}") == 1
        assert f"{name}: No space left" in capsys.readouterr().err
    assert run("fit image.tif --save a.csv") == 1
    assert "a.csv: No space left" in capsys.readouterr().err
    with open("/dev/full", "w") as full:
        done = in_a_process("", "simulate b.npy", stdout=full)
    assert done.stderr == "chirp-fast: error: standard output: No space left on device\n"


@posix
def test_a_save_file_that_cannot_grow_is_named_and_keeps_whole_lines():
    line = "fit image.tif ./image.tif --save fits.jsonl --workers 1"
    assert run(line) == 0
    size = os.path.getsize("fits.jsonl") * 3 // 4
    limit = f"resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"
    done = in_a_process(limit, line, stdout=subprocess.DEVNULL)
    assert done.returncode == 1 and "fits.jsonl: File too large" in done.stderr
    assert len(cf.load("fits.jsonl").components) == 1


@posix
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
def test_a_signal_in_the_middle_of_a_write_leaves_no_part(name, workers):
    if workers > 1 and sys.platform != "linux":
        pytest.skip("needs forked workers")
    slow_disk = (
        "import time; command = os.getpid()\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "def fsync(_):\n"
        f"    if os.path.exists('first') and os.system('rm first') == 0:\n"
        f"        os.kill(command, signal.{name})\n"
        "    time.sleep(60)\n"
        "os.fsync = fsync"
    )
    before = contents()
    Path("first").touch()
    line = f"fit image.tif call.wav -n 1 --model plain --residual {{stem}}.npy --workers {workers}"
    done = in_a_process(slow_disk, line)
    assert done.returncode == 128 + getattr(signal, name), done.stderr
    assert contents() == before
