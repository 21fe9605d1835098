"""The examples give the right answers, and the code on every page runs as written."""

import dataclasses
import inspect
import re
import runpy
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.io.wavfile
import tifffile
from PIL import Image

import chirp_fast as cf
from chirp_fast.cli import main
from chirp_fast.cli.parser import build_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def no_windows(monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: None)
    yield
    plt.close("all")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run an example; give what it printed and its variables."""

    def run(name):
        monkeypatch.chdir(tmp_path)
        variables = runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        return capsys.readouterr().out, variables

    return run


def numbers(pattern, text):
    return [float(group) for group in re.search(pattern, text).groups()]


def test_lens_radius(run):
    radius, error = numbers(r"radius (\S+) \+/- (\S+) mm", run("lens_radius.py")[0])
    assert abs(radius - 850) < 4 * error < 1


def test_denoise_texture(run):
    before, after = numbers(r"before (\S+), after (\S+)", run("denoise_texture.py")[0])
    assert after < before / 7
    assert [panel.get_title() for panel in plt.gcf().axes] == ["Noisy (σ = 10)", "Recovered"]


def test_radar_pulse(run):
    sweep = run("radar_pulse.py")[1]["sweep"]
    assert abs(sweep.rate + 8e11) < 4 * sweep.rate_stderr < 1e8
    assert abs(sweep.onset_frequency - 20e6) < 4 * sweep.onset_frequency_stderr < 1e6
    assert (sweep.onset, sweep.duration) == pytest.approx((100e-6, 50e-6), abs=0.5e-6)


def test_aberrations(run):
    variables = run("aberrations.py")[1]
    terms, perfect = variables["terms"], variables["PARABOLOID"]
    assert terms.pupil == pytest.approx((195, 251.5, 150), abs=1)
    assert abs(variables["spherical"]) / perfect == pytest.approx(0.92, abs=0.02)
    truth = (0.03**2 + (0.08 * perfect) ** 2) ** 0.5 * 632.8 / 550
    assert terms.rms(variables["alignment"]) == pytest.approx(truth, abs=0.008)


def test_hologram_cells(run):
    variables = run("hologram_cells.py")[1]
    assert variables["measured"] == pytest.approx(variables["CELLS"], abs=0.3)
    assert plt.get_fignums()


def test_phase_steps(run):
    variables = run("phase_steps.py")[1]
    assert variables["wave"].steps == pytest.approx(variables["STEPS"], abs=0.02)
    assert variables["terms"][11].value == pytest.approx(variables["SPHERICAL"], abs=0.005)


def test_count_fringes(run):
    printed, variables = run("count_fringes.py")
    assert variables["measured"] == pytest.approx(variables["TRAVEL"], abs=0.002)
    assert "frame" not in printed


def test_variable_star(run):
    variables = run("variable_star.py")[1]
    star = variables["star"]
    assert abs(star.rate - variables["RATE"]) < 4 * star.rate_stderr < 2e-7
    assert star.onset_frequency == pytest.approx(variables["FREQUENCY"], abs=1e-4)


def test_antenna_array(run):
    variables = run("antenna_array.py")[1]
    assert variables["bearing"] == pytest.approx(variables["BEARING"], abs=2)
    assert variables["alone"] < 3


def test_batch(run):
    lines = run("batch.py")[0].splitlines()
    assert len(lines) == 6
    assert "frame3.npy: failed" in lines[3]
    assert numbers(r"row (\S+), column (\S+)", lines[5]) == pytest.approx([60, 52.5], abs=0.1)


def test_locate_pulses(run):
    variables = run("locate_pulses.py")[1]
    onsets = [sweep.onset for sweep in variables["sweeps"]]
    assert onsets == pytest.approx(variables["ONSETS"], abs=0.003)


def test_locate_particles(run):
    variables = run("locate_particles.py")[1]
    for found, true in zip(sorted(variables["located"]), variables["PARTICLES"], strict=True):
        assert found == pytest.approx(true, abs=0.2)


def test_locate_calls(run):
    variables = run("locate_calls.py")[1]
    for sweep, (onset, duration, first, last) in zip(
        variables["sweeps"], variables["CALLS"], strict=True
    ):
        assert (sweep.onset, sweep.duration) == pytest.approx((onset, duration), abs=1e-3)
        extremes = sweep.highest_frequency, sweep.lowest_frequency
        assert extremes == pytest.approx((first, last), rel=0.07)


def blocks(text, *languages):
    """The (language, code) of each fenced block in one of these languages."""
    return re.findall(rf"```({'|'.join(languages)})\n(.*?)```", text, re.DOTALL)


def commands(text):
    lines = (line.strip().split("  ")[0] for line in text.splitlines())
    return [shlex.split(line)[1:] for line in lines if line.startswith("chirp-fast ")]


@pytest.fixture
def files_of_a_user(tmp_path, monkeypatch):
    """Work in a folder with the inputs that the pages name and do not make."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    row, column = np.indices((128, 128))
    r2 = (row - 60) ** 2 + (column - 70) ** 2

    def picture(fringes):
        return rng.normal(120 + 60 * fringes, 5).astype(np.uint8)

    for folder in ("frames", "holograms"):
        Path(folder).mkdir()
    for name in ("rings.png", "rings.jpg", "mirror.jpg", "frames/0.png"):
        Image.fromarray(picture(np.cos(0.005 * r2))).save(name)
    Image.fromarray(picture(np.exp(-r2 / 1000) * np.sin(0.01 * r2))).save("holograms/0.png")
    carrier, cell = 1.1 * row + 0.9 * column, 2 * np.exp(-r2 / 200)
    tifffile.imwrite("empty.tif", picture(np.cos(carrier)))
    tifffile.imwrite("cell.tif", picture(np.cos(carrier + cell)))
    tifffile.imwrite("film.tif", [picture(np.cos(carrier + step)) for step in (0, 1)])
    tifffile.imwrite("steps.tif", [picture(np.cos(r2 / 400 + step)) for step in range(5)])

    days = 59_000 + np.sort(rng.uniform(0, 100, 150))
    curve = np.c_[days, rng.normal(15 + 0.1 * np.cos(20 * days), 0.03), np.full(150, 0.03)]
    np.savetxt("star.csv", curve, delimiter=",", header="mjd,mag,magerr", comments="")

    call = cf.synthesize(1000, [(1, 0, 2, -5e-4)], sigma=0.1, seed=0, dtype=complex)
    night = rng.normal(0, 0.07, 20_000)
    night[8000:9000] = call.real
    scipy.io.wavfile.write("call.wav", 250_000, call.real.astype(np.float32))
    scipy.io.wavfile.write("stereo.wav", 250_000, call.view(float).reshape(-1, 2))
    scipy.io.wavfile.write("night.wav", 250_000, night.astype(np.float32))
    (1000 * call.view(float)).astype("<i2").tofile("pulse.dat")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run_as_written(page, files_of_a_user):
    variables = {}
    if "simulate rings.png" in page.read_text(encoding="utf-8"):
        Path("rings.png").unlink()
    for language, code in blocks(page.read_text(encoding="utf-8"), "python", "sh"):
        if language == "python":
            exec(code, variables)
        for arguments in commands(code):
            assert main(arguments) == 0, arguments


