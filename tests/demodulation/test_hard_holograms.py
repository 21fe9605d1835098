"""`demodulate` on large objects, outliers, dark surrounds and steps, by rates over random draws."""

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt, gaussian_filter

import chirp_fast as cf


class Draw:
    """A frame of random size and carrier. `v` and `u` run from −1 to 1, down and across."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        row, column = np.indices(rng.integers(140, 200, 2), float)
        self.v, self.u = 2 * row / len(row) - 1, 2 * column / len(row.T) - 1
        self.frequency = rng.uniform(0.9, 1.4, 2)
        self.plane = self.frequency[0] * row + self.frequency[1] * column + rng.uniform(0, 7)
        self.carrier = self.plane + seed % 2 * rng.uniform(1, 4) * (self.u**2 + self.v**2)

    def disc(self, low, high, aside=0.0):
        """A paraboloid of height 1, with a radius between `low` and `high`."""
        down, across = self.rng.uniform(-aside, aside, 2)
        squares = (self.v - down) ** 2 + (self.u - across) ** 2
        return np.clip(1 - squares / self.rng.uniform(low, high) ** 2, 0, 1)

    def hologram(self, phase, light=1):
        clean = light * (100 + 50 * np.cos(self.carrier + phase))
        return self.rng.normal(clean, 3)


LARGE = {
    "sphere": lambda d: 4 * np.sqrt(d.disc(0.85, 0.96)),
    "hollow": lambda d: -9 * d.disc(0.8, 1, 0.1) ** 2,
    "weak cap": lambda d: 0.5 * d.disc(0.7, 0.9, 0.1),
    "mesa": lambda d: 5 * np.prod(np.clip(4 * (0.85 - np.abs([d.v, d.u])), 0, 1), axis=0),
    "cut by the frame": lambda d: 4 * d.disc(0.8, 1, 0.4) ** 2,
}


@pytest.mark.parametrize("in_series", [False, True])
@pytest.mark.parametrize("kind", LARGE)
def test_the_ground_need_not_be_the_majority(kind, in_series):
    covered = []
    for draw in map(Draw, range(4)):
        earlier = cf.demodulate(draw.hologram(1)) if in_series else None
        wave = cf.demodulate(draw.hologram(phase := LARGE[kind](draw)), carrier=earlier)
        assert np.quantile(np.abs(wave.phase - phase), 0.8) < 0.1
        covered.append(np.mean(np.abs(wave.phase - phase) < 1.96 * wave.phase_stderr))
    assert np.mean(covered) > 0.9


def test_a_reference_puts_the_border_at_zero_turns():
    draw = Draw(0)
    phase = 7 * np.clip(3 * draw.disc(0.9, 0.95), 0, 1) ** 2
    wave = cf.demodulate(draw.hologram(phase), reference=draw.hologram(0))
    assert np.median(np.abs(wave.phase - phase)) < 0.05


def test_an_object_that_leaves_no_ground_is_refused_or_doubted():
    refused = 0
    for draw in map(Draw, range(0, 16, 2)):
        tissue = gaussian_filter(draw.rng.standard_normal(draw.u.shape), 14)
        y = draw.hologram(tissue := 2 * tissue / tissue.std())
        try:
            assert cf.demodulate(y).doubts
        except ValueError as error:
            refused += "reference" in str(error)
            wave = cf.demodulate(y, carrier=draw.frequency)
            assert np.std(wave.phase - tissue) < 0.05
            assert "no_ground" in [doubt.code for doubt in wave.doubts]
        assert cf.demodulate(draw.hologram(5 * np.exp(-(draw.u**2 + draw.v**2) / 0.7))).doubts
    assert refused >= 6


def test_either_of_two_surfaces_may_be_the_ground():
    draw = Draw(1)
    wave = cf.demodulate(draw.hologram(2 * np.clip(6 * (draw.u + draw.v - 0.2), 0, 1)))
    assert [doubt.code for doubt in wave.doubts] == ["two_grounds"]


def test_a_ripple_keeps_its_trend():
    for draw in map(Draw, range(4)):
        ripple = np.sin(draw.rng.uniform(15, 20) * draw.u + 5 * draw.v)
        assert np.std(cf.demodulate(draw.hologram(ripple)).phase - ripple) < 0.08


@pytest.mark.parametrize("value", [1000, -1e6, 9.9e37])
@pytest.mark.parametrize(
    "where", [(60, 70), (0, 0), np.s_[50:56, 30:36], np.s_[:, 90], np.s_[::13, ::17]]
)
def test_outliers_are_set_aside(value, where):
    draw = Draw(1)
    y = draw.hologram(phase := 3 * draw.disc(0.4, 0.5) ** 2)
    y[where] = value
    y.flags.writeable = False
    wave = cf.demodulate(y)
    assert np.abs(wave.phase - phase).max() < 0.15
    assert f"{np.size(y[where])} set aside" in str(wave)


def test_outliers_of_unlike_sizes_in_signals_and_references():
    time = np.arange(4000)
    phase = 0.5 * np.sin(time / 40)
    for y in np.cos(time + phase), np.exp(1j * (time + phase)):
        y[[700, 701, 2000, 3100]] = 40, -40, 1e6, 9.9e37
        assert np.abs(cf.demodulate(y).phase - phase)[50:-50].max() < 0.05
        ratio = cf.demodulate(np.cos(time), reference=y.real)
        assert np.abs(ratio.phase + phase)[50:-50].max() < 0.05


def test_a_short_burst_is_no_outlier():
    time = np.arange(6000)
    noise = np.random.default_rng(0).normal(0, 1e-3, len(time))
    wave = cf.demodulate(np.cos(0.8 * time) * (np.abs(time - 3000) < 150) + noise)
    assert "aside" not in str(wave)
    assert wave.amplitude[2900:3100] == pytest.approx(1, abs=0.02)


def test_errors_cover_beside_a_dark_surround():
    scores = []
    for seed, draw in enumerate(map(Draw, range(8))):
        # A straight edge along the fringes leaks the most.
        inside = draw.disc(0.6, 0.8) > 0 if seed < 5 else draw.plane < draw.plane.mean() + 30
        wave = cf.demodulate(draw.hologram(0, inside))
        depth = distance_transform_edt(inside) / wave.resolution
        assert np.isfinite(wave.phase[depth > 0.75]).all()
        scores += list(
            np.abs(wave.phase / wave.phase_stderr)[(depth < 0.5) & ~np.isnan(wave.phase)]
        )
    assert np.mean(np.less(scores, 1.96)) > 0.95


@pytest.mark.parametrize("height", [2.3, 4, 4.7, -8.5])
def test_a_sharp_step_leaves_the_turns_open(height):
    draw, time = Draw(2), np.arange(3000)
    steps = [draw.hologram(height * part) for part in (draw.u > 0.4, draw.disc(0.3, 0.4) > 0)]
    for y in *steps, np.cos(time + height * (time > 2200)):
        assert "unwrapping" in [doubt.code for doubt in cf.demodulate(y).doubts]
    ramp = height * np.clip(4 * (draw.u - 0.4), 0, 1)
    assert cf.demodulate(draw.hologram(ramp)).doubts == ()
