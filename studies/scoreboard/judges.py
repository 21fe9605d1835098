"""Whether an answer is right. A judge takes the answer and the truth, and returns its marks."""

import math
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
from scipy import ndimage, optimize

import chirp_fast as cf
from benchmarks.calls import Call

from .answers import Found, Row

#: For each column of the board, a count and what it is out of.
Marks = dict[str, tuple[float, float]]

#: An error bar covers what lies within so many of it. Honest ones miss 6 times in 100,000.
SIGMAS = 4


def marks(is_right: bool, is_doubted: bool, covers: bool = True, is_due: bool = False) -> Marks:
    """An error bar that misses makes an answer wrong, unless a doubt says so.

    A doubt on a right answer is needless, unless the scene makes one due.
    """
    is_right = is_right and (covers or is_doubted)
    return {
        "right": (float(is_right), 1),
        "needless": (float(is_right and is_doubted and covers and not is_due), 1),
        "silent": (float(not is_right and not is_doubted), 1),
    }


def is_covered(misses: np.ndarray, errors: np.ndarray, slack: float = 0.0) -> bool:
    """An error that is withheld, as NaN, claims nothing."""
    return not np.any(np.abs(misses) > SIGMAS * np.asarray(errors) + slack)


def nothing(found: Found) -> Marks:
    return marks(not found.patterns, found.is_doubted)


def _least_squares(y: np.ndarray, chirps: Sequence[cf.Component], cross_term: bool) -> float:
    """The sum of squares at the minimum that is reached from these chirps."""
    is_used, is_complex = np.isfinite(y), np.iscomplexobj(y)
    waves = np.array([cf.synthesize(y.shape, [c], dtype=complex)[is_used] for c in chirps])
    axes = (np.argwhere(is_used) / y.shape - 0.5).T
    crossed = [axes.prod(axis=0)] * cross_term
    ones = np.ones(waves.shape[1])
    basis = np.array([ones, *(1j * term for term in (ones, *axes, *axes**2, *crossed))])

    def parts(z: np.ndarray) -> np.ndarray:
        return np.concatenate([z.real, z.imag], axis=-1) if is_complex else z.real

    def moved(steps: np.ndarray) -> np.ndarray:
        return waves * np.exp(steps.reshape(len(waves), -1) @ basis)

    solution = optimize.least_squares(
        lambda steps: parts(moved(steps).sum(axis=0) - y[is_used]),
        np.zeros(len(waves) * len(basis)),
        lambda steps: parts((moved(steps)[:, None] * basis).reshape(len(steps), -1)).T,
        ftol=1e-7,
        max_nfev=30,
    )
    return 2 * solution.cost


def covers_chirps(fit: cf.Fit, chirps: Sequence[cf.Component]) -> bool:
    """Whether each true chirp has a component of its own whose frequencies and rates cover it."""
    dtype, width = complex if fit.is_complex else float, len(fit.param_names)

    def covers(component: cf.Component, errors: np.ndarray, true: cf.Component) -> bool:
        misses = np.subtract(astuple(component.aligned_to(true, dtype=dtype)), astuple(true))
        return is_covered(misses[2:width], errors[2:], 1e-7)

    pairs = zip(fit.components, fit.stderr, strict=True)
    table = np.array([[covers(*pair, true) for true in chirps] for pair in pairs])
    return bool(table[optimize.linear_sum_assignment(table, maximize=True)].all())


def sum_of_chirps(found: Found, chirps: Sequence[cf.Component], sigma: float) -> Marks:
    """The true count, within 2σ² of the least sum of squares.

    At a singular point some parameters are held, with no error and a doubt. Each may cost 3σ² more.
    """
    (fit,), y = found.fits, found.y
    if len(fit.components) != len(chirps):
        return marks(False, found.is_doubted)
    plain = cf.synthesize(y.shape, fit.components, dtype=y.dtype) + fit.background
    excess = np.nansum(np.abs(y - plain) ** 2) - _least_squares(y, chirps, fit.cross_term)
    held = np.isnan(fit.stderr).sum()
    is_right = excess < (2 + 3 * held) * sigma**2 + 1e-10 * np.nansum(np.abs(y) ** 2)
    return marks(is_right, found.is_doubted, covers_chirps(fit, chirps), is_due=held > 0)


