"""
A mirror from phase steps
=========================

Measure a mirror near null, where one frame has too few fringes, from six frames that a piezo
stepped unevenly. `chirp_fast.demodulate_steps` finds the steps. For real frames, pass their paths.
"""

import matplotlib.pyplot as plt
import numpy as np

import chirp_fast as cf

STEPS = np.array([0, 0.9, 2.1, 3.0, 4.2, 5.3])  # rad
SPHERICAL = 0.3  # waves rms


def frames():
    """A pupil with spherical aberration and a little tilt, in a Gaussian beam, in 8 bits."""
    y, x = (np.indices((300, 360)) - np.reshape([150, 175], (2, 1, 1))) / 140
    squares = x**2 + y**2
    waves = SPHERICAL * 5**0.5 * (6 * squares**2 - 6 * squares + 1) + 0.4 * x
    fringes = (squares < 1) * np.cos(2 * np.pi * waves + STEPS[:, None, None])
    counts = 120 * np.exp(-squares / 2) * (1 + 0.7 * fringes)
    return np.random.default_rng(0).poisson(counts).clip(0, 255).astype(np.uint8)


wave = cf.demodulate_steps(frames())
print(wave)
wave.plot()
plt.show()

# %%
# The pupil is fitted to the rim of the fringes.

terms = wave.zernike()
print(terms)
