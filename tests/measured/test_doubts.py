"""Each doubt is raised by a scene that deserves it, and not by its harmless neighbour."""

import numpy as np
import pytest
from scipy import ndimage

import chirp_fast as cf

M, N = np.indices((128, 128))
X, Y = (N - 66) / 64, (M - 61) / 64
SQUARES = X**2 + Y**2
T = np.arange(1500)
U, SWEEP = T / 1500, 0.4 * T + 3e-4 * T**2


def noisy(clean, sigma, seed=1):
    return clean + np.random.default_rng(seed).normal(0, sigma, clean.shape)


def texture(width):
    values = ndimage.gaussian_filter(noisy(np.zeros(M.shape), 1, 2), width)
    return values / values.std()


def coma(rate):
    return noisy(np.cos(rate * SQUARES + 6 * X**3), 0.05) + 0.1 * texture(1.5)


def bent_halfway(radians):
    return noisy(np.cos(SWEEP + radians * np.maximum(U - 0.5, 0) ** 3), 0.1)


def short_call(length, sigma=0.03):
    """A hyperbolic sweep from 2 to 1 radians a sample."""
    u = np.arange(length) / length
    call = np.sin(np.pi * u) ** 0.7 * np.cos(np.cumsum(2 / (1 + u)))
    return noisy(np.pad(call, (600, 900 - length)), sigma)


DOUBTED = {
    "too few fringes": (coma(10), {}),
    "not concentric": (coma(40), {}),
    "cycles under its envelope": (
        noisy(np.cos(10 * SQUARES + 2 * X**3), 0.05) + 0.1 * texture(1.5),
        {},
    ),
    "from any chirp's": (noisy(np.cos(50 * SQUARES + 2 * texture(14)), 0.1), {}),
    "rotated ellipses": (noisy(np.cos(40 * SQUARES + 20 * X * Y + 0.7 * SQUARES**2), 0.1), {}),
    "describes its pattern poorly": (noisy(np.cos(16 * SQUARES + 0.4 * texture(3)), 0.1), {}),
    "envelope that changes sign": (
        noisy((SQUARES < 0.9) * (X + 0.3) * np.cos(40 * SQUARES), 0.05),
        {},
    ),
    "one of two chirps": (noisy((X + 0.6) * np.cos(40 * SQUARES), 0.05), {}),
    "part of a longer sweep": (bent_halfway(150), {"phase_degree": 2, "n_components": 1}),
    "runs along another": (bent_halfway(300), {"phase_degree": 2}),
    "more terms than cycles": (
        noisy(np.exp(-U) * np.cos(25 * U + 8 * U**2 + 3 * U**4), 0.05),
        {"phase_degree": 8, "n_components": 1},
    ),
    "hardly stands out": (short_call(45, 0.15), {}),
    "has an alias": (noisy(np.cos(SWEEP), 2), {"mask": (T % 2 == 0) & (T > 10)}),
}


@pytest.mark.parametrize("words", DOUBTED)
def test_a_doubt_names_what_is_wrong(words):
    y, options = DOUBTED[words]
    assert any(words in doubt for doubt in cf.fit(y, **options).patterns[0].doubts)


UNDOUBTED = {
    "a slight twist of straight fringes": noisy((1 + X / 10) * np.cos(30 * X + 0.3 * X * Y), 0.02),
    "astigmatism among other aberrations": noisy(
        np.cos(40 * SQUARES + 20 * X * Y + 4 * SQUARES**2), 0.1
    ),
    "a short call that is followed exactly": short_call(80),
}


@pytest.mark.parametrize("name", UNDOUBTED)
def test_what_is_harmless_is_not_doubted(name):
    assert [pattern.doubts for pattern in cf.fit(UNDOUBTED[name]).patterns] == [()]
