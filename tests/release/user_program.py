"""A program that uses every name, argument and flag that the first release documents.

Each part runs in an empty folder and returns what it got. Run as a script with the code of that
release, this file wrote ``fixtures/release_1/user_program.json``, which is never written again.
"""

import contextlib
import csv
import inspect
import io
import json
import pickle
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.io import savemat, wavfile

import chirp_fast as cf
from chirp_fast.cli import main
from chirp_fast.readers import read_recording
from chirp_fast.storage import from_dict

FIRST = cf.Component(A=2, B=3, alpha=1.5, beta=0.5, gamma=2.5, delta=0.75)
SECOND = cf.Component(1, 0.5, 0.7, 0.2, 1.1, 0.3)
RINGS = cf.Component(3, 1, -0.41, 0.01, -0.51, 0.01)
TURNED = cf.Component(3, 1, -0.41, 0.01, -0.51, 0.012, mu=0.004)
FIT_NAMES = (
    "params", "param_names", "stderr", "amplitude_stderr", "center_stderr", "sigma", "converged",
    "warnings", "detection_limit", "method", "search", "cross_term", "background_degree", "shape",
    "origin", "is_complex", "n_samples", "correlated_noise", "dof",
)  # fmt: skip
SWEEP_NAMES = ("onset_frequency", "final_frequency", "rate")


def image(*components, shape=(40, 50), seed=0):
    return cf.synthesize(shape, components, sigma=0.3, seed=seed)


def signal(dtype=float):
    return cf.synthesize(400, [(1, 0.5, -2.1, 1e-3)], sigma=0.2, seed=1, dtype=dtype)


def fields(result):
    return {name: getattr(result, name) for name in FIT_NAMES}


def row(chirp):
    return [getattr(chirp, name) for name in ("A", "B", "alpha", "beta", "gamma", "delta", "mu")]


def components():
    alias = cf.Component(2, -3, -1.5 + np.pi, -0.5 + np.pi, -2.5, -0.75)
    return {
        "derived": [RINGS.amplitude, RINGS.phase, *RINGS.center, *TURNED.center],
        "canonical": [row(alias.canonical()), row(alias.canonical(dtype=complex))],
        "aligned": [
            row(alias.aligned_to(FIRST)),
            row(alias.aligned_to(other=FIRST, dtype=complex)),
        ],
        "image": cf.synthesize((3, 4), [FIRST, row(TURNED)], sigma=0.5, seed=2, dtype=np.float32),
        "signal": cf.synthesize(shape=5, components=[(1, 2, 0.3, 0.1)], dtype=complex),
    }


def bounds():
    mask = np.eye(12, 14, dtype=bool)
    return [
        cf.cramer_rao((12, 14), [FIRST], 0.5),
        cf.cramer_rao((12, 14), [FIRST], sigma=0.5, dtype=complex, cross_term=True, mask=mask)[6],
        cf.asymptotic_covariance((12, 14), [FIRST], 0.5),
        cf.asymptotic_covariance((12, 14), [TURNED], sigma=1, dtype=complex, cross_term=None)[6],
    ]


def criteria():
    y = image(FIRST, shape=(12, 9))
    functions = cf.criterion, cf.periodogram, cf.reference.criterion, cf.reference.periodogram
    return [
        [
            function(y, [1.5, 2.5], [0.5, 0.75, 1]),
            function(y, frequencies=[2.5], rates=[0.7], axis=1),
        ]
        for function in functions
    ]


def reference():
    y = image(FIRST, shape=(12, 10))
    methods = ("joint", "sequential", "periodogram", "lse")
    fits = {method: cf.reference.fit(y, 1, method=method, background=None) for method in methods}
    fits["offset"] = cf.reference.fit(y + 4, n_components=1, background=0)
    return {name: [fit.params, fit.stderr, fit.detection_limit] for name, fit in fits.items()}


def options():
    y, mask = image(FIRST, SECOND), np.eye(40, 50, dtype=bool)
    fits = {
        "default": cf.fit(y),
        "count": cf.fit(y, n_components=2, background=None, workers=1, progress=True),
        "lit": cf.fit(y + np.linspace(5, 9, 50), 2, background=1),
        "strict": cf.fit(y, search="exhaustive", false_alarm=1e-4, max_components=3),
        "turned": cf.fit(image(TURNED), 1, cross_term=True),
        "mask": cf.fit(y, 2, mask=mask),
        "nan": cf.fit(np.where(mask, np.nan, y), 2),
        "masked array": cf.fit(np.ma.array(y, mask=mask), 2),
        "integers": cf.fit((20 * y).round().astype(np.int16).tolist(), 2),
        "complex": cf.fit(signal(complex)),
    }
    return {name: fields(result) for name, result in fits.items()}


