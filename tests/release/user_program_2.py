"""A program that uses every name, argument and flag that the second release's docs add.

Run as a script with the code of that release, 5290677, this file wrote
``fixtures/release_2/user_program.json``, which is never written again.

A plain fit has one right answer, which is pinned to its digits. Any other depends on how the model
was chosen, so its numbers go through `near`, and of its sentences only the type is kept.
"""

import json
import sys
from pathlib import Path

import numpy as np
from scipy.io import savemat, wavfile
from user_program import (
    FIRST,
    RINGS,
    SWEEP_NAMES,
    answers,
    command,
    fields,
    image,
    records,
    signal,
    signature,
    table,
    write,
)

import chirp_fast as cf
from chirp_fast.readers import list_frames, open_record, read_recording
from chirp_fast.result.plot import plot_located

#: Two sound estimators of the same data agree within so many standard errors.
SIGMAS = 4
#: Samples: how far an edge, and a particle's centre, may move.
EDGE, CENTER = 8, 0.5
#: Radians, and shares of the amplitude: how far a map may move where the pattern is strong.
PHASE, HEIGHT = 0.15, 0.15
RATE = 8000
#: How far a frequency may move at that sample rate, where its error is smaller still.
HERTZ = 8
PUPIL = (47.5, 47.5, 40.0)
TIMES = ("onset", "duration")
SWEEP_ESTIMATES = (*SWEEP_NAMES, *TIMES)
MAPS = ("envelope", "phase", "frequency", "fitted")


def noise(shape, sigma, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, shape)


def mirror(side=96):
    """Tilt fringes with defocus and coma, in a round aperture."""
    v, u = (np.indices((side, side)) - (side - 1) / 2) / (side * 40 / 96)
    r2 = u**2 + v**2
    waves = side / 12 * u + 0.8 * r2 + 0.1 * 8**0.5 * (3 * r2 - 2) * u
    return np.where(r2 < 1, 120 + 70 * np.cos(2 * np.pi * waves), 10) + noise(u.shape, 4)


