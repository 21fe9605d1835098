"""The work on one input. It may run in another process or on another machine."""

import argparse
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from ..inputs.timing import require_even
from ..limits import MAX_SAMPLES
from ..readers.options import READ_OPTIONS, check_read_options
from ..result.fit import Fit
from ..result.summary import as_list
from ..storage import load
from . import raven, units
from .paths import PLACEHOLDER, InputFile, check_suffix, fill
from .table import Row, table_rows, track_header, track_lines
from .terminal import UsageError, checking_usage, printable, shows_progress
from .values import Crop, Length
from .writers import ARRAY_SUFFIXES, PICTURE_SUFFIXES, GrowingFile, write_array, write_picture

if TYPE_CHECKING:
    from ..readers import Recording
    from ..readers.record import Record

_ARRAYS = ("--denoised", "--residual", "--phase", "--envelope", "--amplitude")
_PICTURES = ("--plot", "--search-plot")
#: These go to a file for each input if their name tells the inputs apart, and else all to one.
LISTS = {"--raven": (".txt",), "--tracks": (".csv",)}
_SUFFIXES = (
    dict.fromkeys(_ARRAYS, ARRAY_SUFFIXES) | dict.fromkeys(_PICTURES, PICTURE_SUFFIXES) | LISTS
)


class Outcome(NamedTuple):
    """One result of an input: its JSON record, its text, the reader's notes, and its rows."""

    record: dict[str, Any]
    text: str
    notes: tuple[str, ...]
    rows: list[Row]
    fit: Fit | None
    """Without its data, and only where a file of all the inputs needs it."""


def _templates(args: argparse.Namespace) -> dict[str, str]:
    given = {flag: getattr(args, flag[2:].replace("-", "_"), None) for flag in _SUFFIXES}
    templates = {flag: path for flag, path in given.items() if path is not None}
    for flag, path in templates.items():
        check_suffix(flag, path, _SUFFIXES[flag])
        if "{frame}" in path and not args.frames:
            raise UsageError(f"{{frame}} in {flag} needs --frames")
    if templates.keys() & _PICTURES:
        from ..result.plot.canvas import require_matplotlib

        require_matplotlib()
    return templates


