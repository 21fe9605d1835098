"""Fits with chosen contents, for testing what displays and stores them."""

import math

import numpy as np

from chirp_fast import Component, Fit

RINGS = Component(3, 4, -0.5, 0.0078125, -0.25, 0.0078125)
ERRORS = (0.05, 0.04, 1e-4, 2e-6, 1e-4, 2e-6, 3e-6)


def made_fit(components=(RINGS,), shape=(64, 48), errors=ERRORS, **changes):
    width = 2 + 2 * len(shape) + changes.get("cross_term", False)
    fields = {
        "components": tuple(components),
        "sigma": 0.987654,
        "converged": True,
        "warnings": (),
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