def test_the_guide_shows_what_the_command_prints(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "guide.md").read_text(encoding="utf-8")
    (_, code), (_, shown) = blocks(page, "sh", "text")
    for arguments in commands(code):
        main(arguments)
    assert shown in capsys.readouterr().out


def documented_names():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    return re.findall(r"^   ~?(chirp_fast\.[\w.]+)$", page, re.MULTILINE)


def test_the_reference_lists_every_public_name():
    names = [f"chirp_fast.{name}" for name in cf.__all__ if name != "__version__"]
    names += [f"chirp_fast.reference.{name}" for name in cf.reference.__all__]
    assert set(names) <= set(documented_names())


@pytest.mark.parametrize("kind", [cf.Fit, cf.Pattern, cf.Wave, cf.Component])
def test_every_public_member_has_a_docstring(kind):
    fields = {field.name for field in dataclasses.fields(kind)}
    described = re.findall(r"\w+", " ".join(re.findall(r"^(.+) : ", inspect.getdoc(kind), re.M)))
    for name in fields | set(dir(kind)):
        if not name.startswith("_"):
            assert name in described if name in fields else getattr(kind, name).__doc__, name


def test_the_command_page_has_every_flag_and_the_commands_in_help_parse(capsys):
    page = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    examples = []
    for command in ("fit", "locate", "demodulate", "demo", "simulate"):
        main([command, "--help"])
        text = capsys.readouterr().out
        examples += commands(text)
        for flag in set(re.findall(r"--[a-z-]+[a-z]", text)):
            assert f"`{flag}" in page, flag
    for arguments in examples:
        assert build_parser().parse_args(arguments).command
