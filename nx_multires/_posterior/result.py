"""The fit object."""

from __future__ import annotations

import os
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Booleans, Floats, Integers
from nx_multires._inference.plan import CHAINS, Plan
from nx_multires._models.between import BlockPairCounts, count_between
from nx_multires._models.priors import Priors
from nx_multires._network import (
    Network,
    Node,
    build_graph,
    group_nodes,
    index_pairs,
    to_graph,
    unknown_node,
    unobserved_pairs,
)
from nx_multires._network.plain import make_plain
from nx_multires._partition.given import Named
from nx_multires._posterior.checking.convergence import effect_draws, overall_draws
from nx_multires._posterior.checking.firmness import firm_communities
from nx_multires._posterior.checking.isolates import missing_isolates
from nx_multires._posterior.checking.problems import Check, Problem
from nx_multires._posterior.checking.verdicts import Result, Verdicts, verdicts_of
from nx_multires._posterior.predicting.prediction import (
    median_weights,
    predictive_edges,
    tie_probabilities,
)
from nx_multires._posterior.predicting.ranking import likeliest_ties
from nx_multires._posterior.predicting.recommending import Recommender
from nx_multires._posterior.record import Notes, Posterior, end_to_end, with_blocks
from nx_multires._posterior.summarising.assemble import of_chains
from nx_multires._posterior.summarising.chances import densities, member_chances, tau_of
from nx_multires._posterior.summarising.groups import modal_groups
from nx_multires._posterior.summarising.modes import share_a_block
from nx_multires._posterior.summarising.node_draws import (
    aligned_draws,
    position_spread,
    stored_draws,
)
from nx_multires._posterior.summarising.nodes import annotate, node_columns, write_layout
from nx_multires._support.arguments import Seed, finite_number, random_stream, whole_number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from nx_multires._explorer import Explorer
    from nx_multires._posterior.summarising.layers import LayerDraws

_IF_NEW = " To place new nodes, use fit.extend(G)."
_IF_SEVERAL = "multiplex_fit fits several."


