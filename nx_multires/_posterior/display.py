"""How a fit shows itself in a terminal and in a notebook.

A community is firm if both halves of the chains find nearly the same one.
"""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from nx_multires._network.covariates import ARC, SUM, Covariate
from nx_multires._network.waves import OF_EARLIER_WAVES
from nx_multires._posterior.checking.verdicts import Result, Verdicts
from nx_multires._posterior.checking.wording import doubtful_results, lost_isolates
from nx_multires._posterior.summarising.other_scale import Row, other_scale

if TYPE_CHECKING:
    from nx_multires._network import Network
    from nx_multires._posterior.result import MultiresolutionFit

_BLOCKS_SHOWN = 10
_MEMBERS_SHOWN, _LAYERS_SHOWN = 4, 6
_COLUMNS = {  # with their widths in text
    "block": 5,
    "size": 7,
    "firm": 4,
    "stability": 9,
    "density": 7,
    "typical": 7,
    "close": 7,
    "between": 7,
    "beta": 6,
    "sigma": 6,
}
_KEY = (
    "firm: another seed would find it again. stability: the mean chance that a member belongs.",
    "density: the share of members' pairs that are tied. between: the same with outsiders.",
    "typical, close: the chance of a tie for the median pair of members, and for the top tenth.",
    "beta: the log odds of a tie at no distance. sigma: how far apart the members lie.",
)
_IF_FIXED = "The blocks were fixed, so firm and stability do not show that they are real."


def count_blocks(fit: MultiresolutionFit, *, shared_numbers: bool = False) -> tuple[str, str]:
    """Return the number of blocks, and a remark on their kinds if not all are communities."""
    posterior = fit._posterior
    kinds = [_counted(len(posterior.fitted_blocks()), "community", "communities")]
    if aside := int(posterior.is_aside().sum()):
        number = fit._numbers[posterior.aside] if shared_numbers else posterior.aside
        kinds.append(f"{_counted(aside, 'node', 'nodes')} set aside as block {number}")
    if empty := fit.n_blocks - fit._n_communities:
        kinds.append(f"{empty:,} empty")
    return f"{fit.n_blocks:,}", f" ({', '.join(kinds)})" if len(kinds) > 1 else ""


def _counted(count: int, one: str, several: str) -> str:
    """Return a count with the singular or the plural noun."""
    return f"{count:,} {one if count == 1 else several}"


def _own_covariates(fit: MultiresolutionFit) -> dict[str, Covariate]:
    """Return the user's covariates by name, without those by which a wave's edges persist."""
    hidden = OF_EARLIER_WAVES if fit._plan.model.carries_over else ()
    return {one.name: one for one in fit._network.attributes.covariates if one.name not in hidden}


def _blocks(fit: MultiresolutionFit) -> str:
    """Say how many communities there are, and what fixed them if the fit did not find them."""
    count, kinds = count_blocks(fit)
    text = count + kinds if kinds else _counted(fit.n_blocks, "community", "communities")
    if not fit._plan.model.samples_blocks:
        text += f", fixed by {fit._plan.model.blocks_from.replace('_', ' ')}"
    elif _own_covariates(fit):
        text += ", beyond what the covariates explain"
    if (uncut := fit._notes.uncut) is not None:
        text += f", cut from {uncut.max() + 1:,} (see uncut_communities)"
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


def other_scale_line(rows: list[Row], n_communities: int) -> dict[str, str]:
    """Return the line that names another scale, if one scores nearly as well as the fit's own."""
    if (rival := other_scale(rows, n_communities)) is None:
        return {}
    count, resolution = rival["n_blocks"], rival["resolution"]
    text = f"about {count:,} communities fit nearly as well: pass resolution={resolution:g}"
    return {"other scale": text}


def _graph(network: Network) -> str:
    """Count the nodes, the edges and any unobserved pairs."""
    text, unseen = f"{len(network):,} nodes", network.missing.nnz // 2
    if network.side is not None:
        text += f" on two sides ({(~network.side).sum():,} and {network.side.sum():,})"
    if network.arcs is None or network.attributes.unseen is None:
        text += f", {network.n_ties:,} edges"
        if network.attributes.source_side is not None:
            text += " that all leave one side"
    else:
        text, unseen = f"{text}, {network.arcs.nnz:,} directed edges", network.attributes.unseen.nnz
    return f"{text}, {unseen:,} unobserved pairs" if unseen else text


def interval_of(row: Any) -> str:
    """Format a table's row as a mean and its interval."""
    return f"{row['mean']:.3g} ({row['hdi_low']:.3g} to {row['hdi_high']:.3g})"


def _kind(covariate: Covariate) -> str:
    """Name the way in which a covariate acts on a pair."""
    if covariate.links is not None and covariate.links.dtype != bool:
        return "by ordered pair" if covariate.kind == ARC else "by pair"
    if covariate.kind == ARC:
        return "directed graph"
    return "activity" if covariate.category and covariate.kind == SUM else covariate.kind


