"""Geweke's test, as in `test_geweke.py`, of three waves and the passage between them."""

from collections import defaultdict
from copy import deepcopy

import networkx as nx
import numpy as np
import pytest

from nx_multires._api.reading.network import read_observed
from nx_multires._inference.chain import Paused, chain_stream
from nx_multires._inference.packing import pack_network
from nx_multires._inference.passage import Passage
from nx_multires._inference.plan import ModelPlan, Plan, RunPlan
from nx_multires._inference.sampler import advance
from nx_multires._inference.schedule import make_sampler
from nx_multires._inference.state import IN, OUT, Marks, Pairs
from nx_multires._inference.trace import empty_trace
from nx_multires._network.waves import roster_of
from tests import oracle, oracle_details, oracle_layers, oracle_waves
from tests.inference import test_geweke as plain
from tests.inference import test_geweke_details as details
from tests.inference.test_geweke_layers import PRIOR, from_state, to_state
from tests.oracle_waves import MEMBERS

pytestmark = pytest.mark.statistical

BLOCKS = 3


def fixed_network(nodes, directed):
    """A wave's nodes and covariates. The steps of the effects are shaped by an arbitrary graph."""
    graph = nx.empty_graph(nodes, nx.DiGraph if directed else nx.Graph)
    graph.add_edges_from((u, v) for u in nodes[:3] for v in nodes[2:5] if u != v)
    graph.add_edge(nodes[3], nodes[0])
    oracle_details.with_attributes(graph)
    return read_observed(graph, covariates=oracle_waves.COVARIATES if directed else None)


def to_pairs(edges, traits, directed):
    ties = edges | edges.T
    lists, way = plain.csr(ties), (OUT * edges + IN * edges.T)[ties].astype(np.uint8)
    marks = Marks(*lists, way) if directed else Marks()
    return Pairs(*lists, *plain.csr(np.zeros_like(ties)), marks, traits)


def statistics_of_steps(waves, steps):
    """Lists of (run, ...) values by name, apart for first appearances, steps and skips."""
    values = defaultdict(list)
    for place, last in oracle_waves.appearances():
        kind = "first" if not last else "step" if place[0] - last[0] == 1 else "skip"
        chance = oracle_waves.chance_of_block(waves, steps, place, last)
        values[f"block, {kind}"].append(np.log(chance))
        for name in oracle_waves.carried_by(waves):
            mean, variance = oracle_waves.law_of(waves, steps, name, place, last)
            value = oracle_waves.value_at(waves, name, place)
            values[f"surprise of {name}, {kind}"].append(np.log1p((value - mean) ** 2 / variance))
            values[f"squared {name}"].append(np.log1p(value**2))
            if last:
                before = oracle_waves.value_at(waves, name, last)
                values[f"product of {name}"].append(np.tanh(value * before))
        if last:
            blocks = (oracle_waves.value_at(waves, "block", own) for own in (place, last))
            stays = np.equal(*blocks)[:, 0]
            values[f"stays, {kind}"].append(stays)
            values["stays by correlation"].append(stays * (steps.correlation[:, 2] - 0.48))
    for kind, name in enumerate(oracle_waves.CARRIED):
        values[f"correlation of {name}"].append(steps.correlation[:, kind])
    for kind, name in enumerate(oracle_waves.CARRIED[:2]):
        values[f"variance of {name}"].append(np.log(steps.variance[:, kind]))
    for wave in range(len(waves)):
        values[f"keep {wave}"].append(steps.keep[:, wave])
        values[f"share {wave}"].append(np.log(steps.share[:, wave]))
    return values


def statistics(waves, steps, edges):
    values = statistics_of_steps(waves, steps)
    for draws, own in zip(waves, edges, strict=True):
        found = plain.statistics(draws, own | own.swapaxes(1, 2), np.ones(own.shape[1:], bool))
        del found["log sd"], found["squared sociality"]  # a wave's own sd is no part of the model
        found["edges"] = np.triu(oracle_layers.log_chance_of_edges(draws, own).clip(-30), 1)
        for index, effect in enumerate(draws.effects.T if hasattr(draws, "effects") else []):
            trait = (draws.features + draws.arc_features)[index].mean(axis=1)
            found |= {f"effect {index}": effect, f"squared effect {index}": effect**2}
            for name in ("sociality", "tilt"):
                found[f"effect {index} by {name}"] = effect * (getattr(draws, name) @ trait)
        for name, value in found.items():
            values[name].append(value)
    return {
        name: np.mean([part.reshape(len(part), -1).mean(axis=1) for part in parts], axis=0)
        for name, parts in values.items()
    }


def run_geweke(directed, turns=4, iterations=4):
    """Return each statistic's z-score of change, and the least share of runs that moved a value."""
    rng, links, runs = np.random.default_rng(0), details.linked_arrays, 2000 if directed else 1000
    networks = [fixed_network(nodes, directed) for nodes in MEMBERS]
    roster, traits = roster_of(networks), [pack_network(own).traits for own in networks]
    shape = networks[0].shape() | {"attributed": True}
    plan = Plan(
        ModelPlan(sociality=True, carries_over=True, **shape),
        RunPlan(chains=1, draws=0, warmup=0, thin=1),
    )
    schedule = make_sampler(PRIOR, plan, BLOCKS).schedule
    traces = [empty_trace(plan, 0, BLOCKS, len(nodes)) for nodes in MEMBERS]
    waves, steps = oracle_waves.draw_prior(rng, runs, BLOCKS, directed, details.PRIORS)
    edges = [oracle_layers.draw_edges(rng, draws) for draws in waves]
    before = deepcopy((waves, steps))
    for run, seed in enumerate(np.random.SeedSequence(1).spawn(runs)):
        pairs = [to_pairs(own[run], one, directed) for own, one in zip(edges, traits, strict=True)]
        states = [to_state(waves[at], run, plan, own, links) for at, own in enumerate(pairs)]
        arrays = {name: own[run] for name, own in vars(steps).items()} | {"turns": [0]}
        paused = Paused(chain_stream(seed).bit_generator.state, arrays)
        passage = Passage(seed, roster, 0, [PRIOR] * len(waves), states, paused)
        for turn in range(turns):  # as in `run_stretch`
            passage.draw(keep=False)
            span = turn * iterations, (turn + 1) * iterations
            for wave, state in enumerate(states):
                prior = passage.hand_over(wave)
                advance(rng, pairs[wave], prior, state, schedule, traces[wave], span)
        for state, draws in zip(states, waves, strict=True):
            from_state(state, draws, run, links)
        for name, own in vars(steps).items():
            own[run] = getattr(passage.steps, name)
    old, new = statistics(*before, edges), statistics(waves, steps, edges)
    changes = {name: new[name] - old[name] for name in new}
    # The statistics of the nodes change with the steps alone, so these ask for each kind of move.
    needed = ["pairs within blocks", "keep 1", "share 1"] + ["effect 0", "effect 1"] * directed
    for name in oracle_waves.carried_by(waves):
        needed += [f"squared {name}", f"correlation of {name}"]
    return plain.z_scores(changes)[0], min(np.mean(abs(changes[name]) > 1e-4) for name in needed)


@pytest.mark.parametrize("directed", [False, True])
def test_waves(directed):
    scores, moved = run_geweke(directed)
    assert moved > 0.25, "a move that does nothing would pass"
    assert {name: z for name, z in scores.items() if not abs(z) < oracle.Z_LIMIT} == {}