def methods():
    y = image(FIRST, SECOND)
    fits = {
        name: cf.fit(y, 2, method=name) for name in ("joint", "sequential", "periodogram", "lse")
    }
    return {name: [fit.params, fit.stderr, fit.method] for name, fit in fits.items()}


def results():
    from matplotlib import pyplot

    y = image(RINGS) + 7
    result, sound = cf.fit(y), cf.fit(signal())
    result.save("fit.json")
    loaded, moved = cf.load("fit.json"), result.shifted((10, 20))
    sweep = sound.sweeps(sample_rate=8000)[0]
    pyplot.switch_backend("agg")
    figures = [result.plot(), sound.plot(sample_rate=8000), result.plot_search(axis=1)]
    pyplot.close("all")
    return {
        "component": row(result.components[0]),
        "covariance": result.covariance,
        "intervals": [result.conf_int(), result.conf_int(level=0.5)],
        "arrays": [result.fitted[3, :4], result.background[3, :4], result.residual[3, :4]],
        "sweep": [getattr(sweep, name + end) for name in SWEEP_NAMES for end in ("", "_stderr")],
        "amplitude": sweep.amplitude,
        "shifted": fields(moved) | {"fitted": moved.fitted[3, :4]},
        "dict": result.to_dict(),
        "loaded": [fields(loaded), fields(from_dict(moved.to_dict()))],
        "with_data": loaded.with_data(y, mask=np.eye(40, 50, dtype=bool)).residual[1, :4],
        "without": result.with_data(None).params,
        "pickled": pickle.loads(pickle.dumps(result)).residual[3, :4],
        "text": [result.summary() == str(result), str(result).splitlines()[:3]],
        "html": "<table>" in result._repr_html_(),
        "figures": [type(figure).__name__ for figure in figures],
    }


def files():
    import h5py
    import tifffile
    from astropy.io import fits

    stack = np.arange(5 * 2 * 6).reshape(5, 2, 6).astype(np.uint8)
    colour = np.dstack([*stack[:3], np.full((2, 6), 255, np.uint8)])
    Image.fromarray(colour).save("colour.png")
    Image.fromarray(stack[1]).save("grey.bmp")
    Image.fromarray(np.full((2, 2), 90, np.uint8)).save("grey.jpg")
    tifffile.imwrite("pages.tif", stack, photometric="minisblack")
    np.savez("two.npz", dark=stack[0], film=stack)
    savemat("one.mat", {"frame": stack[2], "gain": 3.0})
    fits.writeto("one.fits", stack[3])
    with h5py.File("one.h5", "w") as file:
        file["scan/frame"] = stack[4]
    wavfile.write("stereo.wav", 8000, stack[0].T.astype(np.int16))
    Path("pulse.csv").write_text("time (ms);volts\n0;0,5\n2;\n4;-1,25\n6;2\n")
    Path("odd.txt").write_bytes("1 2\nток|б\n1,5|2\n3,5|4\n".encode("cp1251"))
    Path("gaps.txt").write_text("1\n2\n\n4\n")
    text = {"encoding": "cp1251", "delimiter": "|", "decimal": ",", "skip": 1}
    recordings = read_recording("pulse.csv"), read_recording("stereo.wav", channel="iq")
    return {
        "formats": [cf.read(name) for name in ("grey.bmp", "grey.jpg", "one.mat", "one.fits")],
        "colours": [
            cf.read("colour.png", channel=c) for c in (None, "red", "green", "blue", "alpha", 1)
        ],
        "sides": [cf.read(Path("stereo.wav"), channel=side) for side in ("left", "right")],
        "chosen": [
            cf.read("pages.tif", select=2),
            cf.read("two.npz", select="film:3"),
            cf.read("one.h5", select="scan/frame"),
        ],
        "columns": [
            cf.read("odd.txt", select=which, **text) for which in ("ток", "0,1", "1:", "all")
        ],
        "blanks": [cf.read("gaps.txt", blanks=blanks) for blanks in ("missing", "ignore")],
        "recordings": [[r.values, r.sample_rate, type(r.notes).__name__] for r in recordings],
    }


def batches():
    np.savez("two.npz", dark=image(), light=image(SECOND))
    items = [image(FIRST), "two.npz", "absent.png"]
    with ThreadPoolExecutor(2) as pool:
        runs = [
            list(cf.fit_many(items, n_components=1, select="light", progress=True)),
            list(cf.fit_many(images=iter(items), executor=pool, workers=2, select="light")),
        ]
    return [[first.params, second.params, type(last).__name__] for first, second, last in runs]


