"""Geweke's test, as in `test_geweke.py`, of the layers of several relations.

The layers that were not observed count as parameters: a chain starts from their true values, and
the statistics read its imputed ones. The layers' own moves run whatever `Moves` says.
Where a move of positions is tested, the coefficients take steps of 0, or their noise would hide it.
"""

from copy import deepcopy
from dataclasses import replace
from unittest import mock

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._api.reading.layers import read_multiplex
from nx_multires._api.reading.network import read_observed
from nx_multires._inference.packing import for_one_chain, pack_network
from nx_multires._inference.plan import ModelPlan, Plan, RunPlan
from nx_multires._inference.sampler import advance
from nx_multires._inference.schedule import Schedule
from nx_multires._inference.state import IN, OUT, UNSURE, Halves, Marks, Pairs
from nx_multires._inference.terms.layer_law import Layers
from nx_multires._inference.trace import empty_trace
from nx_multires._kernels.lanes import WIDTH
from nx_multires._models import priors as package_priors
from tests import oracle, oracle_details, oracle_layers
from tests.inference import test_geweke as plain
from tests.inference import test_geweke_details as details

pytestmark = pytest.mark.statistical

NODES, BLOCKS = details.NODES, details.BLOCKS
PRIOR = package_priors.hyperparameters(nxm.Priors(**details.PRIORS), 2)
# The number of layers, whether they are directed, and whether pairs are partly unobserved.
CASES = {
    "layers": (3, False, False),
    "layers, gaps": (3, False, True),
    "directed layers": (3, True, False),
    "directed layers, gaps": (3, True, True),
    "many layers": (WIDTH + 2, True, True),
}


def hidden_layers(count, directed, gaps):
    """(i, j, layer): what was not observed. Without `gaps`, only a few whole pairs."""
    hidden = np.repeat(~details.OBSERVED[..., None], count, axis=2)
    if gaps:
        hidden[7, :, 0] = hidden[6, :, -1] = True  # each skipped a layer
        hidden[2, 3:6, 1:] = hidden[3, 1, :-1] = hidden[1, 3, 1] = True
        hidden[8] |= directed  # did not answer at all
    hidden[range(NODES), range(NODES)] = False
    return hidden if directed else hidden | hidden.swapaxes(0, 1)


def both_ways(layers, directed):
    """The oracle's data, with an undirected tie in both orders."""
    return layers if directed else layers | layers.swapaxes(-2, -3)


def read_network(layers, hidden, directed):
    """As `multiplex_fit` reads (i, j, layer) data."""
    kind, names = nx.DiGraph if directed else nx.Graph, range(layers.shape[-1])
    graphs = {name: nx.from_numpy_array(layers[..., name] * 1, create_using=kind) for name in names}
    missing = {name: np.argwhere(hidden[..., name]).tolist() for name in names}
    union, unseen, found = read_multiplex(graphs, missing)
    network = read_observed(union, unseen, directed=directed or None)
    return replace(network, attributes=replace(network.attributes, layers=found), attributed=True)


def as_bits(layers):
    return layers @ (1 << np.arange(layers.shape[-1]))


def to_pairs(layers, hidden, directed, like):
    """A faster `pack_network`, for layers in a fixed order. The steps are those of `like`."""
    present, unknown = as_bits(layers & ~hidden), as_bits(hidden)
    unseen = hidden.all(axis=2)
    missing = unseen & unseen.T
    ties, partly = present + present.T > 0, (unknown + unknown.T > 0) & ~missing

    def marks_of(pattern):
        way = OUT * (present > 0) + IN * (present.T > 0) + UNSURE * (unseen | unseen.T)
        return Marks(*plain.csr(pattern), way[pattern & directed].astype(np.uint8))

    marks, possible = marks_of(ties), ties | partly
    room, entry = marks_of(possible), possible.cumsum().reshape(possible.shape) - 1
    data = like._replace(
        start=room.start,
        partner=room.partner,
        reverse=entry.T[possible].astype(np.uint32),
        present=present[possible],
        unknown=unknown[possible & partly.any()],
    )
    pairs = Pairs(marks.start, marks.partner, *plain.csr(missing), marks, layers=data)
    if not partly.any():
        return pairs
    return for_one_chain(pairs._replace(halves=Halves(room, np.full(possible.sum(), -1, np.int32))))


def plan_of(count, directed):
    model = {"sociality": True, "attributed": True, "directed": directed, "n_layers": count}
    return Plan(ModelPlan(blocks_from="", **model), RunPlan(chains=1, draws=0, warmup=0, thin=1))


def linked_arrays(state, draws):
    """As in `test_geweke_details.py`, with the layers' arrays."""
    layers, names = details.term(state, Layers), oracle_layers.COEFFICIENTS
    view = layers.as_view()
    links = dict(zip(names, view["layer_effects"], strict=False))
    links |= {"earlier": view["layer_effects"][len(names) :], "leaning": view["leanings"]}
    links["leaning_variance"] = layers.variance
    own = [(getattr(draws, name), held, False) for name, held in links.items()]
    return details.linked_arrays(state, draws) + own


def to_state(draws, run, plan, pairs, links=linked_arrays):
    with mock.patch.object(package_priors, "EFFECT_SD", oracle_details.EFFECT_SD):
        state = plain.to_state(draws, run, plan, pairs)
    for drawn, held, exponential in links(state, draws):
        held[:] = np.exp(drawn[run]) if exponential else drawn[run]
    return state


