"""What the page knows of a fit, as plain lists. Nodes and blocks are referred to by number."""

from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from nx_multires._arrays import Floats, Integers
from nx_multires._explorer.attributes import LONGEST_TEXT, describe_attributes, hex_codes
from nx_multires._explorer.missing import best_of_each, likeliest_partners
from nx_multires._models.between import BlockPairCounts, count_between
from nx_multires._network.covariates import look_up
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires.plot._layout import Scene, scene_of, turned_spaces
from nx_multires.plot._marks import read_look, tie_rows, tie_strengths
from nx_multires.plot._spaces import Space
from nx_multires.plot._style import block_colours, block_label, shorten, shorten_apart
from nx_multires.plot._whole import MOST_BUNDLED_TIES, bundled_paths, strongest_bands

_LISTED_BLOCKS, _LEAST_SHARE = 4, 0.01

Content = dict[str, Any]


def _rounded(values: Any, digits: int = 2) -> list:
    return np.round(np.asarray(values, float), digits).tolist()


def _lists(owners: Integers, count: int, **columns: list) -> Content:
    """Rows sorted by owner: those of owner i run from starts[i] to starts[i + 1]."""
    return {"starts": np.searchsorted(owners, np.arange(count + 1)).tolist(), **columns}


def _memberships(fit: MultiresolutionFit) -> Content:
    posterior, count = fit._posterior, len(fit._network)
    table = sparse.coo_array(posterior.membership)
    rows = best_of_each(table.row, table.data, _LISTED_BLOCKS)
    rows = rows[table.data[rows] >= _LEAST_SHARE]
    shares = _rounded(table.data[rows])
    return _lists(table.row[rows], count, blocks=table.col[rows].tolist(), shares=shares)


def _nodes(fit: MultiresolutionFit, scene: Scene, spaces: list[Space]) -> Content:
    look, count = read_look(fit, None, None, None), len(fit._network)
    latent, uncertainty = np.zeros((count, 2)), np.zeros(count)
    for space in spaces:
        latent[space.members], uncertainty[space.members] = space.points, space.uncertainty
    pairs, chances = likeliest_partners(fit, spaces)
    return {
        "names": [shorten(node, LONGEST_TEXT) for node in fit._network.nodes],
        "block": fit._posterior.labels.tolist(),
        "ranked": look.names.ranked.tolist(),
        "map": _rounded(scene.points.T),
        "space": _rounded(latent.T, 3),
        "uncertainty": _rounded(uncertainty),
        "certainty": _rounded(look.certainty),
        "bulk": _rounded(np.sqrt(look.bulk), 1),
        "side": None if look.side is None else look.side.astype(int).tolist(),
        "memberships": _memberships(fit),
        "missing": _lists(
            pairs[:, 0], count, partners=pairs[:, 1].tolist(), chances=_rounded(chances, 4)
        ),
    }


def _partners(fit: MultiresolutionFit) -> Content:
    """The blocks with which each block has most ties."""
    counts = fit._counts
    block, other = np.append(counts.rows, counts.columns), np.append(counts.columns, counts.rows)
    ties = np.tile(counts.ties, 2)
    rows = best_of_each(block, ties.astype(float), _LISTED_BLOCKS)
    rows = rows[ties[rows] > 0]
    tau = _rounded(fit.tau[block[rows], other[rows]], 6)
    columns = {"blocks": other[rows].tolist(), "ties": ties[rows].tolist(), "tau": tau}
    return _lists(block[rows], len(counts.sizes), **columns)


def _blocks(fit: MultiresolutionFit, scene: Scene, spaces: list[Space]) -> Content:
    aside = fit._posterior.aside
    return {
        "names": [block_label(fit, block, 60) for block in range(len(spaces))],
        "colours": hex_codes(block_colours(fit)),
        "centres": _rounded(scene.centres.T),
        "radii": _rounded(scene.radii),
        "bounds": _rounded(scene.bounds.ravel()),
        "axes": [space.axes for space in spaces],
        "aside": aside,
        "density": _rounded(np.nan_to_num(fit._densities[0]), 6),
        "beta": _rounded(fit.beta),
        "typical": _rounded(np.nan_to_num(fit._chances["p_typical"]), 6),
        "close": _rounded(np.nan_to_num(fit._chances["p_close"]), 6),
        "between": _rounded(np.nan_to_num(fit._chances["p_between"]), 6),
        "stability": _rounded(fit._posterior.stability(), 2),
        "firm": fit._firm.tolist(),
        "sigma": _rounded(fit.sigma),
        "partners": _partners(fit),
    }


def _lines(paths: Floats, widths: Floats, *, bundled: bool) -> Content:
    xs, ys = _rounded(paths[..., 0]), _rounded(paths[..., 1])
    return {"xs": xs, "ys": ys, "width": _rounded(widths), "bundled": bundled}


def _bands(counts: BlockPairCounts, scene: Scene) -> Content:
    pairs, _, widths = strongest_bands(counts)
    return _lines(scene.centres[pairs], widths, bundled=False)


def _between(fit: MultiresolutionFit, scene: Scene, ties: Integers) -> Content:
    """Lines for the ties between blocks: a curve for each, or a band for a pair of blocks."""
    labels = fit._posterior.labels
    ties = ties[labels[ties[:, 0]] != labels[ties[:, 1]]]
    if len(ties) > MOST_BUNDLED_TIES:
        return _bands(fit._counts, scene)
    paths, widths = bundled_paths(scene, labels, ties), tie_strengths(fit._network, ties)
    return _lines(paths, widths, bundled=True)


def _layers(fit: MultiresolutionFit, scene: Scene, ties: Integers, bundled: bool) -> list[Content]:
    """Each relation's rows of the ties, and either its rows of their curves or its own bands."""
    layers, labels = fit._network.layers, fit._posterior.labels
    if not layers:
        return []
    sets, across = look_up(layers.present, ties), labels[ties[:, 0]] != labels[ties[:, 1]]
    names, described = shorten_apart(layers.names, 60), []
    for bit in layers.given_order:
        has = sets >> bit & 1
        layer: Content = {"name": names[bit], "ties": np.flatnonzero(has).tolist()}
        if bundled:
            layer["curves"] = np.flatnonzero(has[across]).tolist()
        else:
            layer["bands"] = _bands(count_between(fit._network.one_layer(bit), labels), scene)
        described.append(layer)
    return described


def describe(fit: MultiresolutionFit, graph: nx.Graph | None) -> Content:
    scene, spaces = scene_of(fit), turned_spaces(fit, list(range(fit._n_communities)))
    ties, weighted = tie_rows(fit._network), fit._network.weights is not None
    between = _between(fit, scene, ties)
    return {
        "nodes": _nodes(fit, scene, spaces),
        "blocks": _blocks(fit, scene, spaces),
        "attributes": describe_attributes(fit, graph),
        "ties": ties.T.tolist(),
        "strengths": _rounded(tie_strengths(fit._network, ties), 1) if weighted else None,
        "between": between,
        "layers": _layers(fit, scene, ties, between["bundled"]),
        "directed": fit._network.arcs is not None,
        "social": bool(fit._plan.model.sociality),
    }
