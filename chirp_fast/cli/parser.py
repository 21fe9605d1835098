"""The flags and their help."""

import argparse
import re
import sys
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NoReturn

from .._version import __version__
from ..limits import METHODS, MODELS, SEARCHES
from ..readers.options import READ_OPTIONS
from . import values
from .terminal import printable

#: The weakest of the five components has amplitude² = 0.02. At this side and noise its
#: E = amplitude² · side² / (2 sigma²) is 655, and a blind search needs about 100.
DEMO_SIDE, DEMO_SIGMA = 256, 1.0

_EXAMPLES = """\
examples:
  chirp-fast demo                         recover five known chirps from noise
  chirp-fast simulate rings.png           make an image to try
  chirp-fast fit rings.png                print the chirps in it
  chirp-fast fit frames/ --csv table.csv  fit a folder
  chirp-fast locate night.wav             list every pulse in a long record
  chirp-fast demodulate cell.tif          recover the object in an off-axis hologram

'chirp-fast fit --help' lists the options.
"""
_FIT_EXAMPLES = """\
examples:
  chirp-fast fit rings.png -n 1 --plot fit.png
  chirp-fast fit rings.png --crop 20:220,30:230 --pixel-size 1.36um
  chirp-fast fit mirror.jpg --zernike --phase phase.tif
  chirp-fast fit pulse.npy --sample-rate 20MHz --json
  chirp-fast fit frames/ --csv table.csv --save fits.jsonl --resume
  chirp-fast fit film.mp4 --follow --csv count.csv --plot count.png
  chirp-fast fit frames/*.tif --denoised 'clean/{stem}.tif'

exit status: 0 success, 1 an input could not be fitted, 2 wrong usage
"""
_LOCATE_EXAMPLES = """\
examples:
  chirp-fast locate night.wav --csv calls.csv --plot calls.png
  chirp-fast locate hologram.png --pixel-size 0.135um

exit status: 0 success, 1 an input could not be searched, 2 wrong usage
"""
_DEMODULATE_EXAMPLES = """\
examples:
  chirp-fast demodulate cell.tif --reference empty.tif --phase phase.tif --plot cell.png
  chirp-fast demodulate film.tif --frames --phase 'phase/{frame}.tif'
  chirp-fast demodulate steps/ --steps --zernike --phase mirror.tif

exit status: 0 success, 1 an input could not be demodulated, 2 wrong usage
"""
_SIMULATE_EXAMPLES = """\
examples:
  chirp-fast simulate rings.png
  chirp-fast simulate texture.npy --preset texture --sigma 10 --seed 1
  chirp-fast simulate pulse.npy --shape 4000 --complex --component 1,0,-1,2.5e-4
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # No abbreviations: a flag added later would break the scripts that use them.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **settings)
        # No flag begins with a digit, so -1e-3,2e-3 is a value, as -1 already is.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """A file that follows --steps is not its value."""
        words = list(sys.argv[1:] if args is None else args)
        for at, (word, following) in enumerate(pairwise(words)):
            if word == "--steps" and not re.fullmatch(r"auto|[-+.\de]*,[-+.,\de]*", following):
                words[at] = "--steps=auto"
        return super().parse_known_args(words, namespace)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"chirp-fast: error: {printable(message)} (see '{self.prog} --help')\n")


def _add_search_flags(add: Callable[..., Any]) -> None:
    add(
        "--false-alarm",
        type=float,
        default=0.01,
        metavar="P",
        help="chance of reporting a chirp in pure noise (default: 0.01)",
    )
    add(
        "--rates",
        type=values.rates,
        metavar="LOW,HIGH",
        help="search only these rates, in rad/sample^2; magnitudes for real data; at uneven "
        "times, signed and in the unit of the printed rate",
    )
    add(
        "--band",
        type=values.band,
        metavar="LOW,HIGH",
        help="seek only patterns whose fundamental or a strong harmonic enters this band, such as "
        "20kHz,120kHz; in cycles a sample if the signal has no sample rate",
    )


def _add_model_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model and search").add_argument
    add(
        "-n",
        "--n-components",
        type=int,
        metavar="K",
        help="how many chirps to fit (default: as many as are significant)",
    )
    add(
        "--method",
        choices=METHODS,
        default="joint",
        help="joint least squares (default), or a published estimator",
    )
    add(
        "--model",
        choices=MODELS,
        help="auto (default) takes up envelopes, apertures, harmonics, outliers and curved "
        "phase where the data show them; plain allows none",
    )
    add(
        "--phase-degree",
        type=values.phase_degree,
        metavar="auto|DEGREE",
        help="total degree of the phase, from 2 to 12 (default: auto)",
    )
    add(
        "--background",
        type=values.background,
        default="auto",
        metavar="auto|none|DEGREE",
        help="polynomial lighting fitted with the chirps (default: auto)",
    )
    add(
        "--search",
        choices=SEARCHES,
        default="auto",
        help="exhaustive finds fainter chirps, at any cost; grid is the paper's, for "
        "sequential and periodogram (default: auto)",
    )
    _add_search_flags(add)
    add(
        "--max-components",
        type=int,
        metavar="K",
        help="most to report without -n (default: 100 plain chirps, or 10 other patterns)",
    )
    add("--cross-term", action="store_true", help="fit the term mu*m*n, for rotated ellipses")
    add("--weights", metavar="FILE", help="relative inverse variances; 0 leaves a sample out")
    add("--times", metavar="FILE", help="the time of each sample, if its own file has none")


def _add_input_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add(
        "--crop",
        type=values.crop,
        metavar="R0:R1,C0:C1",
        help="fit these rows and columns only; results keep the whole image's indices",
    )
    add("--mask", metavar="FILE", help="leave out the samples where this file is not zero")
    add("--frames", action="store_true", help="take every frame of a stack or video as an input")
    for keyword, text in READ_OPTIONS:
        add(f"--{keyword.replace('_', '-')}", help=text.replace("%", "%%"))
    add = parser.add_argument_group("physical units").add_mutually_exclusive_group().add_argument
    add("--pixel-size", type=values.length, metavar="SIZE", help="such as 1.36um or 0.013mm")
    add(
        "--sample-rate",
        type=values.frequency,
        metavar="RATE",
        help="of a signal, such as 44100 or 20MHz (default: the file's own, if it has one)",
    )


def _add_arrays_group(parser: argparse.ArgumentParser) -> Callable[..., Any]:
    return parser.add_argument_group(
        "arrays and pictures",
        "{stem} in FILE stands for the input's name without its extension, {name} with it,\n"
        "and {frame} for the number of its frame.",
    ).add_argument


def _add_zernike_flags(add: Callable[..., Any]) -> None:
    add("--zernike", action="store_true", help="add the phase's Zernike terms, in waves rms")
    add(
        "--pupil",
        type=values.pupil,
        metavar="ROW,COLUMN,RADIUS",
        help="the same, over this circle (default: the aperture found)",
    )


def _add_output_flags(parser: argparse.ArgumentParser) -> Callable[..., Any]:
    """Returns what adds a flag to the arrays and pictures."""
    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print JSON, one line a fit, instead of text")
    add("--save", metavar="FILE", help="write that JSON to FILE")
    add("--csv", metavar="FILE", help="write a table with a row a component")
    add("--tracks", metavar="FILE", help="write each row's contour in seconds and Hz: .csv")
    add("--resume", action="store_true", help="skip the unchanged inputs that --save has")
    _add_zernike_flags(add)
    add = _add_arrays_group(parser)
    add("--denoised", metavar="FILE", help="the fitted data: .npy, .tif, .csv, .wav or .png")
    add("--residual", metavar="FILE", help="data minus fit, in the same formats")
    add("--phase", metavar="FILE", help="the unwrapped phase in radians, in the same formats")
    add("--envelope", metavar="FILE", help="the amplitude at each sample, in the same formats")
    add("--plot", metavar="FILE", help="a picture of the result: .png, .pdf, .svg or .jpg")
    return add


def _add_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="an image, array, sound or table, or a folder"
    )


def _add_fit(parser: argparse.ArgumentParser) -> None:
    _add_files(parser)
    _add_model_flags(parser)
    add = parser.add_argument_group(
        "films and channels",
        "--channel all fits the chirps that a file's channels share; {channel} then stands for\n"
        "the number of each in the names of arrays and pictures.",
    ).add_argument
    add("--start", metavar="FILE", help="begin from this saved fit of an earlier frame")
    add("--axis", type=int, metavar="N", help="the axis of an array that counts its channels")
    add(
        "--follow",
        action="store_true",
        help="start each frame from the one before, so that its phase runs on; --plot then draws "
        "the phase against time, unless its name tells the frames apart",
    )
    add(
        "--frame-rate",
        type=values.frequency,
        metavar="RATE",
        help="frames a second, for --follow (default: a video's own times)",
    )
    _add_input_flags(parser)
    add = _add_output_flags(parser)
    add("--search-plot", metavar="FILE", help="the search surface over frequency and rate")
    _add_running_flags(parser)


def _add_locate(parser: argparse.ArgumentParser) -> None:
    _add_files(parser)
    add = parser.add_argument_group("search").add_argument
    add("--size", type=int, metavar="N", help="rough extent of a pattern in samples, if known")
    add(
        "--gap",
        type=values.duration,
        metavar="TIME",
        help="shorter rests do not part a call, such as 0.05 or 50ms; in samples if the signal has "
        "no sample rate",
    )
    _add_search_flags(add)
    _add_input_flags(parser)
    add = _add_output_flags(parser)
    add(
        "--raven",
        metavar="FILE",
        help="a Raven selection table, .txt: one for all inputs, or with {stem} one for each",
    )
    _add_running_flags(parser)
    parser.set_defaults(weights=None)


def _add_demodulate(parser: argparse.ArgumentParser) -> None:
    _add_files(parser)
    add = parser.add_argument_group("carrier and band").add_argument
    add("--reference", metavar="FILE", help="the same view without the object")
    add("--reference-select", metavar="WHICH", help="as --select, for the reference")
    add(
        "--carrier",
        type=values.carrier,
        metavar="DOWN,ACROSS",
        help="its rough frequency in rad/sample, which also chooses the sign (default: found)",
    )
    add(
        "--carrier-degree",
        type=values.phase_degree,
        metavar="auto|DEGREE",
        help="of the polynomial phase that is removed (default: 2, or none with a reference)",
    )
    add("--resolution", type=float, metavar="N", help="the shortest period kept, in samples")
    add("--independent", action="store_true", help="find the carrier anew in every input")
    parser.add_argument_group("phase steps").add_argument(
        "--steps",
        nargs="?",
        const=(),
        type=values.steps,
        metavar="RAD,RAD,RAD",
        help="take all the inputs as one set of phase steps, of these angles (default: found)",
    )
    _add_zernike_flags(parser.add_argument_group("results").add_argument)
    _add_input_flags(parser)
    add = _add_arrays_group(parser)
    add("--phase", metavar="FILE", help="unwrapped, in radians: .npy, .tif, .csv, .wav or .png")
    add("--amplitude", metavar="FILE", help="of the fringes, in the same formats")
    add("--plot", metavar="FILE", help="a picture of the result: .png, .pdf, .svg or .jpg")
    _add_running_flags(parser, is_distributed=False)
    parser.set_defaults(weights=None, resume=False)


def _add_running_flags(parser: argparse.ArgumentParser, is_distributed: bool = True) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--workers", type=int, metavar="N", help="cores to use (default: all)")
    if is_distributed:
        add("--scheduler", metavar="ADDRESS", help="fit on the Dask cluster at this address")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a bar on long work (default: on a terminal)",
    )


def _add_demo(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--size", type=int, default=DEMO_SIDE, help="side of the image (default: %(default)s)")
    add("--sigma", type=float, default=DEMO_SIGMA, help="noise level (default: %(default)s)")
    add("--seed", type=values.seed, default=0, help="of the noise (default: 0)")
    add("--plot", metavar="FILE", help="draw data, fit and residual: .png, .pdf, .svg or .jpg")


def _add_simulate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("output", metavar="FILE", help=".npy, .tif, .csv, .wav or .png")
    add(
        "--shape",
        type=values.shape,
        default=(256, 256),
        help="ROWSxCOLUMNS, or the length of a signal (default: 256x256)",
    )
    source = parser.add_mutually_exclusive_group().add_argument
    source(
        "--preset",
        choices=("rings", "case1", "case2", "texture", "noise"),
        help="centred rings (default), one of the paper's parameter sets, or no chirp",
    )
    source(
        "--component",
        type=values.component,
        action="append",
        metavar="A,B,ALPHA,BETA[,GAMMA,DELTA[,MU]]",
        help="a chirp; repeat for more",
    )
    add("--sigma", type=float, default=1.0, help="noise level (default: 1)")
    add("--seed", type=values.seed, help="of the noise (default: different on every run)")
    add("--complex", action="store_true", help="make complex data")
    add("--sample-rate", type=values.frequency, metavar="RATE", help="needed for a .wav file")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="chirp-fast",
        description="Find chirps in noisy images and signals, with error bars.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"chirp-fast {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")

    def command(name: str, text: str, **settings: Any) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name, help=text, description=f"{text.capitalize()}.", **settings
        )
        added.add_argument(
            "--overwrite",
            action="store_true",
            help="replace files that this command did not write; never an input or a read-only one",
        )
        return added

    usage = "%(prog)s FILE... [-n K] [options]"
    _add_fit(command("fit", "find the chirps in files", usage=usage, epilog=_FIT_EXAMPLES))
    text, usage = "find every pulse or particle in large data", "%(prog)s FILE... [options]"
    _add_locate(command("locate", text, usage=usage, epilog=_LOCATE_EXAMPLES))
    text = "recover the amplitude and phase that ride on a carrier"
    _add_demodulate(command("demodulate", text, usage=usage, epilog=_DEMODULATE_EXAMPLES))
    _add_demo(command("demo", "recover the paper's five-component texture from noise"))
    _add_simulate(command("simulate", "write data drawn from the model", epilog=_SIMULATE_EXAMPLES))
    return parser
