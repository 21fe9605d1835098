import math
import re
from html.parser import HTMLParser

import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_fits import ERRORS, RINGS, made_fit, made_interferogram, made_pulse

from chirp_fast import Component
from chirp_fast.result.rounding import rounded


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (2.01234, 0.0456, "2.012 +/- 0.046"),
        (2.01234, 0.0996, "2.01 +/- 0.10"),
        (12345.6, 321.0, "12350 +/- 320"),
        (-0.0001, 0.5, "0.00 +/- 0.50"),
        (0.00184851, 1.2e-7, "0.00184851 +/- 0.00000012"),
        (3.14159e150, 2.5e147, "(3.1416 +/- 0.0025)e+150"),
        (-3.14159e-150, 2.5e-153, "(-3.1416 +/- 0.0025)e-150"),
        (1.5, 0.0, "1.5 +/- 0"),
        (0.0, 0.0, "0 +/- 0"),
        (1.5000000000000002, 3e-17, "1.5 +/- 3e-17"),
        (1.23456789, math.nan, "1.23457 +/- n/a"),
        (1.5, math.inf, "1.5 +/- n/a"),
    ],
)
def test_an_estimate_is_rounded_to_its_error(value, error, text):
    assert rounded(value, error) == text


@given(st.floats(-1e300, 1e300), st.floats(1e-300, 1e300))
def test_rounding_moves_a_value_by_a_small_part_of_its_error(value, error):
    text = rounded(value, error)
    shown, _, power = re.fullmatch(r"\(?(\S+) \+/- ([^)]+)(?:\)(e\S+))?", text).groups("")
    assert abs(float(shown + power) - value) <= 0.06 * error + 1e-12 * abs(value)


def test_the_text_has_every_part():
    text = str(made_fit(background_degree=3, doubts=[(None, "Something is odd.")]))
    for part in (
        "1 chirp in an image of 64 x 48",
        "amplitude 5.000 +/- 0.044",
        "beta   0.0078125 +/- 0.0000020",
        "center row 31.000 +/- 0.010, column 15.0000 +/- 0.0076",
        "0.9877",
        "degree 3",
        "amplitude 0.12",
        "joint",
        "Warning: Something is odd.",
    ):
        assert part in text
    assert "visible" not in text
    assert max(map(len, text.splitlines())) < 80


def test_the_text_is_ascii_whatever_the_warnings_hold():
    text = str(made_fit(doubts=[(None, "β is 3σ ± 1 from π on a 3×3 grid 環")]))
    assert text.isascii()
    assert "beta is 3sigma +/- 1 from pi on a 3x3 grid" in text


def test_missing_errors_are_shown_as_missing():
    text = str(made_fit(errors=(math.nan,) * 6, detection_limit=math.nan))
    assert "alpha  -0.5 +/- n/a" in text
    assert "row 31 +/- n/a" in text
    assert "nan" not in text


@pytest.mark.parametrize("frequency", [0.7, -1e-5])
@pytest.mark.parametrize(("rate", "errors"), [(1e-6, ERRORS), (1e-13, (1e-17,) * 6)])
def test_straight_fringes_have_no_center(frequency, rate, errors):
    fringes = Component(1, 0, frequency, rate, -0.25, 0.0078125)
    assert "row not determined, column 15" in str(made_fit([fringes], errors=errors))


def test_parallel_curved_fringes_have_no_center():
    cylinder = Component(1, 0, -0.1, 0.001, -0.1, 0.001, 0.002001)
    assert "center not determined" in str(made_fit([cylinder], cross_term=True))


def test_the_center_in_view_is_shown_when_the_reported_one_is_an_alias():
    rings = Component(1, 0, -0.02 * 201, 0.01, -0.02 * 101, 0.01).canonical()
    result = made_fit([rings], shape=(400, 200))
    assert rings.center[0] < 0
    assert result.patterns[0].center == pytest.approx([200, 100])
    assert "visible center row 200.0" in str(result)
    assert "visible center" in result._repr_html_()


def test_other_kinds_of_fit():
    signal = made_fit([Component(1, 2, 0.5, -0.01)], (100,), is_complex=True, n_samples=90)
    text = str(signal.shifted([20]))
    assert "complex signal of 100 samples" in text
    assert "90 of 100" in text
    assert "[20:120]" in text
    assert "gamma" not in text
    assert str(made_fit([])).startswith("No chirp in")
    assert "NOT converged" in str(made_fit(converged=False))
    assert "\n  mu " in str(made_fit(cross_term=True))


def test_html_holds_the_estimates_and_escapes_text():
    hostile = "<script>alert(1)</script> & more"
    page = made_fit([RINGS, RINGS], doubts=[(None, hostile)], method="<i>")._repr_html_()
    tags, texts = set(), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(page)
    assert tags == {"div", "p", "b", "table", "tr", "th", "td"}
    assert texts.count("5.000 ± 0.044") == 2
    assert f" {hostile}" in texts


def test_a_pulse_leads_with_its_own_ends():
    text = str(made_pulse(_sample_rate=8000.0).shifted([8000]))
    assert text.splitlines()[3:7] == [
        "  onset           1.37500 +/- 0.00038 s",
        "  duration        0.12500 +/- 0.00063 s",
        "  onset frequency 2546.5 +/- 7.6 Hz",
        "  final frequency 765.0 +/- 4.1 Hz",
    ]
    assert text.count("onset frequency") == 1
    assert "0.3 of the fundamental" in text
    assert "1000003000.0 +/- 3.0 samples" in str(made_pulse().shifted([10**9]))


def test_a_cropped_signal_is_not_extrapolated_to_index_0():
    whole = made_fit([Component(1, 0, 0.5, 0.001)], (400,), _sample_rate=math.tau * 1000)
    assert "onset frequency 502.00 +/- 0.10 Hz" in str(whole)
    assert "onset frequency 502.00 +/- 0.10 Hz" in str(whole.shifted([10**6]))


def test_what_was_taken_up_and_set_aside_is_one_fact():
    result = made_interferogram(correlated_noise=True)
    fact = "aperture, envelope, phase of degree 4; samples set aside: surround 10144, outliers 1"
    assert fact in " ".join(str(result).split())
    assert fact in result._repr_html_()
    assert "correlated residual" in str(result)
    assert str(result).splitlines()[3].split()[:2] == ["center", "row"]
    assert max(map(len, str(result).splitlines())) < 80
    assert "taken up" not in str(made_fit())
