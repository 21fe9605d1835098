"""The track that is blended from the ridges of several windows."""

import numpy as np
import pytest

from chirp_fast.search.ridges.paths import Ridge
from chirp_fast.search.ridges.pool import _blended, _columns


def test_a_ridge_that_strays_does_not_pull_the_track():
    times, ones = np.arange(0, 6400, 64), np.ones(100)
    true = Ridge(256 * ones, times, 0.5 * ones, 0 * ones, 5 * ones)
    stray = true._replace(frequencies=np.where(times > 5000, 0.6, 0.5))
    members = [true, stray, true]
    assert _blended(members, list(map(_columns, members))).frequencies == pytest.approx(
        0.5, abs=1e-4
    )
