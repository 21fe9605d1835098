import dataclasses
import io
import itertools
import sys

import numpy as np
import pytest
from made_fits import (
    PUPIL,
    RINGS,
    made_fit,
    made_fringes,
    made_interferogram,
    made_pulse,
    wavefront,
)
from matplotlib.figure import Figure

import chirp_fast as cf
from chirp_fast.model.fringes import Box
from chirp_fast.result.plot import plot_fit, plot_located, plot_search
from chirp_fast.result.plot.search import surface

SWEEP = cf.Component(1, 0, 0.4, 0.002)


def with_data(components=(RINGS,), shape=(64, 48), mask=None, **changes):
    dtype = complex if changes.get("is_complex") else float
    y = cf.synthesize(shape, components, sigma=0.3, seed=0, dtype=dtype)
    return made_fit(components, shape, **changes).with_data(y, mask=mask)


def pixels(panel):
    return np.ma.filled(panel.images[0].get_array(), np.nan)


def brightest(panel):
    """The (x, y) of the largest value of a picture drawn from the bottom up."""
    values = pixels(panel)
    left, right, bottom, top = panel.images[0].get_extent()
    y, x = (np.array(np.unravel_index(values.argmax(), values.shape)) + 0.5) / values.shape
    return left + x * (right - left), bottom + y * (top - bottom)


def test_an_image_shows_data_fit_residual_and_center():
    result = with_data()
    data, fit, residual = plot_fit(result, figure=Figure()).axes[:3]
    np.testing.assert_allclose(pixels(fit), result.fitted)
    np.testing.assert_allclose(pixels(residual), result.residual)
    assert data.images[0].get_clim() == fit.images[0].get_clim()
    assert data.lines[0].get_xydata().tolist() == [[15, 31]]


def test_a_crop_is_drawn_in_the_whole_image():
    panel = plot_fit(with_data().shifted((500, 700)), figure=Figure()).axes[0]
    assert panel.get_xlim() == (699.5, 747.5)
    assert panel.get_ylim() == (563.5, 499.5)
    np.testing.assert_allclose(panel.lines[0].get_xydata(), [[715, 531]])


def test_straight_fringes_get_no_mark():
    result = with_data([cf.Component(1, 0, -2e-5, 1e-6, -0.25, 0.0078125)])
    assert not plot_fit(result, figure=Figure()).axes[0].lines


def test_left_out_samples_are_blank_in_every_panel():
    mask = np.zeros((64, 48), bool)
    mask[:20] = True
    for panel in plot_fit(with_data(mask=mask), figure=Figure()).axes[:3]:
        np.testing.assert_array_equal(np.isnan(pixels(panel)), mask)


def test_fringes_too_fine_to_see_get_a_magnified_inset():
    result = with_data([cf.Component(1, 0, 2.5, 1e-5, 1, 0)], (448, 48))
    (inset,) = plot_fit(result, figure=Figure()).axes[1].child_axes
    np.testing.assert_allclose(pixels(inset), result.fitted[200:248])
    assert not plot_fit(with_data(), figure=Figure()).axes[1].child_axes


def test_a_large_image_is_averaged_down():
    result = with_data([cf.Component(1, 0, np.pi, 0)], (4320, 4))
    np.testing.assert_allclose(pixels(plot_fit(result, figure=Figure()).axes[1]), 0, atol=1e-9)


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_track_follows_the_ridge_of_the_spectrogram(is_complex):
    chirp = cf.Component(1, 0, -0.4, -0.002)
    result = with_data([chirp], (500,), is_complex=is_complex).shifted([1000])
    panel = plot_fit(result, sample_rate=8000, figure=Figure()).axes[1]
    time, frequency = panel.lines[0].get_data()
    (sweep,) = result.sweeps(8000)
    assert (time[0], frequency[-1]) == pytest.approx((1000 / 8000, sweep.final_frequency))
    column = pixels(panel)[:, 250]
    ridge = np.linspace(*panel.images[0].get_extent()[2:], len(column))[column.argmax()]
    assert ridge == pytest.approx(frequency[1000], abs=60)


