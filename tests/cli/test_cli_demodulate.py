"""``chirp-fast demodulate``."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from chirp_fast.cli import main

ROW, COLUMN = np.indices((96, 120))
BUMP = 2 * np.exp(-((ROW - 50) ** 2 + (COLUMN - 60) ** 2) / 120)


def hologram(phase=BUMP, frequency=(1.2, 0.9)):
    fringes = 400 * np.cos(frequency[0] * ROW + frequency[1] * COLUMN + phase)
    return (1000 + fringes).round().astype(np.uint16)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("cell.tif", hologram())
    tifffile.imwrite("empty.tif", hologram(-0.5))
    return lambda line: (main(["demodulate", *line.split()]), *capsys.readouterr())


def test_it_writes_phase_amplitude_and_plot(run):
    status, out, _ = run(
        "cell.tif --reference empty.tif --phase p.tif --amplitude a.npy --plot w.png "
        "--pixel-size 0.1um"
    )
    assert status == 0
    assert "cell.tif: Wave in an image of 96 x 120, over its reference" in out
    assert "10.5 samples, or 1.05 um" in out
    assert tifffile.imread("p.tif").dtype == np.float32
    np.testing.assert_allclose(tifffile.imread("p.tif"), BUMP + 0.5, atol=0.03)
    np.testing.assert_allclose(np.load("a.npy"), 1, atol=0.03)
    assert Path("w.png").read_bytes().startswith(b"\x89PNG")


def test_a_stack_keeps_the_first_sign_and_goes_on_past_a_bad_frame(run):
    # Alone, the last frame would get the other sign.
    frames = hologram(frequency=(0.61, -1.2)), 0 * hologram(), hologram(frequency=(0.59, -1.2))
    tifffile.imwrite("film.tif", np.array(frames), photometric="minisblack")
    status, _, err = run("film.tif --frames --phase out/{frame}.npy")
    assert status == 1
    assert "frame 1: y is constant" in err
    assert "1 of 3 frames" in err
    for frame in 0, 2:
        np.testing.assert_allclose(np.load(f"out/{frame}.npy"), BUMP, atol=0.04)
    run("film.tif --frames --independent --phase out/{frame}.npy")
    np.testing.assert_allclose(np.load("out/2.npy"), -BUMP, atol=0.04)


def test_an_input_of_another_set_up_gets_its_own_carrier(run):
    np.save("other.npy", hologram(frequency=(1.2, -1.3)))
    status, _, err = run("cell.tif other.npy --phase out/{stem}.npy")
    assert (status, "its own was found" in err) == (0, True)
    np.testing.assert_allclose(np.load("out/other.npy"), BUMP, atol=0.04)


def test_the_reference_in_a_folder_of_inputs_is_no_input(run):
    assert run(". --reference empty.tif --phase out/{stem}.npy")[0] == 0
    assert [path.name for path in Path("out").iterdir()] == ["cell.npy"]


def test_selections_crop_mask_and_sign(run):
    np.savez("both.npz", data=hologram(), empty=hologram(0))
    np.save("mask.npy", ROW < 20)
    status, *_ = run(
        "both.npz --select data --reference both.npz --reference-select empty --crop 10:,:100 "
        "--mask mask.npy --carrier -1,-1 --resolution 11 --carrier-degree 1 --phase p.npy"
    )
    assert status == 0
    expected = np.where(ROW < 20, np.nan, -BUMP)[10:, :100]
    np.testing.assert_allclose(np.load("p.npy"), expected, atol=0.04)


def test_a_signal(run):
    time = np.arange(4000)
    np.save("sweep.npy", np.cos(time + 5e-5 * time**2 + 0.5 * np.sin(time / 30)))
    status, out, _ = run("sweep.npy --sample-rate 8kHz --phase p.csv --plot p.png")
    assert (status, " Hz" in out) == (0, True)
    np.testing.assert_allclose(np.loadtxt("p.csv"), 0.5 * np.sin(time / 30), atol=0.05)


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("cell.tif --phase cell.tif", 2, "overwrite the input"),
        ("cell.tif --reference empty.tif --amplitude empty.tif", 2, "overwrite the input"),
        ("cell.tif empty.tif --phase p.tif", 2, "more than one input"),
        ("cell.tif --amplitude a.jpg", 2, "must end in"),
        ("cell.tif --carrier 9,9", 2, "rad/sample"),
        ("cell.tif --resolution -3", 2, "resolution"),
        ("cell.tif --reference-select 0", 2, "needs --reference"),
        ("cell.tif --reference absent.tif", 1, "absent.tif"),
        ("cell.tif --reference small.npy", 1, "--reference must have the shape"),
    ],
)
def test_refusals(run, line, status, words):
    np.save("small.npy", hologram()[:50])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result, _, err = run(line)
    assert (result, words in err) == (status, True), err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_hints_name_the_commands_own_flags(run):
    np.savez("both.npz", data=hologram(), empty=hologram(0))
    assert "(--reference-select)" in run("both.npz --select data --reference both.npz")[2]
    assert "with --carrier -" in run("cell.tif")[1]


@pytest.mark.parametrize(
    ("inputs", "sign"),
    [
        ("steps --steps", 1),
        ("--steps all.tif", 1),
        ("--steps steps/0.npy steps/1.npy steps/2.npy steps/3.npy steps/4.npy", 1),
        ("all.tif --frames --steps 0,-1,-2,-3,-4", -1),
    ],
)
def test_phase_steps_give_one_wave(run, inputs, sign):
    frames = [hologram(BUMP + step, (0, 0.05)) for step in range(5)]
    tifffile.imwrite("all.tif", frames)
    Path("steps").mkdir()
    for number, frame in enumerate(frames):
        np.save(f"steps/{number}.npy", frame)
    status, out, _ = run(f"{inputs} --crop 10:,: --phase p.npy --zernike")
    assert (status, "Wave in 5 frames of 86 x 120" in out, "spherical" in out) == (0, True, True)
    assert np.std(sign * np.load("p.npy") - (BUMP + 0.05 * COLUMN)[10:]) < 0.01


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("cell.tif empty.tif --steps", 1, "three frames or more"),
        ("cell.tif empty.tif absent.tif --steps", 1, "absent.tif"),
        ("cell.tif --steps 0,1", 2, "three or more angles"),
        ("cell.tif --steps --reference empty.tif", 2, "leave out --reference"),
    ],
)
def test_wrong_phase_steps_are_named(run, line, status, words):
    found, _, err = run(line)
    assert (found, words in err) == (status, True)