def command(line):
    """The exit status, and what went to standard output."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        status = main(line.split())
    return status, out.getvalue()


def records(line):
    status, text = command(f"fit {line} --json")
    return [status, *map(json.loads, text.splitlines())]


def number(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def table(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return [{key: number(cell) for key, cell in row.items()} for row in csv.DictReader(stream)]


def fit_command():
    np.save("rings.npy", image(RINGS) + 7)
    np.save("turned.npy", image(TURNED))
    np.save("mask.npy", np.eye(40, 50))
    wavfile.write("call.wav", 8000, signal().astype(np.float32))
    lines = (f"{value.real:.6f};{value.imag:.6f}".replace(".", ",") for value in signal(complex))
    Path("iq.txt").write_text("1 2 3\n" + "\n".join(lines), "utf-16")
    runs = {
        "model": "rings.npy -n 1 --method lse --background 0 --search exhaustive "
        "--false-alarm 1e-3",
        "turned": "turned.npy --cross-term --background none --max-components 2 --no-progress",
        "window": "rings.npy --n-components 1 --crop 4:36,:45 --mask mask.npy --pixel-size 1.36um "
        "--csv lengths.csv",
        "sound": "call.wav --crop 100: --csv hertz.csv --denoised clean.wav --workers 1 --progress",
        "text": "iq.txt --encoding utf-16 --delimiter ; --decimal , --skip 1 --blanks ignore "
        "--select 0,1 --channel iq --sample-rate 20MHz --residual rest.csv",
        "outputs": "rings.npy --save fit.json --denoised out/{stem}.tif --residual out/{name}.npy "
        "--plot fit.svg --search-plot search.png",
        "several": "rings.npy absent.npy call.wav -n 1 --save fits.jsonl --resume",
        "resumed": "rings.npy call.wav -n 1 --save fits.jsonl --resume --csv all.csv",
    }
    got = {name: records(line) for name, line in runs.items()}
    arrays = ("clean.wav", "out/rings.tif", "out/rings.npy.npy")
    return got | {
        "tables": [table(name) for name in ("lengths.csv", "hertz.csv", "all.csv")],
        "columns": {str(at): name for at, name in enumerate(table("hertz.csv")[0])},
        "arrays": [cf.read(name).ravel()[:5] for name in arrays],
        "saved": cf.load("fit.json").params,
        "written": sorted(path.name for path in Path().iterdir()),
        "scheduler": "--scheduler ADDRESS" in command("fit --help")[1],
        "usage": command("fit rings.npy -n 0")[0],
    }


def other_commands():
    lines = [f"{name}.npy --preset {name} --shape 6x5" for name in ("rings", "case1", "case2")]
    lines += [
        "texture.tif --preset texture --shape 6x5 --sigma 10",
        "noise.png --preset noise --shape 6x5",
        "own.npy --shape 9 --complex --component=-1,2,0.5,0.01 --component 1,0,2,0.1",
        "call.wav --shape 9 --sample-rate 8kHz --component 0.5,0,0.3,1e-4 --sigma 0.1",
    ]
    made = [[command(f"simulate {line} --seed 1"), cf.read(line.split()[0])[:2]] for line in lines]
    status, text = command("demo --size 64 --sigma 0.05 --seed 1 --plot demo.png")
    return {
        "simulate": made,
        "demo": [status, "Recovered 5 of 5 chirps." in text, Path("demo.png").exists()],
        "version": command("--version") == (0, f"chirp-fast {cf.__version__}\n"),
    }


def signature(function):
    return {
        name: [given.kind.name, None if given.default is given.empty else repr(given.default)]
        for name, given in inspect.signature(function).parameters.items()
    }


def defaults():
    functions = [getattr(cf, name) for name in ("fit", "fit_many", "read", "synthesize", "load")]
    functions += [cf.criterion, cf.periodogram, cf.cramer_rao, cf.asymptotic_covariance]
    return list(map(signature, (*functions, cf.reference.fit, cf.Component)))


PARTS = (
    components, bounds, criteria, reference, options, methods, results, files, batches,
    fit_command, other_commands, defaults,
)  # fmt: skip


def plain(value):
    """`value` in the terms of JSON."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return list(map(plain, value)) if isinstance(value, list | tuple) else value


def answers(parts):
    """What each part gets, in a folder of its own."""
    got = {}
    for part in parts:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            got[part.__name__] = part()
    return got


def write(named, path):
    """JSON, with a line for each name."""
    lines = (f"{json.dumps(name)}: {json.dumps(plain(value))}" for name, value in named.items())
    with open(path, "x") as stream:
        stream.write("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write(answers(PARTS), sys.argv[1])
