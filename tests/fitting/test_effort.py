"""When a run stops, how it grows, and what `effort` changes."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._fitting.jobs import Outputs, lay_out
from nx_multires._fitting.request import Growth, Run
from nx_multires._fitting.stopping import Round
from nx_multires._inference.recorder import Output
from nx_multires._network import read_network
from nx_multires._posterior.checking.problems import Check, Problem
from nx_multires._posterior.checking.wording import remedy_with_cost
from nx_multires._selection.call import Call
from nx_multires._selection.resolve import resolve
from tests.cases import assert_same_draws, quiet_fit, quiet_joint, three_blocks

GRAPH = nx.barbell_graph(8, 0)


def work(fit):
    return fit._plan.run.chains * fit._plan.run.iterations


@pytest.fixture(scope="module")
def request_of():
    call = Call(run=Run(may_run_longer=True))
    [request] = resolve([call], [read_network(GRAPH)], np.random.SeedSequence(0)).requests
    return lambda doublings: replace(request, doublings=doublings)


def growth_after(request, drift=0.0, strays=0, chain_sd=0.0, chains=20):
    """Of made-up chains, whose mu has an sd of 1. So many put three nodes in the other block."""
    rng, outputs = np.random.default_rng(0), []
    for chain in range(chains):
        mu = np.tile(rng.normal(size=(100, 2)), (2, 1))
        mu += chain_sd * (-1) ** chain
        block = np.tile(np.repeat([0, 1], 8), (200, 1)).astype(np.int32)
        block[:, :3] = chain < strays
        draws = {"mu": mu + np.linspace(0, 2 * drift, 200)[:, None], "block": block}
        outputs.append([Output(draws, [])])
    return Round(
        np.random.SeedSequence(0), request, lay_out(request), Outputs(outputs)
    ).next_growth()


def test_a_run_gets_what_it_lacks(request_of):
    assert growth_after(request_of(3)) == []
    assert growth_after(request_of(3), drift=0.6) == [Growth.PROLONG]  # though all chains agree
    assert growth_after(request_of(3), strays=10) == [Growth.CHAINS]
    few = {"chain_sd": 3, "chains": 4}
    assert growth_after(request_of(3), **few) == [Growth.CHAINS] * 2
    assert growth_after(request_of(2), **few) == [Growth.CHAINS]
    crowded = replace(request_of(3), plan=request_of(3).plan.with_run(chains=640))
    assert growth_after(crowded, **few) == []


def test_the_last_doubling_is_kept_for_a_fit_that_would_fail(request_of):
    assert growth_after(request_of(2), drift=0.31) == [Growth.PROLONG]
    assert growth_after(request_of(1), drift=0.31) == []


def test_new_chains_get_new_starts_and_prolonged_ones_drop_their_draws(monkeypatch):
    first = quiet_fit(GRAPH)
    assert (first._plan.run.chains, first.reproducible) == (20, True)

    def grown(*steps):
        left = list(steps)
        monkeypatch.setattr(Round, "next_growth", lambda _: [left.pop(0)] if left else [])
        monkeypatch.setattr("nx_multires._selection.budget._seconds", lambda _: 100)
        return quiet_fit(GRAPH)

    more, longer = grown(Growth.CHAINS), grown(Growth.PROLONG)
    assert more.posterior["mu"].shape == longer.posterior["mu"].shape == (4, 1000, 2)
    before = first._posterior.draws["log_likelihood"]
    after = more._posterior.draws["log_likelihood"]
    np.testing.assert_array_equal(after[:20], before[:, 1::2])
    assert len(np.unique(after[:, 0])) == 40
    assert longer._plan.run.warmup * longer._plan.run.thin == first._plan.run.iterations
    assert not np.isin(longer._posterior.draws["log_likelihood"], before).any()


@pytest.mark.parametrize(
    "options",
    [{}, {"n_blocks": 2}, {"partition": [range(8), range(8, 16)]}, {"method": "two_stage"}],
    ids=lambda options: next(iter(options), "bare"),
)
def test_effort_orders_the_work_and_finds_the_same(options):
    fits = [
        quiet_fit(GRAPH, effort=effort, **options) for effort in ("quick", "normal", "thorough")
    ]
    assert 2 * work(fits[0]) <= work(fits[1]) + 4 <= work(fits[2]) / 2 + 4
    assert fits[0].communities == fits[1].communities == fits[2].communities
    assert Check.SHORT_CHAINS not in [problem.check for problem in fits[0]._notes.unreproducible]


def test_lengths_that_the_call_sets_are_kept():
    lengths = {"chains": 2, "draws": 20, "warmup": 20, "thin": 1}
    quick, thorough = (quiet_fit(GRAPH, 2, effort=one, **lengths) for one in ("quick", "thorough"))
    assert_same_draws(quick, thorough)


@pytest.mark.statistical
def test_a_joint_fit_takes_effort():
    graphs, left_open = (
        [GRAPH, nx.barbell_graph(6, 0)],
        dict.fromkeys(["draws", "warmup", "chains"]),
    )
    quick, normal = (quiet_joint(graphs, effort=one, **left_open) for one in ("quick", "normal"))
    assert 3 * work(quick[0]) <= work(normal[0])
    assert quick[0].communities == normal[0].communities


def test_the_advice_is_one_word_while_there_is_one(tmp_path):
    problems = [Problem(Check.DRIFT, "mu_1", 0.3, 0.1)]
    quiet_fit(GRAPH, effort="quick").save(tmp_path / "fit")
    plan = nxm.load_fit(tmp_path / "fit")._plan
    assert remedy_with_cost(problems, plan).endswith('Use effort="normal".')
    assert remedy_with_cost(problems, plan.with_run(effort="normal")).endswith('effort="thorough".')
    assert "Run longer, with chains=" in remedy_with_cost(
        problems, plan.with_run(effort="thorough")
    )
    with pytest.warns(nxm.ConvergenceWarning, match="Run longer"):
        nxm.multiresolution_fit(GRAPH, draws=5, warmup=5, seed=0, progress=False)


def test_a_wrong_effort_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"effort.*'quick'"):
        quiet_fit(GRAPH, effort="fast")
    with pytest.raises(ValueError, match=r"effort.*'quick'"):
        quiet_joint([GRAPH, three_blocks()], effort=2)
    quiet_fit(GRAPH, 2, effort="quick", checkpoint=tmp_path / "run")
    with pytest.raises(ValueError, match="different effort"):
        quiet_fit(GRAPH, 2, checkpoint=tmp_path / "run")
