"""
A faint sweep on eight antennas
===============================

Find a sweep that is 13 dB under the noise of each antenna, and the direction that it comes from.
`chirp_fast.fit_channels` fits one frequency and rate to them all, with a gain for each.
"""

import matplotlib.pyplot as plt
import numpy as np

import chirp_fast as cf

BEARING = 20.0  # degrees, for antennas that are half a wavelength apart
antennas, n = np.arange(8), np.arange(256)
gains = 0.22 * np.exp(1j * np.pi * np.sin(np.radians(BEARING)) * antennas)
noise = np.random.default_rng(0).normal(0, 0.5**0.5, (8, 256, 2)) @ (1, 1j)
y = np.outer(gains, np.exp(1j * (0.4 * n + 4e-3 * n**2))) + noise

alone = sum(len(cf.fit(channel).components) for channel in y)
print(f"One at a time, {alone} of the antennas show it. Together:")
fits = cf.fit_channels(y)
print(fits[0])

phases = np.unwrap([each.patterns[0].phase[128] for each in fits])
slope, offset = np.polyfit(antennas, phases, 1)
bearing = np.degrees(np.arcsin(slope / np.pi))
print(f"\nIt comes from {bearing:.1f} degrees.")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
left.specgram(y[0], NFFT=32, Fs=1, noverlap=28, cmap="gray", scale="linear")
left.plot(fits[0].patterns[0].frequency / (2 * np.pi), "r", label="fitted to all eight")
left.set(title="The first antenna", xlabel="sample", ylabel="cycles a sample")
left.legend(loc="lower right")
right.plot(antennas, offset + slope * antennas, color="0.7")
right.plot(antennas, phases, "o")
right.set(title=f"A bearing of {bearing:.1f}°", xlabel="antenna", ylabel="phase (rad)")
plt.show()
