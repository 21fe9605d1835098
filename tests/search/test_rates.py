"""A search confined to some rates."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from chirp_fast.exact.search import Field, build_ladder, find_chirp, full_cost
from chirp_fast.inputs.samples import as_planes
from chirp_fast.model.frame import carrier, reduced


def search(y, rates, cross_term=False):
    planes = as_planes(y).astype(np.float32)
    ladder = build_ladder(y.shape, len(planes) == 2, cross_term, "auto", rates)
    energy = float(np.sum(planes**2))
    return find_chirp(Field(planes, energy, y.size, cross_term), ladder, 80 * energy / y.size)


def rates_of(finding, y):
    rates = reduced(finding.phase)[1:4:2][np.array(y.shape) > 1]
    return rates if np.iscomplexobj(y) else np.abs(rates)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    ("shape", "cross_term"), [((1, 900), False), ((60, 75), False), ((48, 40), True)]
)
@pytest.mark.parametrize("outside", [(0.7, 0.9), (-0.22, 0.9), (0.9, -0.22)])
def test_the_chirp_within_the_rates_is_found_beside_a_stronger_one(
    shape, cross_term, is_complex, outside
):
    other = (outside[0], outside[1]) if shape[0] > 1 else (0, 0.9)
    sign = -1 if is_complex else 1  # Real data allow either sign on each axis.
    wanted = np.array([0.4, sign * 0.25, -1.1, -0.21, 0.3 * cross_term])
    y = carrier(wanted, shape) + 1.5 * carrier(np.array([2, other[0], 1, other[1], 0]), shape)
    y = y if is_complex else y.real
    expected = wanted[1:4:2][np.array(shape) > 1]
    finding = search(y, (-0.3, -0.2) if is_complex else (0.2, 0.3), cross_term)
    assert_allclose(rates_of(finding, y), expected if is_complex else abs(expected), atol=1e-3)


@pytest.mark.parametrize("rates", [(0.1, 0.1001), (1.5, 4.0), (0.0, 0.01), (0.3, 1.2)])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("level", [0, 1])
def test_noise_and_silence_yield_only_allowed_rates(rates, dtype, level):
    y = level * np.random.default_rng(0).standard_normal((30, 44)).astype(dtype)
    found = rates_of(search(y, rates), y) % math.pi
    middle, half = (
        (rates[0] + min(rates[1], math.pi / 2)) / 2,
        np.ptp(np.minimum(rates, 1.5708)) / 2,
    )
    assert (np.abs(np.sin(found - middle)) <= math.sin(half) + 1e-9).all()


def test_a_chirp_at_the_very_edge_of_the_rates_is_found_whole():
    y = carrier(np.array([0.4, 0.0, -1.1, 0.05, 0]), (50, 50))
    assert search(y, (0.0, 0.05)).gain == pytest.approx(y.size, rel=1e-3)


def test_negative_rates_bound_the_magnitudes_of_real_data():
    y = carrier(np.array([0, 0, 1, 0.25, 0]), (1, 300)).real
    assert_allclose(rates_of(search(y, (-0.3, -0.2)), y), 0.25, atol=1e-5)


def test_few_rates_cost_less():
    whole, part = (build_ladder((1, 500), False, False, "auto", r) for r in (None, (0, 0.01)))
    assert full_cost(part) < 0.2 * full_cost(whole)
