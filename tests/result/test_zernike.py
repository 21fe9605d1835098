import json
import math
from dataclasses import replace

import numpy as np
import pytest
from made_fits import PUPIL, made_fit, made_interferogram, made_pulse, surface_of, wavefront

import chirp_fast as cf
from chirp_fast.model.fringes import Box
from chirp_fast.result.pupil import fit_pupil, median_pupil
from chirp_fast.result.zernike import Term, Wavefront, orders, polynomial, term_name
from chirp_fast.storage import from_dict

R, T = 0.7, 0.4
NOLL = {
    1: (1, "piston"),
    2: (2 * R * math.cos(T), "tilt x"),
    3: (2 * R * math.sin(T), "tilt y"),
    4: (3**0.5 * (2 * R**2 - 1), "defocus"),
    5: (6**0.5 * R**2 * math.sin(2 * T), "astigmatism 45 deg"),
    6: (6**0.5 * R**2 * math.cos(2 * T), "astigmatism 0 deg"),
    7: (8**0.5 * (3 * R**3 - 2 * R) * math.sin(T), "coma y"),
    8: (8**0.5 * (3 * R**3 - 2 * R) * math.cos(T), "coma x"),
    9: (8**0.5 * R**3 * math.sin(3 * T), "trefoil y"),
    10: (8**0.5 * R**3 * math.cos(3 * T), "trefoil x"),
    11: (5**0.5 * (6 * R**4 - 6 * R**2 + 1), "spherical"),
    12: (10**0.5 * (4 * R**4 - 3 * R**2) * math.cos(2 * T), "secondary astigmatism 0 deg"),
    15: (10**0.5 * R**4 * math.sin(4 * T), "quadrafoil y"),
    16: (12**0.5 * (10 * R**5 - 12 * R**3 + 3 * R) * math.cos(T), "secondary coma x"),
    22: (7**0.5 * (20 * R**6 - 30 * R**4 + 12 * R**2 - 1), "secondary spherical"),
    37: (3 * (70 * R**8 - 140 * R**6 + 90 * R**4 - 20 * R**2 + 1), "tertiary spherical"),
}


@pytest.mark.parametrize("index", NOLL)
def test_the_polynomials_are_nolls(index):
    assert polynomial(index, R, T) == pytest.approx(NOLL[index][0])
    assert term_name(index) == NOLL[index][1]


def test_every_term_up_to_the_highest_degree_has_its_own_name():
    assert len({term_name(index) for index in range(1, 92)}) == 91


def test_the_terms_of_a_known_wavefront():
    (pattern,) = made_interferogram().shifted((1000, 0)).patterns
    terms = pattern.zernike((1000 + PUPIL[0], *PUPIL[1:]))
    truth = dict.fromkeys(range(2, 16), 0) | {2: 3, 4: 0.5, 7: -0.2, 11: 0.1}
    assert {index: terms[index].value for index in truth} == pytest.approx(truth, abs=1e-9)
    found = pattern.zernike()
    assert found.pupil == pytest.approx(terms.pupil, abs=0.1)
    assert found[11].value == pytest.approx(0.1, abs=1e-3)
    # Half a pixel of a radius of 50 is 1 % of the tilt, unless the pupil is given.
    assert found[2].stderr == pytest.approx(0.034, rel=0.2)
    assert terms[2].stderr < 0.001
    assert "spherical" in str(found)
    assert "negative" in str(found)


def test_the_errors_are_the_scatter_of_the_terms():
    truth = cf.Component(1, 1, -0.5, 0.01, 0.3, 0.015)
    fits = (cf.fit(cf.synthesize((32, 40), [truth], sigma=0.5, seed=k), 1) for k in range(100))
    terms = np.array([[fit.patterns[0].zernike()[j][:2] for j in (1, 2, 3, 4, 6)] for fit in fits])
    np.testing.assert_allclose(terms[..., 0].std(axis=0), terms[..., 1].mean(axis=0), rtol=0.25)


def test_terms_that_the_phase_does_not_have_are_zero_and_not_printed():
    terms = made_fit(is_complex=True).patterns[0].zernike()
    assert terms.pupil == (31.5, 23.5, 24)
    assert terms[5][:2] == terms[11][:2] == (0, 0)
    assert "spherical" not in str(terms)
    assert "negative" not in str(terms)


@pytest.mark.parametrize(
    ("center", "error"),
    [((100.3, 120.6), 0.1), ((40, 200.5), 0.5), ((10, 20), 1)],
    ids=["whole", "half", "quarter"],
)
def test_the_pupil_follows_the_rim_past_cuts_holes_and_notches(center, error):
    row, column = np.indices((200, 240))
    distance = np.hypot(row - center[0], column - center[1])
    seen = (distance <= 90) & (distance > 25) & (abs(row - center[0] - 30) > 4)
    seen &= np.hypot(row - center[0] - 64, column - center[1] - 64) > 12
    assert fit_pupil(seen, Box(0, 200, 0, 240), seen.shape)[0] == pytest.approx(
        (*center, 90), abs=error
    )