def test_the_surface_is_the_papers_periodogram():
    y = cf.synthesize((21, 9), [RINGS], sigma=1, seed=0)
    frequencies = np.linspace(-np.pi, np.pi, 84, endpoint=False)
    for rate, row in zip((0.01, 0.7), surface(y, np.array([0.01, 0.7])), strict=True):
        expected = cf.periodogram(y, frequencies - 22 * rate, [rate])[:, 0]
        np.testing.assert_allclose(2 * row / y.size, expected, rtol=1e-5)


@pytest.mark.parametrize("axis", [0, 1])
def test_the_search_marks_sit_on_the_peaks(axis):
    chirp = cf.Component(2, 3, 1.5, 0.5, 2.5, -0.75)
    result = with_data([chirp], (90, 70), is_complex=True).shifted((7, 12))
    overview, close_up = plot_search(result, axis=axis, figure=Figure()).axes[:2]
    assert brightest(overview) == pytest.approx(overview.lines[0].get_xydata()[0], abs=0.06)
    assert brightest(close_up) == pytest.approx(close_up.lines[0].get_xydata()[0], abs=0.02)


@pytest.mark.parametrize(
    "result",
    [
        with_data([]),
        made_fit([]).with_data(np.zeros((64, 48))),
        made_fit([], (8,)).with_data(np.full(8, 3.0)),
        with_data([cf.Component(1e200, 0, 1, 0.1, 1, 0.1)], (4, 30), is_complex=True),
        with_data([SWEEP], (5000,), mask=np.arange(5000) // 500 == 3),
    ],
    ids=["no chirp", "blank", "constant signal", "huge complex strip", "long signal with a gap"],
)
def test_awkward_fits_are_drawn(result):
    for draw in (plot_fit, plot_search):
        picture = io.BytesIO()
        draw(result, figure=Figure()).savefig(picture, format="png", dpi=30)
        assert picture.getvalue().startswith(b"\x89PNG")


def test_a_fit_without_data_draws_the_model_alone():
    assert plot_fit(made_fit(), figure=Figure()).axes[0].get_title() == "Fit"
    assert plot_fit(made_fit([SWEEP], (300,)), figure=Figure()).axes[0].get_title() == "Fit"
    with pytest.raises(ValueError, match="with_data"):
        made_fit().plot_search()


def test_the_methods_make_figures_that_pyplot_shows():
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    assert with_data().plot() is plt.gcf()
    assert with_data().plot_search(axis=-1) is plt.gcf()
    plt.close("all")


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="sample_rate needs"):
        with_data().plot(sample_rate=10)
    with pytest.raises(ValueError, match="axis"):
        with_data().plot_search(axis=2)


def test_missing_matplotlib_is_named_with_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        with_data().plot()


def titled(figure):
    return {panel.get_title(): panel for panel in figure.axes}


def test_an_interferogram_shows_its_envelope_its_phase_and_what_was_set_aside():
    result = made_interferogram()
    panels = titled(plot_fit(result.with_data(result.fitted), figure=Figure()))
    np.testing.assert_allclose(pixels(panels["Envelope"]), result.patterns[0].envelope)
    np.testing.assert_array_equal(pixels(panels["Set aside"]), result._aside)
    np.testing.assert_array_equal(np.isnan(pixels(panels["Residual"])), result.set_aside)
    row, column = np.indices(result.shape)
    level = wavefront(row, column) / (2 * np.pi) - 6 * (column - 70.5) / 50
    level -= 0.5 * 3**0.5 * (2 * np.hypot(row - PUPIL[0], column - PUPIL[1]) ** 2 / 50**2 - 1)
    assert np.nanmax(np.abs(pixels(panels["Wavefront less tilt and defocus"]) - level)) < 0.02


def test_particles_get_numbered_circles():
    centers = [(30 + 20 * k, 40 + 35 * k) for k in range(7)]
    chirps = [cf.Component(1, 0, -0.02 * (r + 1), 0.01, -0.02 * (c + 1), 0.01) for r, c in centers]
    boxes = (Box(r - 20, r + 21, c - 20, c + 21) for r, c in centers)
    fringes = tuple(made_fringes(box, lambda r, c: 0.0, lambda r, c: 1.0, 2) for box in boxes)
    panel = plot_fit(made_fit(chirps, (200, 300), _fringes=fringes), figure=Figure()).axes[0]
    np.testing.assert_allclose([circle.center[::-1] for circle in panel.patches], centers)
    assert [label.get_text() for label in panel.texts] == list("1234567")


