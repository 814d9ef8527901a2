import os

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import nx_multires as nxm
from tests.cases import KARNATAKA, quick_fit, three_blocks

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile once, before the workers would each do it."""
    if "PYTEST_XDIST_WORKER" not in os.environ:
        for sociality in (False, True):
            quick_fit(three_blocks(), 2, draws=4, warmup=1, sociality=sociality)


@pytest.fixture(scope="session")
def archive():
    if not KARNATAKA.is_dir():
        pytest.skip("The Karnataka archive is absent. Set KARNATAKA to its folder to run this.")
    return KARNATAKA


@pytest.fixture(scope="session")
def village(archive):
    return nxm.read_karnataka(archive, village=59)


@pytest.fixture(scope="session", params=["mcmc", "two_stage"])
def fit(request):
    return quick_fit(three_blocks(), 3, method=request.param, draws=300, warmup=300)