@dataclass(frozen=True)
class Job:
    """The work that the flags ask for on each input. It pickles, for other processes."""

    is_in_turn: ClassVar[bool] = False
    """Whether each input needs the result of the one before."""

    fit_options: dict[str, Any]
    read_options: dict[str, str]
    frames: bool
    crop: Crop | None
    mask: str | None
    weights: str | None
    times: str | None
    pixel_size: Length | None
    sample_rate: float | None
    zernike: bool
    pupil: tuple[float, ...] | None
    templates: dict[str, str]
    """The paths of the files wanted for each input, by flag."""
    joint: dict[str, str]
    """Those of the `LISTS` that hold all the inputs."""
    folder: str
    """What relative paths start from, since a cluster's workers have their own folders."""
    workers: int | None
    progress: bool
    brief: bool
    """Whether a fit is one of many in its input, and its text only an entry in a list."""
    tabled: bool
    """Whether a fit gives rows for --csv, in place of its text."""
    start: tuple[str, Fit] | None
    """The file of --start, and the fit in it."""

    @classmethod
    def from_flags(cls, args: argparse.Namespace, fit_options: dict[str, Any]) -> Self:
        given = {name: getattr(args, name) for name, _ in READ_OPTIONS}
        read_options = {name: text for name, text in given.items() if text is not None}
        with checking_usage():
            check_read_options(**read_options)
        if args.resume and not args.save:
            raise UsageError("--resume needs --save FILE, the record of what is already done")
        paths = _templates(args)
        joint = {f: paths[f] for f in LISTS if f in paths and not re.search(PLACEHOLDER, paths[f])}
        return cls(
            fit_options=fit_options,
            read_options=read_options,
            frames=args.frames,
            crop=args.crop,
            mask=args.mask,
            weights=args.weights,
            times=getattr(args, "times", None),
            pixel_size=args.pixel_size,
            sample_rate=args.sample_rate,
            zernike=args.zernike or args.pupil is not None,
            pupil=args.pupil,
            templates={flag: path for flag, path in paths.items() if flag not in joint},
            joint=joint,
            folder=os.getcwd(),
            workers=args.workers,
            progress=shows_progress(args.progress),
            brief=args.command == "locate",
            tabled=getattr(args, "csv", None) is not None,
            start=(path, load(path)) if (path := getattr(args, "start", None)) else None,
        )

    @property
    def options(self) -> dict[str, Any]:
        """The settings that can change a result."""
        names = "frames", "crop", "mask", "weights", "pixel_size", "sample_rate", "zernike", "pupil"
        given = {name: value for name in (*names, "times") if (value := getattr(self, name))}
        given |= {"start": self.start[0]} if self.start else {}
        return {"model": "auto"} | self.fit_options | self.read_options | given

    @property
    def beside(self) -> list[str]:
        """The files that are read with every input."""
        return [path for path in (self.mask, self.weights, self.times) if path is not None]

    def outputs(self, source: InputFile) -> dict[str, str]:
        return {flag: fill(template, source) for flag, template in self.templates.items()}

    def all_outputs(self, sources: Iterable[InputFile]) -> list[tuple[str, str]]:
        return [pair for source in sources for pair in self.outputs(source).items()]

    def absolute(self, path: str) -> str:
        """`path` as this process must spell it."""
        return path if os.getcwd() == self.folder else os.path.join(self.folder, path)

    def reading(self, source: InputFile) -> dict[str, str]:
        """The options of `read` for this input."""
        return self.read_options | ({} if source.select is None else {"select": source.select})

    def channel(self, source: InputFile) -> int:
        """The channel that was searched, from 0. For a negative one the channels are counted."""
        from ..readers import list_frames

        options = self.reading(source)
        text = options.get("channel", "0").lower()
        back = at = int(text) if text.lstrip("-").isdecimal() else int(text == "right")
        with suppress(OSError, ValueError):
            while back < 0:
                list_frames(self.absolute(source.name), **options | {"channel": str(at - back)})
                at += 1
        return at

    def window(self, shape: tuple[int, ...]) -> tuple[slice, ...]:
        """What --crop keeps of data of this shape."""
        if self.crop is None:
            return (slice(0, None),) * len(shape)
        if len(self.crop) != len(shape):
            raise ValueError(
                f"--crop needs a range for each axis of shape {shape}, got {len(self.crop)}"
            )
        for (start, stop), side in zip(self.crop, shape, strict=True):
            if start >= side or (stop or side) > side:
                raise ValueError(f"--crop {start}:{stop or ''} reaches outside the shape {shape}")
        return tuple(slice(*limits) for limits in self.crop)

    def opened(self, path: str, options: dict[str, str]) -> AbstractContextManager["Record"]:
        """A file, of which only the crop will be read if there is one and the format allows."""
        from ..readers import open_record, read_recording
        from ..readers.record import Record

        if self.crop is None:
            return nullcontext(Record.holding(read_recording(self.absolute(path), **options)))
        return open_record(self.absolute(path), **options)

    def _cropped(self, record: "Record") -> "Recording":
        window = self.window(record.shape)
        size = np.broadcast_to(False, record.shape)[window].size
        if size > MAX_SAMPLES:
            raise ValueError(
                f"--crop keeps {size:,} samples, past the size limit of {MAX_SAMPLES:,}; keep fewer"
            )
        return record.recording(window)

    def _beside(self, flag: str, path: str, shape: tuple[int, ...]) -> np.ndarray:
        """Read a mask, weights or times file, with a value for each sample, and crop it."""
        with self.opened(path, {}) as record:
            if record.shape != shape:
                raise ValueError(
                    f"{flag} must have the shape of the data, {shape}, got {record.shape}"
                )
            return self._cropped(record).values

    def left_out(self, shape: tuple[int, ...]) -> np.ndarray | None:
        """The --mask for data of this shape, cropped."""
        if self.mask is None:
            return None
        mask = np.ma.filled(self._beside("--mask", self.mask, shape) != 0, True)
        if mask.all():
            raise ValueError("--mask leaves out every sample: it must be 0 at those to use")
        return mask

    def sample_rate_for(self, shape: tuple[int, ...], own: float | None) -> float | None:
        """The rate to report in, once the flags are known to suit data of this shape."""
        if self.sample_rate and len(shape) != 1:
            raise ValueError(
                f"--sample-rate is for a 1-D signal, got shape {shape}; an image takes --pixel-size"
            )
        if self.zernike and len(shape) != 2:
            raise ValueError(f"--zernike is for an image, got shape {shape}")
        rate = (self.sample_rate or own) if len(shape) == 1 else None
        if rate is None and (flags := sorted(LISTS.keys() & (self.templates | self.joint))):
            raise ValueError(
                f"{flags[0]} needs a signal with a sample rate, for its seconds and Hz"
                + "; give --sample-rate, if it is evenly sampled" * (len(shape) == 1)
            )
        return rate

    def read(
        self, path: str, options: dict[str, str], *, keeps_times: bool = False
    ) -> tuple["Recording", tuple[int, ...]]:
        """What --crop keeps of a file, and the shape of the whole."""
        with self.opened(path, options) as record:
            if not keeps_times:
                require_even(record, "the signal")
            return self._cropped(record), record.shape

    def outcomes(self, source: InputFile) -> Iterator[Outcome]:
        """Do the work, and give at least one outcome."""
        yield self.finished(source, *self.fitted(source))

    def options_for(self, shape: tuple[int, ...], own_rate: float | None) -> dict[str, Any]:
        """The arguments of `fit` for the crop of data of this shape."""
        options = self.fit_options | {"workers": self.workers, "progress": self.progress}
        options["sample_rate"] = self.sample_rate_for(shape, own_rate)
        options["mask"] = self.left_out(shape)
        if self.weights is not None:
            options["weights"] = self._beside("--weights", self.weights, shape)
        if self.times is not None:
            options["times"] = self._beside("--times", self.times, shape)
            options["sample_rate"] = self.sample_rate
        return options

    def fitted(self, source: InputFile, **more: Any) -> tuple[Fit, list[str]]:
        """The fit of an input, with `more` options, and the reader's notes."""
        from ..fitting import fit

        cropped: Any
        cropped, shape = self.read(source.name, self.reading(source), keeps_times=True)
        more = {"start": self.start and self.start[1]} | more
        result = fit(cropped, **self.options_for(shape, cropped.sample_rate) | more)
        if self.crop and not result._sampling:
            result = result.shifted([part.start for part in self.window(shape)])
        return result, list(cropped.notes)

    def finished(self, source: InputFile, result: Fit, notes: list[str]) -> Outcome:
        """Write the outputs of an input's one fit."""
        makers = self._makers(result) | self.list_makers(source, [result])
        self.write(source, makers, None if result._sampling else result._sample_rate)
        if "--phase" in self.templates and len(result.components) > 1:
            notes.append(f"--phase holds the first of {len(result.components)} patterns.")
        return self.outcome(source, result, notes)

    def outcome(
        self, source: InputFile, result: Fit, notes: Iterable[str] = (), earlier: int = 0
    ) -> Outcome:
        """A fit in the units that the flags ask for. Its input has `earlier` patterns before it."""
        frame: dict[str, Any] = {} if source.frame is None else {"frame": source.frame}
        frame |= {} if source.time is None else {"time": source.time}
        frame |= {} if source.channel is None else {"channel": source.channel}
        record = {"file": source.name, **frame, **result.to_dict(), "options": self.options}
        record |= {"earlier_components": earlier} if earlier else {}
        text = "" if self.tabled else as_list(result) if self.brief else result.summary()
        if self.pixel_size:
            table = units.in_lengths(result, self.pixel_size)
            record["physical"] = units.as_json(table)
            text += units.as_text(table, "{:g} {} a pixel".format(*self.pixel_size))
        elif result._sample_rate:
            record["physical"] = units.as_json(units.in_hertz(result))
        if self.zernike:
            wavefronts = [pattern.zernike(self.pupil) for pattern in result.patterns]
            record["zernike"] = list(map(units.wavefront_as_json, wavefronts))
            text += "".join(f"\n\nComponent {n}: {terms}" for n, terms in enumerate(wavefronts, 1))
        fit = result.with_data(None) if self.joint else None
        if self.tabled:
            return Outcome(record, "", tuple(notes), table_rows(record, result), fit)
        text = re.sub(r"(?<=Component )\d+", lambda number: str(int(number[0]) + earlier), text)
        return Outcome(record, text, tuple(notes), [], fit)

    def _makers(self, result: Fit) -> dict[str, Callable[..., Any]]:
        from ..result.plot import plot_fit, plot_search

        def denoised() -> np.ndarray:
            fitted = result.fitted
            if self.templates["--denoised"].lower().endswith(".png"):
                # Extrapolated lighting would take up all the grey levels.
                fitted[np.isnan(result._observed())] = np.nan
            return fitted

        patterns, shape = result.patterns, result.shape
        return {
            "--denoised": denoised,
            "--residual": lambda: result.residual,
            "--phase": lambda: patterns[0].phase if patterns else np.full(shape, np.nan),
            "--envelope": lambda: reduce(np.hypot, (p.envelope for p in patterns), np.zeros(shape)),
            "--plot": partial(plot_fit, result),
            "--search-plot": partial(plot_search, result),
        }

    def list_makers(self, source: InputFile, fits: list[Fit]) -> dict[str, Callable[..., Any]]:
        """For each of the `LISTS`, a function that gives its lines for one input's fits."""
        counted = list(zip(fits, accumulate([0, *(len(f.components) for f in fits)]), strict=False))

        def boxes() -> list[bytes]:
            channel = self.channel(source)
            return [raven.HEADER, *(raven.selections(*pair, channel) for pair in counted)]

        def tracks() -> list[bytes]:
            return [track_header(self.frames), *(track_lines(*p, *source[:2]) for p in counted)]

        return {"--raven": boxes, "--tracks": tracks}

    def write(
        self, source: InputFile, makers: dict[str, Callable[..., Any]], sample_rate: float | None
    ) -> None:
        """Write what the flags ask for. A maker gives an array or lines, or draws."""
        for flag, path in self.outputs(source).items():
            if flag in _ARRAYS:
                write_array(flag, self.absolute(path), makers[flag](), sample_rate)
            elif flag in LISTS:
                GrowingFile(self.absolute(path)).add(makers[flag]())
            else:
                title = printable(str(source._replace(name=os.path.basename(source.name))))
                write_picture(flag, self.absolute(path), makers[flag], title)
