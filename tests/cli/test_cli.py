"""The command on one file, and its other subcommands."""

import csv
import ctypes
import inspect
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import chirp_fast as cf
from chirp_fast.cli import main
from chirp_fast.storage import from_dict

RINGS = cf.Component(3, 1, -0.01 * 41, 0.005, -0.01 * 56, 0.005)
COMMAND = [sys.executable, "-m", "chirp_fast"]


@pytest.fixture(autouse=True)
def image(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    y = cf.synthesize((80, 100), [RINGS], sigma=0.5, seed=0) + 10
    np.save("rings.npy", y)
    return y


@pytest.fixture
def fitted(capsys):
    def fitted(line):
        capsys.readouterr()
        assert main(["fit", *line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return fitted


def complaint(capsys):
    out, err = capsys.readouterr()
    (line,) = (line for line in err.splitlines() if "compiling" not in line)
    assert not out
    return line


def test_help_and_version_load_nothing_heavy():
    code = (
        "import sys; from chirp_fast.cli import main\n"
        "print([main(a) for a in (['--version'], ['--help'], ['fit', '--help'])],"
        " {'numpy', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    out = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert out.startswith(f"chirp-fast {cf.__version__}\n")
    assert "examples:" in out
    assert out.endswith("[0, 0, 0] set()\n")


def test_every_option_of_fit_is_a_flag(capsys):
    main(["fit", "--help"])
    text = capsys.readouterr().out
    for name in list(inspect.signature(cf.fit).parameters)[1:]:
        assert f"--{name.replace('_', '-')}" in text


def test_text_is_the_librarys_summary(image, capsys):
    assert main(["fit", "rings.npy"]) == 0
    assert capsys.readouterr().out.strip() == f"rings.npy: {cf.fit(image)}"


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("-n 2 --method sequential --background 0", {"method": "sequential", "background": 0}),
        ("--cross-term --max-components 1", {"cross_term": True, "max_components": 1}),
        ("--background none --max-components 2", {"background": None, "max_components": 2}),
        ("--search exhaustive --false-alarm 1e-6", {"search": "exhaustive", "false_alarm": 1e-6}),
    ],
)
def test_json_is_the_librarys_result(flags, options, image, fitted):
    expected = cf.fit(image, 2 if "-n" in flags.split() else None, workers=1, **options).to_dict()
    record = fitted(f"rings.npy --workers 1 {flags}")
    assert from_dict(record).to_dict() == expected


def test_a_crop_of_a_file_past_the_size_limit(image, fitted, capsys):
    for name, part in (("big.npy", image), ("mask.npy", image > 15)):
        sparse = np.lib.format.open_memmap(name, "w+", "int8", (20000, 20000))
        sparse[:80, :100] = part
        sparse.flush()
    record = fitted("big.npy --crop 0:80,0:100 --mask mask.npy")
    assert record["components"][0]["beta"] == pytest.approx(RINGS.beta, rel=0.01)
    assert main(["fit", "big.npy", "--crop", "1:,1:"]) == 1
    assert "past the size limit" in complaint(capsys)


def test_a_crop_and_a_mask_keep_the_whole_images_indices(image, fitted):
    mask = np.zeros(image.shape, np.uint8)
    mask[30:36] = 255
    Image.fromarray(mask).save("mask.png")
    np.save("rings.npy", np.where(mask, 1e6, image))
    record = fitted("rings.npy --crop 10:70,25: --mask mask.png")
    assert (record["origin"], record["n_samples"]) == ([10, 25], 54 * 75)
    assert record["components"][0]["center"] == pytest.approx([40, 55], abs=0.1)


def test_a_pixel_size_scales_rates_and_center(fitted, capsys):
    (physical,) = fitted("rings.npy --pixel-size 2um --csv table.csv")["physical"]
    assert physical["beta"]["value"] == pytest.approx(0.005 / 4, rel=0.01)
    assert physical["beta"]["unit"] == "rad/um^2"
    (row,) = csv.DictReader(Path("table.csv").read_text().splitlines())
    assert float(row["scaled_visible_center_column"]) == pytest.approx(110, abs=0.2)
    main(["fit", "rings.npy", "--pixel-size", "2um"])
    assert "rad/um^2" in capsys.readouterr().out


def test_a_sound_is_reported_in_hertz_at_its_own_or_the_given_rate(fitted):
    from scipy.io import wavfile
    from scipy.signal import chirp

    wavfile.write("call.wav", 8000, chirp(np.arange(2000) / 8000, 3000, 0.25, 1000))
    (physical,) = fitted("call.wav -n 1 --denoised clean.wav --plot call.png")["physical"]
    assert physical["onset_frequency"]["value"] == pytest.approx(3000)
    assert physical["rate"]["value"] == pytest.approx(-8000)
    assert wavfile.read("clean.wav")[0] == 8000
    (physical,) = fitted("call.wav -n 1 --sample-rate 16kHz")["physical"]
    assert physical["rate"]["value"] == pytest.approx(-32000)


@pytest.mark.parametrize("suffix", [".npy", ".tif", ".csv"])
def test_denoised_and_residual_add_up_to_the_data(suffix, image, fitted):
    fitted(f"rings.npy --denoised out/{{stem}}{suffix} --residual rest{suffix} --save fit.json")
    denoised = cf.read(f"out/rings{suffix}")
    np.testing.assert_allclose(denoised + cf.read(f"rest{suffix}"), image, rtol=1e-6)
    np.testing.assert_allclose(denoised, cf.load("fit.json").fitted, rtol=1e-6)


def test_a_tiff_keeps_a_pattern_on_a_large_offset(image, fitted):
    np.save("rings.npy", image + 1e9)
    fitted("rings.npy --denoised clean.tif")
    assert np.std(cf.read("clean.tif") - 1e9 - image) == pytest.approx(0.5, rel=0.05)


def test_pictures_show_the_file_name_as_text(fitted):
    name = "$x^{$<b>.npy" if os.name == "posix" else "$x^{$.npy"
    os.rename("rings.npy", name)
    fitted(f"{name} --plot fit.svg --search-plot search.png --denoised clean.png")
    assert "$x^{$" in Path("fit.svg").read_text(encoding="utf-8")
    assert "<b>" not in Path("fit.svg").read_text(encoding="utf-8")
    assert cf.read("search.png").std() > 0
    assert np.ptp(cf.read("clean.png")) == 255


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit", "FILE"),
        ("fit rings.npy -n -1", "n_components"),
        ("fit rings.npy --method best", "joint"),
        ("fit rings.npy --background high", "degree"),
        ("fit rings.npy --false-alarm 2", "between 0 and 1"),
        ("fit rings.npy --crop 10-20", "100:400"),
        ("fit rings.npy --crop 20:10,:", "below"),
        ("fit rings.npy --pixel-size 0", "positive"),
        ("fit rings.npy --sample-rate 3mph", "kHz"),
        ("fit rings.npy --decimal x", "decimal"),
        ("fit rings.npy --resume", "--save"),
        ("fit rings.npy --rates 1e-3", "LOW,HIGH"),
        ("fit rings.npy --rates -1e-3,-2e-3", "low below high"),
        ("fit rings.npy --phase-degree 13", "2 to 12"),
        ("fit rings.npy --search grid", "sequential"),
        ("fit rings.npy --pupil 1,2,0", "positive radius"),
        ("fit rings.npy --phase {frame}.npy", "--frames"),
        ("fit rings.npy --plot fit.doc", ".png"),
        ("fit rings.npy --save .", "folder"),
        ("fit rings.npy --denoised ./rings.npy", "overwrite the input"),
        ("fit rings.npy --residual {name} --save x", "must end in"),
        ("fit rings.npy --residual {stem}.npy", "overwrite the input"),
        ("fit rings.npy --mask m.png --plot m.png", "overwrite the input"),
        ("fit rings.npy --save out --csv out", "both write"),
        ("fit rings.npy other.npy --plot fit.png", "{stem}"),
        ("simulate a.npy --component 1,2,3", "4, 6 or 7"),
        ("simulate a.npy --sigma -1", "sigma"),
        ("simulate a.npy --shape 99999x99999", "size limit"),
        ("simulate a.png --complex", "complex"),
        ("simulate a.wav --shape 100", "--sample-rate"),
        ("demo --size 0", "side"),
    ],
)
def test_wrong_usage_is_one_line_and_status_2(line, message, image, capsys):
    assert main(line.split()) == 2
    assert message in complaint(capsys)
    assert os.listdir() == ["rings.npy"]
    np.testing.assert_array_equal(np.load("rings.npy"), image)