def _returned(network: Network) -> str:
    """The share of edges that are returned, among those whose reverse was observed."""
    arcs, unseen = network.edges_and_unseen()
    answered = arcs > unseen.T
    if not answered.nnz:
        return "no edge's reverse was observed"
    text = f"{_per_cent(answered.multiply(arcs.T).sum() / answered.nnz)} of edges are returned"
    return text + " where the reverse was observed" if answered.nnz < arcs.nnz else text


def _weights(fit: MultiresolutionFit) -> str:
    """Say how weights change with distance, and how much they vary."""
    draws = fit._posterior.draws
    spread = f"vary by a factor of {np.exp(draws['weight_sd'].mean()):.2f} around their prediction"
    if not fit._plan.model.latent_dim:
        return spread
    fall = -np.expm1(-draws["weight_slope"].mean())
    return f"{'fall' if fall > 0 else 'rise'} by {abs(fall):.0%} per unit of distance, and {spread}"


def _effect(covariate: Covariate, row: Any) -> str:
    """Give a covariate's effect, with how it acts and any remark on its values."""
    parts = [f"{interval_of(row)} in log odds", _kind(covariate)]
    if not covariate.between:
        parts.append("within blocks only")
    if covariate.remark:
        parts.append(covariate.remark)
    elif absent := int(np.isnan(covariate.values).sum()):  # an old file has no remark
        parts.append(f"absent for {absent:,} of the nodes")
    return ", ".join(parts)


def _attributes(fit: MultiresolutionFit) -> dict[str, str]:
    """Return the lines on weights, covariates and reciprocity."""
    network = fit._network
    facts = {} if network.weights is None else {"weights": _weights(fit)}
    covariates = _own_covariates(fit)
    for name, row in fit.effects.iterrows() if network.attributed else ():
        if covariate := covariates.get(name):
            facts[f"effect of {name}"] = _effect(covariate, row)
        elif name in OF_EARLIER_WAVES:  # these overlap, and mean little one by one
            facts["earlier waves"] = "their edges count too; see the summary of all waves"
        else:  # alone, an interval around 0 reads as if edges were not returned
            facts[name] = f"{interval_of(row)} in log odds, beyond closeness; {_returned(network)}"
    return facts


def _layers(fit: MultiresolutionFit) -> dict[str, str]:
    """Return the lines that list the relations, and any that do not follow the communities."""
    from nx_multires._posterior.summarising.layers import observe_layers

    if not (layers := fit._network.layers):
        return {}
    found = observe_layers(fit._network, fit._posterior.labels)
    listed = [
        f"{layers.names[bit]!s:.30} ({found.edges[bit]:,} edges)"
        for bit in layers.given_order[:_LAYERS_SHOWN]
    ]
    if hidden := len(layers.names[_LAYERS_SHOWN:]):
        listed.append(f"and {hidden:,} more")
    facts = {"relations": f"{', '.join(listed)}; see layers"}
    if apart := [
        f"{layers.names[bit]!s:.30}" for bit in layers.given_order if not found.follows[bit]
    ]:
        verb = "does" if len(apart) == 1 else "do"
        facts["not shared"] = f"{', '.join(apart)} {verb} not follow these communities"
    return facts


def verdict_lines(verdicts: Verdicts, *, some_firm: bool = False) -> dict[str, str]:
    """Return the lines that say which results can be used. `checks` has the reasons."""
    usable: list[str] = [result for result, problems in verdicts.items() if not problems]
    if len(usable) == len(verdicts):
        return {"can be used": ", ".join(usable)}
    doubtful = doubtful_results(verdicts)
    if some_firm and verdicts[Result.COMMUNITIES]:
        usable.insert(0, "firm communities")
        doubtful = doubtful.replace("the communities", "the communities of some nodes")
    return {
        "can be used": ", ".join(usable) or "nothing as a whole",
        "not steady": f"another seed or a longer run might change {doubtful} (see checks)",
    }


def _findings(fit: MultiresolutionFit) -> dict[str, str]:
    """Return the lines above the table: what was found, and what of it can be used."""
    facts = {"graph": _graph(fit._network)}
    if fit._missing_isolates:
        facts["isolates"] = lost_isolates(fit._missing_isolates)
    facts["blocks"] = _blocks(fit)
    if fit._plan.model.samples_blocks:
        facts["firm"] = describe_firm(fit)
    if (fit._numbers != np.arange(fit._n_communities)).any():
        facts["in all waves"] = f"these are the communities {fit._numbers.tolist()!r:.200}"
    facts |= _layers(fit)
    facts |= other_scale_line(fit._notes.selection, len(fit._posterior.fitted_blocks()))
    return facts | verdict_lines(fit._verdicts, some_firm=bool(fit._firm.any())) | _attributes(fit)