class MultiresolutionFit:
    """The posterior of a multiresolution model, as `multiresolution_fit` returns it.

    Blocks are numbered from the largest, so ``beta[k]``, ``sigma[k]`` and ``tau[k, l]`` belong to
    ``communities[k]``. A block that is no node's most probable one is not a community: it appears
    only in the last columns of `posterior` and `membership_probabilities`.

    All chains are pooled, whichever of the `modes` they sit in, and the communities are their
    consensus.

    Examples
    --------
    >>> G = nxm.generate_lssbm([30, 20], beta=2, sigma=1, tau=0.01, seed=1)
    >>> fit = nxm.multiresolution_fit(G, 2, seed=1)
    >>> fit.communities == G.graph["partition"]
    True
    >>> fit.summary()["size"].tolist()
    [30, 20]
    >>> within, across = fit.predict([(0, 1), (0, 49)])
    >>> bool(within > across)
    True
    """

    def __init__(
        self,
        network: Network,
        plan: Plan,
        priors: Priors,
        posterior: Posterior,
        notes: Notes,
    ) -> None:
        self._network = network
        self._plan = plan
        self._priors = priors
        self._posterior = posterior
        self._notes = notes
        self._recommenders: dict[int | None, Recommender] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self._network, self._plan, self._priors, self._posterior, self._notes
        return type(self), parts

    @property
    def method(self) -> str:
        """The method that was used: "mcmc", which keeps every draw of every node, or "two_stage".

        Where the library chose the blocks, both sample the nodes' memberships.
        """
        return self._plan.method

    @property
    def priors(self) -> Priors:
        """The priors that were used, defaults filled in."""
        return self._priors

    @property
    def nodes(self) -> list[Node]:
        """The graph's nodes, in the order of every per-node array."""
        return list(self._network.nodes)

    @property
    def n_blocks(self) -> int:
        """The number of blocks, counting any empty ones and that of the nodes in `set_aside`."""
        return self._posterior.draws["beta"].shape[2]

    @property
    def posterior(self) -> dict[str, NDArray[Any]]:
        """Draws as (chain, draw, ...) arrays, with labels aligned.

        Always "beta", "sigma", "mu", "cov" and "log_likelihood". From MCMC also "pi", "tau",
        "block" (chain, draw, node) and "pos" (chain, draw, node, axis). Other models add
        "sociality_sd" and, from MCMC, "sociality", "group" and "affinity" for each node. Direction,
        weights and covariates add "effects", "reciprocity", "weight_slope" and "weight_sd" and,
        from MCMC, each node's "tilt" and "strength". Where the library chose the blocks, isolates
        add "inactive_share" and, from MCMC, "inactive" for each node.

        A default MCMC fit deals its many short chains into four rows of 1,000 draws, one chain
        after another. "chain" then has each draw's own chain.

        A draw's "pos" is in the space of that draw's "block". Do not average it over draws, which
        would mix the spaces of different blocks: `pos` has the means.
        """
        draws, chains = self._draws, self._plan.run.chains
        if self._plan.run.ensemble and self._plan.kept.has_all_snapshots:
            draws["chain"] = np.repeat(np.arange(chains)[:, None], self._plan.run.draws, axis=1)
            return {
                name: values.reshape(CHAINS, -1, *values.shape[2:])
                for name, values in draws.items()
            }
        return draws

    @property
    def _draws(self) -> Arrays:
        """All that has a value in every draw."""
        posterior = self._posterior
        if not self._plan.kept.has_all_snapshots:
            return dict(posterior.draws)
        return posterior.draws | with_blocks(posterior.snapshots, posterior.named)

    @property
    def converged(self) -> bool:
        """Whether the single chains agree on the partition, log-likelihood, mu, beta and sigma."""
        return not self._notes.unconverged

    @property
    def reproducible(self) -> bool:
        """Whether another seed, another order of the nodes or a longer run would report the same.

        Two halves of the chains must agree on communities, mu and predictions, and late draws with
        early ones. Where the library chose the blocks, the communities must also hold if coarser or
        finer starts get more of the chains. Single chains may still differ; see `converged`.
        """
        return not self._notes.unreproducible

    @property
    def checks(self) -> pd.DataFrame:
        """Which results another seed, another order of the nodes or a longer run would repeat.

        There is a row each for "communities", "parameters" (mu, beta and sigma), "predictions" and
        any "effects". The column "reproducible" says whether that result can be used, and "reason"
        why not. `reproducible` is True if all rows are. Single communities can be firm though the
        communities as a whole are not; see `summary`.
        """
        from nx_multires._posterior.summarising.tables import check_table

        return check_table(self._verdicts)

    @property
    def _verdicts(self) -> Verdicts:
        """The failed reproducibility checks, by the result that they put in doubt."""
        return verdicts_of(
            self._notes.unreproducible,
            has_effects=bool(self._plan.model.n_effects or self._plan.model.directed),
            samples_blocks=self._plan.model.samples_blocks,
        )

    @cached_property
    def _firm(self) -> Booleans:
        """By community: whether another run would find it again."""
        if self._plan.model.samples_blocks and len(self._posterior.partitions.pooled()[0]) > 1:
            return firm_communities(self._posterior, self._plan.kept.together)
        return np.full(self._n_communities, not self._verdicts[Result.COMMUNITIES])

    @cached_property
    def communities(self) -> list[set[Node]]:
        """The nodes grouped by most probable block, largest first. No set is empty."""
        return group_nodes(self._network.nodes, self._posterior.labels)

    @cached_property
    def uncut_communities(self) -> list[set[Node]]:
        """The communities before a two-stage fit cut the large ones, or else `communities`."""
        uncut = self._notes.uncut
        return self.communities if uncut is None else group_nodes(self._network.nodes, uncut)

    @cached_property
    def set_aside(self) -> set[Node]:
        """The nodes that the library could not place in any of the communities that it chose.

        They are isolates and tiny, sparse components, whose ties say nothing of where they belong.
        They count in the model like all others, and are listed together as one of `communities`.
        """
        return {self._network.nodes[index] for index in np.flatnonzero(self._posterior.is_aside())}

    @cached_property
    def selection(self) -> pd.DataFrame | None:
        """The candidates that were compared, if the library chose the blocks; otherwise None.

        "score" is the evidence for a candidate's blocks: the log probability of the ties, per node,
        beyond that in a graph without structure. Higher is better. "error" is its standard error
        over repeats, where there were any, and "fit_score" repeats it. "share" is the share of the
        chains that start near this row, and "chosen" marks the middle one. "stability" is how well
        two clusterings agree, from 0 to 1, and not the stability of a block in `summary`.
        "close_call" marks another scale that scores nearly as well, whose "resolution" you can pass
        to `multiresolution_fit`. `plot.selection` draws the scores.
        """
        from nx_multires._posterior.summarising.tables import selection_table

        return selection_table(self._notes.selection, len(self._posterior.fitted_blocks()))

    @cached_property
    def membership(self) -> dict[Node, int]:
        """Each node's index into `communities`."""
        return dict(zip(self._network.nodes, self._posterior.labels.tolist(), strict=True))

    @cached_property
    def membership_probabilities(self) -> pd.DataFrame:
        """A row per node and a column per block. The columns are sparse when the table is huge."""
        from nx_multires._posterior.summarising.tables import membership_table

        return membership_table(self._network, self._posterior)

    @cached_property
    def beta(self) -> Floats:
        """Posterior mean of each community's logit of a tie at distance zero."""
        return self._posterior.leading("beta").mean(axis=0)[: self._n_communities]

    @cached_property
    def sigma(self) -> Floats:
        """Posterior mean of each community's spread of positions."""
        return self._posterior.leading("sigma").mean(axis=0)[: self._n_communities]

    @cached_property
    def mu(self) -> Floats:
        """Posterior mean of the population mean of (beta, log sigma)."""
        return self._posterior.flat("mu").mean(axis=0)

    @cached_property
    def tau(self) -> Any:
        """The chance of a tie between two communities, over all their pairs; 0 if k == l.

        ``tau[k, l]`` includes the members' sociality and covariates, so it lies near the observed
        density, drawn toward that of other communities as far as chance explains the difference.
        In a directed fit it is the chance of an edge from k to l. ``posterior["tau"]`` has the
        model's parameter, which is for a pair of average nodes.

        From MCMC this is an array. Otherwise it is indexed like one but holds only sparse counts.
        ``np.asarray`` and ``pd.DataFrame`` take either.
        """
        return tau_of(self._network, self._posterior, self._plan, self._priors)

    @cached_property
    def pos(self) -> dict[Node, Floats]:
        """Each node's posterior mean position in the latent space of its community.

        Every community has its own origin and axes. For one space of all nodes, see `embedding`.
        """
        return dict(zip(self._network.nodes, self._posterior.positions.copy(), strict=True))

    @cached_property
    def sociality(self) -> dict[Node, float]:
        """Each node's posterior mean effect on the logit of its ties; 0 without sociality.

        In a directed fit it is the mean of "sender" and "receiver" in `node_summary`.
        """
        nodes, social = self._network.nodes, self._plan.model.sociality
        means = self._posterior.node_means("sociality") if social else np.zeros(len(nodes))
        return dict(zip(nodes, means.tolist(), strict=True))

    @cached_property
    def effects(self) -> pd.DataFrame:
        """A row per covariate, and "reciprocity" if directed, with the columns of `diagnostics`.

        An effect is what one unit of the covariate, on your own scale, adds to the log odds of a
        tie. Reciprocity is what an edge adds to the log odds of its reverse, within a block.
        `plot.effects` draws them.
        """
        from nx_multires._posterior.summarising.tables import series_summary

        return series_summary(effect_draws(self._network, self._posterior.draws), 0.95)

    @cached_property
    def layers(self) -> pd.DataFrame | None:
        """A row per relation of a `multiplex_fit`, to say how they differ; otherwise None.

        "edges" counts the observed edges. The rest are the model's estimates, of which
        "expected_edges" covers all pairs. "within" is the share of them that lie within a
        community, and "within_by_chance" that share if their ends were paired at random.
        "follows_communities" is False if the relation stays within communities little more than by
        chance. "reach" is the mean latent distance of its edges over that of all edges, so below 1
        it fades faster than they do. "goes_with" names the relation that shares most edges with
        it, over the root of both sizes, and "overlap" is the share of its edges that have that one.

        Each 95% interval is where the number would fall in another survey of the same nodes.
        `plot.layers` draws the table.
        """
        from nx_multires._posterior.summarising.layers import layer_table

        if not self._network.layers:
            return None
        return layer_table(self._network, self._posterior.labels, self._layer_draws)

    @cached_property
    def _layer_draws(self) -> LayerDraws:
        """What simulated graphs show of each layer, with the layers by bit."""
        from nx_multires._posterior.summarising.layers import simulate_layers

        return simulate_layers(self._network, self._posterior)

    @cached_property
    def groups(self) -> dict[Node, int]:
        """Each node's most probable group within its community; 0 in a model without groups."""
        labels = modal_groups(self._posterior, self._plan.model.n_groups)
        return dict(zip(self._network.nodes, labels.tolist(), strict=True))

    @cached_property
    def modes(self) -> pd.DataFrame:
        """A row per mode of the partition: its chains, mean log-likelihood, mu and block sizes.

        Chains that differ in many ways are grouped into five modes at most. The mode most like all
        chains together leads, and those with clearly less posterior mass come last. The number of
        chains in a mode depends on their starts, and does not measure its mass.

        If the fit warns of communities at two scales, the modes are the coarser and the finer.
        """
        from nx_multires._posterior.summarising.tables import mode_table

        return mode_table(self._posterior, lambda mode: self.mode(mode)._posterior.labels)

    def mode(self, index: int) -> MultiresolutionFit:
        """Return the fit of only those chains that sit in this row of `modes`."""
        chains = self._posterior.mode_of_chain == whole_number("index", index, 0)
        if not chains.any():
            raise ValueError(
                f"index must be below {len(self.modes)}, the number of modes, not {index}."
            )
        if chains.all():
            return self
        plan = self._plan.with_run(chains=int(chains.sum()), ensemble=False)
        posterior = of_chains(
            self._posterior, np.flatnonzero(chains), self._network, plan, self._priors
        )
        caveat = [Problem(Check.ONE_MODE)]
        names = self._notes.names
        if names and (known := self._network.known) is not None:
            given = np.where(known >= 0, self._posterior.labels, -1)
            names = Named(names, given).of_communities(posterior.labels)
        notes = replace(
            self._notes, unconverged=caveat, unreproducible=caveat, names=names, frame=None
        )
        return MultiresolutionFit(self._network, plan, self._priors, posterior, notes)

    @cached_property
    def _counts(self) -> BlockPairCounts:
        """The observed counts for pairs of communities, from which tau follows."""
        return count_between(self._network, self._posterior.labels)

    @cached_property
    def _missing_isolates(self) -> float:
        """The expected number of isolates if the graph seems to have lost them, else 0."""
        return missing_isolates(self._network, self._posterior)

    def _name(self, block: int) -> str | None:
        """The user's name for a community, if it has one."""
        name = self._notes.names[block] if block < len(self._notes.names) else None
        return None if name is None else str(name)

    @property
    def _numbers(self) -> Integers:
        """Each community's number in figures: its own, or the one that all waves share."""
        frame = self._notes.frame
        return np.arange(self._n_communities) if frame is None else frame.numbers

    @property
    def _n_communities(self) -> int:
        return int(self._posterior.labels.max()) + 1

    def summary(self, *, hdi_prob: float = 0.95) -> pd.DataFrame:
        """Describe each community.

        Parameters
        ----------
        hdi_prob : float
            The probability within each highest-density interval.

        Returns
        -------
        pandas.DataFrame
            Size, observed density, beta and sigma with their intervals, P(beta_k > mu_1),
            P(log sigma_k > mu_2), the worse R-hat and bulk ESS of beta and sigma, and "stability",
            the members' mean probability of belonging. "firm" says whether another seed and order
            of the nodes would find this community again. "set_aside" marks the row of `set_aside`,
            if there is one; its beta and sigma only repeat mu. Three chances of a tie follow:
            "p_typical" and "p_close", the median and the 90th percentile of `predict` over pairs of
            members, and "p_between", the density from members to all other nodes.
            "name" has your own names, from `partition` or `known`.
        """
        from nx_multires._posterior.summarising.tables import block_summary, name_column

        probability = finite_number("hdi_prob", hdi_prob, above=0, below=1)
        table = block_summary(self._network, self._posterior, probability)
        table = table.assign(firm=self._firm, **self._chances)
        return table.assign(name=name_column(names)) if (names := self._notes.names) else table

    @cached_property
    def _chances(self) -> dict[str, Floats]:
        """The result of `_chances_of` for all communities."""
        return self._chances_of(range(self._n_communities))

    def _chances_of(self, blocks: Sequence[int]) -> dict[str, Floats]:
        """Return these communities' tie probabilities inside, and their density outward."""
        between = self._densities[1, blocks]
        return member_chances(self._network, self._posterior, blocks) | {"p_between": between}

    @cached_property
    def _densities(self) -> Floats:
        """The (2, block) shares of tied pairs: inside each block, and outward."""
        return densities(self._network, self._posterior.labels)

    def node_summary(self) -> pd.DataFrame:
        """Describe each node.

        Returns
        -------
        pandas.DataFrame
            "block", with "block_name" if you gave names; "block_probability"; the position, as
            "latent_0" and so on; "ties", and "ties_outside" the block. Where the model has them:
            "sociality", "sender" and "receiver", which add to the log odds of a tie; "strength",
            which adds to the log of its weight; and "group". "isolate" marks the nodes without a
            tie: however high their "block_probability", no tie has placed them. "position_sd" is
            the posterior sd of the position along one axis, and NaN for nodes in `set_aside`.

        Notes
        -----
        The "latent" columns are not an embedding. Every block has its own origin and axes, so they
        compare only members of one block. Use `embedding` for features or distances of all nodes.
        """
        from nx_multires._posterior.summarising.tables import node_table

        return node_table(self._network.nodes, node_columns(self))

    @cached_property
    def _position_spread(self) -> Floats:
        """Each node's posterior sd along one axis of its latent space."""
        return position_spread(self._posterior)

    def node_draws(self, count: int = 20) -> pd.DataFrame:
        """Return posterior draws of every node, to carry their doubt into a further analysis.

        Repeat the analysis on each draw, and pool the results as for multiple imputation.

        Parameters
        ----------
        count : int
            The number of draws. They are spread over the chains, and are the same in every call.

        Returns
        -------
        pandas.DataFrame
            Indexed by ("draw", "node"). "block" is numbered as in `communities`. "latent_0" and so
            on are the position in the space of that draw's block, turned to match `pos`, and are 0
            in the block of `set_aside`. "sociality" is 0 in a model without it.

        Warns
        -----
        UserWarning
            If the fit has kept fewer draws of its nodes than `count`. They are then repeated.

        Examples
        --------
        >>> fit = nxm.multiresolution_fit(nx.karate_club_graph(), seed=1)
        >>> fit.node_draws(5).loc[0].shape
        (34, 4)
        """
        from nx_multires._posterior.summarising.tables import node_draw_table

        count, stored = whole_number("count", count), stored_draws(self._posterior)
        if count > len(stored):
            warnings.warn(
                f"This fit has kept only {len(stored):,} draws of its nodes, so the {count:,} "
                f"repeat them. Pass count={len(stored)} for distinct draws.",
                stacklevel=2,
            )
        draws = [stored[number % len(stored)] for number in range(count)]
        return node_draw_table(self._network.nodes, aligned_draws(self._posterior, draws))

    def embedding(self, dim: int = 16) -> pd.DataFrame:
        """Return coordinates of all nodes in one space, as features for other tools.

        Nodes lie close if the fit predicts alike ties for them, within blocks and across them. How
        many ties they have, and the ties' direction and weight, are left out.

        Parameters
        ----------
        dim : int
            The number of coordinates. The first carry the most variance.

        Returns
        -------
        pandas.DataFrame
            A row per node, and the columns "embedding_0" and so on. Use Euclidean distances.
            Isolates lie at the origin. The axes of two fits have nothing to do with each other.

        Examples
        --------
        >>> fit = nxm.multiresolution_fit(nx.karate_club_graph(), seed=1)
        >>> fit.embedding(dim=4).shape
        (34, 4)
        """
        from nx_multires._posterior.predicting.embedding import embed
        from nx_multires._posterior.summarising.tables import node_table

        points = embed(self._network, self._posterior, whole_number("dim", dim))
        columns = {f"embedding_{axis}": column for axis, column in enumerate(points.T)}
        return node_table(self._network.nodes, columns)

    def diagnostics(self, *, hdi_prob: float = 0.95) -> pd.DataFrame:
        """Tabulate mean, interval, R-hat and ESS of mu_1, mu_2 and the log-likelihood.

        "mcse" is the Monte Carlo error of the mean, from the differences between chains.
        If a longer run would move mu further, a column "drifting" marks those rows. A model with
        sociality also has the row "sociality_sd", and one with inactive nodes their share.
        """
        from nx_multires._posterior.summarising.tables import series_summary

        probability = finite_number("hdi_prob", hdi_prob, above=0, below=1)
        series = overall_draws(self._posterior)
        if self._plan.model.inactivity:
            series["inactive_share"] = self._posterior.draws["inactive_share"]
        table = series_summary(series, probability)
        return table.assign(drifting=table.index.isin(self._drifting)) if self._drifting else table

    @property
    def _drifting(self) -> list[str]:
        """The names of the parameters whose late draws differ from their early ones."""
        problems = self._verdicts[Result.PARAMETERS]
        return [problem.subject for problem in problems if problem.check == Check.DRIFT]

    def predict(
        self, pairs: Iterable[tuple[Node, Node]], *, layer: Hashable | None = None
    ) -> Floats:
        """Return the posterior mean tie probability of each (node, node) pair.

        `pairs` may be a DataFrame of two columns. In a directed fit, (u, v) is the edge from u to
        v. In a fit of several relations, `layer` names the one to predict, from all else that was
        observed of the pair. Without it, the probability is that of being tied at all.

        Raises
        ------
        ValueError
            If a pair names an unknown node, or the same node twice.
        """
        indices = two_nodes(pairs, self._network, _IF_NEW)
        chances = tie_probabilities(self._network, self._posterior, indices, layer=self._bit(layer))
        return chances * self._network.attributes.run_forth(indices)

    def predict_weight(self, pairs: Iterable[tuple[Node, Node]]) -> Floats:
        """Return each pair's median weight, given a tie. It is NaN where no tie is possible.

        Raises
        ------
        ValueError
            If the fit has no weights, or as for `predict`.
        """
        if self._network.weights is None:
            raise ValueError(
                "This fit has no weights. Name their attribute, as in multiresolution_fit(G, "
                "weight='weight')."
            )
        return median_weights(
            self._network, self._posterior, two_nodes(pairs, self._network, _IF_NEW)
        )

    def _bit(self, layer: Hashable | None) -> int | None:
        """Turn the argument `layer` into that layer's bit, or None if it was left open."""
        if layer is None:
            return None
        if not self._network.layers:
            raise ValueError(f"This fit has one relation, so omit layer. {_IF_SEVERAL}")
        return self._network.layers.bit_of(layer)

    def co_membership(self, pairs: Iterable[tuple[Node, Node]]) -> Floats:
        """Return the probability that the two nodes of each pair share a block.

        Raises
        ------
        ValueError
            If a pair names an unknown node.
        """
        first, second = index_pairs("pairs", pairs, self._network, _IF_NEW).T
        partitions = end_to_end(self._posterior.partitions.pooled())
        return share_a_block(partitions[None], first, second)[0]

    def likely_ties(
        self,
        count: int = 100,
        *,
        nodes: Iterable[Node] | None = None,
        layer: Hashable | None = None,
    ) -> list[tuple[Node, Node, float]]:
        """Return the likeliest pairs without an observed tie, as (u, v, p) by falling p.

        In a directed fit they are ordered pairs without an edge.

        Parameters
        ----------
        count : int
            The number of pairs, in all or for each of `nodes`. Fewer come if there are no more.
        nodes : iterable of nodes, optional
            Rank the partners of each of these in turn, with the given node as u. The result is
            exactly the top of `predict`. Without `nodes`, a large graph has only those pairs
            visited that could plausibly rank high.
        layer : optional
            In a fit of several relations, rank the pairs that lack an edge in this one.

        Raises
        ------
        TypeError, ValueError
            If `nodes` is not a collection of fitted nodes.

        Notes
        -----
        In a two-mode DiGraph whose edges all leave one side, a given node of the other side also
        comes first, and p is the chance of the edge from v to it.
        """
        count, labels = whole_number("count", count), self._network.nodes
        bit = self._bit(layer)
        if nodes is not None:
            given = _index_nodes(nodes, self._network)
            if bit not in self._recommenders:  # one is large, so only the latest is kept
                self._recommenders = {bit: Recommender(self._network, self._posterior, bit)}
            best = self._recommenders[bit].best_partners(given, count)
            return [(labels[u], labels[v], p) for u, v, p in best]
        pairs, scores = likeliest_ties(self._network, self._posterior, count, bit)
        return [(labels[u], labels[v], p) for (u, v), p in zip(pairs, scores.tolist(), strict=True)]

    def model(self, *, blocks: Any = None) -> Any:
        """Return a projective model of graphs like this one, to draw new graphs of any size.

        A new block takes its density and sigma from a community of about its planned size, and tau
        comes from a Beta law fitted to the counts between communities. By default nodes fall into
        blocks with the communities' shares; `blocks` takes another rule from `nx_multires.models`.

        With direction, weights, sides or covariates the blocks are the fitted ones, and each new
        node copies the block and traits of a fitted node, named in its attribute "template".
        """
        if attributes := self._network.attributes.named():
            from nx_multires._posterior.predicting.attributed_population import AttributedPopulation

            if blocks is not None:
                raise ValueError(
                    f"model(blocks=...) does not combine with {attributes[0]}. Omit blocks."
                )
            return AttributedPopulation(self._network, self._posterior)
        from nx_multires._posterior.predicting.population import population_model

        return population_model(
            self._network, self._posterior, self._plan.model, self._counts, blocks
        )

    def extend(
        self,
        G: nx.Graph,
        *,
        covariates: Mapping[str, Any] | None = None,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> MultiresolutionFit:
        """Return the fit of a graph that has gained or lost nodes, without fitting it anew.

        Each new node gets block probabilities and a position from its ties. Nodes that have left
        are dropped. Everything about the other nodes and their blocks stays as it is, the blocks'
        numbers and orientation too. No new block can form and no node moves, so fit anew once the
        graph has changed by much.

        A community that loses all its members is no longer one of `communities`. It stays as an
        empty block in the last columns of `posterior` and `membership_probabilities`. Since
        communities are numbered without gaps, the last one takes its number.

        Parameters
        ----------
        G : networkx.Graph
            The fitted nodes that remain and any new ones, with their ties and any attributes that
            are covariates. Left unchanged. The result has exactly these nodes.
        covariates : mapping, optional
            For each covariate that has a value by pair: its graph or table, with the new nodes.
        seed, n_jobs, progress : optional
            As in `multiresolution_fit`.

        Raises
        ------
        ValueError
            If `G` has no member of any community, or the fit has groups within blocks.

        Warns
        -----
        UserWarning
            If ties among the remaining nodes have changed, or a community gets another number.
        """
        from nx_multires._api.extend import extend

        return extend(self, G, covariates, seed, n_jobs, progress)

    def simulate(self, seed: Seed = None, *, plain: bool = False) -> nx.Graph:
        """Draw a posterior predictive graph on the same nodes, each with the draw's "block".

        It is directed, weighted or two-mode if the fit is, and its nodes keep their covariates.
        Several relations give a multigraph, whose edges name theirs in the attribute "layer".
        If one of those is named "block", the draw's is "model_block". `plain` respells the names
        and values that GraphML, GEXF and GML cannot hold: "age group" becomes "age_group".
        """
        network, rng = self._network, random_stream(seed)
        labels, drawn = predictive_edges(rng, network, self._posterior)
        graph = build_graph(network.nodes, network.attributes, *drawn)
        name = network.attributes.free_name("block")
        for attributes, label in zip(graph.nodes.values(), labels.tolist(), strict=True):
            attributes[name] = label
        return make_plain(graph) if plain else graph

    def annotate(self, G: nx.Graph, *, prefix: str = "", layout: bool | str = False) -> nx.Graph:
        """Write results into a graph's node attributes, as plain numbers that any format takes.

        Parameters
        ----------
        G : networkx.Graph
            Changed in place. Nodes that were not fitted are left alone.
        prefix : str
            Put before the names "block", "block_probability", "latent_0", "latent_1" and so on,
            and the effects and groups of `node_summary` in models that have them.
            Attributes that already have those names are replaced.
        layout : bool or "xy"
            Also write `plot.layout` as "x" and "y". True adds "viz", with which Gephi opens a GEXF
            file laid out. GraphML cannot hold "viz", so use "xy" for it.

        Returns
        -------
        networkx.Graph
            `G` itself.

        Raises
        ------
        ValueError
            If `G` has none of the fitted nodes.
        """
        if not (isinstance(layout, bool) or layout == "xy"):
            raise ValueError(f"layout must be True, False or 'xy', not {layout!r}.")
        annotate(self, G, prefix)
        if layout:
            from nx_multires import plot

            write_layout(G, plot.layout(self), viz=layout is True)
        return G

    def observed_graph(self) -> nx.Graph:
        """Return the fitted simple graph, with any unobserved pairs in ``graph["missing"]``.

        With several relations it is the graph of being tied at all.
        """
        graph, nodes = to_graph(self._network), self._network.nodes
        hidden = unobserved_pairs(self._network)
        if unobserved := [(nodes[u], nodes[v]) for u, v in hidden]:
            graph.graph["missing"] = unobserved
        return graph

    def plot(self, **options: Any) -> Figure:
        """Return a figure of the whole network and its latent spaces; see `plot.overview`."""
        from nx_multires.plot import overview

        return overview(self, **options)

    def explore(self, G: nx.Graph | None = None) -> Explorer:
        """Return an interactive view, which shows itself in a notebook and saves as one HTML file.

        It needs the extra "explore". Pass the fitted graph to see its nodes' attributes too.
        """
        from nx_multires._explorer import Explorer

        return Explorer(self, G)

    def to_arviz(self) -> Any:
        """Return the draws as an InferenceData (ArviZ 0.x) or a DataTree (ArviZ 1.x).

        The total log-likelihood is in the group "sample_stats".
        """
        from nx_multires._posterior.storing.export import to_arviz

        return to_arviz(self._draws, self._network)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole fit, atomically, to one .npz file that `load_fit` opens.

        Raises
        ------
        TypeError
            Before anything is written, if a node label is not an int, float, string, NumPy scalar
            or tuple of these.
        """
        from nx_multires._posterior.storing.storage import save_fit

        save_fit(self, path)

    def __repr__(self) -> str:
        from nx_multires._posterior.display import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from nx_multires._posterior.display import as_html

        return as_html(self)


def two_nodes(pairs: Any, network: Network, advice: str) -> Integers:
    """Turn the argument `pairs` into indices, and refuse a node that is paired with itself."""
    indices = index_pairs("pairs", pairs, network, advice)
    if len(loops := indices[indices[:, 0] == indices[:, 1], 0]):
        raise ValueError(
            f"pairs joins {network.nodes[loops[0]]!r} to itself, and the model has no "
            "self-loops. Pass pairs of two different nodes."
        )
    return indices


def _index_nodes(nodes: Any, network: Network) -> Integers:
    """Turn the argument `nodes` into indices, each once and in the order given."""
    if isinstance(nodes, str) or not isinstance(nodes, Iterable):
        raise TypeError(
            f"nodes must be a collection of nodes, not {nodes!r:.80}. Pass a list, even for one."
        )
    indices = []
    for node in nodes:
        try:
            indices.append(network.index[node])
        except (KeyError, TypeError):
            raise unknown_node("nodes", node, _IF_NEW) from None
    return np.array(list(dict.fromkeys(indices)), np.int64)


def check_fit(fit: Any, name: str = "fit") -> MultiresolutionFit:
    if not isinstance(fit, MultiresolutionFit):
        message = f"{name} must come from nxm.multiresolution_fit, not be a {type(fit).__name__}."
        if isinstance(fit, Mapping) and fit:
            message += f" Pass one of its fits, as in {name}[{next(iter(fit))!r:.60}]."
        raise TypeError(message)
    return fit