@pytest.mark.skipif(os.name != "posix", reason="needs links")
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_not_overwritten_through_a_link(link, capsys):
    link("rings.npy", "other.npy")
    assert main(["fit", "rings.npy", "--denoised", "other.npy"]) == 2
    assert "overwrite" in complaint(capsys)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.png", "absent.png: No such file"),
        ("empty.png", "empty"),
        ("cut.npy", "cut.npy"),
        ("rings.npy --crop 0:500,0:50", "outside"),
        ("rings.npy --crop 0:50", "each axis"),
        ("rings.npy --sample-rate 10", "--pixel-size"),
        ("rings.npy --mask tiny.npy", "shape of the data"),
        ("rings.npy --mask rings.npy", "every sample"),
        ("rings.npy --mask absent.png", "absent.png"),
        ("tiny.npy", "too small"),
    ],
)
def test_a_bad_input_is_one_line_and_status_1(line, message, capsys):
    Path("empty.png").touch()
    Path("cut.npy").write_bytes(Path("rings.npy").read_bytes()[:500])
    np.save("tiny.npy", np.ones((2, 2)))
    Path("old.csv").write_text("old")
    assert main(["fit", *line.split(), "--csv", "old.csv", "--overwrite"]) == 1
    assert message in complaint(capsys)
    assert Path("old.csv").read_text() == "old"