def shaped_chirps(found: Found, chirps: Sequence[cf.Component], envelope: np.ndarray) -> Marks:
    """One pattern for each of these chirps, which share an envelope."""
    clean = [envelope * cf.synthesize(envelope.shape, [chirp]) for chirp in chirps]
    is_right = _has_waveforms(found, clean, 0.15)
    return marks(is_right, found.is_doubted, is_right and covers_chirps(found.fits[0], chirps))


def _has_waveforms(found: Found, clean: Sequence[np.ndarray], share: float) -> bool:
    if len(found.patterns) != len(clean):
        return False
    return not clean or np.linalg.norm(found.fitted - sum(clean)) < share * np.linalg.norm(
        sum(clean)
    )


def waveforms(found: Found, clean: Sequence[np.ndarray], share: float = 0.4) -> Marks:
    """The true count of patterns, whose sum misses the true one by under this share of its rms."""
    return marks(_has_waveforms(found, clean, share), found.is_doubted)


def overlaps(these: Sequence, those: Sequence) -> np.ndarray:
    """Intersection over union for each pair of (start, end); negative where they are apart."""
    (a, b), (c, d) = np.reshape(these, (-1, 2)).T[..., None], np.reshape(those, (-1, 2)).T
    return (np.minimum(b, d) - np.maximum(a, c)) / (np.maximum(b, d) - np.minimum(a, c))


def paired(scores: np.ndarray) -> list[tuple[int, int]]:
    """Rows and columns, one to one, with the largest total of scores that are positive."""
    best = zip(*optimize.linear_sum_assignment(scores, maximize=True), strict=True)
    return [pair for pair in best if scores[pair] > 0]


def _follows(row: Row, call: Call, share: float, is_linear: bool, harmonic: int) -> bool:
    """At nine in ten of its middle four fifths. A pulse may pass 0, so its scale is its range."""
    at = np.linspace(0.1, 0.9, 50) * len(call.track)
    at = at[(call.start + at >= row.span[0]) & (call.start + at < row.span[1])].astype(int)
    true = harmonic * call.track[at]
    if np.isnan(true).all():
        return len(at) > 0
    scale = np.maximum(np.abs(true), is_linear * np.ptp(call.track))
    return bool(np.mean(np.abs(row.track(call.start + at) - true) < share * scale) >= 0.9)


def _rate_of(call: Call) -> float:
    return (call.track[-1] - call.track[0]) / (len(call.track) - 1)


def _covers_call(row: Row, call: Call, is_linear: bool) -> bool:
    sweep = row.sweep
    misses = sweep.onset - call.start, sweep.duration - len(call.track)
    return is_covered(misses, (sweep.onset_stderr, sweep.duration_stderr), 2) and (
        not is_linear or is_covered(sweep.rate - _rate_of(call), sweep.rate_stderr)
    )


