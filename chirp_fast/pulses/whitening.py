"""Turn the steady noise of a record white, so that one threshold serves at every frequency."""

import math

import numpy as np

from .pieces import level_around, take_out
from .stretches import Record, grown
from .windows import LAGS, LENGTHS, anchor_of, scan_windows, unaliased

#: The noise spectrum has at most so many bins, and is the median of at least so many frames.
_MOST_BINS = 256
_FEWEST_FRAMES = 64
#: More frames than this are not read: the median of each bin is then good to 5 %.
_MOST_FRAMES = 1024
#: Standard deviation of the log of a median of n exponential powers, times the root of n.
_MEDIAN_SCATTER = 1 / math.log(2)
#: A spectrum is flat if no bin, and no eighth of the bins, is so many deviations off.
_FLAT = 4.5
#: Noise is taken to be at least this share of the mean power, and of a typical bin's mean power.
#: The first is float32's rounding with room to spare; the second keeps the leakage of clean
#: pulses from passing for a noise spectrum.
_LEAST_OF_TOTAL = 1e-10
_LEAST_OF_TYPICAL = 1e-4
#: A chirp has passed for noise if it sweeps, and leaves under this share of
#: the supposed noise's power, or else under this share of its own.
_MOSTLY = 0.65
_EXACT = 1e-5
#: It needs this gain, in units of the level around it: noise reaches half as much.
_CLEAR = 35
#: Noise beside it is read in so many bins to either side, and is narrow if so many times denser.
_BESIDE, _NARROW = 16, 2.0
#: It is sought in so many samples about the middle of the record.
_PROBED = 1 << 15
#: A click holds this share of the energy of three frames of so many samples, even beside another.
_CLICK, _CLICK_FRAME = 0.3, 32
#: Share of the used samples that must be left after those beside gaps are dropped.
_KEPT = 0.8


