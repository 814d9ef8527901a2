import pytest

from tests.explorer.browser import CHROMIUM, chromium


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright")
    if not CHROMIUM:
        pytest.skip("Chromium is absent. Install it, or set CHROMIUM.")
    with chromium() as running:
        yield running
