"""`demodulate_steps`: phase-shifting interferometry, by least squares at each sample."""

import math
import os
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import whole_number
from ..inputs.arrays import as_array, as_numbers
from ..limits import MIN_SIDE
from ..model.doubt import Doubt
from ..runtime.blas import one_blas_thread
from .doubts import unwrapping_doubts
from .grids import local_mean, whole
from .inputs import opened
from .shifts import find_steps
from .unwrapping import unwrapped
from .wave import Wave

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Steps are too small if they magnify the noise so many times over evenly spread ones.
_MOST_GAIN = 100
#: The noise is averaged over about so many samples.
_NOISE_WINDOW = {False: 15, True: 225}
#: There are fringes where most of a window has so many times the noise's power.
_LEAST_SNR, _VOTE_WINDOW = 4, {False: 5, True: 25}


def demodulate_steps(
    frames: Iterable[ArrayLike | str | os.PathLike[str]] | str | os.PathLike[str],
    steps: ArrayLike | None = None,
    *,
    mask: ArrayLike | None = None,
    workers: int | None = None,
) -> Wave:
    """Recover the amplitude and phase of fringes from frames whose phase was stepped.

    Frame k is ``background + amplitude * cos(phase + steps[k])``. Each sample is solved alone, so
    closed fringes and a mirror at null keep their full resolution. Nothing is removed.

    Parameters
    ----------
    frames : array_like, paths or path
        Three or more real images or signals along the first axis, their files, or one file of
        them. A sample that is NaN or masked in any frame is left out.
    steps : array_like, optional
        Each frame's phase shift, in radians. By default they are found: they may be uneven, start
        at 0 and are taken to rise, by under π a frame, which sets the sign of the phase.
    mask : array_like of bool, optional
        Shaped like a frame; True where a sample is to be left out.
    workers : int, optional
        The most threads. This method uses one.

    Returns
    -------
    Wave
        With its `steps`, and no `carrier`.

    Raises
    ------
    ValueError
        If there are under three frames, their shapes differ, or the steps are too small to solve.

    Examples
    --------
    >>> row, column = np.indices((64, 64))
    >>> rings = ((row - 30) ** 2 + (column - 34) ** 2) / 200
    >>> wave = demodulate_steps([5 + 2 * np.cos(rings + step) for step in (0, 1, 2.2, 3.1, 4.5)])
    >>> print(wave.steps.round(2), round(wave.phase[30, 54] - wave.phase[30, 34], 2))
    [0.  1.  2.2 3.1 4.5] 2.0
    """
    if workers is not None:
        whole_number("workers", workers, 1)
    stack = _as_stack(frames, mask)
    with one_blas_thread():
        if steps is not None:
            return SteppedWave(stack, _as_steps(steps, len(stack)), None)
        found, error = find_steps(stack)
        return SteppedWave(stack, _as_steps(found, len(stack)), error)


def _as_stack(frames: Any, mask: Any) -> np.ndarray:
    """A copy of the frames, in which a sample that any of them lacks is NaN in all."""
    if isinstance(frames, str | os.PathLike):
        from ..readers import list_frames, read_recording

        frames = [read_recording(frames, select=name) for name in list_frames(frames)]
    if not np.iterable(frames):
        raise TypeError(f"frames must be arrays or paths, got {type(frames).__name__}")
    frames = list(frames)
    if len(frames) < 3:
        raise ValueError(f"phase steps need three frames or more, got {len(frames)}")
    for number, frame in enumerate(frames):
        try:
            values, missing = as_array(opened(frame), None if number else mask)
        except (TypeError, ValueError) as error:
            raise type(error)(f"frame {number}: {str(error).removeprefix('y ')}") from None
        if not number:
            stack, left_out = np.empty((len(frames), *values.shape)), np.zeros(values.shape, bool)
        if values.shape != left_out.shape:
            raise ValueError(
                f"frames must have one shape, but frame 0 has {left_out.shape} and frame {number} "
                f"has {values.shape}"
            )
        if values.dtype.kind == "c":
            raise TypeError("frames must be real; complex data hold their phase already")
        stack[number] = values
        if missing is not None or not math.isfinite(values.sum()):
            left_out |= ~np.isfinite(values) | (False if missing is None else missing)
    if min(left_out.shape) < MIN_SIDE or left_out.size - np.count_nonzero(left_out) < MIN_SIDE**2:
        raise ValueError(f"too few samples are left in frames of shape {left_out.shape}")
    if left_out.any():
        stack[:, left_out] = np.nan
    return stack


def _terms(steps: np.ndarray) -> np.ndarray:
    """The design matrix of the field's real and imaginary parts, and the background."""
    return np.column_stack([np.cos(steps), -np.sin(steps), np.ones(len(steps))])


def _as_steps(steps: Any, count: int) -> np.ndarray:
    given = as_numbers("steps", steps)
    if given.shape != (count,) or given.dtype.kind in "bc" or not np.isfinite(given).all():
        raise ValueError(f"steps must be {count} finite angles in radians, one for each frame")
    if np.linalg.svd(_terms(given), compute_uv=False)[-1] < math.sqrt(count / 2) / _MOST_GAIN:
        raise ValueError(
            f"the steps {given.round(3).tolist()} are too small to solve: three must differ, by "
            "0.3 rad or more, and not by whole turns"
        )
    return given.astype(float)


