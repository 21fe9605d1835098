"""Measure the sweep of a radar pulse from I/Q samples, at a signal-to-noise ratio of 0 dB."""

import numpy as np

import chirp_fast as cf

SAMPLE_RATE = 60e6  # Hz
DURATION = 50e-6  # seconds
START, RATE = 20e6, -8e11  # Hz and Hz/s: a sweep from +20 MHz down to -20 MHz

time = np.arange(round(DURATION * SAMPLE_RATE)) / SAMPLE_RATE
rng = np.random.default_rng(0)
noise = (rng.normal(size=time.size) + 1j * rng.normal(size=time.size)) / np.sqrt(2)
pulse = np.exp(2j * np.pi * (START * time + RATE * time**2 / 2)) + noise

result = cf.fit(pulse)
sweep = result.sweeps(SAMPLE_RATE)[0]
print(f"start {sweep.start_frequency / 1e6:.4f} +/- {sweep.start_frequency_stderr / 1e6:.4f} MHz")
print(f"rate  {sweep.rate / 1e12:.6f} +/- {sweep.rate_stderr / 1e12:.6f} MHz/us")
print(f"truth {START / 1e6:g} MHz, {RATE / 1e12:g} MHz/us")