@pytest.mark.parametrize(
    ("module", "flags"), [("matplotlib", "--plot a.png"), ("distributed", "--scheduler x")]
)
def test_a_missing_extra_is_named(module, flags, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, module, None)
    assert main(["fit", "rings.npy", *flags.split()]) == 1
    assert f"pip install {module}" in complaint(capsys)


def test_simulate_writes_what_synthesize_draws():
    line = "simulate a.npy --shape 50 --complex --component=-1,2,0.5,0.01 --sigma 0.1 --seed 3"
    assert main(line.split()) == 0
    expected = cf.synthesize(50, [(-1, 2, 0.5, 0.01)], sigma=0.1, seed=3, dtype=complex)
    np.testing.assert_array_equal(np.load("a.npy"), expected)


def test_the_default_simulation_is_rings_about_the_middle(fitted):
    assert main(["simulate", "a.png", "--seed", "0"]) == 0
    (entry,) = fitted("a.png")["components"]
    assert entry["center"] == pytest.approx([127.5, 127.5], abs=0.1)


def test_the_demo_recovers_all_five_components(capsys):
    assert main(["demo"]) == 0
    assert "Recovered 5 of 5 chirps." in capsys.readouterr().out


def test_the_demo_admits_what_it_misses(capsys):
    assert main(["demo", "--size", "60", "--sigma", "5"]) == 0
    assert "Chirp 5, of amplitude 0.14, was not found" in capsys.readouterr().out