def test_a_pulse_shows_its_support_and_its_curved_track():
    result = made_pulse(_sample_rate=8000.0).shifted([10**9])
    figure = plot_fit(result.with_data(result.fitted), figure=Figure())
    (sweep,), panel = result.sweeps(), figure.axes[1]
    time, frequency = panel.lines[0].get_data()
    assert frequency[[0, -1]] == pytest.approx([sweep.onset_frequency, sweep.final_frequency])
    assert frequency[len(time) // 2] < frequency[[0, -1]].mean() - 150
    assert panel.patches[0].get_x() == time[0] == pytest.approx(sweep.onset, abs=1e-6)


def test_a_short_pulse_in_a_long_record_shows_and_gets_a_close_up():
    result = dataclasses.replace(made_pulse(), shape=(1_000_000,))
    panels = titled(plot_fit(result, figure=Figure()))
    assert brightest(panels["Fitted frequencies on the fit's spectrogram"])[0] < 5000
    assert panels["Close-up of 1"].get_xlim() == (2499, 4500)


def test_a_low_track_fills_the_spectrogram_and_is_resolved():
    result = made_fit([cf.Component(1, 0, 0.02, 5e-8)], (100_000,), _sample_rate=44_100.0)
    panel = plot_fit(result, figure=Figure()).axes[1]
    low, high = panel.get_ylim()
    assert 0 < low < 140 and 211 < high < 400
    image = np.asarray(panel.images[0].get_array())
    assert np.mean(image[:, image.shape[1] // 2] > -6) < 0.15


def located(starts, amplitudes, doubts, length):
    """The figure of pulses of 300 samples in faint noise. `doubts` has codes by their numbers."""
    y, fits = cf.synthesize(length, [], sigma=0.01, seed=0), []
    for number, (start, amplitude) in enumerate(zip(starts, amplitudes, strict=True), 1):
        chirp = cf.Component(amplitude, 0, 0.5, 0.002)
        y[start : start + 300] += cf.synthesize(300, [chirp])
        own = ((0, cf.Doubt(doubts[number], "is odd.")),) if number in doubts else ()
        fits.append(made_fit([chirp], (300,), _doubts=own).shifted([start]))
    figure = plot_located(fits, y, figure=Figure())
    figure.draw_without_rendering()
    return figure


def test_a_crowded_record_is_wrapped_with_its_labels_apart_and_its_clearest_calls_close_up():
    amplitudes = np.ones(120)
    amplitudes[[10, 50, 70, 110]] = 9, 3, 4, 5
    figure = located(range(0, 48_000, 400), amplitudes, {11: "echo"}, 100_000)
    strips, close_ups = figure.axes[:-3], figure.axes[-3:]
    assert [panel.get_title().split()[-1] for panel in close_ups] == ["51", "71", "111"]
    ends = np.ravel([panel.get_xlim() for panel in strips])
    assert len(strips) > 2 and [ends[0], ends[-1]] == [0, 99_999]
    np.testing.assert_array_equal(ends[1:-1:2], ends[2::2])
    assert len({panel.images[0].get_clim() for panel in strips}) == 1
    boxes = [text.get_bbox_patch().get_window_extent() for p in strips for text in p.texts]
    assert len(boxes) > 60
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_doubted_calls_differ_from_sure_ones_and_one_with_no_contour_is_a_box():
    panel = located([500, 1500, 2500], [1] * 3, {2: "echo", 3: "no_contour"}, 4000).axes[0]
    sure, doubted, rough = panel.lines
    assert sure.get_color() != doubted.get_color() == rough.get_color()
    assert sorted(text.get_text() for text in panel.texts) == ["1", "2?", "3?"]
    assert sorted(set(rough.get_ydata())) == pytest.approx([0.504, 1.7])


def test_every_call_shows_in_a_record_too_long_to_draw_whole():
    starts = [123_456, 2_345_678, 3_999_000]
    for start, panel in zip(starts, located(starts, [1] * 3, {}, 5_000_000).axes, strict=False):
        assert brightest(panel)[0] == pytest.approx(start, abs=2000) and pixels(panel).max() > -3
