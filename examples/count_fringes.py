"""
Count fringes in a film
=======================

Measure how far a Michelson interferometer's mirror moves, from the rings that well up and sink
back. With ``follow=True``, `chirp_fast.fit_many` starts each frame from the one before. For a real
film, pass its path.
"""

import matplotlib.pyplot as plt
import numpy as np

import chirp_fast as cf

WAVELENGTH = 0.6328  # µm
TIMES = np.arange(50) / 25  # s
TRAVEL = 1.2 * np.sin(1.3 * TIMES)  # µm


def film():
    """Rings in a Gaussian beam, a frame at a time."""
    rng, (row, column) = np.random.default_rng(0), np.indices((180, 240))
    squares = (row - 85) ** 2 + (column - 125) ** 2
    for travel in TRAVEL:
        fringes = np.cos(3e-3 * squares + 4 * np.pi * travel / WAVELENGTH)
        yield rng.poisson(120 * np.exp(-squares / 110**2) * (1 + 0.6 * fringes))


phases = []
for result in cf.fit_many(film(), follow=True):
    phases.append(result.patterns[0].phase[85, 125])
    for warning in result.warnings:
        print(f"frame {len(phases) - 1}: {warning}")

fringes = (np.array(phases) - phases[0]) / (2 * np.pi)
measured = fringes * WAVELENGTH / 2
print(f"The mirror went out by {measured.max():.3f} µm, or {fringes.max():.2f} fringes.")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
left.imshow(next(film()), cmap="gray")
left.set(title="First frame", xlabel="column", ylabel="row")
right.plot(TIMES, TRAVEL, color="0.7", label="true")
right.plot(TIMES, measured, ".", label="measured")
right.set(title="The mirror's travel", xlabel="time (s)", ylabel="µm")
right.legend()
plt.show()