@pytest.mark.parametrize("turn", [0, 0.6])
@pytest.mark.parametrize(
    "part",
    [
        lambda z: abs(z.real) < 0.8,
        lambda z: abs(z.real) < 0.35,
        lambda z: z.real < 0.1,
        lambda z: np.hypot(z.real, z.imag / 0.7) < 1,
        lambda z: np.hypot(z.real, z.imag / 0.95) < 1,
    ],
    ids=["trimmed", "slit", "half", "ellipse", "slight ellipse"],
)
def test_the_pupil_is_the_circle_round_a_cut_or_elliptical_aperture(part, turn):
    row, column = np.indices((200, 240))
    z = (column - 120.6 + 1j * (row - 100.3)) / 90 * np.exp(1j * turn)
    circle = fit_pupil((abs(z) < 1) & part(z), Box(0, 200, 0, 240), z.shape).circle
    assert circle == pytest.approx((100.3, 120.6, 90), abs=0.6)


def test_a_fit_of_an_earlier_format_keeps_its_pupil_when_it_is_saved_again():
    result = made_spline(hidden=lambda row, column: abs(column - PUPIL[1]) > 20)
    assert result.patterns[0].zernike().pupil == pytest.approx(PUPIL, abs=0.6)
    (fringes,), old = (
        result._fringes,
        from_dict(result.to_dict() | {"format_version": 3, "pupils": [None]}),
    )
    then = median_pupil(fringes.seen, fringes.box, result.shape).circle
    assert then != pytest.approx(PUPIL, abs=2)
    for kept in old, old.with_data(result.fitted), from_dict(old.to_dict()):
        assert kept.patterns[0].zernike().pupil == then


def test_the_figures_of_merit_of_a_quarter_wave_of_spherical_aberration():
    sizes = {1: 0.4, 2: 9, 4: 0.25 / 2 / 3**0.5, 11: 0.25 / 1.5 / 5**0.5}
    terms = Wavefront({index: Term(size, 0, "") for index, size in sizes.items()})
    assert terms.rms() == sizes[11]
    assert terms.peak_to_valley() == pytest.approx(0.25, abs=1e-4)
    assert terms.strehl() == pytest.approx(0.8, abs=0.003)
    assert terms.strehl(without=(2, 11)) == pytest.approx(np.sinc(0.25) ** 2, abs=1e-4)
    assert (terms.rms(terms), terms.peak_to_valley(terms)) == (0, 0)
    with pytest.raises(ValueError, match="Noll"):
        terms.rms(without=["coma"])


def test_a_straight_edge_is_no_rim():
    seen = np.indices((60, 80))[1] > 5
    assert fit_pupil(seen, Box(0, 60, 0, 80), seen.shape) == ((29.5, 39.5, 30), None)


def test_a_mask_that_was_not_saved_is_asked_for():
    mask = np.hypot(*(np.indices((64, 48)) - 22.0)) > 20.3
    result = made_fit(n_samples=int((~mask).sum()))
    held = result.with_data(result.fitted, mask=mask)
    assert held.patterns[0].zernike().pupil == pytest.approx((22, 22, 20.3), abs=0.2)
    for lacking in (result, result.with_data(result.fitted, mask=~mask)):
        with pytest.raises(ValueError, match="give pupil="):
            lacking.patterns[0].zernike()
    assert result.patterns[0].zernike((22, 22, 20)).pupil == (22, 22, 20)


def test_a_mask_that_was_not_saved_is_not_needed_if_too_small_for_a_rim():
    assert made_fit(n_samples=64 * 48 - 19).patterns[0].zernike().pupil == (31.5, 23.5, 24)
    aperture = made_interferogram()
    for lacking in (
        made_fit(n_samples=64 * 48 - 20),
        replace(aperture, n_samples=aperture.n_samples - 1),
    ):
        with pytest.raises(ValueError, match="give pupil="):
            lacking.patterns[0].zernike()


