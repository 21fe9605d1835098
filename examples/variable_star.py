"""
A star whose period changes
===========================

Measure a period and its drift from a light curve with nightly and seasonal gaps. The phase slips by
eight cycles in five years, which would smear the peak of a Lomb-Scargle periodogram.
"""

import matplotlib.pyplot as plt
import numpy as np

import chirp_fast as cf

FREQUENCY, RATE = 5.4321, 4.8e-6  # cycles a day, and their change in a day

rng = np.random.default_rng(0)
days = np.arange(5 * 365)
nights = np.sort(rng.choice(days[days % 365 < 200], 300, replace=False))
dates = 2_459_000 + nights + rng.uniform(0, 0.3, nights.size)
elapsed = dates - dates[0]
phase = 2 * np.pi * (FREQUENCY + RATE * elapsed / 2) * elapsed
errors = rng.uniform(0.02, 0.06, dates.size)
magnitudes = rng.normal(15 + 0.1 * np.cos(phase) + 0.035 * np.sin(2 * phase), errors)

result = cf.fit(magnitudes, times=dates, weights=errors**-2, band=(1, 12))
star = result.sweeps()[0]
print(f"period {24 / star.onset_frequency:.5f} h, and at last {24 / star.final_frequency:.5f} h")
print(f"rate {star.rate:.3e} +/- {star.rate_stderr:.0e} cycles/day^2, truly {RATE:g}")

result.plot()
plt.show()