def test_an_ascii_terminal_prints_any_file_name():
    os.rename("rings.npy", "環.npy")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    out = subprocess.check_output([*COMMAND, "fit", "環.npy"], env=environment)
    assert out.startswith(rb"\u74b0.npy: 1 chirp")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_closed_pipe_ends_the_command_in_silence():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "simulate", "a.npy"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_ends_an_exhaustive_search_cleanly():
    np.save("noise.npy", cf.synthesize((2000, 2000), [], sigma=1, seed=0).astype(np.float32))
    flags = ["--search", "exhaustive", "--progress", "--workers", "1", "--save", "fit.json"]
    with subprocess.Popen(
        [*COMMAND, "fit", "noise.npy", *flags],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stderr.read(1)  # The progress bar: the search is under way.
        process.send_signal(signal.SIGINT)
        rest = process.communicate()[1]
    assert process.returncode == 130
    assert b"Traceback" not in rest
    assert sorted(os.listdir()) == ["noise.npy", "rings.npy"]


def test_ctrl_c_inside_a_compilers_callback_is_not_lost(monkeypatch, capsys):
    @ctypes.CFUNCTYPE(None)
    def callback():
        raise KeyboardInterrupt

    monkeypatch.setattr("chirp_fast.cli.simulate.run", lambda args: callback())
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert main(["simulate", "a.npy"]) == 130
    finally:
        signal.signal(signal.SIGINT, before)
    assert complaint(capsys) == "chirp-fast: interrupted"


def test_a_photograph_gives_its_rings(measurements, capsys):
    assert main(["fit", str(measurements / "rings_R10mm_ps1.png"), "-n", "1", "--json"]) == 0
    (entry,) = json.loads(capsys.readouterr().out)["components"]
    assert entry["beta"] == pytest.approx(1.8485e-3, rel=0.01)
    assert entry["center"] == pytest.approx([233.2, 271.4], abs=1)


def test_phase_and_envelope_make_up_the_pattern(image, fitted):
    fitted("rings.npy --phase phase.tif --envelope envelope.npy")
    pattern = cf.read("envelope.npy") * np.cos(cf.read("phase.tif"))
    assert np.std(image - 10 - pattern) == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize("suffix", [".npy", ".tif", ".png"])
def test_with_no_pattern_the_phase_is_nowhere_known(suffix, fitted):
    np.save("flat.npy", np.ones((20, 30)))
    fitted(f"flat.npy --phase phase{suffix} --envelope envelope.npy")
    assert Path(f"phase{suffix}").exists()
    assert not np.load("envelope.npy").any()


def test_zernike_terms_are_printed_saved_and_tabled(fitted, capsys):
    (wavefront,) = fitted("rings.npy --crop 5:,5: --pupil 40,55,30 --csv table.csv")["zernike"]
    defocus = 0.005 * 30**2 / (2 * np.pi) / (2 * 3**0.5)
    assert wavefront["terms"]["4"]["value"] == pytest.approx(defocus, rel=0.01)
    assert wavefront["terms"]["2"]["value"] == pytest.approx(0, abs=0.003)
    (row,) = csv.DictReader(Path("table.csv").read_text().splitlines())
    assert float(row["zernike_4"]) == wavefront["terms"]["4"]["value"]
    assert main(["fit", "rings.npy", "--zernike"]) == 0
    text = capsys.readouterr().out
    assert "defocus" in text
    assert "cannot tell a phase from its negative" in text


def test_a_cropped_pulse_is_reported_at_its_own_ends(fitted, capsys):
    y = np.zeros(50_000, complex)
    y[40_000:41_000] = cf.synthesize(1000, [(1, 0, -1, 1e-3)], sigma=0.01, seed=0, dtype=complex)
    np.save("pulse.npy", y)
    line = "pulse.npy --crop 40000:41000 --sample-rate 1kHz --csv table.csv"
    fitted(line)
    (row,) = csv.DictReader(Path("table.csv").read_text().splitlines())
    assert (row["onset"], row["duration"], row["support_start_row"]) == ("40.0", "1.0", "40000")
    assert float(row["onset_frequency"]) == pytest.approx(-998 / (2 * np.pi), rel=1e-4)
    main(["fit", *line.split()])
    assert "start frequency" not in capsys.readouterr().out


def test_the_flags_of_the_measured_model_reach_the_fit(image, fitted):
    weights = np.ones(image.shape)
    weights[:10], weights[50:] = 0, 0.5
    np.save("weights.npy", weights)
    record = fitted(
        "rings.npy --weights weights.npy --rates 1e-3,1e-2 --phase-degree 3 --workers 1"
    )
    expected = cf.fit(image, weights=weights, rates=(1e-3, 1e-2), phase_degree=3, workers=1)
    assert from_dict(record).to_dict() == expected.to_dict()
    assert record["components"][0]["phase_degree"] == 3
    np.save("rings.npy", (image - 10) * np.linspace(0.2, 2, 100))
    fits = [fitted(f"rings.npy -n 1 --model {model}") for model in ("auto", "plain")]
    assert [fit["components"][0]["estimator"] for fit in fits] == ["smooth", "exact"]


def test_locate_lists_its_patterns_briefly_and_numbered_through(capsys):
    y = cf.synthesize(20_000, [], sigma=0.3, seed=0)
    for start in (3000, 14_000):
        y[start : start + 600] += cf.synthesize(600, [(2, 0, 0.5, 1e-3)])
    np.save("calls.npy", y)
    assert main(["locate", "calls.npy"]) == 0
    first, second = capsys.readouterr().out.strip().split("\n\n")
    assert first.startswith("calls.npy: Component 1: amplitude")
    assert second.startswith("calls.npy: Component 2: amplitude")
    rows = {line.split()[0]: line.split()[1] for line in second.splitlines()}
    assert float(rows["duration"]) == pytest.approx(600, abs=5)
    assert "beta" in rows
    assert "sigma" not in rows