def find_clicks(lines: np.ndarray) -> np.ndarray:
    """The samples that each outweigh all those around them."""
    frames = lines[:, : lines.shape[1] // _CLICK_FRAME * _CLICK_FRAME]
    frames = frames.reshape(len(lines), -1, _CLICK_FRAME)
    energies = np.einsum("pfs,pfs->f", frames, frames)
    around = np.append(energies, 0)[1:] + np.append(0, energies)[:-1]
    loud = np.flatnonzero(energies > _CLICK * around)
    powers = np.square(frames[:, loud]).sum(axis=0)
    is_click = powers.max(axis=1) > _CLICK * (around + energies)[loud]
    return (loud * _CLICK_FRAME + powers.argmax(axis=1))[is_click]


def _noise_spectrum(lines: np.ndarray, used: np.ndarray | None) -> tuple[np.ndarray, int]:
    """The median power of each bin over time, which pulses hardly move; and the frames read."""
    import scipy.fft

    length = lines.shape[1]
    bins = min(max(1 << (2 * length // _FEWEST_FRAMES).bit_length() >> 1, 8), _MOST_BINS)
    hop = bins // 2 * (2 * length // (bins * _MOST_FRAMES) + 1)
    starts = np.arange(min(anchor_of(lines) % hop, length - bins), length - bins + 1, hop)
    index = starts[:, None] + np.arange(bins)
    frames = lines[0, index] + 1j * lines[1, index] if len(lines) == 2 else lines[0, index]
    taper = np.hanning(bins + 2)[1:-1].astype(np.float32)
    weights = np.full(len(frames), taper @ taper) if used is None else used[index] @ taper**2
    # Digital silence and gaps say nothing of the noise.
    live = (weights >= weights.max() / 2) & (weights > 0) & (frames != frames[:, :1]).any(axis=1)
    if live.sum() <= min(len(live), 2 * _FEWEST_FRAMES) // 16:  # Those few may hold only pulses.
        return np.full(bins, np.mean(lines**2)), 1
    power = np.abs(scipy.fft.fft(frames[live] * taper)) ** 2 / weights[live, None]
    least = _LEAST_OF_TOTAL * np.mean(lines**2) + _LEAST_OF_TYPICAL * np.median(power.mean(axis=0))
    spectrum = np.sort(power.T)[:, (len(power) - 1) // 2 : len(power) // 2 + 1].mean(
        axis=1
    ) / math.log(2)
    if len(lines) == 1:  # These two bins are real, and a square's median is 0.455 of its mean.
        spectrum[[0, bins // 2]] *= math.log(2) / 0.455
    return np.maximum(spectrum, least), len(power)


def _is_flat(spectrum: np.ndarray, frames: int) -> bool:
    logs = np.log(spectrum / np.median(spectrum)) * math.sqrt(frames) / _MEDIAN_SCATTER
    bands = logs.reshape(8, -1).mean(axis=1) * math.sqrt(max(len(logs) / 16, 1))
    return max(np.abs(logs).max(), np.abs(bands).max()) < _FLAT


def _smoothed(spectrum: np.ndarray, frames: int) -> np.ndarray:
    """Without the scatter of its estimate, which would ripple the envelope of every sweep."""
    logs = np.log(spectrum)
    smooth, close = logs, np.ones(len(logs), bool)
    for width in (2, 4, 8, 16):  # Each bin takes the widest mean that agrees with the narrower.
        if 4 * width > len(logs):
            break
        kernel = np.hanning(2 * width + 1) / width
        wider = np.convolve(np.pad(logs, width, mode="wrap"), kernel, mode="valid")
        close &= np.abs(wider - smooth) < _FLAT * _MEDIAN_SCATTER / math.sqrt(frames * width)
        smooth = np.where(close, wider, smooth)
    return np.exp(smooth)


def _filtered(lines: np.ndarray, response: np.ndarray) -> np.ndarray:
    """Through the filter of this real response, which delays nothing and keeps every phase."""
    import scipy.fft

    bins, length = len(response), lines.shape[1]
    taps = np.fft.fftshift(np.fft.ifft(response)) * np.hanning(bins + 1)[:-1]
    block, hop = 16 * bins, 15 * bins
    after = -length % hop + bins // 2
    padded = np.pad(lines, ((0, 0), (bins // 2, after)), mode="reflect", reflect_type="odd")
    frames = np.lib.stride_tricks.sliding_window_view(padded, block, axis=1)[:, ::hop]
    gains = np.fft.fft(taps, block).astype(np.complex64)
    if len(lines) == 1:
        out = scipy.fft.irfft(scipy.fft.rfft(frames) * gains[: block // 2 + 1])
    else:
        both = scipy.fft.ifft(scipy.fft.fft(frames[0] + 1j * frames[1]) * gains)
        out = np.stack([both.real, both.imag])
    return np.ascontiguousarray(out[:, :, bins:].reshape(len(lines), -1)[:, :length])


def _power_in_pauses(record: Record) -> float:
    """That of the quietest tenth of the time, which bounds the noise's; infinite if unknown."""
    depth, count = len(record.lines), record.length // _MOST_BINS
    frames = record.lines[:, : count * _MOST_BINS].reshape(depth, count, _MOST_BINS)
    powers = np.einsum("pfs,pfs->f", frames, frames) / _MOST_BINS
    powers = np.sort(powers[powers > 0])
    return float(powers[len(powers) // 10]) if len(powers) and record.used is None else math.inf


def _level_under_sweeps(record: Record, spectrum: np.ndarray) -> float | None:
    """The true noise level, if sweeps that follow each other without a pause made this spectrum.

    Any window then holds a chirp that explains most of it, and that ends as a steady tone does not.
    """
    whole = record
    part = slice(max(record.length - _PROBED, 0) // 2, (record.length + _PROBED) // 2)
    record = Record(record.lines[:, part], None if record.used is None else record.used[part])
    for length in (length for length in LENGTHS[:2] if 3 * length <= record.length):
        starts = np.array([1, 2]) * (record.length - length) // 3
        for found in scan_windows(record, starts, length, unaliased(length), LAGS):
            if found.gain < (record.excess(*found[:2]) + length * len(record.lines) / 2) / 3:
                continue
            found = grown(record, found)
            if not found.is_sweep:
                continue
            if found.gain < _CLEAR * level_around(record, found)[0]:
                continue
            rim = found.length // 16
            inner = Record(record.lines[:, found.start + rim : found.stop - rim].copy(), None)
            power = float(np.square(inner.lines).sum()) / inner.length
            take_out(inner, flat := found._replace(start=0, stop=inner.length))
            left = float(np.square(inner.lines).sum()) / inner.length
            track = found.frequency_at(np.linspace(found.start, found.stop, len(spectrum)))
            passed = spectrum[np.rint(track / math.tau * len(spectrum)).astype(int) % len(spectrum)]
            most = min(_MOSTLY * passed.mean(), _NARROW * _power_in_pauses(whole))
            if left < max(most, _EXACT * power):
                # Behind a receiver's filter, all of that lies in a narrow band about the sweep.
                mixed = inner.values(0, inner.length) * flat.carrier().conj()
                beside = np.abs(np.fft.fft(mixed).take(range(-_BESIDE, _BESIDE), mode="wrap")) ** 2
                near = float(np.median(beside)) / inner.length / math.log(2)
                return max(near if near > _NARROW * left else left, _EXACT * power)
    return None


def _beyond_gaps(used: np.ndarray, reach: int) -> np.ndarray:
    """Without the samples at which a filter rings from a gap, unless that costs too many."""
    gaps = np.pad(np.cumsum(~used), (reach + 1, reach), mode="edge")
    clear = used & (gaps[2 * reach + 1 :] == gaps[: -2 * reach - 1])
    return clear if np.count_nonzero(clear) > _KEPT * np.count_nonzero(used) else used


def whitened(lines: np.ndarray, used: np.ndarray | None) -> tuple[Record, bool]:
    """`standardised` planes of a signal, filtered so that their noise is white with power 1; and
    whether it was white already."""
    spectrum, frames = _noise_spectrum(lines, used)
    level = float(spectrum.mean())
    scaled = Record(lines / np.float32(math.sqrt(level)), used)
    if share := _level_under_sweeps(scaled, spectrum / level):
        return Record(scaled.lines / np.float32(math.sqrt(share)), used), True
    if _is_flat(spectrum, frames):
        return scaled, True
    spectrum = _smoothed(spectrum, frames)
    # The filter blurs its response over three bins, and must still hold a sharp peak down.
    spectrum = np.maximum.reduce([np.roll(spectrum, step) for step in (-1, 0, 1)])
    out = _filtered(lines, spectrum**-0.5)
    if used is None:
        return Record(out, None), False
    used = _beyond_gaps(used, len(spectrum) // 2)
    return Record(out * used, used), False
