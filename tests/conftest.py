from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture
def measurements():
    """The folder of real measurements, which may not be redistributed with the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real measurements are not beside this checkout")
    return SHARED_DATA