def call(length=3000):
    """A curved sweep with a second harmonic, over the middle half of its record."""
    t = np.arange(length // 2)
    phase = 0.5 * t + 0.3 * t**2 / length + 0.2 * t**3 / length**2
    y = noise(length, 0.1)
    y[length // 4 :][: len(t)] += 2 * np.cos(phase) + 0.6 * np.cos(2 * phase + 1)
    return y


def pulses():
    y = noise(20_000, 0.3)
    for start in (3000, 12_000):
        y[start : start + 1000] += cf.synthesize(1000, [(2, 0, 0.5, 0.0005)])
    return y


def particles():
    rows, columns = np.indices((160, 160))
    y = noise(rows.shape, 0.05)
    for row, column, height in ((45.3, 50.6, 1.0), (112.2, 108.4, 0.6)):
        r2 = (rows - row) ** 2 + (columns - column) ** 2
        y += height * np.exp(-r2 / 500) * np.cos(0.03 * r2)
    return y


def kind(value):
    """The type of a value, with an array's shape and precision."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{list(value.shape)}"
    return "float" if isinstance(value, float) else type(value).__name__


def near(value, within):
    """An estimate, which a later release must give within this distance."""
    return {"near": value, "within": within, "type": kind(value)}


def estimate(value, stderr, least=0.0):
    """A value to within a few errors, or else `least`, and an error of the same order."""
    error = np.asarray(stderr)
    return [near(value, np.maximum(SIGMAS * error, least)), near(stderr, np.maximum(error, least))]


def sentences(texts):
    return [kind(texts), all(isinstance(text, str) for text in texts)]


def edges(pattern):
    return [[span.start, span.stop] for span in pattern.support]


def sweep_of(sweep):
    least = {name: EDGE / RATE if name in TIMES else HERTZ for name in SWEEP_ESTIMATES}
    return {"amplitude": near(sweep.amplitude, HEIGHT * sweep.amplitude)} | {
        name: estimate(getattr(sweep, name), getattr(sweep, f"{name}_stderr"), least[name])
        for name in SWEEP_ESTIMATES
    }


def pulses_of(fits, rate=None):
    """The sweeps that `locate` found."""
    sweeps = [sweep for found in fits for sweep in found.sweeps(rate)]
    return list(map(sweep_of, sweeps))


def wavefront_of(terms):
    """Exactly; for a plain or a saved fit."""
    return {
        "terms": {str(at): [term.value, term.stderr, term.name] for at, term in terms.items()},
        "pupil": terms.pupil,
        "covariance": [kind(terms.covariance), terms.covariance[3, :15]],
        "sign_is_open": terms.sign_is_open,
    }


def pattern_of(pattern):
    """Exactly; for a plain or a saved fit. Each map is given at about 20 samples."""
    maps = {name: getattr(pattern, name) for name in MAPS}
    names = ("center", "center_stderr", "harmonics", "phase_degree", "doubts")
    return (
        {name: sampled(values) for name, values in maps.items()}
        | {name: getattr(pattern, name) for name in names}
        | {"support": edges(pattern), "is_pattern": isinstance(pattern, cf.Pattern)}
    )


def sampled(values):
    return [kind(values), values.ravel()[:: values.size // 19 + 2]]


def measured(result, at):
    """A fit that is not plain. Its first pattern is strong at the index `at`."""
    pattern, amplitude = result.patterns[0], result.components[0].amplitude
    exact = ("param_names", "method", "search", "shape", "origin", "is_complex")
    typed = ("converged", "n_samples", "dof", "correlated_noise", "cross_term", "detection_limit")
    arrays = ("params", "stderr", "covariance", "fitted", "background", "residual", "set_aside")
    arrays += ("amplitude_stderr", "center_stderr", "visible_center")
    return {
        "exact": {name: getattr(result, name) for name in exact},
        "types": {name: kind(getattr(result, name)) for name in typed + arrays},
        "maps": {name: kind(getattr(pattern, name)) for name in MAPS},
        "count": [len(result.components), len(result.patterns), kind(result.patterns)],
        "rates": estimate(result.params[0, 3:6:2], result.stderr[0, 3:6:2], 1e-6),
        "amplitude": near(amplitude, HEIGHT * amplitude),
        "sigma": near(result.sigma, 0.2 * result.sigma),
        "fitted": near(result.fitted[at].real, HEIGHT * amplitude),
        "envelope": near(pattern.envelope[at], HEIGHT * amplitude),
        "phase": near(abs(np.angle(np.exp(1j * pattern.phase[at]))), PHASE),
        "frequency": near(np.abs(pattern.frequency[..., *at]), 0.02),
        "support": near(edges(pattern), EDGE),
        "pattern": [kind(getattr(pattern, name)) for name in ("support", "center", "harmonics")],
        "sentences": [sentences(result.warnings), sentences(pattern.doubts)],
        "doubts_are_warnings": set(pattern.doubts) <= set(result.warnings),
    }


def plain_options():
    y, weights = image(FIRST), np.ones((40, 50))
    weights[:, :20], weights[3] = 0.5, 0
    fits = {
        "model": cf.fit(y, model="plain"),
        "degree": cf.fit(y, 1, model="plain", phase_degree=2),
        "rates": cf.fit(y, 1, rates=(0.4, 0.8)),
        "weights": cf.fit(y, 1, model="plain", weights=weights),
    }
    grid = cf.fit(image(FIRST, shape=(12, 10)), 1, method="sequential", search="grid")
    return {name: fields(fit) for name, fit in fits.items()} | {"grid": [grid.params, grid.search]}


def plain_patterns():
    rings, sound, radio = cf.fit(image(RINGS) + 7), cf.fit(signal()), cf.fit(signal(complex))
    disc = np.hypot(*(np.indices((40, 50)) - np.array([19.5, 24.5])[:, None, None])) > 18
    masked, moved = cf.fit(image(RINGS), 1, mask=disc, model="plain"), rings.shifted((10, 20))
    return {
        "patterns": [pattern_of(fit.patterns[0]) for fit in (rings, moved, sound, radio)],
        "centers": [fit.visible_center for fit in (rings, moved, sound)],
        "set_aside": [kind(rings.set_aside), rings.set_aside.any()],
        "sweeps": [vars(fit.sweeps(RATE)[0]) for fit in (sound, radio, sound.shifted([10**9]))],
        "zernike": [wavefront_of(fit.patterns[0].zernike()) for fit in (rings, moved, masked)],
        "given": wavefront_of(rings.patterns[0].zernike(pupil=(20, 25, 15))),
        "printed": str(rings.patterns[0].zernike()).splitlines()[:2],
        "formats": [fit.to_dict()["format_version"] for fit in (rings, moved, sound)],
        "unshifted": moved.to_dict()["unshifted"],
    }


def aberrations():
    result = cf.fit(mirror())
    pattern = result.patterns[0]
    own, given = pattern.zernike(), pattern.zernike(PUPIL)
    signed = [np.sign(given[2].value) * given[index].value for index in range(2, 16)]
    fixed = cf.fit(mirror(), 1, phase_degree=5).patterns[0]
    return {
        "fit": measured(result, (40, 50)),
        "outside": [pattern.envelope[0, 0], pattern.phase[0, 0], result.set_aside[0, 0]],
        "residual": np.isfinite(result.residual).all(),
        "pupils": [near(list(own.pupil), 1.0), given.pupil, given.sign_is_open],
        "waves": near(signed, 0.01),
        "defocus": [estimate(abs(t[4].value), t[4].stderr, 0.002) for t in (own, given)],
        "names": [given[index].name for index in range(1, 16)],
        "covariance": own.covariance.shape == (len(own), len(own)),
        "degrees": [pattern.phase_degree >= 3, fixed.phase_degree, list(fixed.zernike())],
    }


def departures():
    from matplotlib import pyplot

    sound = cf.fit(call())
    spiked = image(RINGS)
    spiked[[5, 20, 31], [7, 30, 12]] += 40
    robust, clipped = cf.fit(spiked), cf.fit(np.minimum(image(RINGS), 2.0))
    taper = np.exp(-(np.linspace(-1.2, 1.2, 400) ** 2))
    fading = cf.synthesize(400, [(3, 0, -1, 1e-3)], dtype=complex) * taper
    fading += cf.synthesize(400, [], sigma=0.1, seed=0, dtype=complex)
    pyplot.switch_backend("agg")
    figure = sound.plot(sample_rate=RATE)
    pyplot.close("all")
    saved = sound.to_dict()
    return {
        "call": measured(sound, (1500,)),
        "sweep": sweep_of(sound.sweeps(RATE)[0]),
        "harmonic": near(sound.patterns[0].harmonics[0], 0.02),
        "outliers": [measured(robust, (20, 25)), robust.set_aside[[5, 20, 31], [7, 30, 12]]],
        "center": estimate(robust.patterns[0].center, robust.patterns[0].center_stderr),
        "clipped": [measured(clipped, (20, 25)), near(clipped.set_aside.mean(), 0.05)],
        "fading": measured(cf.fit(fading), (200,)),
        "figure": kind(figure),
        "saved": {key: kind(saved[key]) for key in ("departures", "fringes", "components")},
        "keys": [dict.fromkeys(keys, True) for keys in (saved, *saved["components"])],
    }


def located():
    from matplotlib import pyplot

    y = pulses()
    np.save("pulses.npy", y)
    wavfile.write("pulses.wav", RATE, y.astype(np.float32))
    y.astype("<f4").tofile("pulses.dat")
    with open_record("pulses.dat", raw="rf32") as record:
        from_record = list(cf.locate(record))
    options = {"size": 1000, "rates": (1e-4, 1e-3), "false_alarm": 1e-3, "workers": 1}
    runs = {
        "array": list(cf.locate(y)),
        "map": list(cf.locate(np.load("pulses.npy", mmap_mode="r"), progress=True, **options)),
        "record": from_record,
        "mask": list(cf.locate(y=y, mask=np.arange(len(y)) < 8000)),
    }
    rings, first = list(cf.locate(particles())), runs["array"][0]
    pyplot.switch_backend("agg")
    figures = [plot_located(runs["array"], y), plot_located(rings, particles())]
    pyplot.close("all")
    (start,), (length,), (span,) = first.origin, first.shape, first.patterns[0].support
    return {name: pulses_of(run, RATE) for name, run in runs.items()} | {
        "path": pulses_of(cf.locate("pulses.wav")),
        "window": [start <= span.start < span.stop <= start + length, isinstance(first, cf.Fit)],
        "maps": [getattr(first.patterns[0], name).shape == first.shape for name in MAPS],
        "residual": near(first.residual.std(), 0.05),
        "support": near(edges(first.patterns[0]), EDGE),
        "particles": [near(p.center, CENTER) for found in rings for p in found.patterns],
        "noise": list(cf.locate(noise(5000, 1.0))),
        "figures": list(map(kind, figures)),
    }


def workbook(path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append([1, 2, 3])
    sheet = book.create_sheet("scope")
    for cells in (("time (ms)", "volts"), (0, 0.5), (2, 1.5), (4, -1.25), (6, 2)):
        sheet.append(cells)
    book.save(path)


def files():
    import h5py
    import soundfile
    from PIL import Image

    counts = np.arange(-6, 6, dtype="<i2") * 100
    grey = np.arange(12, dtype=np.uint8).reshape(2, 6) * 20
    for name in ("iq.dat", "iq.cs16", "iq.sigmf-data"):
        counts.tofile(name)
    counts.astype(">i2").tofile("big.dat")
    grey.tofile("iq.cu8")
    facts = {"core:datatype": "ci16_le", "core:sample_rate": 2e6, "core:version": "1.0.0"}
    meta = {"global": facts, "captures": [{"core:sample_start": 0}], "annotations": []}
    Path("iq.sigmf-meta").write_text(json.dumps(meta))
    sounds = ("a.flac", "a.aiff", "a.w64", "a.rf64")
    for name in sounds:
        soundfile.write(name, counts, RATE, "PCM_16")
    soundfile.write("a.ogg", 0.3 * np.cos(0.3 * np.arange(2000)), RATE)
    pictures = ("a.gif", "a.pgm", "a.webp")
    for name in pictures:
        Image.fromarray(grey).save(name, lossless=True)
    Image.fromarray(np.dstack([grey, grey // 2, grey // 4])).save("colour.png")
    Path("a.json").write_text('{"gain": 2, "scan": [[1, null, 3], [4, 5, 6]]}')
    Path("scope.csv").write_text("Sample rate: 1 MHz\nvolts\n1.5 mV\n2.5 mV\n0.5 mV\n")
    Path("iq.csv").write_text("I,Q\n1,2\n3,-4\n0.5,6\n")
    points = (f"{x},{y},{(7 * x + 3 * y) % 11}\n" for y in range(4) for x in range(5))
    Path("points.csv").write_text("x,y,z\n" + "".join(points))
    savemat("old.mat", {"frame": grey.astype(float)}, format="4")
    with h5py.File("packed.h5", "w") as file:
        file["level"] = counts
        file["level"].attrs.update(_FillValue=np.int16(0), scale_factor=0.5, add_offset=1.0)
    workbook("book.xlsx")
    np.save("film.npy", np.arange(3 * 5 * 6).reshape(3, 5, 6))
    names = ("iq.cs16", "iq.cu8", "iq.sigmf-meta", "iq.sigmf-data", *sounds, *pictures, "a.json")
    names += ("scope.csv", "iq.csv", "points.csv", "old.mat", "packed.h5")
    recordings = {name: read_recording(name) for name in names}
    recordings["book.xlsx"] = read_recording("book.xlsx", sheet="scope")
    with open_record("film.npy", select="2") as record:
        sliced = [record.shape, record[1:3], record[1:3, 2:4]]
    return {name: [r.values, r.sample_rate] for name, r in recordings.items()} | {
        "raw": [cf.read("iq.dat", raw="ci16", skip=4), cf.read("big.dat", raw="ri16_be")],
        "sheet": cf.read("book.xlsx", sheet=0),
        "luma": cf.read("colour.png", channel="luma"),
        "ogg": near(cf.read("a.ogg").std().item(), 0.02),
        "frames": list_frames("film.npy"),
        "record": sliced,
    }


def containers():
    import pandas as pd
    import xarray as xr
    from astropy.nddata import CCDData, NDData
    from astropy.table import MaskedColumn
    from astropy.utils.masked import Masked

    y, gaps, holes = signal(), np.arange(400) % 50 == 7, np.eye(40, 50, dtype=bool)
    times = pd.to_timedelta(np.arange(400), "ms")
    wavfile.write("call.wav", RATE, y.astype(np.float32))
    timed = {
        "series": pd.Series(y, times)[~gaps],
        "array": xr.DataArray(y, coords={"time": times}),
        "recording": read_recording("call.wav"),
    }
    others = {
        "frame": pd.DataFrame(image(FIRST)),
        "masked": Masked(y, gaps),
        "column": MaskedColumn(y, mask=gaps),
        "ccd": CCDData(image(FIRST), unit="adu", mask=holes),
        "nddata": NDData(image(FIRST), mask=holes),
    }
    fits = {name: cf.fit(held, 1) for name, held in (timed | others).items()}
    return {name: [fit.params, fit.shape, fit.n_samples] for name, fit in fits.items()} | {
        "rates": [
            [fits[name].sweeps()[0].rate, fits[name].to_dict()["sample_rate"]] for name in timed
        ]
    }


def batches():
    rows = np.array([cf.synthesize(64, [(2, 1, 0.7, 0.01)], sigma=0.2, seed=k) for k in range(16)])
    frames, weights = np.array([image(FIRST), image(RINGS)]), np.linspace(1, 2, 64)
    wavfile.write("call.wav", RATE, signal().astype(np.float32))
    signal().astype("<f4").tofile("call.dat")
    workbook("book.xlsx")
    plain = {"model": "plain", "phase_degree": 2, "rates": (0.001, 0.1), "workers": 1}
    runs = {
        "rows": cf.fit_many(rows, n_components=1),
        "frames": cf.fit_many(frames, n_components=1, mask=np.eye(40, 50, dtype=bool), workers=1),
        "weights": cf.fit_many(rows[:2], n_components=1, weights=weights, **plain),
        "raw": cf.fit_many(["call.dat"], n_components=1, raw="rf32", sheet=0, workers=1),
    }
    sound, curved = cf.fit_many(["call.wav", call()], workers=1)
    return {name: [[fit.params, fit.stderr] for fit in run] for name, run in runs.items()} | {
        "path": [vars(sound.sweeps()[0]), sound.with_data(cf.read("call.wav")).residual[:3]],
        "curved": sweep_of(curved.sweeps(RATE)[0]),
    }


def cells(row, least):
    """A row of a fit that is not plain: its columns, and the estimates that `least` names."""
    return {
        "columns": dict.fromkeys(row, True),
        "exact": {name: row[name] for name in ("file", "component", "error")}
        | {"frame": row.get("frame", "")},
        "estimates": {n: estimate(row[n], row[f"{n}_stderr"], least[n]) for n in least},
        "support": near([row["support_start_row"], row["support_stop_row"]], 2 * EDGE),
    }


IN_SECONDS = dict.fromkeys(TIMES, EDGE / RATE) | {
    "onset_frequency": HERTZ,
    "final_frequency": HERTZ,
}


def arrays(*names):
    return [kind(cf.read(name)) for name in names]


def fit_command():
    np.save("rings.npy", image(RINGS) + 7)
    np.save("small.npy", image(FIRST, shape=(12, 10)))
    np.save("weights.npy", np.linspace(1, 2, 2000).reshape(40, 50))
    np.save("film.npy", [image(FIRST), image(RINGS)])
    np.save("mirror.npy", mirror())
    signal(complex).astype("<c8").tofile("iq.dat")
    wavfile.write("call.wav", RATE, call().astype(np.float32))
    plain = {
        "model": "rings.npy --model plain --phase-degree 2 --rates 0.005,0.02 "
        "--weights weights.npy --phase phase.npy --envelope envelope.npy",
        "frames": "film.npy --frames -n 1 --workers 1 --csv frames.csv --denoised f{frame}.npy",
        "raw": "iq.dat --raw cf32 --sheet 0 --sample-rate 20MHz --csv hertz.csv",
        "zernike": "rings.npy --zernike --phase-degree 2 --model plain --csv zernike.csv",
        "pupil": "rings.npy --pupil 20,25,15 --pixel-size 2um",
    }
    got = {name: records(line) for name, line in plain.items()}
    _, grid = records("small.npy -n 1 --method periodogram --search grid")
    status, record = records("mirror.npy --zernike --csv mirror.csv --phase p.tif --envelope e.tif")
    text = command("fit call.wav --csv call.csv --plot call.png")
    (wavefront,), (aperture,), (curved,) = record["zernike"], table("mirror.csv"), table("call.csv")
    return got | {
        "grid": [grid["search"], grid["covariance"], grid["components"][0]["beta"]],
        "tables": [table(name) for name in ("frames.csv", "hertz.csv", "zernike.csv")],
        "columns": {str(at): name for at, name in enumerate(table("hertz.csv")[0])},
        "maps": [sampled(cf.read(name)) for name in ("phase.npy", "envelope.npy", "f1.npy")],
        "mirror": [status, arrays("p.tif", "e.tif"), cells(aperture, {"beta": 1e-5})],
        "wavefront": [near(wavefront["pupil"], 1.0), wavefront["unit"], wavefront["sign_is_open"]],
        "coma": [near(abs(aperture["zernike_8"]), 0.02), wavefront["terms"]["8"]["name"]],
        "call": [text[0], cells(curved, IN_SECONDS), kind(curved["departures"])],
        "harmonics": near(float(str(curved["harmonics"]).split()[0]), 0.02),
        "written": sorted(path.name for path in Path().iterdir()),
    }


def locate_command():
    wavfile.write("night.wav", RATE, pulses().astype(np.float32))
    np.save("quiet.npy", noise(5000, 1.0))
    np.save("frame.npy", particles())
    np.save("mask.npy", np.arange(20_000) < 8000)
    lines = (
        "night.wav --csv calls.csv --plot calls.png --denoised clean.npy --residual rest.npy "
        "--phase phase.npy --envelope envelope.npy --no-progress",
        "night.wav --size 1000 --rates 1e-4,1e-3 --false-alarm 1e-3 --mask mask.npy --crop 500: "
        "--sample-rate 8kHz --workers 1 --csv late.csv",
        "frame.npy --pixel-size 0.5um --csv particles.csv",
        "night.wav quiet.npy --workers 1 --save all.jsonl --resume --csv all.csv",
    )
    statuses = [command(f"locate {line}")[0] for line in lines]
    status, text = command("locate night.wav --json")
    windows = list(map(json.loads, text.splitlines()))
    centers = {f"scaled_visible_center_{axis}": CENTER / 2 for axis in ("row", "column")}
    return {
        "statuses": [*statuses, status],
        "pulses": [[cells(r, IN_SECONDS) for r in table(n)] for n in ("calls.csv", "late.csv")],
        "particles": [
            [
                {name: near(row[name], within) for name, within in centers.items()},
                row["length_unit"],
            ]
            for row in table("particles.csv")
        ],
        "several": [[row["file"], row["component"]] for row in table("all.csv")],
        "lines": [[w["file"], w.get("more"), w.get("earlier_components")] for w in windows],
        "units": {name: q["unit"] for name, q in windows[0]["physical"][0].items()},
        "arrays": arrays("clean.npy", "rest.npy", "phase.npy", "envelope.npy"),
        "residual": near(cf.read("rest.npy").std(), 0.02),
        "scheduler": "--scheduler ADDRESS" in command("locate --help")[1],
        "written": sorted(path.name for path in Path().iterdir()),
    }


def defaults():
    functions = [cf.fit, cf.locate, cf.read, open_record, list_frames, cf.Pattern.zernike]
    return list(map(signature, [*functions, cf.Fit.sweeps, cf.Fit.with_data, cf.Fit.plot]))


PARTS = (
    plain_options, plain_patterns, aberrations, departures, located, files, containers, batches,
    fit_command, locate_command, defaults,
)  # fmt: skip

if __name__ == "__main__":
    write(answers(PARTS), sys.argv[1])
