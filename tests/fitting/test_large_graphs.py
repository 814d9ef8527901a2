"""The route of a call with no options above 30,000 nodes, on a graph that is quick to fit."""

import numpy as np
import pytest

from tests.cases import (
    adjusted_rand,
    assert_same_draws,
    generated_blocks,
    interrupt_once,
    quick_fit,
)

pytestmark = [pytest.mark.statistical, pytest.mark.xdist_group("leiden")]


@pytest.fixture(params=[20, "unequal"], ids=["faint", "clear"])
def graph(request, taken_for_large):
    return generated_blocks(1200, request.param)


def test_workers_and_an_interrupt_change_nothing(graph, tmp_path, monkeypatch):
    unbroken = quick_fit(graph, n_jobs=3)
    assert adjusted_rand(unbroken.membership, dict(graph.nodes(data="block"))) > 0.2

    # In the second round of two chains and their companions.
    spans = interrupt_once(monkeypatch, lambda spans: len(spans) == 2 + 2 + 1)
    with pytest.raises(KeyboardInterrupt):
        quick_fit(graph, n_jobs=1, checkpoint=tmp_path / "run")
    resumed = quick_fit(graph, n_jobs=1, checkpoint=tmp_path / "run")
    assert spans[5][0] > 0
    assert_same_draws(resumed, unbroken)
    np.testing.assert_array_equal(resumed.predict([(0, 1)]), unbroken.predict([(0, 1)]))
