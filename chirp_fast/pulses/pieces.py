"""Test a stretch against the noise around it, and subtract it from the record."""

import math

import numpy as np

from .stretches import Record, Stretch

#: Highest degree of the complex envelope that is subtracted, and the samples a degree needs.
_DEGREE = 6
_SAMPLES_A_DEGREE = 24
#: The noise around a stretch is taken from so many of its lengths and bins on each side.
_AROUND = 2
_AROUND_BINS = 5
#: So few bins show as well in this many sums, whose FFT is far quicker than one of any length.
_SUMS = 256
#: A level counts as raised when it is so many deviations above what was expected.
_RAISED = 2.5
#: An envelope that explains under this share of the gain is as good as constant.
_CONSTANT = 0.02
#: Log of the searches over ends and lengths for each disjoint window, beyond the factor that
#: grows with the gain. Set so that noise alone stays under `false_alarm`.
_LOG_ENDS = 2.5


def log_chirps(length: int, rate: float, is_complex: bool) -> float:
    """Log of the distinct chirps of this length whose rate is no larger than this one."""
    rates = max(abs(math.remainder(rate, math.pi)), math.pi / length) * length**2 / math.sqrt(180)
    return math.log(rates * length / math.sqrt(3) * (2 if is_complex else 1))


def _evidence(gain: float, level: float, pairs: float) -> float:
    """Minus the log of the chance of this gain, in noise whose level came from so many powers."""
    return pairs * math.log1p(gain / (level * pairs))


def level_around(record: Record, stretch: Stretch) -> tuple[float, int]:
    """The median power near a stretch in time and frequency, and the powers that it is worth."""
    start, stop, length = stretch.start, stretch.stop, stretch.length
    before, after = min(start // length, _AROUND), min((record.length - stop) // length, _AROUND)
    wide = stretch.over(start - before * length, stop + after * length)
    parts = record.values(wide.start, wide.stop).reshape(-1, length) * stretch.carrier().conj()
    if length > _SUMS:
        parts = np.add.reduceat(parts, np.arange(_SUMS) * length // _SUMS, axis=1)
    bins = np.arange(-_AROUND_BINS, _AROUND_BINS + 1)
    powers = np.abs(np.fft.fft(parts)[:, bins]) ** 2 / length
    level = float(np.sort(powers, axis=None)[powers.size // 2]) / math.log(2)
    if len(powers) > 1 and not stretch.is_sweep:
        # It may be one swell of a resonance, which is narrow and has others before and after.
        beside = np.delete(powers[:, np.abs(bins) <= 1], before, axis=0)
        level = max(level, float(beside.mean()) / (1 + _RAISED / math.sqrt(beside.size)))
    return level, powers.size // 2


def stands_out(record: Record, stretch: Stretch, margin: float) -> bool:
    """Whether a window's chirp is so far above its rivals, in the noise or clutter around it."""
    around, pairs = level_around(record, stretch)
    level = max(around / (1 + _RAISED / math.sqrt(pairs)), 1)
    return stretch.gain > level * (
        log_chirps(stretch.length, stretch.rate, record.is_complex) + margin
    )


def is_significant(record: Record, stretch: Stretch, false_alarm: float) -> bool:
    """Against the record's noise, and against louder noise during the stretch or around it.

    The last two keep clicks, bursts and reverberation from passing for chirps.
    """
    gain, length = stretch.gain, stretch.length
    # Peaks grow in number with their height: once for frequency and rate, once for each end.
    trials = log_chirps(length, stretch.rate, record.is_complex) + math.log(record.length / length)
    needed = tail = trials + _LOG_ENDS - math.log(false_alarm)
    for _ in range(3):
        needed = tail + 3 * math.log(max(needed, 3))
    if gain < needed:
        return False
    halves = 1 if record.is_complex else 2
    pairs = max(float(record.weights(*stretch[:2]).sum()) / halves - 2, 1)
    energy = float(np.square(record.lines[:, stretch.start : stretch.stop]).sum())
    during = max(energy / halves - gain, 0) / pairs
    doubt = 1 + _RAISED / math.sqrt(pairs)
    if during > doubt and gain < needed * during * doubt:
        return False
    around, pairs = level_around(record, stretch)
    return around < 1 + _RAISED / math.sqrt(pairs) or _evidence(gain, around, pairs) > needed


def _enveloped(record: Record, stretch: Stretch, most: int = _DEGREE) -> tuple[np.ndarray, bool]:
    """The stretch under its best complex envelope, and whether a straight one does as well."""
    start, stop = stretch[:2]
    weights, values = record.weights(start, stop), record.values(start, stop)
    wave, count = stretch.carrier() * weights, max(float(weights.sum()), 1)
    degree = min(most, int(count) // _SAMPLES_A_DEGREE)
    shapes = np.polynomial.legendre.legvander(np.linspace(-1, 1, stretch.length), degree).T
    columns = (
        shapes * wave if record.is_complex else np.vstack([shapes * wave.real, shapes * wave.imag])
    )
    gram = columns.conj() @ columns.T
    gram += 1e-9 * count * np.eye(len(gram))  # A real chirp near frequency 0 has no sine.
    sums = columns.conj() @ values
    amplitudes = np.linalg.solve(gram, sums)
    cosines, sines = amplitudes[: degree + 1], amplitudes[degree + 1 :]
    terms = cosines if record.is_complex else cosines - 1j * sines
    terms = terms[1:] / (terms[0] + 1e-30)
    terms[:1] = terms[:1].imag  # Whitening tilts the amplitude of a sweep.
    strays = np.abs(terms) ** 2 @ (1 / (2 * np.arange(degree) + 3))
    allowed = degree + 2 * _RAISED * math.sqrt(degree) + _CONSTANT * stretch.gain
    return amplitudes @ columns, bool(strays * stretch.gain < allowed)


def is_exact(record: Record, stretch: Stretch) -> bool:
    """Whether its amplitude is linear and its phase quadratic, as far as the noise shows."""
    return _enveloped(record, stretch)[1]


def take_out(record: Record, stretch: Stretch, degree: int = _DEGREE) -> None:
    """Subtract the stretch under a complex envelope, a polynomial of up to this degree."""
    fitted = _enveloped(record, stretch, degree)[0]
    record.lines[0, stretch.start : stretch.stop] -= fitted.real
    if record.is_complex:
        record.lines[1, stretch.start : stretch.stop] -= fitted.imag