def from_state(state, draws, run, links=linked_arrays):
    plain.from_state(state, draws, run)
    for drawn, held, exponential in links(state, draws):
        drawn[run] = np.log(held) if exponential else held


def entries_of(data):
    return np.repeat(np.arange(NODES), np.diff(data.start)), data.partner


def layers_in(state, pairs, directed):
    """The chain's (i, j, layer) data, observed and imputed, as the oracle holds them."""
    held, bits = details.term(state, Layers), np.zeros((NODES, NODES), np.int64)
    bits[entries_of(pairs.layers)] = held.bits
    bits = bits if directed else np.triu(bits)
    return bits[..., None] >> np.arange(held.n_layers) & 1 > 0


def statistics(draws, layers, hidden):
    edges, same = layers.any(axis=-1), oracle.same_block(draws)
    ties, seen = edges | edges.swapaxes(1, 2), details.OBSERVED & ~np.eye(NODES, dtype=bool)
    fit = oracle_layers.log_chance_of_layers(draws, layers)
    whole, partly = fit.sum(axis=-1), (hidden | hidden.swapaxes(0, 1)).any(axis=-1) & seen
    sizes = draws.leaning**2 / draws.leaning_variance[:, None]
    of_edges = oracle_layers.log_chance_of_edges(draws, edges).clip(-30)
    values = {
        "layers within": whole * same,
        "layers between": whole * ~same,
        "layers of mutual ties": whole * (edges & edges.swapaxes(1, 2)),
        "first layer": fit[..., 0],
        "last two layers": fit[..., -2:],
        "reach": np.tanh(oracle_layers.distances(draws)[..., None] / 4)
        * (layers * draws.per_distance[:, None, None]),
        "edges": of_edges * seen,
        "layers of partly seen": whole * partly,
        "edges of partly seen": of_edges * partly,
        "imputed layers": layers & hidden,
        "imputed ties": ties & partly,
        "imputed mutual ties": edges & edges.swapaxes(1, 2) & partly,
        "leaning": draws.leaning,
        "squared leaning": sizes,
        "variance of sending": np.log(draws.leaning_variance[:, 0]),
        "variance of receiving": np.log(draws.leaning_variance[:, -1]),
    }
    for name in (*oracle_layers.COEFFICIENTS, "earlier"):
        values |= {name: getattr(draws, name), f"squared {name}": getattr(draws, name) ** 2}
    found = plain.statistics(draws, ties, details.OBSERVED)
    return found | {name: own.reshape(len(own), -1).mean(axis=1) for name, own in values.items()}


def run_geweke(case, move, iterations=24):
    """Return each statistic's z-score of change, and the least share of runs that moved a value."""
    runs = 4000 if move == "position" else 1500  # the layers say little of a single position
    alone = {move: 4 if move == "leaps" else 1}
    moves = plain.EVERYTHING if move == "all" else plain.NOTHING._replace(**alone)
    (count, directed, _), hidden = CASES[case], hidden_layers(*CASES[case])
    rng, plan = np.random.default_rng(0), plan_of(count, directed)
    arbitrary = both_ways(rng.random((NODES, NODES, count)) < 0.25, directed)
    like = pack_network(read_network(arbitrary, hidden, directed)).layers
    draws = oracle_layers.draw_prior(rng, runs, NODES, BLOCKS, count, directed, details.PRIORS)
    edges = oracle_layers.draw_edges(rng, draws) & details.OBSERVED
    layers, before = oracle_layers.draw_layers(rng, draws, edges), deepcopy(draws)
    holds_coefficients = move in ("position", "leaps")
    imputed, trace = np.zeros_like(layers), empty_trace(plan, 0, BLOCKS, NODES)
    for run, truth in enumerate(both_ways(layers, directed)):
        pairs = to_pairs(truth, hidden, directed, like)
        state = to_state(draws, run, plan, pairs)
        details.term(state, Layers).bits[:] = as_bits(truth)[entries_of(pairs.layers)]
        if holds_coefficients:
            details.term(state, Layers).step[:] = 0
        advance(rng, pairs, PRIOR, state, Schedule(moves, 0, 0, 1), trace, (0, iterations))
        from_state(state, draws, run)
        imputed[run] = layers_in(state, pairs, directed)
    changed = imputed != layers
    assert not (changed & ~hidden).any(), "what was observed must stay"
    moved = {"imputed": changed.any(axis=(1, 2, 3)).mean()} if CASES[case][2] else {}
    for name in (
        ["unit"] if holds_coefficients else [*oracle_layers.COEFFICIENTS, "earlier", "leaning"]
    ):
        old, new = getattr(before, name), getattr(draws, name)
        assert not new[old == 0].any(), "a coefficient that the model lacks must stay 0"
        moved[name] = (abs(new - old) > 1e-4).mean(axis=0)[old[0] != 0].min(initial=1)
    old, new = statistics(before, layers, hidden), statistics(draws, imputed, hidden)
    return plain.z_scores({name: new[name] - old[name] for name in new})[0], min(moved.values())


@pytest.mark.parametrize(
    ("case", "move"),
    [
        ("layers", "all"),
        ("layers, gaps", "position"),
        ("directed layers", "leaps"),
        ("directed layers, gaps", "membership"),
        ("many layers", "all"),
    ],
)
def test_layers(case, move):
    scores, moved = run_geweke(case, move)
    assert moved > 0.25, "a move that does nothing would pass"
    assert {name: z for name, z in scores.items() if not abs(z) < oracle.Z_LIMIT} == {}
