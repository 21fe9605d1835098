"""The work on one file. It may run in another process or on another machine."""

import functools
import os
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..result.fit import Fit
from . import units
from .paths import fill
from .terminal import announce_compilation, printable
from .values import Crop, Length
from .writers import write_array, write_picture


class Outcome(NamedTuple):
    record: dict[str, Any]
    text: str
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Job:
    """Everything that the flags say about a file. Calling it with the file's name fits it."""

    fit_options: dict[str, Any]
    read_options: dict[str, str]
    crop: Crop | None
    mask: str | None
    pixel_size: Length | None
    sample_rate: float | None
    templates: dict[str, str]
    """The paths of the arrays and pictures wanted, by flag."""
    folder: str
    """What relative paths start from, since a cluster's workers have their own folders."""
    workers: int | None
    progress: bool

    @property
    def options(self) -> dict[str, Any]:
        """The settings that can change a result."""
        names = ("crop", "mask", "pixel_size", "sample_rate")
        given = {name: value for name in names if (value := getattr(self, name)) is not None}
        return self.fit_options | self.read_options | given

    def outputs(self, name: str) -> dict[str, str]:
        return {flag: fill(template, name) for flag, template in self.templates.items()}

    def _locate(self, path: str) -> str:
        return path if os.getcwd() == self.folder else os.path.join(self.folder, path)

    def read_mask(self) -> np.ndarray | None:
        from ..readers import read

        if self.mask is None:
            return None
        return np.ma.filled(read(self._locate(self.mask)) != 0, True)

    def __call__(self, name: str) -> Outcome:
        from ..readers import read_recording

        recording = read_recording(self._locate(name), **self.read_options)
        shape = recording.values.shape
        if self.sample_rate and len(shape) != 1:
            raise ValueError(
                f"--sample-rate is for a 1-D signal, got shape {shape}; an image takes --pixel-size"
            )
        own_rate = recording.sample_rate if len(shape) == 1 else None
        sample_rate = self.sample_rate or own_rate
        result = self._fit(recording.values)
        self._write(name, result, sample_rate)

        record = {"file": name, **result.to_dict(), "options": self.options}
        text = result.summary()
        if self.pixel_size:
            table = units.in_lengths(result, self.pixel_size)
            record |= {"physical": units.as_json(table)}
            text += units.as_text(table, "{:g} {} a pixel".format(*self.pixel_size))
        elif sample_rate:
            table = units.in_hertz(result, sample_rate)
            record |= {"sample_rate": sample_rate, "physical": units.as_json(table)}
            text += units.as_text(table, f"{sample_rate:.10g} samples a second")
        return Outcome(record, text, tuple(recording.notes))

    def _fit(self, values: np.ndarray) -> Fit:
        window = _window(self.crop, values.shape)
        mask = self.read_mask()
        if mask is not None:
            if mask.shape != values.shape:
                raise ValueError(
                    f"--mask must have the shape of the data, {values.shape}, got {mask.shape}"
                )
            if mask[window].all():
                raise ValueError("--mask leaves out every sample: it must be 0 at those to use")
            mask = mask[window]
        announce_compilation()
        from ..fitting import fit

        result = fit(
            values[window],
            mask=mask,
            workers=self.workers,
            progress=self.progress,
            **self.fit_options,
        )
        return result.shifted([part.start for part in window]) if self.crop else result

    def _write(self, name: str, result: Fit, sample_rate: float | None) -> None:
        for flag, given in self.outputs(name).items():
            path = self._locate(given)
            if flag == "--residual":
                write_array(path, result.residual, sample_rate)
            elif flag == "--denoised":
                fitted = result.fitted
                if path.lower().endswith(".png"):
                    # Extrapolated lighting would take up all the grey levels.
                    fitted[np.isnan(result._observed())] = np.nan
                write_array(path, fitted, sample_rate)
            else:
                from ..result.plot import plot_fit, plot_search

                draw = functools.partial(plot_search, result)
                if flag == "--plot":
                    draw = functools.partial(plot_fit, result, sample_rate=sample_rate)
                write_picture(path, draw, printable(os.path.basename(name)))


def _window(crop: Crop | None, shape: tuple[int, ...]) -> tuple[slice, ...]:
    if crop is None:
        return (slice(None),) * len(shape)
    if len(crop) != len(shape):
        raise ValueError(f"--crop needs a range for each axis of shape {shape}, got {len(crop)}")
    for (start, stop), side in zip(crop, shape, strict=True):
        if start >= side or (stop or side) > side:
            raise ValueError(f"--crop {start}:{stop or ''} reaches outside the shape {shape}")
    return tuple(slice(*limits) for limits in crop)
