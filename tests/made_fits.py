"""Fits with chosen contents, for testing what displays and stores them."""

import math

import numpy as np

from chirp_fast import Component, Fit
from chirp_fast.model.doubt import Doubt
from chirp_fast.model.fringes import Aside, Box, Fringes
from chirp_fast.model.surfaces import FLAT, Basis, Surface

RINGS = Component(3, 4, -0.5, 0.0078125, -0.25, 0.0078125)
ERRORS = (0.05, 0.04, 1e-4, 2e-6, 1e-4, 2e-6, 3e-6)


def made_fit(components=(RINGS,), shape=(64, 48), errors=ERRORS, doubts=(), **changes):
    """`doubts` are pairs of a pattern's index, or None, and a text."""
    width = 2 + 2 * len(shape) + changes.get("cross_term", False)
    fields = {
        "components": tuple(components),
        "sigma": 0.987654,
        "converged": True,
        "_doubts": tuple((k, Doubt("made", text)) for k, text in doubts),
        "_estimators": ("smooth" if changes.get("_fringes") else "exact",) * len(components),
        "_snrs": (math.nan,) * len(components),
        "detection_limit": 0.1234,
        "shape": shape,
        "origin": (0,) * len(shape),
        "method": "joint",
        "search": "auto",
        "background_degree": None,
        "is_complex": False,
        "cross_term": False,
        "correlated_noise": False,
        "n_samples": math.prod(shape),
        "dof": 100.0,
        "_covariance": np.diag(np.tile(np.square(errors[:width]), len(components))),
        "_unit": 1.0,
        "_background": np.zeros((0,) * len(shape)),
    }
    return Fit(**fields | changes)


def surface_of(function, box, degree, pieces=1):
    """The surface nearest to ``function(row, column)`` over the box."""
    rows, columns = box.indices
    down = Basis(box.top - 0.5, box.bottom - 0.5, degree, pieces) if len(rows) > 1 else FLAT
    across = Basis(box.left - 0.5, box.right - 0.5, degree, pieces)
    values = np.broadcast_to(function(rows[:, None], columns), box.shape)
    left, right = np.linalg.pinv(down.matrix(rows)), np.linalg.pinv(across.matrix(columns))
    return Surface(down, across, left @ values @ right.T)


def made_fringes(box, phase, envelope, degree, pieces=1, harmonics=(), seen=None, **changes):
    """Each coefficient of the phase, up to the total degree, has an error of 0.01."""
    surface = surface_of(phase, box, degree, pieces)
    fitted = (np.indices(surface.coefficients.shape).sum(axis=0) <= degree) | (pieces > 1)
    return Fringes(
        box=box,
        phase=Surface(surface.down, surface.across, surface.coefficients * fitted),
        envelope=surface_of(envelope, box, 3, 4),
        harmonics=np.array(harmonics, complex),
        seen=seen,
        phase_degree=degree,
        phase_covariance=np.diag(1e-4 * fitted.ravel()),
        **changes,
    )


def pulse_phase(row, index):
    """From 2 rad/sample at index 3000, falling ever more slowly."""
    t = index - 3000
    return 2 * t - 1e-3 * t**2 + 2e-7 * t**3


def made_pulse(**changes):
    """A curved real pulse with a harmonic, in samples 3000 to 3999 of 10,000."""
    fringes = made_fringes(
        Box(0, 1, 3000, 4000),
        pulse_phase,
        lambda row, index: 2 + (index - 3000) / 1000,
        3,
        harmonics=[0.3j],
        ends_stderr=(3.0, 4.0),
    )
    summary = Component(2.5, 0, -1.15 - 2 * 7e-4 * 3500, 7e-4).canonical()
    fields = {"_fringes": (fringes,), "_departures": ("envelope", "harmonics", "phase of degree 3")}
    return made_fit([summary], (10_000,), (0.05, 0.04, 1e-4, 2e-8), **fields | changes)


PUPIL = (58.0, 70.5, 50.0)


def wavefront(row, column):
    """In waves rms: 3 of tilt x, 0.5 of defocus, −0.2 of coma y and 0.1 of spherical."""
    y, x = (row - PUPIL[0]) / PUPIL[2], (column - PUPIL[1]) / PUPIL[2]
    r2 = x**2 + y**2
    waves = 3 * 2 * x + 0.5 * 3**0.5 * (2 * r2 - 1) - 0.2 * 8**0.5 * (3 * r2 - 2) * y
    return math.tau * (waves + 0.1 * 5**0.5 * (6 * r2**2 - 6 * r2 + 1))


def made_interferogram(phase=wavefront, **changes):
    """Aberrated fringes in a round pupil of a 120 x 150 frame, with one outlier."""
    box = Box(5, 112, 18, 125)
    row, column = np.indices((120, 150))
    inside = np.hypot(row - PUPIL[0], column - PUPIL[1]) <= PUPIL[2]
    fringes = made_fringes(box, phase, lambda r, c: 40 + 0.1 * r, 4, seen=inside[box.slices])
    aside = np.where(inside, 0, Aside.SURROUND).astype(np.uint8)
    aside[60, 60] = Aside.OUTLIER
    summary = Component(46, 0, -0.00435 * 118, 0.00435, 0.754 - 0.00435 * 143, 0.00435)
    fields = {
        "_fringes": (fringes,),
        "_lighting": surface_of(lambda r, c: 100 + 0.2 * c, box, 3, 2),
        "_aside": aside,
        "_departures": ("aperture", "envelope", "phase of degree 4"),
        "n_samples": int(np.count_nonzero(aside == 0)),
    }
    return made_fit([summary], (120, 150), **fields | changes)