class SteppedWave(Wave):
    """The `Wave` of stepped frames. `error` is that of the steps, or None if they were given."""

    _stack: np.ndarray
    _steps: np.ndarray
    _error: float | None

    def __init__(self, stack: np.ndarray, steps: np.ndarray, error: float | None) -> None:
        vars(self).update(_stack=stack, _steps=steps, _error=error)

    def __reduce__(self) -> tuple[Any, ...]:
        return SteppedWave, (self._stack, self._steps, self._error)

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._stack.shape[1:]

    @property
    def _sign_is_open(self) -> bool:
        return self._error is not None

    @property
    def steps(self) -> np.ndarray:
        return self._steps.copy()

    @property
    def carrier(self) -> None:  # type: ignore[override]
        return None

    @property
    def resolution(self) -> float:
        return 2.0

    @cached_property
    def field(self) -> np.ndarray:
        solver = np.linalg.pinv(_terms(self._steps))[:2]
        with one_blas_thread():
            pairs = self._stack.reshape(len(self._steps), -1).T @ solver.T
        return pairs.view(complex).reshape(self._shape)

    @cached_property
    def _covariance(self) -> np.ndarray:
        """Of the real and imaginary parts of `field`, for noise of variance 1."""
        return np.linalg.inv(_terms(self._steps).T @ _terms(self._steps))[:2, :2]

    @cached_property
    def _noise(self) -> np.ndarray:
        """The local variance of the frames: of the residual, or for three, of the background."""
        terms, stack = _terms(self._steps), self._stack.reshape(len(self._steps), -1)
        shape, unit = np.atleast_2d(self.field).shape, np.nanmedian(self.amplitude) or 1
        if len(terms) > 3:
            squares = np.mean((np.linalg.svd(terms)[0][:, 3:].T @ stack) ** 2, axis=0)
        else:
            weights = np.linalg.inv(terms)[2]
            squares = np.convolve(weights @ stack, (1, -2, 1), "same") ** 2 / (
                6 * weights @ weights
            )
        own = squares.reshape(shape) / unit**2
        used = own < 100 * np.nanquantile(own, 0.99) + 1e-30
        local = local_mean(np.where(used, own, 0), used, _NOISE_WINDOW[len(self._shape) == 1])
        # An outlier spoils its own sample alone. The floor is the rounding of the data.
        floor = (1e-13 * np.nan_to_num(self._stack[0])) ** 2
        return np.fmax(np.where(used, local, own) * unit**2, floor)

    @cached_property
    def _parts(self) -> np.ndarray:
        from scipy.ndimage import label

        power, size = np.atleast_2d(self.amplitude) ** 2, _VOTE_WINDOW[len(self._shape) == 1]
        used, noise = ~np.isnan(power), self._noise * np.trace(self._covariance)
        parts = label(used & (local_mean(power > _LEAST_SNR * noise, used, size) > 0.5))[0]
        sizes = np.bincount(parts.ravel())
        is_kept = sizes > sizes[1:].max(initial=0) / 100
        return label((parts > 0) & is_kept[parts])[0]

    @cached_property
    def phase(self) -> np.ndarray:
        from scipy.ndimage import mean

        parts = self._parts
        if not parts.any():
            raise ValueError("the frames hold no fringes that move by these steps")
        phase = unwrapped(np.angle(np.nan_to_num(np.atleast_2d(self.field))), parts > 0)
        turns = np.rint(mean(phase, parts, np.arange(1, parts.max() + 1)) / math.tau)
        return (phase - math.tau * np.append(np.nan, turns)[parts]).reshape(self._shape)

    @cached_property
    def phase_stderr(self) -> np.ndarray:
        (xx, xy), (_, yy) = self._covariance
        cosine, sine = np.cos(self.phase), np.sin(self.phase)
        across = xx * sine**2 - 2 * xy * sine * cosine + yy * cosine**2
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = self._noise.reshape(self._shape) * across / self.amplitude**2
        return np.sqrt(variance + (self._error or 0) ** 2)

    @cached_property
    def doubts(self) -> tuple[Doubt, ...]:
        phase, field = np.atleast_2d(self.phase, self.field)
        snr = np.abs(field) ** 2 / (self._noise * np.trace(self._covariance) + 1e-300)
        return tuple(unwrapping_doubts(whole(phase.shape), phase, self._parts, snr, False))

    def _headline(self) -> str:
        return f"Wave in {len(self._steps)} frames of " + " x ".join(map(str, self._shape))

    def _method_lines(self) -> dict[str, str]:
        steps = ", ".join(f"{step:.3f}" for step in self._steps)
        if self._error is None:
            return {"steps": f"{steps} rad, as given", "sign": "fixed by the steps"}
        return {
            "steps": f"{steps} rad, found to about {self._error:.1g}",
            "sign": "that of rising steps; if they fell, the phase is its negative",
        }

    def _draw(self, figure: "Figure") -> None:
        from .plot import draw_steps, draw_wave

        maps = self.amplitude, self.phase, self.phase_stderr
        draw_steps(draw_wave(figure, self._stack[0], "First frame", *maps), self._steps)
