"""How a fit shows itself in a terminal and in a notebook."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from nx_multires._network.covariates import SUM, Covariate
from nx_multires._posterior.checking.wording import describe, lost_isolates

if TYPE_CHECKING:
    from nx_multires._network import Network
    from nx_multires._posterior.result import MultiresolutionFit

_BLOCKS_SHOWN = 10
_MEMBERS_SHOWN = 4


def count_blocks(fit: MultiresolutionFit) -> tuple[str, str]:
    """The number of blocks as every view gives it, and what they are if not all are communities."""
    posterior, count = fit._posterior, len(fit._posterior.fitted_blocks())
    kinds = [f"{count:,} communit{'y' if count == 1 else 'ies'}"]
    if aside := posterior.is_aside().sum():
        kinds.append(f"{aside:,} node{'s' * int(aside > 1)} set aside as block {posterior.aside}")
    if empty := fit.n_blocks - fit._n_communities:
        kinds.append(f"{empty:,} empty")
    return f"{fit.n_blocks:,}", f" ({', '.join(kinds)})" * (len(kinds) > 1)


def _blocks(fit: MultiresolutionFit) -> str:
    plan, posterior, text = fit._plan, fit._posterior, "".join(count_blocks(fit))
    if not plan.model.samples_blocks:
        text += f", fixed by {plan.model.blocks_from.replace('_', ' ')}"
    if (uncut := fit._notes.uncut) is not None:
        text += f", cut from {uncut.max() + 1:,} (see uncut_communities)"
    if (modes := posterior.mode_of_chain.max() + 1) > 1:
        text += ", pooling" if posterior.pooled else ", in the leading one of"
        text += f" {modes} modes"
    return text


def has_doubtful_communities(fit: MultiresolutionFit) -> bool:
    """Whether the chains sampled the blocks, and some community is not firm."""
    return fit._plan.model.samples_blocks and not fit._firm[fit._posterior.fitted_blocks()].all()


def describe_firm(fit: MultiresolutionFit) -> str:
    """Say how many communities are firm, and what share of the placed nodes they hold."""
    posterior = fit._posterior
    share = fit._firm[posterior.labels[~posterior.is_aside()]].mean()
    count = len(posterior.fitted_blocks())
    return f"{fit._firm.sum():,} of {count:,}, with {share:.0%} of the placed nodes"


def describe_choice(rows: list[dict[str, Any]]) -> str:
    [row] = (row for row in rows if row["chosen"])
    text = row["blocks"] + (f" at resolution {row['resolution']:g}" if row["resolution"] else "")
    text += f", with{'' if row['sociality'] else 'out'} sociality"
    if row.get("close_call"):  # only in fits that were saved when sociality was chosen too
        text += " (a close call: settle it with sociality=)"
    return text + (f", of {len(rows)} candidates (see selection)" if len(rows) > 1 else "")


def _other_scale(rows: list[dict[str, Any]]) -> dict[str, str]:
    """The line that names another scale, if one scores nearly as well as the chosen one."""
    for row in rows:
        if row.get("close_call") and not row["chosen"]:
            count, resolution = row["n_blocks"], row["resolution"]
            text = f"about {count:,} communities fit nearly as well: pass resolution={resolution:g}"
            return {"other scale": text}
    return {}


def _graph(network: Network) -> str:
    text, unseen = f"{len(network):,} nodes", network.missing.nnz // 2
    if network.side is not None:
        text += f" on two sides ({(~network.side).sum():,} and {network.side.sum():,})"
    if network.arcs is None or network.attributes.unseen is None:
        text += f", {network.n_ties:,} edges"
        text += " that all leave one side" * (network.attributes.source_side is not None)
    else:
        text, unseen = f"{text}, {network.arcs.nnz:,} directed edges", network.attributes.unseen.nnz
    return text + f", {unseen:,} unobserved pairs" * bool(unseen)


def interval_of(row: Any) -> str:
    return f"{row['mean']:.3g} ({row['hdi_low']:.3g} to {row['hdi_high']:.3g})"


def _kind(covariate: Covariate) -> str:
    if covariate.links is not None and covariate.links.dtype != bool:
        return "by pair"
    return "activity" if covariate.category and covariate.kind == SUM else covariate.kind


def _returned(network: Network) -> str:
    """The share of edges that are returned, among those whose reverse was observed."""
    arcs, unseen = network.edges_and_unseen()
    answered = arcs > unseen.T
    if not answered.nnz:
        return "no edge's reverse was observed"
    text = f"{_per_cent(answered.multiply(arcs.T).sum() / answered.nnz)} of edges are returned"
    return text + " where the reverse was observed" if answered.nnz < arcs.nnz else text


def _attributes(fit: MultiresolutionFit) -> dict[str, str]:
    network, draws, facts = fit._network, fit._posterior.draws, {}
    if network.weights is not None:
        fall, spread = -np.expm1(-draws["weight_slope"].mean()), np.exp(draws["weight_sd"].mean())
        facts["weights"] = (
            f"{'fall' if fall > 0 else 'rise'} by {abs(fall):.0%} per unit of distance, and vary "
            if fit._plan.model.latent_dim
            else "vary "
        ) + f"by a factor of {spread:.2f} around their prediction"
    covariates = {covariate.name: covariate for covariate in network.attributes.covariates}
    for name, row in fit.effects.iterrows() if network.attributed else ():
        text = interval_of(row)
        if covariate := covariates.get(name):
            text += f", {_kind(covariate)}" + ", within blocks only" * (not covariate.between)
            absent = int(np.isnan(covariate.values).sum())  # an old file has no remark
            remark = covariate.remark or f"absent for {absent:,} of the nodes" * bool(absent)
            text += f", {remark}" * bool(remark)
            facts[f"effect of {name}"] = text
        else:  # alone, an interval around 0 reads as if edges were not returned
            facts[name] = f"{text} in log odds, beyond closeness; {_returned(network)}"
    return facts


def _findings(fit: MultiresolutionFit) -> dict[str, str]:
    """What a reader acts on. `converged` is left out where it asks for no action."""
    notes, facts = fit._notes, {"graph": _graph(fit._network)}
    if fit._missing_isolates:
        facts["isolates"] = lost_isolates(fit._missing_isolates)
    facts["blocks"] = _blocks(fit)
    if fit._plan.model.samples_blocks:
        facts["firm"] = describe_firm(fit)
    facts |= _other_scale(notes.selection)
    if fit.reproducible:
        facts["reproducible"] = "yes, " + (
            "and converged" if fit.converged else "by pooling the chains"
        )
    else:
        facts["reproducible"] = f"no: {describe(notes.unreproducible)}"
        usable = [result for result, problems in fit._verdicts.items() if not problems]
        facts["usable"] = ", ".join(usable) or "nothing as a whole"
        facts["converged"] = "yes" if fit.converged else f"no: {describe(notes.unconverged)}"
    facts["mu"] = f"beta {fit.mu[0]:.2f}" + f", log sigma {fit.mu[1]:.2f}" * bool(fit.sigma.any())
    if fit._drifting:
        facts["mu"] += " (still drifting)"
    return facts | _attributes(fit)


def _making(fit: MultiresolutionFit) -> dict[str, str]:
    plan = fit._plan
    run = f"{plan.run.chains} chain{'s' * (plan.run.chains > 1)} of {plan.run.draws:,} draws"
    run += f", thin {plan.run.thin}" * (plan.run.thin > 1)
    method = "memberships sampled" if plan.model.samples_blocks else "memberships fixed"
    if plan.run.variational:
        run = "variational approximation"
    model = plan.model.within + f", dim {plan.model.dim}" * bool(plan.model.latent_dim)
    model += f", {plan.model.n_groups} groups" * bool(plan.model.n_groups)
    if plan.model.sociality:
        model += f", sociality sd {fit._posterior.flat('sociality_sd').mean():.2f}"
    if plan.model.inactivity and (share := fit._posterior.flat("inactive_share").mean()) >= 0.005:
        model += f", {share:.0%} of nodes inactive"
    chosen = {"chosen": describe_choice(fit._notes.selection)} if fit._notes.selection else {}
    return {"model": model, **chosen, "method": f"{method}, {run}"}


def _lines(facts: dict[str, str]) -> list[str]:
    return [f"{name:<13} {text}" for name, text in facts.items()]


def _html_lines(facts: dict[str, str]) -> str:
    return "".join(f"<br><b>{escape(name)}</b>: {escape(text)}" for name, text in facts.items())


def _shown(fit: MultiresolutionFit) -> list[int]:
    return fit._posterior.fitted_blocks()[:_BLOCKS_SHOWN]


def _per_cent(chance: float) -> str:
    if np.isnan(chance):
        return "-"
    if 0 < chance < 1e-5:
        return "<0.001%"
    return f"{chance:.0%}" if chance >= 0.095 else f"{100 * chance:.2g}%"


def _rows(fit: MultiresolutionFit) -> list[list[str]]:
    sizes, named = np.bincount(fit._posterior.labels), bool(fit._notes.names)
    chances = fit._chances_of(_shown(fit))
    stability = fit._posterior.stability()
    return [
        ["block", "size", "beta", "sigma", "density", "typical", "close", "between", "stability"]
        + ["firm"]
        + ["name"] * named
    ] + [
        [
            str(k),
            f"{sizes[k]:,}",
            f"{fit.beta[k]:.2f}",
            f"{fit.sigma[k]:#.3g}",
            _per_cent(fit._densities[0, k]),
            *(_per_cent(column[row]) for column in chances.values()),
            f"{stability[k]:.2f}",
            "yes" if fit._firm[k] else "no",
        ]
        + [(fit._name(k) or "")[:40]] * named
        for row, k in enumerate(_shown(fit))
    ]


def _footer(fit: MultiresolutionFit) -> list[str]:
    hidden = len(fit._posterior.fitted_blocks()) - _BLOCKS_SHOWN
    return [f"and {hidden:,} more: see summary()"] * (hidden > 0) + [
        "density is the tied share of members' pairs, and between that of their pairs with others.",
        "typical and close are the chances of a tie for their median pair, and their top tenth.",
        "A community is firm if another seed would find it again.",
    ]


def as_text(fit: MultiresolutionFit) -> str:
    lines = _lines(_findings(fit))
    lines += [
        "".join(f"{cell:>10}" for cell in row[:9])[5:]
        + f"{row[9]:>6}"
        + "".join(f"  {name}" for name in row[10:])
        for row in _rows(fit)
    ]
    return "\n  ".join(["MultiresolutionFit", *lines, *_footer(fit), *_lines(_making(fit))])


def _members(fit: MultiresolutionFit, block: int) -> str:
    members = np.flatnonzero(fit._posterior.labels == block)
    shown = [str(fit._network.nodes[member])[:40] for member in members[:_MEMBERS_SHOWN]]
    return ", ".join(shown + ["..."] * (len(members) > _MEMBERS_SHOWN))


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def as_html(fit: MultiresolutionFit) -> str:
    facts, making = _html_lines(_findings(fit)), _html_lines(_making(fit))
    header, *rows = _rows(fit)
    body = "".join(
        _html_row("td", [*row, _members(fit, block)])
        for block, row in zip(_shown(fit), rows, strict=True)
    )
    # The classes keep MathJax from reading dollar signs in labels as formulas.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>MultiresolutionFit</strong>{facts}'
        f"</p><table><thead>{_html_row('th', [*header, 'members'])}</thead>"
        f"<tbody>{body}</tbody></table>{'<br>'.join(_footer(fit))}{making}</div>"
    )
