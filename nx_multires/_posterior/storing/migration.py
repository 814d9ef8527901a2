"""Converting a fit of format version 1 to 4 to today's layout."""

import re
from dataclasses import fields
from typing import Any

import numpy as np
from scipy import sparse

from nx_multires._arrays import Arrays, Integers
from nx_multires._inference.plan import COUNTED, EXACT, SPARSE, ModelPlan, Plan, RunPlan
from nx_multires._inference.terms import PER_NODE
from nx_multires._inference.view import View, as_view, node_values, with_entries
from nx_multires._models.priors import Priors
from nx_multires._network import Network
from nx_multires._posterior.checking.problems import Check, Problem
from nx_multires._posterior.predicting.snapshot_views import forecast_of_snapshots
from nx_multires._posterior.record import (
    Forecast,
    Partitions,
    Posterior,
    end_to_end,
    implied_partitions,
    with_blocks,
)
from nx_multires._posterior.storing.shapes import check_view, read_membership, require_shapes
from nx_multires._posterior.summarising.consensus import MOSTLY, OFTEN, shares_of
from nx_multires._support.archive import folder

_SOCIALITY_IF_INACTIVE = -40.0
# The recorded words that a joint fit's verdict rests on.
_PATTERNS = {
    Check.MONTE_CARLO_ERROR: r"(mu_.) has a Monte Carlo error of (\S+) \(limit (\S+)\)",
    Check.DRIFT: r"(mu_.) moves by (\S+) from early draws to late ones \(limit (\S+)\)",
    Check.SHORT_CHAINS: r"()chains of (\S+) iterations are under half the usual length",
}


def _problem(text: str) -> Problem:
    """Parse a problem that an old release saved as text, or else keep the text as it is."""
    for check, pattern in _PATTERNS.items():
        if found := re.fullmatch(pattern, text):
            subject, *numbers = found.groups()
            return Problem(check, subject, *(float(number.replace(",", "")) for number in numbers))
    return Problem(Check.RECORDED, text)


def upgraded_plan(flat: dict[str, Any], n_snapshots: int) -> Plan:
    """Convert the plan of version 3, which said what kind of call was made, into decisions."""
    is_mcmc, is_bare = flat["method"] == "mcmc", flat["chosen"]
    model, run = (
        {one.name: flat[one.name] for one in fields(part) if one.name in flat}
        for part in (ModelPlan, RunPlan)
    )
    kept = {
        "snapshots": 0 if is_mcmc else n_snapshots,
        "views": flat["views"],
        "positions": is_mcmc or not flat["views"],
        "tau": is_mcmc,
        "permutes_labels": is_mcmc and not is_bare,
        "together": OFTEN if is_bare else MOSTLY,
        "sets_aside": is_bare,
        "modes": is_mcmc,
    }
    model = {"within": "latent_space"} | model | {"restricted": not is_bare}
    return Plan.restored(model, run | {"variational": flat["second_stage"] != "sampling"}, kept)


def upgraded_header(header: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Convert a header of version 1 or 2 into that of version 3."""
    if header["version"] == 1:  # it reported its leading mode, and checked only convergence
        header = header | {"pooled": False, "doubts": header["problems"], "selection": []}
    plan = dict(header["settings"])
    if plan.pop("sparse", False):
        rates = SPARSE
    elif plan["method"] == "mcmc":
        rates = EXACT
    else:
        rates = COUNTED
    plan["attributed"] = plan.pop("detailed", False)
    plan |= {"rates": rates, "chosen": bool(header["selection"])}
    plan["views"] = int((arrays.get("forecast/chains", np.zeros(0)) >= 0).sum())
    return header | {
        "plan": plan,
        "unconverged": list(map(_problem, header["problems"])),
        "unreproducible": list(map(_problem, header["doubts"])),
        "selection": [row | {"share": float(row["chosen"])} for row in header["selection"]],
    }


def _with_all_nodes(view: View, nodes: Integers, n_nodes: int) -> View:
    """Return a predictive draw in the graph's node order, adding absent nodes as inactive."""
    check_view(view, len(nodes))
    found = node_values(view)
    for name, values in found.items():
        found[name] = np.zeros((n_nodes, *values.shape[1:]), values.dtype)
        found[name][nodes] = values
    if len(nodes) < n_nodes:
        found["inactive"] = ~np.isin(np.arange(n_nodes), nodes)
    return with_entries(view, found)


def with_inactive_apart(view: View, has_inactivity: bool) -> View:
    """Return a predictive draw of version 3 or 4, in which a sociality of -40 marked inactivity."""
    if "sociality" not in view:
        return view
    inactive = view["sociality"] == _SOCIALITY_IF_INACTIVE
    if not (has_inactivity or inactive.any()):
        return view
    sociality = np.where(inactive, np.float32(0), view["sociality"])
    return with_entries(view, {"inactive": inactive, "sociality": sociality})


def _membership(arrays: Arrays, pooled: bool) -> sparse.csr_array:
    """Return the stored (node, block) probabilities, or compute them from the stored labels."""
    labels, n_blocks = arrays["labels"], arrays["posterior/beta"].shape[2]
    if "membership/data" in arrays:
        return read_membership(arrays)
    if "posterior/block" not in arrays:
        return shares_of(labels[None], labels, n_blocks)
    leading = arrays["posterior/block"][pooled | (arrays["mode_of_chain"] == 0)]
    return shares_of(end_to_end(leading), labels, n_blocks)


def upgraded_posterior(
    header: dict[str, Any], arrays: Arrays, network: Network, priors: Priors
) -> Posterior:
    """Build a `Posterior` from the arrays of format version 1 or 2."""
    draws = folder(arrays, "posterior/")
    labels = arrays["labels"]
    chains = len(arrays["mode_of_chain"])
    require_shapes([(labels, (len(network),))], [(labels, draws["beta"].shape[2])])
    kept = np.split(arrays["snapshot_draws"], chains)[0]
    snapshots = {
        name: values.reshape(chains, len(kept), *values.shape[1:])
        for name, values in folder(arrays, "snapshots/").items()
    }
    named = draws.pop("block", None)
    main = snapshots.pop("block", implied_partitions(named, labels))
    snapshots |= {name: draws.pop(name) for name in PER_NODE if name in draws}
    nodes = arrays.get("forecast/nodes", np.arange(len(network)))
    if "forecast/chains" in arrays:
        chain_of_view = arrays["forecast/chains"]
        views = [folder(arrays, f"forecast/{index}/") for index in range(len(chain_of_view))]
        forecast = Forecast(
            [_with_all_nodes(as_view(view), nodes, len(network)) for view in views], chain_of_view
        )
    else:
        per_node = with_blocks(snapshots, named)
        forecast = forecast_of_snapshots(draws, per_node, kept, labels, network, priors)
    unmodelled = np.setdiff1d(np.arange(len(network)), nodes)
    return Posterior(
        draws=draws,
        snapshots=snapshots,
        kept=kept,
        partitions=Partitions(main),
        named=named,
        forecast=forecast,
        labels=labels,
        membership=_membership(arrays, header["pooled"]),
        positions=arrays["positions"],
        mode_of_chain=arrays["mode_of_chain"],
        aside=int(labels[unmodelled[0]]) if len(unmodelled) else None,
        pooled=header["pooled"],
        unmodelled=unmodelled,
    )
