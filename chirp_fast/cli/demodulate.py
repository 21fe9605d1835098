"""``chirp-fast demodulate``: the wave of each file or frame, or one from their phase steps."""

import argparse
import re
from dataclasses import replace
from typing import Any

from ..demodulation import Wave, demodulate, demodulate_steps
from ..demodulation.inputs import as_frequency, check_settings
from ..runtime.progress import fork_safe_bar
from .job import Job
from .listing import list_inputs
from .paths import InputFile, check_distinct, prepare_outputs
from .running import about
from .terminal import UsageError, checking_usage, describe, printable, say, show


class _Series:
    """The inputs in turn. Each takes the carrier of the one before, where that suits it."""

    def __init__(self, job: Job, args: argparse.Namespace) -> None:
        self._job, self._rough, self._is_independent = job, args.carrier, args.independent
        self._earlier: Wave | None = None
        self._reference = self._reference_shape = None
        if args.reference is not None:
            options = {name: text for name, text in job.read_options.items() if name != "select"}
            options |= {} if args.reference_select is None else {"select": args.reference_select}
            try:
                recording, self._reference_shape = job.read(args.reference, options)
            except ValueError as error:
                raise ValueError(str(error).replace("(--select", "(--reference-select")) from error
            self._reference = recording.values

    def _wave(self, source: InputFile, values: Any, **options: Any) -> Wave:
        if self._earlier is None or self._is_independent:
            return demodulate(values, carrier=self._rough, **options)
        try:
            return demodulate(values, carrier=self._earlier, **options)
        except ValueError:
            wave = demodulate(values, carrier=self._rough, **options)
        say(f"note: {source}: the earlier carrier does not suit it, so its own was found")
        return wave

    def text(self, source: InputFile) -> str:
        """Demodulate one input and write its outputs. Returns what is to be printed."""
        if source.error:
            raise source.error
        job = self._job
        recording, shape = job.read(source.name, job.reading(source))
        if self._reference_shape not in (None, shape):
            raise ValueError(
                f"--reference must have the shape of the data, {shape}, got {self._reference_shape}"
            )
        sample_rate = job.sample_rate_for(shape, recording.sample_rate)
        options = {"reference": self._reference, "mask": job.left_out(shape), **job.fit_options}
        wave = self._earlier = self._wave(source, recording.values, workers=job.workers, **options)
        for note in recording.notes if not source.frame else ():
            say(f"note: {source.name}: {about(source.name, note)}")
        return _written(job, source, wave, sample_rate)


def _written(job: Job, source: InputFile, wave: Wave, sample_rate: float | None) -> str:
    """Write a wave's outputs. Returns what is to be printed."""
    makers: dict[str, Any] = {
        "--phase": lambda: wave.phase,
        "--amplitude": lambda: wave.amplitude,
        "--plot": wave.plot,
    }
    job.write(source, makers, sample_rate)
    text = re.sub(
        r"carrier=\((.*?)\)", lambda m: f"--carrier {m[1].replace(' ', '')}", wave.summary()
    )
    text += f"\n\n{wave.zernike(job.pupil)}" if job.zernike else ""
    samples = f"resolution  {wave.resolution:.3g} samples"
    if job.pixel_size:
        size, unit = job.pixel_size
        return text.replace(samples, f"{samples}, or {wave.resolution * size:.3g} {unit}")
    if sample_rate:
        return text.replace(samples, f"{samples}, or {sample_rate / wave.resolution:.4g} Hz")
    return text


def _run_steps(job: Job, args: argparse.Namespace) -> int:
    """All the inputs' frames give one wave, whose outputs take the name of the first."""
    for name in ("reference", "carrier", "carrier_degree", "resolution", "independent"):
        if getattr(args, name) not in (None, False):
            raise UsageError(f"--steps needs no carrier, so leave out --{name.replace('_', '-')}")
    sources = list_inputs(replace(job, frames=True), args.files, job.beside)
    first = InputFile(sources[0].name, 0 if job.frames else None)
    check_distinct(job.all_outputs([first]), [source.name for source in sources] + job.beside)
    prepare_outputs(job.all_outputs([first]), args.overwrite)
    frames = []
    for source in sources:
        if source.error:
            raise source.error
        recording, shape = job.read(source.name, job.reading(source))
        frames.append(recording.values)
    sample_rate = job.sample_rate_for(shape, recording.sample_rate)
    wave = demodulate_steps(frames, args.steps or None, mask=job.left_out(shape))
    show(f"{printable(first.name)}: {_written(job, first, wave, sample_rate)}\n")
    return 0


def run(args: argparse.Namespace) -> int:
    degree = "auto" if args.carrier_degree is None else args.carrier_degree
    with checking_usage():
        check_settings(degree, args.resolution, args.workers)
        if args.carrier is not None:
            as_frequency(args.carrier, len(args.carrier))
    if args.reference_select is not None and args.reference is None:
        raise UsageError("--reference-select needs --reference FILE")
    job = Job.from_flags(args, {"carrier_degree": degree, "resolution": args.resolution})
    if args.steps is not None:
        return _run_steps(job, args)
    beside = [path for path in (args.reference, job.mask) if path is not None]
    # The reference and the mask may lie in a folder of inputs; one that is named is an input too.
    sources = list_inputs(job, args.files, [path for path in beside if path not in args.files])
    check_distinct(job.all_outputs(sources), [source.name for source in sources] + beside)
    prepare_outputs(job.all_outputs(sources), args.overwrite)
    series, failures, noun = _Series(job, args), 0, "frame" if job.frames else "file"
    hidden = not job.progress or len(sources) < 2
    for source in (bar := fork_safe_bar(sources, unit=noun, disable=hidden)):
        try:
            text = series.text(source)
        except Exception as error:
            failures += 1
            with bar.external_write_mode():
                say(f"error: {source}: {about(source.name, describe(error))}")
        else:
            with bar.external_write_mode():
                show(f"{printable(str(source))}: {text}\n")
    if failures and len(sources) > 1:
        say(f"{failures} of {len(sources)} {noun}s could not be demodulated")
    return 1 if failures else 0
