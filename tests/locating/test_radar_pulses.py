"""Linear sweeps as a receiver records them: tapered, drooping, clipped, or beside a tone."""

import numpy as np
import pytest
from scipy import signal

import chirp_fast as cf


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=(count, 2)) @ [1, 1j]


def train(envelope, middle, bandwidth, starts, count):
    """Complex pulses, and their rate."""
    t, y = np.arange(len(envelope)) - len(envelope) / 2, np.zeros(count, complex)
    rate = bandwidth / len(t) / 2
    for start in starts:
        y[start : start + len(t)] = envelope * np.exp(1j * (middle * t + rate * t**2 + start))
    return y, rate


def rows_of(y):
    return [row for fit in cf.locate(y) for row in zip(fit.patterns, fit.components, strict=True)]


def test_a_wide_sweep_is_kept_beside_the_step_that_clipping_puts_in_its_offset():
    y, rate = train(np.ones(3400), 0.1, 4.9, [6800], 17000)
    y = np.clip((y + 0.6 + 0.4j + 0.12 * noise(len(y))).view(float), -0.8, 0.8).view(complex)
    _, chirp = max(rows_of(y), key=lambda row: row[1].amplitude)
    assert chirp.beta == pytest.approx(rate, rel=1e-4)


@pytest.mark.parametrize("pause", [80, 100])
def test_every_tapered_pulse_of_a_rapid_train_is_found(pause):
    starts = 100 + (186 + pause) * np.arange(8)
    y, rate = train(np.hanning(186), 0.7, -0.9, starts, starts[-1] + 300)
    rates = [abs(chirp.beta) for _, chirp in rows_of((y + 0.02 * noise(len(y))).real)]
    assert rates == [pytest.approx(-rate, rel=0.05)] * 8


def test_a_drooping_sweep_through_red_noise_is_one_row():
    starts = [630, 2530, 4430]
    y, rate = train(np.exp(-np.linspace(0, 1.2, 1265)), -0.2, -4.8, starts, 6300)
    rows = rows_of(y + 0.036 * signal.lfilter([1], [1, -0.8], noise(len(y))))
    assert [chirp.beta for _, chirp in rows] == [pytest.approx(rate, rel=1e-3)] * 3


def test_a_track_that_runs_on_into_a_tone_is_doubted():
    starts = 1200 + 2040 * np.arange(8)
    y, rate = train(np.ones(855), 1.8, -0.4, starts, 17500)
    y += 0.3 * np.roll(y, 74) + 0.6 * np.exp(2.5j * np.arange(len(y)))
    rows = rows_of((y + 0.006 * signal.lfilter([1], [1, -0.8], noise(len(y)))).real)
    assert len(rows) == 8
    for pattern, chirp in rows:
        assert pattern.doubts or abs(chirp.beta) == pytest.approx(-rate, rel=0.03)


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_long_pulse_is_parted_from_its_near_echo(is_complex):
    y, rate = train(np.ones(9000), 1.0, 0.5, [10_000], 40_000)
    y = y + 0.5 * np.roll(y, 37) + 0.05 * noise(len(y))
    (first, source), (second, echo) = rows_of(y if is_complex else y.real)
    assert (source.beta, echo.beta) == pytest.approx((rate, rate), rel=1e-3)
    assert echo.amplitude / source.amplitude == pytest.approx(0.5, abs=0.03)
    assert second.support[0].start - first.support[0].start == pytest.approx(37, abs=3)
    assert [doubt.code for doubt in second.doubts] == ["echo"]
