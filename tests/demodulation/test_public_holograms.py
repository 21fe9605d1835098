"""`demodulate` on public holograms, with no options unless the test is of one."""

import numpy as np
import pytest
from scipy.ndimage import label, uniform_filter

import chirp_fast as cf
from benchmarks.holograms import public


def spread(phase):
    """The standard deviation of the ground, from the median absolute deviation."""
    return 1.48 * np.nanmedian(np.abs(phase - np.nanmedian(phase)))


@pytest.mark.parametrize("has_reference", [False, True])
def test_a_cell(measurements, has_reference):
    data, empty = (public(measurements, "offaxis_cell.npz", name) for name in ("data", "bg_data"))
    wave = cf.demodulate(data, reference=empty if has_reference else None)
    assert abs(wave.phase[110, 120]) == pytest.approx(4.8, abs=0.4)
    assert wave.carrier.frequency[:, 100, 105] == pytest.approx([1.270, 0.765], abs=0.01)
    assert wave.doubts == ()


@pytest.mark.parametrize("crop", [np.s_[35:175, 40:180], np.s_[30:170, 35:170], np.s_[:, :130]])
def test_the_cell_in_a_tight_frame(measurements, crop):
    data = public(measurements, "offaxis_cell.npz")
    difference = cf.demodulate(data[crop]).phase - cf.demodulate(data).phase[crop]
    assert np.quantile(np.abs(difference), 0.95) < 0.15


def test_a_vibrating_plate_is_not_doubted(measurements):
    empty, wave = cf.read(measurements / "plate/00.jpg"), None
    for path in sorted((measurements / "plate").iterdir())[::6]:
        wave = cf.demodulate(path, reference=empty, carrier=wave)
        assert wave.doubts == ()
        assert abs(np.nanmedian(wave.phase)) < 2


def test_the_cell_agrees_with_qpretrieve(measurements):
    pytest.importorskip("qpretrieve")
    from studies.demodulation import compare

    agreement = compare(measurements)["with the reference"]
    assert max(agreement.rms_on_cell, agreement.rms_on_ground) < 0.08


def test_six_blood_cells_on_a_flat_ground(measurements):
    phase = cf.demodulate(public(measurements, "offaxis_blood.jpg")).phase
    cells, _ = label(np.abs(uniform_filter(phase, 25)) > 1.5)
    places = [(145, 170), (330, 425), (325, 800), (335, 915), (505, 135), (825, 240)]
    assert all(cells[place] for place in places)
    assert set(np.unique(cells)) == {0, *(cells[place] for place in places)}
    assert spread(phase) < 0.4


def test_beads_need_a_higher_degree_to_lie_flat(measurements):
    y = public(measurements, "offaxis_beads.png")
    quadratic, higher = cf.demodulate(y), cf.demodulate(y, carrier_degree=6)
    assert quadratic.carrier.frequency[:, 725, 965] == pytest.approx([1.786, 1.595], abs=0.02)
    assert any(doubt.code == "no_ground" for doubt in quadratic.doubts)
    assert spread(higher.phase) < 0.2 < 0.7 < spread(quadratic.phase)
    assert np.mean(np.abs(higher.phase[600:700, 750:850]) > 2) > 0.3


def test_a_fly_without_the_rings_of_its_carrier(measurements):
    phase = cf.demodulate(public(measurements, "offaxis_curved_fly.png")).phase
    for corner in phase[:200, -200:], phase[-200:, :200]:
        assert np.sqrt(np.nanmean(corner**2)) < 0.4
    assert abs(np.nanmedian(phase[400:600, 400:600])) > 0.8


@pytest.mark.parametrize(
    "name", ["closed_fringes.tif", "holo_sphere.png", "speckle_fringes.bmp", "rings_phone_arcs.jpg"]
)
def test_closed_fringes_are_refused(measurements, name):
    with pytest.raises(ValueError, match="closed"):
        cf.demodulate(cf.read(measurements / name))


def test_a_stepped_mirror(measurements):
    terms = cf.demodulate_steps(sorted((measurements / "mirror_steps").iterdir())).zernike()
    assert terms.pupil == pytest.approx((299.3, 391.6, 284.9), abs=2)
    assert abs(terms[11].value) == pytest.approx(0.448, abs=0.01)


def test_stepped_fringes_on_a_lens(measurements):
    wave = cf.demodulate_steps(measurements / f"projected_{a:03}.jpg" for a in range(0, 360, 90))
    assert wave.steps == pytest.approx(np.arange(4) * np.pi / 2, abs=0.04)
    slopes = np.abs(wave.phase[520, [305, 405]] - wave.phase[520, [295, 395]]) / 10
    assert slopes == pytest.approx([0.242, 0.169], abs=0.02)