def _model(fit: MultiresolutionFit) -> dict[str, str]:
    """Return the lines below the table: the average block, and the model in words."""
    model, posterior = fit._plan.model, fit._posterior
    mu = f"the average block has beta {fit.mu[0]:.2f}"
    if model.within.has_sigma:
        mu += f" and log sigma {fit.mu[1]:.2f}"
    parts = [f"{model.within.in_words(model.dim, model.n_groups)} in each block"]
    if model.sociality:
        spread = posterior.flat("sociality_sd").mean()
        parts.append(f"nodes differ in how readily they form ties (sd {spread:.2f})")
    if model.inactivity and (share := posterior.flat("inactive_share").mean()) >= 0.005:
        parts.append(f"an estimated {share:.0%} of nodes form no ties at all, and not by chance")
    if fit._plan.run.variational:
        parts.append("fitted by a variational approximation")
    return {"mu": f"{mu} (still drifting)" if fit._drifting else mu, "model": "; ".join(parts)}


def _lines(facts: dict[str, str]) -> list[str]:
    """Return a line of text for each fact, with the headings in one column."""
    return [f"{name:<13} {text}" for name, text in facts.items()]


def _html_lines(facts: dict[str, str]) -> str:
    return "".join(f"<br><b>{escape(name)}</b>: {escape(text)}" for name, text in facts.items())


def _shown(fit: MultiresolutionFit) -> list[int]:
    """Return the numbers of the largest communities, which the table lists."""
    return fit._posterior.fitted_blocks()[:_BLOCKS_SHOWN]


def _per_cent(chance: float) -> str:
    if np.isnan(chance):
        return "-"
    if 0 < chance < 1e-5:
        return "<0.001%"
    return f"{chance:.0%}" if chance >= 0.095 else f"{100 * chance:.2g}%"


def _rows(fit: MultiresolutionFit) -> list[list[str]]:
    """Return the table of the largest communities, with its header first."""
    sizes, stability = np.bincount(fit._posterior.labels), fit._posterior.stability()
    chances = fit._chances_of(_shown(fit))
    rows = [list(_COLUMNS)]
    for place, block in enumerate(_shown(fit)):
        shares = [fit._densities[0, block], *(column[place] for column in chances.values())]
        rows.append(
            [
                str(block),
                f"{sizes[block]:,}",
                "yes" if fit._firm[block] else "no",
                f"{stability[block]:.2f}",
                *map(_per_cent, shares),
                f"{fit.beta[block]:.2f}",
                f"{fit.sigma[block]:#.3g}",
            ]
        )
    if not fit._notes.names:
        return rows
    names = ["name", *((fit._name(block) or "")[:40] for block in _shown(fit))]
    return [[*row, name] for row, name in zip(rows, names, strict=True)]


def _footer(fit: MultiresolutionFit) -> list[str]:
    """Return the lines that follow the table and define its columns."""
    hidden = len(fit._posterior.fitted_blocks()) - _BLOCKS_SHOWN
    lines = [f"and {hidden:,} more: see summary()", *_KEY] if hidden > 0 else list(_KEY)
    return lines if fit._plan.model.samples_blocks else [*lines, _IF_FIXED]


def _text_row(row: list[str]) -> str:
    """Align a row's cells. A name, which comes last, may have any length."""
    cells = (cell.rjust(width) for cell, width in zip(row, _COLUMNS.values(), strict=False))
    return "  ".join([*cells, *row[len(_COLUMNS) :]])


def as_text(fit: MultiresolutionFit) -> str:
    """Return what `print(fit)` shows."""
    lines = [*_lines(_findings(fit)), *map(_text_row, _rows(fit)), *_footer(fit)]
    return "\n  ".join(["MultiresolutionFit", *lines, *_lines(_model(fit))])


def _members(fit: MultiresolutionFit, block: int) -> str:
    """List a block's first few members."""
    members = np.flatnonzero(fit._posterior.labels == block)
    shown = [str(fit._network.nodes[member])[:40] for member in members[:_MEMBERS_SHOWN]]
    return ", ".join([*shown, "..."] if len(members) > _MEMBERS_SHOWN else shown)


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def as_html(fit: MultiresolutionFit) -> str:
    """Return what a notebook shows: the same as the text, with some members of each community."""
    facts, model = _html_lines(_findings(fit)), _html_lines(_model(fit))
    header, *rows = _rows(fit)
    body = "".join(
        _html_row("td", [*row, _members(fit, block)])
        for block, row in zip(_shown(fit), rows, strict=True)
    )
    # The classes keep MathJax from reading dollar signs in labels as formulas.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>MultiresolutionFit</strong>{facts}'
        f"</p><table><thead>{_html_row('th', [*header, 'members'])}</thead>"
        f"<tbody>{body}</tbody></table>{'<br>'.join(_footer(fit))}{model}</div>"
    )
