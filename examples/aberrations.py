"""
Test a telescope mirror from one interferogram
==============================================

A paraboloid that is tested at its centre of curvature shows spherical aberration even when it is
perfect. `chirp_fast.fit` finds the pupil and the phase, and `chirp_fast.Pattern.zernike` expands
that. Less the *null* of the wanted conic, what is left is the mirror's error. For a real frame,
replace ``interferogram()`` by ``cf.read(path)``, and enter the mirror's own dimensions.
"""

import matplotlib.pyplot as plt
import numpy as np

import chirp_fast as cf

DIAMETER, CURVATURE_RADIUS, CONIC = 200.0, 2000.0, -1.0  # Lengths are in mm.
LASER, STARLIGHT = 632.8e-6, 550e-6
# Noll's term 11, in waves rms of the laser, for a conic of -1.
PARABOLOID = DIAMETER**4 / (384 * 5**0.5 * CURVATURE_RADIUS**3 * LASER)


def interferogram():
    """A mirror of conic -0.92 with slight astigmatism, in the wider beam of the reference."""
    row, column = np.indices((400, 480))
    x, y = (column - 251.5) / 150, (row - 195.0) / 150
    r2 = x**2 + y**2
    waves = 12 * x + 0.8 * r2 + 0.03 * 6**0.5 * (x**2 - y**2)
    waves += 0.92 * PARABOLOID * 5**0.5 * (6 * r2**2 - 6 * r2 + 1)
    beam = 70 * np.exp(-(((x + 0.1) ** 2 + y**2) ** 2) / 4)
    light = beam * (1 + (r2 < 1) * (0.6 + 1.3 * np.cos(2 * np.pi * waves)))
    return np.random.default_rng(0).normal(light, 6)


result = cf.fit(interferogram())
terms = result.patterns[0].zernike()
print(terms, *result.warnings, sep="\n")
result.plot()
plt.show()

# %%
# One frame leaves the sign open. A mirror that is being parabolised has a negative conic, which
# settles it.

spherical, error, _ = terms[11]
print(f"conic {-abs(spherical) / PARABOLOID:.3f} +/- {error / PARABOLOID:.3f}")

# %%
# Subtract the null, and restate the terms in waves of starlight. Tilt, defocus and coma come from
# the alignment of the interferometer, so they are left out.

terms[11] = terms[11]._replace(value=spherical + np.sign(spherical) * CONIC * PARABOLOID)
for index, term in terms.items():
    terms[index] = term._replace(value=term.value * LASER / STARLIGHT)
alignment = (1, 2, 3, 4, 7, 8)
print(f"wavefront error {terms.rms(alignment):.3f} waves rms")
print(f"peak to valley {terms.peak_to_valley(alignment):.2f} waves")
print(f"Strehl ratio {terms.strehl(alignment):.3f}")