def events(
    found: Found,
    calls: Sequence[Call],
    ends: float = 0.05,
    track: float = 0.02,
    *,
    is_linear: bool = False,
    least: float = 1.0,
    harmonics: Sequence[int] = (1,),
    has_echoes: bool = False,
    has_hum: bool = False,
    is_due: bool = False,
) -> Marks:
    """One row for each call or pulse, and no other. A doubt excuses only the row that has it.

    `ends` is the miss allowed in each end, as a share of the length, and `track` that in frequency,
    on one of `harmonics` throughout. The share `least` of the calls must be right. Echoes may have
    doubted rows of their own, and a hum one that lasts through the record.
    """
    rows = [r for r in found.rows if not (has_hum and r.sweep.duration > 0.9 * len(found.y))]
    spans = np.array([(call.start, call.start + len(call.track)) for call in calls])
    misses = np.abs(spans[:, None] - np.reshape([row.span for row in rows], (-1, 2))).max(axis=2)
    near = np.argwhere(misses <= ends * np.diff(spans) + 2)

    def pairs_on(harmonic: int) -> list[tuple[int, int]]:
        scores = np.zeros(misses.shape)
        for i, j in near:
            if _follows(rows[j], calls[i], track, is_linear, harmonic):
                scores[i, j] = 1 + 1 / (2 + misses[i, j])
        return paired(scores)

    pairs = max(map(pairs_on, harmonics), key=len)
    covering = {j for i, j in pairs if _covers_call(rows[j], calls[i], is_linear)}
    doubted = {j for j, row in enumerate(rows) if row.pattern.doubts}
    good = covering | ({j for _, j in pairs} & doubted)
    bad = set(range(len(rows))) - good - (doubted if has_echoes else set())
    spare = int((1 - least) * len(calls) + 1e-9)
    if len(good) >= len(calls) - spare and len(bad) <= spare:
        return marks(True, len(covering & doubted) > spare, is_due=is_due)
    # A call that has no row at all can be spoken for only by a warning that is not on a right row.
    is_warned = found.warnings > sum(len(rows[j].pattern.doubts) for j in good)
    return marks(False, is_warned and len(bad - doubted) <= spare)


def echoed_pulse(found: Found, calls: Sequence[Call], bins: float = math.inf) -> Marks:
    """The strongest row has the pulse's rate to 5 %, and any other has it too or is doubted.

    An echo whose track lies so many bins from the pulse's must have a row of its own.
    """
    rate, rows = _rate_of(calls[0]), sorted(found.rows, key=lambda row: -row.sweep.amplitude)
    alike = [row for row in rows if abs(row.sweep.rate / rate - 1) < 0.05]
    apart = (calls[-1].start - calls[0].start) * np.ptp(calls[0].track)
    sure = [row for row in rows if not row.pattern.doubts]
    is_honest = all(is_covered(row.sweep.rate - rate, row.sweep.rate_stderr) for row in sure)
    is_right = len(alike) >= 1 + (apart >= bins) and alike[0] is rows[0]
    is_right = is_right and is_honest and sum(row in alike for row in sure) == len(sure)
    return marks(is_right, found.is_doubted and is_honest, is_due=True)


def rings(
    found: Found,
    rates: Sequence[float] | None = None,
    share: float = 0.02,
    center: Sequence[float] | None = None,
    pixels: float = 1.0,
    *,
    is_exact: bool = False,
    is_due: bool = False,
) -> Marks:
    """One pattern with these rates and this centre. Its errors must cover a truth that is exact."""
    if len(found.patterns) != 1:
        return marks(False, found.is_doubted)
    (fit,), (pattern,) = found.fits, found.patterns
    slips = np.zeros(2) if rates is None else np.abs(fit.params[0, 3:6:2]) - rates
    shift = np.zeros(2) if center is None else np.subtract(pattern.center, center)
    is_right = np.hypot(*shift) < pixels and (rates is None or max(abs(slips / rates)) < share)
    errors = [*fit.stderr[0, 3:6:2], *pattern.center_stderr]
    covers = not is_exact or is_covered([*slips, *shift], errors)
    return marks(is_right, found.is_doubted, covers, is_due)


def particles(found: Found, centers: Sequence, pixels: float, has_blurs: bool = False) -> Marks:
    """Each once, and no other. Blurs may give one more pattern, and any number with doubts."""
    places = np.reshape([pattern.center for pattern in found.patterns], (-1, 1, 2))
    is_near = np.linalg.norm(places - centers, axis=2) < pixels
    others = [p for p, near in zip(found.patterns, is_near, strict=True) if not near.any()]
    is_clean = sum(not p.doubts for p in others) <= 1 if has_blurs else not others
    is_right = is_clean and np.all(is_near.sum(axis=0) == 1)
    return marks(is_right, found.is_doubted, is_due=has_blurs)


