"""The pass under a measured pattern, and its normal equations, against plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less

from chirp_fast.inputs.samples import prepare
from chirp_fast.kernels.waves import pattern_map
from chirp_fast.model.cells import Cells
from chirp_fast.model.fringes import Box, Fringes
from chirp_fast.smooth.data import WeightedData
from chirp_fast.smooth.image_model import ImageModel
from chirp_fast.smooth.linearisation import Linearisation
from chirp_fast.smooth.model import polynomial_phase
from chirp_fast.smooth.passes import pattern_of, residual_of
from chirp_fast.smooth.smooths import Smooth

CASES = [
    ((70, 600), Box(5, 66, 17, 590), float),
    ((40, 45), Box(0, 40, 3, 45), complex),
    ((70_000,), Box(0, 1, 100, 69_000), float),
    ((300,), Box(0, 1, 0, 300), complex),
]


def made(shape, box, dtype):
    rng = np.random.default_rng(0)
    y = rng.normal(size=shape) + (1j * rng.normal(size=shape) if dtype is complex else 0)
    samples, _ = prepare(y, None, center=False, weights=rng.uniform(0, 2, shape))
    scene = WeightedData.of(samples)

    def rough(unit=1.0, level=0.0):
        return lambda rows, columns: level + unit * rng.normal(size=(len(rows), len(columns)))

    lighting = Smooth.like(rough(1 + 1j if dtype is complex else 1), box, 3, (3, 4))
    envelope = Smooth.like(rough(0.2, 1), box, 3, (2, 3))
    phase = polynomial_phase(lambda m, n: 0.7 * n + 0.3 * m[:, None] + rough(3)(m, n), box, 4, True)
    region = np.ones(Cells.over(box, (1, 384) if len(shape) == 1 else (48, 48)).shape, bool)
    return scene, ImageModel(
        box, lighting, envelope, phase, np.array([1, 0.3 - 0.2j, 0.1j]), region
    )


def model(pattern_model, is_complex, least=-np.inf):
    lighting, a, phase = (
        field.surface(*pattern_model.box.indices)
        for field in (pattern_model.lighting, pattern_model.envelope, pattern_model.phase)
    )
    wave = sum(
        size * np.exp(1j * order * phase) for order, size in enumerate(pattern_model.shape, 1)
    )
    return lighting, np.maximum(a, least) * (wave if is_complex else wave.real), phase


def joined(planes):
    return planes[0] + 1j * planes[1] if len(planes) == 2 else planes[0]


@pytest.mark.parametrize(("shape", "box", "dtype"), CASES)
def test_sums_and_maps_are_those_of_numpy(shape, box, dtype):
    scene, pattern_model = made(shape, box, dtype)
    lighting, pattern, phase = model(pattern_model, dtype is complex)
    residual = joined(scene.values)[box.slices] - lighting - pattern
    weights = scene.weights[box.slices]

    def sums(values):
        return pattern_model.cells.sums(values.real) + 1j * pattern_model.cells.sums(values.imag)

    found = Linearisation(scene, pattern_model).sums
    residuals, waves, squares = found.residuals, found.waves, found.squares
    # The kernel sums in single precision, so each cell is right to a share of its terms' sizes.
    sizes = sums(weights * (1 + np.abs(residual))).real
    for order in range(residuals.shape[2]):
        wanted = sums(weights * residual * np.exp(-1j * order * phase))
        assert_array_less(np.abs(residuals[..., order] - wanted), 3e-6 * sizes)
    for order in range(waves.shape[2]):
        wanted = sums(weights * np.exp(1j * order * phase))
        assert_array_less(np.abs(waves[..., order] - wanted), 3e-6 * sizes)
    assert_allclose(squares, sums(weights * np.abs(residual) ** 2).real, 3e-6, 3e-6)
    assert_allclose(joined(residual_of(scene, pattern_model)), residual, atol=1e-5)
    assert_allclose(
        joined(pattern_of(scene, pattern_model)),
        model(pattern_model, dtype is complex, 0)[1],
        atol=1e-5,
    )


@pytest.mark.parametrize(
    ("shape", "box", "dtype"), [((40, 45), Box(0, 40, 3, 45), float), *CASES[1::2]]
)
def test_a_step_is_gauss_newtons_where_each_cell_is_one_sample(shape, box, dtype):
    scene, pattern_model = made(shape, box, dtype)

    def values(pattern_model):
        both = sum(model(pattern_model, dtype is complex)[:2]) * np.sqrt(scene.weights[box.slices])
        return np.ascontiguousarray(both).ravel().view(float)

    def nudged(name, index, step):
        if name == "shape":
            return replace(
                pattern_model, shape=pattern_model.shape + step * (np.arange(3) == index)
            )
        field = getattr(pattern_model, name)
        change = step * (np.arange(field.surface.coefficients.size) == index)
        return replace(
            pattern_model,
            **{name: field.with_coefficients(field.surface.coefficients.ravel() + change)},
        )

    parts = [
        ("lighting", i, u)
        for u in (1, 1j)[: 1 + (dtype is complex)]
        for i in pattern_model.lighting.free
    ]
    parts += [("envelope", index, 1) for index in pattern_model.envelope.free]
    parts += [("shape", index, unit) for index in (1, 2) for unit in (1, 1j)]
    parts += [("phase", index, 1) for index in pattern_model.phase.free]
    jacobian = np.array(
        [
            (values(nudged(n, i, 1e-6 * u)) - values(nudged(n, i, -1e-6 * u))) / 2e-6
            for n, i, u in parts
        ]
    )
    data = joined(scene.values.astype(float))[box.slices] * np.sqrt(scene.weights[box.slices])
    wanted = np.linalg.lstsq(
        jacobian.T, data.ravel().view(float) - values(pattern_model), rcond=None
    )[0]
    assert_allclose(
        Linearisation(scene, pattern_model).step[: len(parts)] @ jacobian,
        wanted @ jacobian,
        atol=1e-3,
    )


def test_a_share_of_the_rows_is_spread_over_every_cell():
    scene, pattern_model = made((900, 60), Box(0, 900, 0, 60), float)
    thinned = replace(pattern_model, budget=900 * 60 / 5)
    shares = Linearisation(scene, thinned).weights.sum(axis=1) / Linearisation(
        scene, pattern_model
    ).weights.sum(axis=1)
    assert_allclose(shares, 0.2, atol=0.1)


@pytest.mark.parametrize(("shape", "box", "dtype"), CASES)
def test_a_fitted_pattern_is_mapped_as_numpy_gives_it(shape, box, dtype):
    scene, made_up = made(shape, box, dtype)
    seen = np.random.default_rng(0).random(box.shape) < 0.9
    surfaces = made_up.phase.surface, made_up.envelope.surface
    fringes = Fringes(box, *surfaces, made_up.shape[1:], seen, 4, np.zeros((0, 0)))
    found = joined(pattern_map(scene.values, fringes, 4))
    assert_allclose(found, fringes.values(dtype is complex) / 4, atol=1e-5)
