import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.ray_fixture", "tests.browser"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("CROWDSWEEP_TEST_DATA")
    if not folder:
        pytest.skip("CROWDSWEEP_TEST_DATA does not name the folder of measured data and real plans")
    return Path(folder)
