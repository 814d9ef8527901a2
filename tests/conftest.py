import os
import subprocess
import sys

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import nx_multires as nxm
from tests.cases import KARNATAKA, ROOT, quick_fit, three_blocks

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


# The samplers that the quick tests use, and the long ones besides, for two processes to compile.
SAMPLERS = [
    "quick_fit(G, 2).simulate()",
    "quick_fit(G, 2, covariates={'block': 'same'})",
]
LONG_SAMPLERS = [
    "quick_fit(G, 2, within='latent_cluster')",
    "quick_fit(G, 2, within='block_model')",
]


def pytest_sessionstart(session):
    """Compile once, before the workers would each do it."""
    if "PYTEST_XDIST_WORKER" not in os.environ:
        codes, prelude = SAMPLERS, "from tests.cases import *; G = three_blocks(); "
        if session.config.option.markexpr.startswith("statistical"):
            codes = map("; ".join, zip(SAMPLERS, LONG_SAMPLERS, strict=True))
        jobs = [subprocess.Popen([sys.executable, "-c", prelude + own], cwd=ROOT) for own in codes]
        assert [job.wait() for job in jobs] == [0, 0]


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


@pytest.fixture
def taken_for_large(monkeypatch):
    """Any graph gets its starts as one of over 30,000 nodes does."""
    monkeypatch.setattr("nx_multires._selection.candidates._SECONDS_FOR_SAMPLE", 0.06)
    monkeypatch.setattr("nx_multires._partition.communities._IGRAPH_LEIDEN_UP_TO", 0)