def made_spline(phase=wavefront, hidden=lambda row, column: False):
    """The interferogram with a cubic spline of 30 x 30 coefficients, not seen where `hidden`.

    The coefficients that touch nothing that is seen are wild, as a fit may leave them.
    """
    result = made_interferogram()
    (fringes,) = result._fringes
    rows, columns = fringes.box.indices
    seen = fringes.seen & ~np.asarray(hidden(rows[:, None], columns))
    surface = surface_of(phase, fringes.box, 3, 27)
    reach = surface.down.matrix(rows).T @ seen @ surface.across.matrix(columns)
    surface.coefficients[reach == 0] = 1000
    covariance = np.diag(np.where(reach == 0, 1e6, 1e-4).ravel())
    changes = {"phase": surface, "phase_degree": 12, "phase_covariance": covariance, "seen": seen}
    return replace(result, _fringes=(replace(fringes, **changes),))


def distance(row, column):
    return np.hypot(row - PUPIL[0], column - PUPIL[1])


@pytest.mark.parametrize(
    ("hidden", "counts"),
    [
        (lambda row, column: False, [91]),
        (lambda row, column: distance(row, column) < 15, range(45, 92)),
        (lambda row, column: column > 75, [15]),
    ],
    ids=["whole", "annulus", "half"],
)
def test_a_spline_has_the_terms_that_its_seen_part_determines(hidden, counts):
    terms = made_spline(hidden=hidden).patterns[0].zernike(PUPIL)
    assert len(terms) in counts
    truth = dict.fromkeys(range(2, len(terms) + 1), 0) | {2: 3, 4: 0.5, 7: -0.2, 11: 0.1}
    assert {index: terms[index].value for index in truth} == pytest.approx(truth, abs=1e-3)
    assert all(0 < term.stderr < 0.1 for term in terms.values())
    assert "spherical" in str(terms)


def test_a_splines_terms_are_least_squares_over_the_pupil():
    def bumpy(row, column):
        return wavefront(row, column) + 3 * np.exp(-((row - 40) ** 2 + (column - 85) ** 2) / 60)

    (pattern,) = made_spline(bumpy).patterns
    row, column = np.nonzero(distance(*np.indices((120, 150))) <= PUPIL[2])
    polar = distance(row, column) / PUPIL[2], np.arctan2(row - PUPIL[0], column - PUPIL[1])
    design = np.array([polynomial(index, *polar) for index in range(1, 92)]).T
    expected = np.linalg.lstsq(design, pattern.phase[row, column] / math.tau)[0]
    values = [term.value for term in pattern.zernike(PUPIL).values()]
    np.testing.assert_allclose(values, expected, atol=5e-4)


def test_a_splines_errors_are_the_scatter_of_its_terms_and_count_the_pupils():
    result, rng = made_spline(), np.random.default_rng(0)
    (fringes,) = result._fringes
    given, draws = result.patterns[0].zernike(PUPIL), []
    for _ in range(5):
        coefficients = fringes.phase.coefficients + rng.normal(0, 0.01, (30, 30))
        drawn = replace(fringes, phase=replace(fringes.phase, coefficients=coefficients))
        terms = replace(result, _fringes=(drawn,)).patterns[0].zernike(PUPIL)
        draws += [(terms[at].value - value) / error for at, (value, error, _) in given.items()]
    assert np.std(draws) == pytest.approx(1, abs=0.15)
    exact = made_interferogram().patterns[0].zernike()
    assert result.patterns[0].zernike()[2][:2] == pytest.approx(exact[2][:2], rel=0.01)


def test_a_spline_is_not_extrapolated_into_a_hole():
    (pattern,) = made_spline(hidden=lambda row, column: distance(row, column) < 15).patterns
    with pytest.raises(ValueError, match="none of the pupil"):
        pattern.zernike((*PUPIL[:2], 10))


def test_a_spline_survives_saving():
    result = made_spline().shifted((7, 9))
    saved = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    loaded = from_dict(saved)
    assert loaded.to_dict() == saved
    assert loaded.patterns[0].zernike() == result.patterns[0].zernike()
    np.testing.assert_array_equal(loaded.patterns[0].phase, result.patterns[0].phase)


@pytest.mark.parametrize("pupil", [3, (1, 2), (1, 2, 0), (1, math.nan, 3), (500, 20, 30), "abc"])
def test_a_wrong_pupil_is_named(pupil):
    with pytest.raises((TypeError, ValueError), match="pupil"):
        made_fit().patterns[0].zernike(pupil)


def test_a_signal_has_no_wavefront():
    with pytest.raises(ValueError, match="image"):
        made_pulse().patterns[0].zernike()


def test_the_order_is_that_of_oeis_a176988():
    rows = [1, 3, 2, 5, 4, 6, 9, 7, 8, 10, 15, 13, 11, 12, 14, 21, 19, 17, 16, 18, 20]
    rows += [27, 25, 23, 22, 24, 26, 28, 35, 33, 31, 29, 30, 32, 34, 36]
    assert list(map(orders, rows)) == [(n, m) for n in range(8) for m in range(-n, n + 1, 2)]
