"""The scan at uneven times, against the sums themselves."""

import numpy as np
import pytest
from scipy.ndimage import maximum_filter

from chirp_fast.kernels import dispatch
from chirp_fast.kernels.nufft import Scanner


@pytest.mark.parametrize("box", [(0, 40, -3, 4), (-1700, 1700, 5, 25), (10**6, 10**6 + 300, 0, 1)])
def test_the_peaks_are_those_of_the_direct_sums(box):
    rng = np.random.default_rng(0)
    t = np.append(rng.uniform(-1, 1, 59), 4)  # The last is past a whole turn in a step.
    steps, values = np.array([1.3 * t, 0.7 * t**2]), rng.standard_normal(120).view(complex)
    j, k = np.arange(*box[:2]), np.arange(*box[2:])
    sums = np.exp(-1j * np.outer(j, steps[0])) * values @ np.exp(-1j * np.outer(steps[1], k))
    power = np.abs(sums) ** 2
    peaks = Scanner(steps, box).peaks(values, 30)
    rows, columns = (np.rint(peaks[:, 1:]).astype(int) - box[::2]).T
    assert np.all(peaks[:, 0] > 0.97 * power[rows, columns])
    assert np.all(peaks[:, 0] < 1.3 * power[rows, columns])
    is_high = (power == maximum_filter(power, 3)) & (power > 0.9 * power.max())
    assert {*zip(*is_high.nonzero(), strict=True)} <= {*zip(rows, columns, strict=True)}


def test_a_chirp_is_placed_between_the_steps_alike_on_any_threads():
    t = np.random.default_rng(0).uniform(-1, 1, 500)
    steps = np.array([1.3 * t, 2.5 * (t**2 - 1 / 3)])
    scanner, values = Scanner(steps, (0, 20_000, -20, 20)), np.exp([12_345.4j, -7.3j] @ steps)
    with dispatch.using(1):
        peaks = scanner.peaks(values, 4)
    assert peaks[0] == pytest.approx([500**2, 12_345.4, -7.3], rel=0.1, abs=0.1)
    assert peaks[0, 1:] == pytest.approx([12_345.4, -7.3], abs=0.1)
    np.testing.assert_array_equal(scanner.peaks(values, 4), peaks)
    assert scanner.peaks(values, 4, zone=(0, 5000, 0, 0))[:, 1].max() < 5001
