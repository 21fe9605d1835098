"""The rows of public files, which are not ours to distribute. README.md, here, has their sources.

Most of their answers are model-made cross-checks. Places are (row, column) and times are seconds.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy import ndimage

import chirp_fast as cf
from chirp_fast.readers import read_recording

from . import judges
from .answers import Found, Row, demodulate, fit, locate
from .cases import Case, Kind
from .judges import Marks, marks

BLOOD_CELLS = (145, 170), (330, 425), (325, 800), (335, 915), (505, 135), (825, 240)


def _has_slopes(found: Found, slopes: dict, within: float) -> bool:
    """At each place, a pattern with half the strongest envelope or more has this frequency."""
    fields = [(pattern.envelope, pattern.frequency) for pattern in found.patterns]

    def is_met(place: tuple[int, int], slope: Sequence[float]) -> bool:
        least = max((envelope[place] for envelope, _ in fields), default=0) / 2
        return any(
            envelope[place] > least and np.abs(sign * frequency[:, *place] - slope).max() < within
            for envelope, frequency in fields
            for sign in (1, -1)
        )

    return all(is_met(*pair) for pair in slopes.items())


def slopes(found: Found, truth: dict, within: float = 0.03, is_due: bool = False) -> Marks:
    return marks(_has_slopes(found, truth, within), found.is_doubted, is_due=is_due)


def lobes(found: Found, places: Sequence, pixels: int) -> Marks:
    """One pattern, whose phase is stationary near each place."""

    def is_stationary(place: np.ndarray) -> bool:
        top, left = corner = np.subtract(place, 3 * pixels).astype(int)
        near = np.nan_to_num(speeds[top : top + 6 * pixels, left : left + 6 * pixels], nan=np.inf)
        return math.dist(corner + np.unravel_index(near.argmin(), near.shape), place) < pixels

    if len(found.patterns) != 1:
        return marks(False, found.is_doubted)
    speeds = np.hypot(*found.patterns[0].frequency)
    return marks(all(map(is_stationary, places)), found.is_doubted)


def _square_flat(found: Found) -> Marks:
    is_right = _has_slopes(found, {(157, 158): (0.374, 0.313)}, 0.03)
    lit = sum(pattern.envelope for pattern in found.patterns) > 0
    is_right = is_right and lit[108:207, 100:216].sum() > 0.97 * lit.sum()
    return marks(is_right, found.is_doubted)


def _white_light(found: Found) -> Marks:
    if not _has_slopes(found, {(201, 400): (0, 0.558)}, 0.03):
        return marks(False, found.is_doubted)
    return judges.rings(found, center=(201.3, 267.3), pixels=2)


def _s_shaped(found: Found) -> Marks:
    rows, columns = np.indices(found.y.shape)
    left = found.fits[0].residual[np.hypot(rows - 300, columns - 394) < 270]
    return marks(len(found.patterns) == 1 and left.std() < 16, found.is_doubted)


def _ramp(found: Found) -> Marks:
    """The mean slope, in cycles over the frame, is the source's or that of the spectrum's peak."""
    cycles = [
        np.nanmean(p.frequency, axis=(1, 2)) * found.y.shape / math.tau for p in found.patterns
    ]
    is_right = any(
        np.allclose(np.abs(first), true, rtol=0, atol=0.5)
        for first in cycles[:1]
        for true in ((6.7, 1.1), (7, 1.25))
    )
    return marks(is_right, found.is_doubted)


def _projected(path: Path) -> Case:
    """A wall and a lens, each with the phase that four steps give."""

    def judge(found: Found) -> Marks:
        places = (220, 250), (600, 680), (520, 300), (520, 400)
        truth = (0, 0.319), (0, 0.215), (0.043, 0.242), (0.034, 0.169)
        is_right = _has_slopes(found, dict(zip(places, truth, strict=True)), 0.02) and all(
            judges.phase_error(each, np.angle(field), (abs(field) > 20) & (each.envelope > 0)) < 0.3
            for each in found.patterns
        )
        return marks(is_right, found.is_doubted)

    a, b, c, d = (cf.read(path.with_stem(f"projected_{k:03}")) * 1.0 for k in range(0, 360, 90))
    field = a - c + 1j * (d - b)
    return Case(a, judge)


def _cell(found: Found) -> Marks:
    y = found.y
    down, across = np.ix_(*(math.tau * np.fft.fftfreq(side) for side in y.shape))
    sideband = np.fft.ifft2(np.fft.fft2(y) * (np.hypot(down - 1.27, across - 0.765) < 0.5))
    cell = np.hypot(*(np.indices(y.shape) - np.reshape((100, 105), (2, 1, 1)))) < 75
    is_one = len(found.patterns) == 1
    is_followed = is_one and judges.phase_error(found.patterns[0], np.angle(sideband), cell) < 0.3
    is_marked = is_one and found.fits[0].unexplained[cell].mean() > 0.5
    return marks(is_followed or is_marked, found.is_doubted, is_due=not is_followed)


def _blood(found: Found) -> Marks:
    """The carrier, and each cell marked unexplained or raised by a radian over its surround."""
    if not _has_slopes(found, {(650, 500): (1.072, 1.005)}, 0.03):
        return marks(False, found.is_doubted)
    unexplained, phase = found.fits[0].unexplained, found.patterns[0].phase

    def is_shown(row: int, column: int) -> bool:
        around = phase[row, column + 90] + phase[row, column - 90]
        is_marked = unexplained[row - 30 : row + 30, column - 30 : column + 30].any()
        return is_marked or abs(phase[row, column] - around / 2) > 1

    is_right = all(is_shown(*place) for place in BLOOD_CELLS) and unexplained.mean() < 0.25
    return marks(is_right, found.is_doubted, is_due=True)


def _thick_cell(wave: cf.Wave) -> Marks:
    return marks(abs(abs(wave.phase[110, 120]) - 4.8) < 0.4, bool(wave.doubts))


def _six_cells(wave: cf.Wave) -> Marks:
    cells, count = ndimage.label(
        np.abs(ndimage.uniform_filter(np.nan_to_num(wave.phase), 25)) > 1.5
    )
    hit = {cells[place] for place in BLOOD_CELLS}
    is_flat = 1.48 * np.nanmedian(np.abs(wave.phase - np.nanmedian(wave.phase))) < 0.4
    return marks(is_flat and hit == set(range(1, count + 1)), bool(wave.doubts))


def _beads(wave: cf.Wave) -> Marks:
    is_carrier = np.allclose(abs(wave.carrier.frequency[:, 725, 965]), (1.786, 1.595), 0, 0.02)
    near = wave.phase[550:750, 700:900]
    is_shown = np.mean(np.abs(near - np.nanmedian(near)) > 2) > 0.05
    return marks(is_carrier and is_shown, bool(wave.doubts), is_due=True)


def _fly(wave: cf.Wave) -> Marks:
    corners = wave.phase[:200, -200:], wave.phase[-200:, :200]
    is_flat = all(np.nanmean(corner**2) < 0.4**2 for corner in corners)
    is_shown = abs(np.nanmedian(wave.phase[400:600, 400:600])) > 0.8
    return marks(is_flat and is_shown, bool(wave.doubts), is_due=True)


def _plate(path: Path) -> Case:
    """A frame of a vibrating plate over the first, from which it differs by under 2 rad."""

    def judge(wave: cf.Wave) -> Marks:
        is_small = np.abs(wave.phase - np.nanmedian(wave.phase)) < 2
        return marks(is_small.sum() > 0.99 * np.isfinite(wave.phase).sum() > 0, bool(wave.doubts))

    return Case(cf.read(path), judge).using(reference=cf.read(path.with_stem("00")))


def _movers(found: Found) -> Marks:
    middles = np.reshape([p.frequency[:, 64, 64] for p in found.patterns], (-1, 1, 2))
    misses = np.abs(np.angle(np.exp(1j * (middles - [(0.356, 2.958), (-0.282, 3.019)]))))
    return marks((misses.max(axis=2) < 0.05).any(axis=0).all(), found.is_doubted, is_due=True)


def one_rate(found: Found, rate: float, share: float) -> Marks:
    """One pattern, with this rate in rad/sample²."""
    ratios = [chirp.beta / rate for chirp in found.fits[0].components]
    return marks(len(ratios) == 1 and abs(ratios[0] - 1) < share, found.is_doubted)


def _sonar(found: Found, least: int) -> Marks:
    """Of pulses that come every 0.2 s, so many have one undoubted row, or doubted ones alone.

    The strongest row of each sweeps at 100 kHz/s, to 1 %, and has half its length of 0.1 s.
    """
    pulses: dict[int, list[Row]] = {}
    for row in sorted(found.rows, key=lambda row: -row.sweep.amplitude):
        pulses.setdefault((np.mean(row.span) - 2507) // 8820, []).append(row)
    doubted = [
        bool(first.pattern.doubts)
        for first, *others in pulses.values()
        if abs(first.sweep.rate * 44_100**2 / 1e5 - 1) < 0.01
        and first.sweep.duration > 2205
        and all(row.pattern.doubts for row in others)
    ]
    if len(doubted) >= least:
        return marks(True, np.mean(doubted) > 0.1)
    return marks(False, found.is_doubted)


def _one_bat(found: Found) -> Marks:
    is_right = len(found.rows) == 1 and found.rows[0].sweep.rate < 0
    is_right = is_right and abs(math.tau * found.rows[0].track(np.array(200)) - 0.87) < 0.05
    return marks(is_right, found.is_doubted, is_due=True)


def recording(
    found: Found,
    rate: float,
    pitches: dict[float, float],
    share: float = 0.0,
    hertz: float = 0.0,
    *,
    spans: Sequence[tuple[float, float]] = (),
    seconds: float = 0.008,
    most: float = math.inf,
    is_whole: bool = False,
) -> Marks:
    """One row at each time of `pitches` with that frequency, and one with each of `spans`.

    An end of NaN is not known. At most `most` rows have no doubt. If it `is_whole`, one row has
    all the pitches.
    """
    rows, hits = found.rows, []
    for time, true in pitches.items():
        here = [row for row in rows if row.span[0] <= time * rate < row.span[1]]
        misses = [abs(rate * row.track(np.array(time * rate)) - true) for row in here]
        hits.append(
            [r for r, miss in zip(here, misses, strict=True) if miss < hertz + share * true]
        )
    for span in spans:
        hits.append([r for r in rows if np.nanmax(abs(np.divide(r.span, rate) - span)) < seconds])
    named = {row.pattern for hit in hits for row in hit}
    is_few = sum(not row.pattern.doubts for row in rows) <= most
    if is_few and all(len(hit) == 1 for hit in hits) and (len(named) == 1 or not is_whole):
        return marks(True, any(pattern.doubts for pattern in named))
    times = [*pitches, *(start + seconds for start, _ in spans)]
    missed = rate * np.array([time for time, hit in zip(times, hits, strict=True) if len(hit) != 1])
    there = [r for r in rows if is_whole or np.any((r.span[0] <= missed) & (missed < r.span[1]))]
    return marks(False, is_few and any(row.pattern.doubts for row in there))


def _file(judge: Callable, *truth: object, read: Callable = cf.read, **limits: object) -> Callable:
    return lambda path: Case(read(path), judge, *truth, **limits)


def _sound(*truth: object, **limits: object) -> Callable[[Path], Case]:
    def case(path: Path) -> Case:
        sound = read_recording(path, channel=0)
        y, rate = sound.values, sound.sample_rate
        return Case(y, recording, rate, *truth, **limits).using(sample_rate=rate)

    return case


def _data(path: Path) -> np.ndarray:
    return cf.read(path, select="data")


def _rows(group: str, find: Callable, rows: dict[str, Callable]) -> list[Kind]:
    """A name is that of the file, and then perhaps a plus sign and what sets the row apart."""
    return [Kind(group, name, find, case, files=name.split("+")[0]) for name, case in rows.items()]


_SPHERES = {
    "holo_sphere.png": _file(judges.particles, [(194.7, 193.7)], 1),
    "holo_two_spheres.png": _file(judges.particles, [(481.96, 376.18), (485, 907.7)], 1),
    "holo_two_and_a_blur.png": _file(judges.particles, [(686.1, 582.7), (747.7, 883.7)], 1.5, True),
}
_IMAGES = {
    "rings_R10mm_ps1.png": _file(judges.rings, (1.8485e-3, 1.847e-3), 0.01, (233.2, 271.4), 1),
    "rings_R1000.jpg": _file(judges.rings, (1.68e-3, 1.669e-3), 0.015, (215.2, 287.6), 1.5),
    "rings_phone_centred.jpg": _file(judges.rings, (1.47e-4, 1.51e-4), 0.05, (777, 454), 10),
    "rings_phone_arcs.jpg": _file(judges.rings, (2.555e-4, 2.555e-4), 0.04, (803, 30), 10),
    "rings_white_light.tif": _file(_white_light),
    "fabry_perot.jpg": _file(judges.rings, (3.09e-5, 3.183e-5), 0.03, (555.6, 600.8), 4),
    "etalon_rings.jpg": _file(judges.rings, (2.348e-4, 2.261e-4), 0.02, (303.6, 316.4), 2),
    # The cross-check is that of a quadratic phase; a windowed spectrum has up to 0.313.
    "fringes_phone.jpg": _file(slopes, {(675, 295): (0.018, 0.302)}, 0.01),
    "closed_fringes.tif": _file(lobes, [(195.9, 96.1)], 3),
    "speckle_fringes.bmp": _file(lobes, [(460, 270), (330, 520)], 30),
    "square_flat.jpg": _file(_square_flat),
    "crossed_grid.tif": _file(slopes, {(200, 200): (0, 1.258), (80, 300): (1.264, 0)}),
    "projected_000.jpg": _projected,
    "projected_pyramid.jpg": _file(
        slopes,
        {
            (430, 250): (0, 0.337),
            (170, 330): (0, 0.54),
            (270, 220): (0.166, 0.344),
            (75, 220): (-0.209, 0.331),
        },
    ),
    "steep_band.tif": _file(
        slopes, {(120, 250): (0, 0.215), (330, 250): (-0.362, 0.221), (470, 300): (-0.018, 0.11)}
    ),
    "mirror_interferogram.jpg": _file(_s_shaped),
    "mirror_null.jpg": _file(judges.rings, (8.9e-5, 1.1e-4), 0.15),
    "mirror_bath.jpg": _file(judges.mirror, (1075, 1672.5, 568), {11: 1.709}, is_exact=False),
    "insar_wrapped.tif": _file(_ramp, read=lambda path: np.exp(1j * cf.read(path))),
    "insar_volcano.png": _file(
        slopes,
        {(210, 70): (-0.018, 0.295), (340, 210): (-0.417, 0.018), (220, 330): (-0.123, -0.436)},
        0.06,
        read=lambda path: np.exp(2j * np.pi / 256 * cf.read(path)),
    ),
    "offaxis_curved_fly.png": _file(judges.rings, (2.4449e-4, 2.4437e-4), 0.005, is_due=True),
    "offaxis_beads.png": _file(slopes, {(725, 965): (1.786, 1.595)}, 0.02, is_due=True),
    "offaxis_cell.npz": _file(_cell, read=_data),
    "offaxis_blood.jpg": _file(_blood),
}
_HOLOGRAMS = {
    "offaxis_cell.npz": _file(_thick_cell, read=_data),
    "offaxis_cell.npz+reference": lambda path: Case(_data(path), _thick_cell).using(
        reference=cf.read(path, select="bg_data")
    ),
    "offaxis_blood.jpg": _file(_six_cells),
    "offaxis_beads.png": _file(_beads),
    "offaxis_curved_fly.png": _file(_fly),
    "plate/[1-5]0.jpg": _plate,
}
_EITHER_WAY = {
    "flute.wav": _sound({0.5: 262, 3: 262}, hertz=4, spans=[(0.2, 3.3)], seconds=0.15, most=1),
    "mouse_calls.wav": _sound(
        {0.043: 82_500, 0.085: 61_400, 0.2: 76_300, 0.35: 60_100},
        hertz=2000,
        spans=[(0.033, 0.103), (0.178, 0.247), (0.336, 0.376)],
        most=3,
    ),
}
_FITTED = {
    "sentinel1_txcal.npy": _file(one_rate, 9.489189e-4, 5e-5),
    "oct_fringe.npy": _file(one_rate, 5.85e-5, 0.03),
    "radar_pulse_int16.dat": _file(
        one_rate, -4.9925e12 * math.pi / 90e6**2, 0.001, read=lambda path: cf.read(path, raw="ci16")
    ),
    "bat.asc": _file(_one_bat),
    "sonar_train.wav": _file(_sonar, 1, read=lambda path: cf.read(path, channel=0)),
    "room_sweep.wav": _sound({7.5: 4340, 8: 9062}, 0.01, is_whole=True),
    # Its first sample is at 0.25 s.
    "gw150914.txt": _file(recording, 16_384, {0.13: 47, 0.15: 59, 0.16: 78, 0.17: 122}, 0.15),
    "fmcw_cube.npy+0": _file(_movers, read=lambda path: np.load(path)[:, 0]),
    "fmcw_cube.npy+5": _file(_movers, read=lambda path: np.load(path)[:, 5]),
}
_LOCATED = {
    "sonar_train.wav": _file(_sonar, 48, read=lambda path: cf.read(path, channel=0)),
    "bat_calls.wav": _sound(
        {0.231628: 96_200, 0.232396: 78_900, 0.233164: 60_100, 0.233932: 47_100},
        hertz=3000,
        is_whole=True,
    ),
    "deer_mouse_cries.wav": _sound(
        {0.09: 28_500, 0.34: 32_500, 0.56: 33_100, 0.77: 33_700},
        0.03,
        spans=[(0.036, 0.155), (0.292, 0.408), (0.508, 0.618), (0.723, 0.828)],
    ),
    "two_bats.wav": _sound(
        {},
        spans=[(onset, math.nan) for onset in (0.009, 0.103, 0.163, 0.286, 0.316, 0.476)],
        seconds=0.002,
        most=25,
    ),
    "speech.wav": _sound({0.3: 177, 0.53: 258, 0.8: 220, 1.4: 287}, 0.05),
    "doppler_ball.wav": _sound({1.35: 275, 1.75: 241, 1.9: 186}, 0.08, is_whole=True),
}

KINDS = [
    *_rows("real_images", fit, _IMAGES | _SPHERES),
    *_rows("real_images", locate, _SPHERES),
    *_rows("real_images", demodulate, _HOLOGRAMS),
    *_rows("real_recordings", fit, _FITTED | _EITHER_WAY),
    *_rows("real_recordings", locate, _LOCATED | _EITHER_WAY),
]
