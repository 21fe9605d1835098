"""A mirror's pupil and its aberrations, with no options."""

import numpy as np
import pytest

import chirp_fast as cf
from benchmarks import optical_scenes


def test_a_given_pupil_has_the_errors_that_a_mask_gives():
    y, pupil, truth = optical_scenes.mirror_in_halo(np.random.default_rng(0))
    outside = np.hypot(*(np.indices(y.shape) - np.reshape(pupil[:2], (2, 1, 1)))) > pupil[2]
    found, masked = (cf.fit(y, mask=m).patterns[0].zernike(pupil)[11] for m in (None, outside))
    assert found.stderr < 2 * masked.stderr
    assert abs(found.value) == pytest.approx(truth[11], abs=4 * found.stderr)


def test_the_plot_of_a_wavefront_shows_its_pupil():
    result = cf.fit(optical_scenes.soft_rim(np.random.default_rng(0)).y)
    (panel,) = (axes for axes in result.plot().axes if "defocus" in axes.get_title())
    row, column, radius = result.patterns[0].zernike().pupil
    assert (panel.patches[0].center, panel.patches[0].radius) == ((column, row), radius)
    assert np.abs(panel.images[0].get_array()).max() < 0.01


def test_a_telescope_mirror_has_its_published_figures(measurements):
    """Those of DFTFringe, for a diameter of 203 mm and a radius of 1438 mm at 518 nm."""
    result = cf.fit(cf.read(measurements / "mirror_bath.jpg"))
    terms, paraboloid = result.patterns[0].zernike(), 203**4 / (384 * 5**0.5 * 1438**3 * 518e-6)
    assert terms.pupil == pytest.approx((1075, 1672.5, 568), abs=5.7)
    assert abs(terms[11].value) / paraboloid == pytest.approx(1.332, abs=0.05)
    terms[11] = terms[11]._replace(value=abs(terms[11].value) - 1.33 * paraboloid)
    for index, term in terms.items():
        terms[index] = term._replace(value=term.value * 518 / 550)
    assert terms.strehl(without=(1, 2, 3, 4, 7, 8)) == pytest.approx(0.875, abs=0.04)
    assert not any("demodulate" in warning for warning in result.warnings)


def test_a_mirror_near_null_is_doubted_in_one_frame_and_right_as_a_field(measurements):
    frames = np.array([cf.read(path) for path in sorted(measurements.glob("mirror_steps/*"))])
    assert cf.fit(frames[4]).patterns[0].doubts
    terms = cf.fit(cf.demodulate_steps(frames).field).patterns[0].zernike()
    assert terms.pupil == pytest.approx((299.3, 391.6, 284.9), abs=2.8)
    assert abs(terms[11].value) == pytest.approx(0.448, abs=0.02)
