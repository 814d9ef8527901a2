"""Predictions across waves: the next wave, how edges persist, and whole simulated series.

The waves' predictive draws (views) with the same number come from the same iteration of one chain.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from nx_multires._arrays import Arrays, Floats, Integers
from nx_multires._inference.hooks import SOCIALITY, TILT
from nx_multires._inference.terms.carry_over import POSITION
from nx_multires._inference.view import View, node_values, with_entries
from nx_multires._network import Network, Node, entries_of, ordered_pattern, symmetric_pattern
from nx_multires._network.covariates import Covariate
from nx_multires._network.patterns import ordered_values
from nx_multires._network.waves import History, Past, Roster, past_of, with_past
from nx_multires._posterior.predicting.dyads import Dyads
from nx_multires._posterior.predicting.simulation import Drawn, draw_edges

_STEPPED_VIEWS = 400
_MOST_EDGES = 5000  # whose chances are averaged


def _among_all(covariate: Covariate, nodes: Integers, n_nodes: int) -> Covariate:
    """Return a covariate of some `nodes` as one of all, with no value for the others."""
    if covariate.links is not None:
        pairs = nodes[entries_of(covariate.links)]
        return covariate._replace(links=ordered_values(pairs, n_nodes, covariate.links.data))
    values = np.full(n_nodes, np.nan)
    values[nodes] = covariate.values
    return covariate._replace(values=values)


def next_network(waves: list[Network], roster: Roster, labels: list[Node]) -> Network:
    """Return the next wave without its ties: all nodes, and the last wave's covariates."""
    history, last, nodes = History(len(labels)), waves[-1], roster.nodes_of(len(waves) - 1)
    for index, wave in enumerate(waves):
        history.add(*wave.edges_and_unseen(), roster.nodes_of(index))
    empty = sparse.csr_array(roster.ties.shape, dtype=bool)
    arcs = None if last.arcs is None else empty
    covariates = tuple(_among_all(one, nodes, len(labels)) for one in last.attributes.covariates)
    attributes = replace(last.attributes, arcs=arcs, unseen=arcs, covariates=covariates)
    network = Network(labels, empty, empty, attributes, attributed=True)
    # Where the last wave had no such past, its effect is only a draw from the prior.
    coming, shown = history.among(np.arange(len(labels))), past_of(last)
    latest = coming.latest if shown.latest.nnz else empty
    older = None if shown.older is None else coming.older if shown.older.nnz else empty
    return with_past(network, Past(latest, older))


def _latest(views: tuple[View, ...], roster: Roster) -> Arrays:
    """Return each node's values in the last wave that had it, with positions in units of sigma."""
    found: Arrays = {}
    for wave, view in enumerate(views):
        own = node_values(view)
        if "pos" in own:
            own["pos"] = view["pos"] / view["sigma"][view["block"], None].clip(1e-12)
        for name, values in own.items():
            blank = np.zeros((roster.ties.shape[0], *values.shape[1:]), values.dtype)
            found.setdefault(name, blank)[roster.nodes_of(wave)] = values
    return found


def _stepped(rng: np.random.Generator, last: View, nodes: Arrays) -> Iterator[View]:
    """Yield two views of the next wave, whose nodes have taken one more step like the last.

    The two have opposite random changes, which cancels most of the noise in their mean.
    """
    before, correlation = nodes["block"], last["carried_correlation"]
    drawn = rng.choice(len(last["beta"]), len(before), p=np.exp(last["carried_log_share"]))
    block = np.where(rng.random(len(before)) < last["carried_keep"], before, drawn)
    noise = {name: rng.standard_normal(nodes[name].shape) for name in nodes if name != "block"}
    for sign in (1, -1):
        view: Arrays = {"block": block.astype(np.int32)}
        if "pos" in nodes:
            r = (correlation[POSITION] * (block == before))[:, None]
            point = r * nodes["pos"] + sign * np.sqrt(1 - r * r) * noise["pos"]
            view["pos"] = last["sigma"][block, None] * point
        for name, effect in (("sociality", SOCIALITY), ("tilt", TILT)):
            if name in nodes:
                r, variance = correlation[effect], last["carried_variance"][effect]
                view[name] = r * nodes[name] + sign * np.sqrt(variance * (1 - r * r)) * noise[name]
        yield with_entries(last, view)


def next_chances(
    network: Network, views_by_wave: list[list[View]], roster: Roster, pairs: Integers
) -> Floats:
    """Return each pair's probability of an edge in the next wave, whose `network` is given.

    The steps are random, but the same in every call.
    """
    rng, dyads, total = np.random.default_rng(0), Dyads(network, pairs), np.zeros(len(pairs))
    repeats = max(_STEPPED_VIEWS // (2 * len(views_by_wave[0])), 1)
    for views in zip(*views_by_wave, strict=True):
        nodes = _latest(views, roster)
        for _ in range(repeats):
            total += dyads.chances(list(_stepped(rng, views[-1], nodes)))
    return total / (repeats * len(views_by_wave[0]))


def chances_of_earlier_edges(wave: Network, views: list[View]) -> Floats:
    """Return each view's mean chance of the earlier edges: as they are, and had they not been.

    The result is a (2, view) array, of NaN if there were no earlier edges.
    """
    past = past_of(wave)
    edges = entries_of(past.latest)
    if not len(edges):
        return np.full((2, len(views)), np.nan)
    edges = edges[:: 1 + len(edges) // _MOST_EDGES]
    unobserved = wave.traits_among(np.arange(len(wave)))
    none = unobserved.ties
    forgotten = with_past(unobserved, Past(none, None if past.older is None else none))
    both = Dyads(unobserved, edges), Dyads(forgotten, edges)
    return np.array([[dyads.chances([view]).mean() for view in views] for dyads in both])


def draw_waves(
    rng: np.random.Generator, waves: list[Network], views: list[View], roster: Roster
) -> Iterator[Drawn]:
    """Yield new edges for each wave from its view, each given the simulated waves before it."""
    history = History(roster.ties.shape[0])
    for index, (wave, view) in enumerate(zip(waves, views, strict=True)):
        nodes = roster.nodes_of(index)
        drawn = draw_edges(rng, view, with_past(wave, history.among(nodes)) if index else wave)
        edges = ordered_pattern(drawn.edges[:, 0], drawn.edges[:, 1], len(wave))
        if wave.arcs is None:
            edges = symmetric_pattern(drawn.edges, len(wave))
        history.add(edges, sparse.csr_array(edges.shape, dtype=bool), nodes)
        yield drawn
