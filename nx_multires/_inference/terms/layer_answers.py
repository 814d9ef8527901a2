"""Data augmentation for pairs that were observed in some layers and not in others.

Each unobserved layer of a pair is switched on or off by a Metropolis step. If the pair has no other
layer, that also decides whether it is tied at all. Every other move takes the result for data,
which makes the sampler exact.

An entry is an ordered pair's index in `LayerData`.
"""

import math

from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.state import IN, OUT, Pairs, State, signed
from nx_multires._inference.terms.direction_law import direction_probability
from nx_multires._inference.terms.direction_moves import row_of
from nx_multires._inference.terms.layer_law import Dyad, Layers, dyad_at, dyad_logits, fit_of_dyad
from nx_multires._inference.terms.marks import distance_of
from nx_multires._inference.terms.unanswered import odds_of_tie
from nx_multires._kernels import lanes
from nx_multires._kernels.jit import inlined, internal

TieOdds = tuple[float, float, float]  # as `odds_of_tie` returns them


@inlined
def _way_of(dyad: Dyad) -> int:
    """Return which of a pair's two edges have any layer, as the bits OUT and IN."""
    return (OUT if dyad.forth else 0) | (IN if dyad.back else 0)


@internal
def _odds_of_layers(
    layers: Layers, state: State, ends: tuple[int, int], tie: TieOdds, dyad: Dyad
) -> float:
    """Return the odds that a pair has exactly these layers, against having none."""
    if not _way_of(dyad):
        return 1.0
    distance, total = distance_of(state, ends[0], ends[1]), lanes.repeat(0.0)
    for first in range(0, layers.n_layers, lanes.WIDTH):
        logits = dyad_logits(layers, ends[0], ends[1], dyad, distance, first)
        total = lanes.add(total, fit_of_dyad(layers, dyad, logits, first)[0])
    odds, mutual, lean = tie
    odds *= math.exp(lanes.total(total))
    if layers.n_ends == 2:
        odds *= direction_probability(_way_of(dyad), mutual, lean)
    return odds


@internal
def _impute_pair(
    layers: Layers,
    rng: Stream,
    state: State,
    ends: tuple[int, int],
    tie: TieOdds,
    dyad: Dyad,
    unknown: Dyad,
) -> Dyad:
    """Propose to switch each of a pair's `unknown` layers in turn, and return the result."""
    odds = _odds_of_layers(layers, state, ends, tie, dyad)
    forth, back = unknown.forth, unknown.back
    while forth or back:
        switch = Dyad(forth & -forth, 0) if forth else Dyad(0, back & -back)
        forth, back = forth ^ switch.forth, back ^ switch.back
        proposed, bar = (
            Dyad(dyad.forth ^ switch.forth, dyad.back ^ switch.back),
            rng.random() * odds,
        )
        # No set of layers is likelier than a tie, which spares most pairs the regressions.
        if _way_of(proposed) and bar >= tie[0]:
            continue
        proposed_odds = _odds_of_layers(layers, state, ends, tie, proposed)
        if bar < proposed_odds:
            dyad, odds = proposed, proposed_odds
    return dyad


@internal
def impute_layers(layers: Layers, rng: Stream, pairs: Pairs, state: State) -> None:
    """Update the unobserved layers of every pair that has some."""
    data, directed = pairs.layers, layers.n_ends == 2
    if not len(data.unknown):
        return
    for node in range(len(data.start) - 1):
        row = row_of(state, node)
        hooks.mark_row(state.terms, pairs, state.space, node, True)
        for entry in range(data.start[node], data.start[node + 1]):
            partner, reverse = signed(data.partner[entry]), data.reverse[entry]
            unknown = Dyad(data.unknown[entry], data.unknown[reverse] if directed else 0)
            if partner < node and _way_of(unknown):
                tie = odds_of_tie(state, row, node, partner)
                dyad = dyad_at(layers, data.reverse, signed(entry))
                dyad = _impute_pair(layers, rng, state, (node, partner), tie, dyad, unknown)
                layers.bits[entry] = dyad.forth
                layers.bits[reverse] = dyad.back if directed else dyad.forth
        hooks.mark_row(state.terms, pairs, state.space, node, False)


@internal
def list_ties(layers: Layers, pairs: Pairs) -> None:
    """Rebuild the lists of ties after imputation: a pair is tied if it has any layer now.

    If layers are imputed, `pairs.marks` is this chain's own, and shares its index arrays with the
    ties of `pairs`. Otherwise it already lists the same ties.
    """
    data, marks, tie = pairs.layers, pairs.marks, 0
    for node in range(len(data.start) - 1):
        for entry in range(data.start[node], data.start[node + 1]):
            way = _way_of(dyad_at(layers, data.reverse, signed(entry)))
            if way:
                layers.scratch.entry[tie] = entry
                if len(data.unknown):
                    marks.partner[tie] = data.partner[entry]
                    if layers.n_ends == 2:
                        marks.way[tie] = way
                tie += 1
        if len(data.unknown):
            marks.start[node + 1] = tie
