"""A program that uses every name, argument and flag that the third release's docs add.

Run as a script with the code of that release, 9739620, this file wrote
``fixtures/release_3/user_program.json``, which is never written again. No answer here is plain, so
each has a physical tolerance.
"""

import csv
import json
import sys
from pathlib import Path

import numpy as np
from scipy.io import wavfile
from user_program import RINGS, answers, command, image, signal, signature, table, write
from user_program_2 import EDGE, RATE, arrays, kind, near, noise, sentences

import chirp_fast as cf
from chirp_fast.readers import Recording, list_frames, open_record, read_recording

#: Seconds and Hz: how far the ends of a curved call may move.
ENDS = {"onset": 5 * EDGE / RATE, "duration": 10 * EDGE / RATE} | dict.fromkeys(
    ("onset_frequency", "final_frequency", "lowest_frequency", "highest_frequency"), 60
)
#: Radians: how far an object's phase may move.
PHASE = 0.2
ROWS, COLUMNS = np.indices((128, 160))
CARRIER = 1.1 * ROWS + 0.9 * COLUMNS + 5e-4 * (ROWS**2 + COLUMNS**2)
#: On the cell's peak, on its flank, and twice on the ground.
PLACES = ([60, 60, 20, 110], [90, 100, 20, 140])


def hologram(height=3.0, seed=0):
    cell = height * np.exp(-((ROWS - 60) ** 2 + (COLUMNS - 90) ** 2) / 200)
    return 100 + 50 * np.cos(CARRIER + cell) + noise(cell.shape, 3, seed)


def night():
    """A call that bends up from 600 to 900 Hz, and one that bends down from 3300 to 2400 Hz."""
    y, u = noise(12_000, 0.05), np.linspace(0, 1, 1600)
    for start, hertz in ((2000, 600 + 300 * u**2), (7000, 2400 + 900 * (1 - u) ** 3)):
        y[start : start + len(u)] += np.cos(2 * np.pi * np.cumsum(hertz) / RATE)
    return y


def wave_of(wave, height=50):
    maps = {name: getattr(wave, name) for name in ("phase", "amplitude", "field", "phase_stderr")}
    return {
        "maps": {name: [value.dtype.kind, value.shape] for name, value in maps.items()},
        "phase": near(wave.phase[PLACES].tolist(), PHASE),
        "amplitude": near(wave.amplitude[PLACES].tolist(), 0.15 * height),
        "field": near(np.angle(wave.field * np.exp(-1j * wave.phase))[PLACES].tolist(), 0.05),
        "stderr": near(float(wave.phase_stderr[60, 90]), float(wave.phase_stderr[60, 90])),
        "resolution": near(float(wave.resolution), 0.3 * wave.resolution),
        "others": [isinstance(wave, cf.Wave), wave.carrier.phase.shape, sentences(wave.doubts)],
    }


def waves():
    from matplotlib import pyplot

    y, empty, later = hologram(), hologram(0, 1), hologram(2, 2)
    wave, strip, t = cf.demodulate(y), ROWS < 8, np.arange(4000)
    masked = cf.demodulate(y=y, mask=strip, carrier_degree=4, resolution=12, workers=1)
    sweep = cf.demodulate(3 * np.cos(t + 5e-5 * t**2 + 0.5 * np.cos(t / 20)))
    refused = None
    try:
        cf.demodulate(noise((64, 64), 1.0))
    except ValueError as error:
        refused = isinstance(error, ValueError)
    pyplot.switch_backend("agg")
    figures = [wave.plot(), wave.plot(figure=pyplot.figure())]
    pyplot.close("all")
    return {
        "unaided": wave_of(wave),
        "reference": wave_of(cf.demodulate(y, reference=empty), 1),
        "untilted": wave_of(cf.demodulate(y, reference=empty, carrier_degree=1), 1),
        "following": [wave_of(cf.demodulate(later, carrier=c)) for c in (wave, wave.carrier)],
        "opposite": wave_of(cf.demodulate(y, carrier=(-1.15, -1.0))),
        "pattern": wave_of(cf.demodulate(y, carrier=cf.fit(empty, 1).patterns[0])),
        "masked": [wave_of(masked), float(masked.phase[2, 50])],
        "sweep": [near(float(sweep.amplitude.mean()), 0.1), near(sweep.phase[2000].item(), 0.1)],
        "refused": refused,
        "shown": [*map(kind, figures), kind(wave.summary()), str(wave) == wave.summary()],
    }


def ends_of(fits):
    sweeps = [sweep for found in fits for sweep in found.sweeps()]
    return [
        {name: near(float(getattr(sweep, name)), within) for name, within in ENDS.items()}
        for sweep in sorted(sweeps, key=lambda sweep: sweep.onset)
    ]