def phase_error(pattern: cf.Pattern, truth: np.ndarray, where: np.ndarray | None = None) -> float:
    """Radians rms, up to a constant and the sign; over the pattern's aperture by default."""
    phase = pattern.phase
    known = np.isfinite(phase) & (pattern.envelope > 0 if where is None else where)
    waves = [np.exp(1j * (sign * phase - truth)[known]) for sign in (1, -1)]
    return min(np.angle(z * z.mean().conj()).std() for z in waves) if known.any() else math.inf


def has_phase(pattern: cf.Pattern, truth: np.ndarray, radians: float, cover: float) -> bool:
    """It is seen on the share `cover` of the samples whose phase is clearly turning."""
    slopes = np.hypot(*np.gradient(truth))
    is_seen = pattern.envelope[slopes > slopes.max() / 4] > 0
    return is_seen.mean() > cover and phase_error(pattern, truth) < radians


def phases(
    found: Found, truths: Sequence, radians: float = 0.3, cover: float = 0.9, spare: int = 0
) -> Marks:
    """A pattern for each of these phases, and at most `spare` others."""
    is_right = len(found.patterns) <= len(truths) + spare and all(
        any(has_phase(pattern, truth, radians, cover) for pattern in found.patterns)
        for truth in truths
    )
    return marks(is_right, found.is_doubted)


def object_on_a_carrier(found: Found, phase: np.ndarray, inside: np.ndarray) -> Marks:
    """One pattern on the carrier. The object is followed, or else marked unexplained."""
    if len(found.patterns) != 1 or phase_error(found.patterns[0], phase, ~inside) > 0.3:
        return marks(False, found.is_doubted)
    is_followed = phase_error(found.patterns[0], phase, inside) < 0.15
    is_marked = found.fits[0].unexplained[inside].mean() > 0.5
    return marks(is_followed or is_marked, found.is_doubted, is_due=not is_followed)


def mirror(
    found: Found,
    pupil: Sequence[float],
    terms: dict[int, float],
    share: float = 0.01,
    *,
    is_exact: bool = True,
) -> Marks:
    """One pattern, whose pupil is right to this share of its radius.

    The sizes of these Zernike terms are right to 4 % and 0.005 waves.
    """
    if len(found.patterns) != 1:
        return marks(False, found.is_doubted)
    wavefront = found.patterns[0].zernike()
    values, errors = np.reshape([wavefront[index][:2] for index in terms], (-1, 2)).T
    sizes = np.abs(list(terms.values()))
    misses = np.abs(values) - sizes
    is_right = np.allclose(wavefront.pupil, pupil, rtol=0, atol=share * pupil[2])
    is_right = is_right and np.all(np.abs(misses) < np.maximum(0.04 * sizes, 0.005))
    return marks(is_right, found.is_doubted, not is_exact or is_covered(misses, errors))


def phase_misses(phase: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Where both are known, up to the sign and a constant."""
    gaps = [sign * phase - truth for sign in (1, -1)]
    if not np.isfinite(gaps[0]).any():
        return np.full(truth.shape, np.inf)
    return min((gap - np.nanmedian(gap) for gap in gaps), key=lambda gap: np.nanmean(gap**2))


def object_phase(wave: cf.Wave, delay: np.ndarray, radians: float = 0.1) -> Marks:
    """A phase on 95 % of the fringes that is right to so much rms, but for five samples at a rim.

    Its errors cover nine tenths of those samples.
    """
    inner = ndimage.minimum_filter(np.isfinite(delay), 11)
    misses = phase_misses(wave.phase, np.where(inner, delay, np.nan))[inner]
    is_right = np.isfinite(misses).mean() > 0.95 and np.nanmean(misses**2) < radians**2
    covers = np.mean(np.abs(misses) > SIGMAS * wave.phase_stderr[inner]) < 0.1
    return marks(is_right, bool(wave.doubts), covers)
