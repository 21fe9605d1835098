"""The fits that the third release saved, and what is asked of them once they are opened.

Run as a script with the code of that release, 9739620, this file wrote the saved fits and
``values.json`` in ``fixtures/release_3/``, which are never written again.
"""

import contextlib
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import saved_fits_2
from scipy.io import wavfile
from user_program import RINGS, command, image, table, write
from user_program_2 import RATE, mirror, noise, wavefront_of
from user_program_3 import ENDS, hologram, night

import chirp_fast as cf

NAMES = (
    "masked_plain", "masked_mirror", "spline_image", "doubted_image", "tracked_call",
    "doubted_call",
)  # fmt: skip
#: By the name of its ``--save`` file, each command that is resumed.
COMMANDS = {
    "resume_fit": "fit mirror.npy --mask mask.npy --zernike --workers 1",
    "resume_locate": "locate night.wav song.wav --band 300,3800 --workers 1",
}
_COLUMNS = ("file", "component", "amplitude", "doubts", "zernike_8", *ENDS)


def rim():
    return np.hypot(*(np.indices((48, 48)) - 23.5)) > 23.5


def cropped_mirror():
    return mirror()[24:72, 24:72]


def song():
    """A warble whose phase strays at random, and then its echo."""
    t, y = np.arange(3000), noise(12_000, 0.02)
    hertz = 2000 + 400 * np.sin(t / 120) + 0.1 * t
    note = np.cos(2 * np.pi * np.cumsum(hertz) / RATE + np.cumsum(noise(len(t), 0.06, 1)))
    y[1500:4500] += note
    y[4800:7800] += 0.12 * note
    return y


def write_inputs():
    np.save("mirror.npy", cropped_mirror())
    np.save("mask.npy", rim())
    for name, y in (("night.wav", night()), ("song.wav", song())):
        wavfile.write(name, RATE, y.astype(np.float32))


def resume(name):
    """The exit status of a command, and the cells of its table that apply."""
    status, _ = command(f"{COMMANDS[name]} --save {name}.jsonl --resume --csv {name}.csv")
    rows = table(f"{name}.csv")
    return [status, [{n: row[n] for n in _COLUMNS if row.get(n, "") != ""} for row in rows]]


def values(result):
    """All that needs no data, less a spline's degree and the extrapolated frequencies."""
    got = saved_fits_2.values(result)
    for pattern in got["patterns"]:
        del pattern["phase_degree"]
    if len(result.shape) == 2:
        return got | {"own_zernike": wavefront_of(result.patterns[0].zernike())}
    kept = [
        {name: value for name, value in sweep.items() if not name.startswith(("start", "end"))}
        for sweep in got["sweeps"]
    ]
    return got | {"sweeps": kept}


def _fits():
    rows, columns = np.indices((96, 96))
    lobes = 1.1 * rows + 0.9 * columns + 1.2 * np.sin(rows / 6) * np.sin(columns / 7)
    disc = np.hypot(*(np.indices((40, 50)) - np.array([19.5, 24.5])[:, None, None])) > 18
    warble, *_, echo = cf.locate("song.wav")
    fits = (
        cf.fit(image(RINGS), 1, mask=disc, model="plain"),
        cf.fit(cropped_mirror(), mask=rim()),
        cf.fit(50 + 20 * np.cos(lobes) + noise(lobes.shape, 2)),
        cf.fit(hologram(6), phase_degree=2),
        warble,
        echo,
    )
    return dict(zip(NAMES, fits, strict=True))


def _write(folder):
    write_inputs()
    got = {}
    for name, result in _fits().items():
        result.save(folder / f"{name}.json")
        got[name] = values(result)
    for name in COMMANDS:
        got[name] = resume(name)
        shutil.copy(f"{name}.jsonl", folder)
    write(got, folder / "values.json")


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        _write(target)