def calls():
    y = night()
    wavfile.write("night.wav", RATE, y.astype(np.float32))
    with open_record("night.wav") as record:
        facts = [record.shape, record.ndim, record.size, record.sample_rate, record.dtype.kind]
    cycles = list(cf.locate(y, band=(0.25, 0.45)))
    return {
        "all": ends_of(cf.locate("night.wav")),
        "band": ends_of(cf.locate("night.wav", band=(2000, 3600))),
        "rate": ends_of(cf.locate(y, sample_rate=RATE, band=(400, 1000))),
        "cycles": [near(f.sweeps(RATE)[0].onset, ENDS["onset"]) for f in cycles],
        "fit": ends_of([cf.fit(y, sample_rate=RATE, band=(2000, 3600))]),
        "many": ends_of(cf.fit_many([y], sample_rate=RATE, band=(400, 1000), workers=1)),
        "recording": near(cf.fit(Recording(signal(), sample_rate=RATE)).sweeps()[0].rate, 50),
        "record": [*facts, list(record.notes), record.jitter],
    }


def unexplained():
    marked = cf.fit(image(RINGS)).unexplained
    return [kind(marked), marked.any()]


def files():
    Path("totals.csv").write_text("name,volts\na,1.5\nb,2.5\nc,0.5\nd,4\ne,3\nTotal,11.5\n")
    Path("scope.csv").write_text("dt (us),0.5\nvolts\n1.5\n2.5\n0.5\n")
    Path("rate.json").write_text('{"fs_khz": 48, "y": [1, 5, 2, 4, 3, 7, 1, 2]}')
    np.savez("rate.npz", y=signal()[:8], fs=44100)
    np.savez("films.npz", film=np.arange(3 * 5 * 6).reshape(3, 5, 6), dark=np.zeros((5, 6)))
    read = {n: read_recording(n) for n in ("totals.csv", "scope.csv", "rate.json", "rate.npz")}
    return {name: [r.values, r.sample_rate, r.jitter] for name, r in read.items()} | {
        "frame": cf.read("films.npz", select="film:2"),
        "frames": list_frames("films.npz", select="film"),
    }


def demodulate_command():
    np.save("cell.npy", hologram())
    np.save("empty.npy", hologram(0, 1))
    np.save("film.npy", [hologram(), hologram(2, 2)])
    np.save("mask.npy", ROWS < 8)
    np.savez("both.npz", cell=hologram(), empty=hologram(0, 1))
    lines = (
        "cell.npy --carrier 1.1,0.9 --phase a.tif --amplitude amplitude.tif --plot cell.png",
        "cell.npy --reference empty.npy --phase b.npy --pixel-size 2um --no-progress",
        "both.npz --select cell --reference both.npz --reference-select empty --phase c.npy",
        "cell.npy --carrier-degree 4 --resolution 12 --mask mask.npy --phase {stem}_d.npy",
        "film.npy --frames --workers 1 --phase e{frame}.npy",
        "film.npy --frames --independent --phase f{frame}.npy",
        "cell.npy --crop :120,:150 --phase g.npy",
    )
    statuses = [command(f"demodulate {line}")[0] for line in lines]
    phases = ("a.tif", "b.npy", "c.npy", "cell_d.npy", "e0.npy", "e1.npy", "f1.npy", "g.npy")
    return {
        "statuses": statuses,
        "phases": [[p.shape, near(p[PLACES].tolist(), PHASE)] for p in map(cf.read, phases)],
        "amplitude": [*arrays("amplitude.tif"), near(cf.read("amplitude.tif")[60, 90].item(), 8)],
        "written": sorted(path.name for path in Path().iterdir()),
    }


def calls_command():
    wavfile.write("night.wav", RATE, night().astype(np.float32))
    lines = (
        "locate night.wav --csv calls.csv --raven calls.txt",
        "locate night.wav --band 2kHz,3.6kHz --csv high.csv --raven {stem}.txt",
        "fit night.wav --band 400,1000 --csv low.csv --save low.json",
    )
    statuses = [command(line)[0] for line in lines]
    with open("calls.txt", newline="") as stream:
        boxes = list(csv.DictReader(stream, delimiter="\t"))
    within = dict.fromkeys(("Begin Time (s)", "End Time (s)"), ENDS["onset"])
    within |= dict.fromkeys(("Low Freq (Hz)", "High Freq (Hz)"), ENDS["lowest_frequency"])
    return {
        "statuses": statuses,
        "tables": [
            [{name: near(row[name], ENDS[name]) for name in ENDS} for row in table(path)]
            for path in ("calls.csv", "high.csv", "low.csv")
        ],
        "boxes": [{name: near(float(box[name]), within[name]) for name in within} for box in boxes],
        "labels": [[b[n] for n in ("Selection", "View", "Channel", "Annotation")] for b in boxes],
        "file": json.loads(Path("low.json").read_text())["file"],
        "written": sorted(path.name for path in Path().iterdir()),
    }


def defaults():
    added = [signature(f)[name] for f in (cf.fit, cf.locate) for name in ("sample_rate", "band")]
    return [signature(cf.demodulate), signature(cf.Wave.plot), added]


PARTS = (waves, calls, unexplained, files, demodulate_command, calls_command, defaults)

if __name__ == "__main__":
    write(answers(PARTS), sys.argv[1])
