"""A fit with further nodes. Its draws stay as they are, and each gains values for those nodes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from nx_multires._fitting.placement import FIRST_SWEEPS, place_along
from nx_multires._fitting.sparse import view_count
from nx_multires._inference.placing import Newcomers
from nx_multires._inference.snapshots import spaced
from nx_multires._inference.terms import PER_NODE
from nx_multires._kernels.jit import compile_notice
from nx_multires._kernels.procrustes import best_rotations
from nx_multires._network import Integers, Network, entries_of
from nx_multires._posterior.record import Draws, Floats, Forecast, Posterior, end_to_end
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._support.parallel import Monitor, Workers, run_tasks
from nx_multires._support.tables import row_argmax, table

_SWEEPS_BETWEEN_DRAWS = 2
_PER_NODE = "block", *PER_NODE


def _as_views(fit: MultiresolutionFit) -> Posterior:
    """A two-stage posterior in the form of one with sparse rates, in which blocks can be unsure."""
    posterior, counts, tau, chains = fit._posterior, fit._counts, fit.tau, fit._settings.chains
    labels = posterior.labels.astype(np.int32)
    total = len(posterior.snapshot_draws)
    rates = -np.log1p(-tau[counts.rows, counts.columns])
    each, keys = total // chains, counts.columns * len(counts.sizes) + counts.rows
    rows = (
        each * np.arange(chains)[:, None] + spaced(max(view_count(len(labels)) // chains, 1), each)
    ).ravel()
    views, order = [], np.argsort(keys)
    for row in rows:
        view = {name: own[row] for name, own in posterior.snapshots.items()}
        width = np.bincount(labels, np.exp(view.get("sociality", np.zeros(len(labels)))))
        dilution, beta = counts.sizes / width, posterior.flat("beta")[posterior.snapshot_draws[row]]
        held = (rates * dilution[counts.rows] * dilution[counts.columns])[order].astype(np.float32)
        law = np.array([tau._a, (tau._a + tau._b) * (width.sum() / len(labels)) ** 2])
        views.append(
            view
            | {
                "block": labels,
                "beta": beta,
                "width": width,
                "keys": keys[order],
                "rates": held,
                "law": law,
            }
        )
    return replace(
        posterior,
        snapshots={name: own[rows] for name, own in posterior.snapshots.items() if name != "pos"},
        snapshot_draws=posterior.snapshot_draws[rows],
        forecast=Forecast(np.arange(len(labels)), views, rows // each),
    )


def _newcomers(
    network: Network, posterior: Posterior, modelled: Integers
) -> tuple[Integers, Newcomers]:
    """The new nodes to place, nearest first. With no path to the model they join any set aside."""
    n_old = len(posterior.labels)
    nodes = np.concatenate([modelled, np.arange(n_old, len(network))])
    ties = network.ties[nodes][:, nodes].astype(float)
    steps = dijkstra(ties, indices=np.arange(len(modelled)), unweighted=True, min_only=True)[
        len(modelled) :
    ]
    order = np.argsort(steps, kind="stable")
    placed = n_old + (
        order if posterior.aside_block() is None else order[np.isfinite(steps[order])]
    )
    nodes = np.concatenate([modelled, placed])
    ties, side = network.ties[nodes][:, nodes], [] if network.side is None else network.side[nodes]
    return placed, Newcomers(
        len(modelled), *(np.array(own, np.int64) for own in (ties.indptr, ties.indices, side))
    )


def _either_way(network: Network, labels: Integers, tau: Floats) -> Floats:
    """The chance of a tie from those of its two arcs, which count a mutual tie twice."""
    ties, arcs = (
        np.not_equal(*labels[entries_of(own[: len(labels), : len(labels)])].T).sum()
        for own in (network.ties, network.details.arcs)
        if own is not None
    )
    return (tau + tau.swapaxes(-1, -2)) * (ties / 2 + 1) / (arcs + 1)


def _place_in_chain(
    monitor: Monitor, seed: np.random.SeedSequence, new: Newcomers, draws: Draws, is_open: Any
) -> Draws:
    """From one chain's draws of an MCMC fit."""
    rows, columns = np.tril_indices(len(is_open), -1)
    shared = {
        "keys": rows * len(is_open) + columns,
        "law": np.ones(2),
        "width": np.ones(len(is_open)),
    }

    def views() -> Iterator[Draws]:
        for draw, tau in enumerate(draws["tau"]):
            view: Draws = {"sociality_sd": np.zeros(())} | {
                name: own[draw] for name, own in draws.items()
            }
            rates = -np.log1p(-tau[rows, columns].clip(1e-300, 1 - 1e-12))
            occupied = np.bincount(view["block"], minlength=len(is_open)) > 0
            yield (
                view
                | shared
                | {"rates": rates, "open": is_open if (is_open & occupied).any() else occupied}
            )

    return place_along(monitor, seed, new, views(), _SWEEPS_BETWEEN_DRAWS)


def _ready(view: Draws, posterior: Posterior) -> Draws:
    """With what placing needs. sigma comes from the positions, and in a tiny block from mu."""
    count, social = len(view["beta"]), "sociality_sd" in posterior.draws
    squares = np.square(view["pos"], dtype=float).mean(axis=1) if "pos" in view else None
    usual = np.exp(2 * np.median(posterior.draws["mu"][..., 1]).clip(-10, 10))
    sigma = np.sqrt(
        (np.bincount(view["block"], squares, count) + usual)
        / (np.bincount(view["block"], minlength=count) + 1)
    )
    spread = posterior.draws["sociality_sd"].mean() if social else np.zeros(())
    return view | {"sigma": sigma, "sociality_sd": spread, "open": np.ones(count, bool)}


def _joined(old: Any, new: Any, places: Integers, count: int, filler: Any = 0) -> Any:
    """(row, node, ...) values on `count` nodes, the new ones at their places."""
    whole = np.full((len(old), count, *old.shape[2:]), filler, old.dtype)
    whole[:, : old.shape[1]], whole[:, places] = old, new
    return whole


def _in_old_frame(
    view: Draws, point: Floats, block: Integers, labels: Integers, means: Floats
) -> Floats:
    """Carry these blocks' points along the rigid move of each onto its community's means."""
    count, dim = len(view["beta"]), means.shape[1]
    at_home = row_argmax(table(view["block"], labels))[view["block"]] == labels
    members = table(view["block"], np.arange(len(labels)), at_home * 1.0, (count, len(labels)))
    centres, targets = (
        members @ own / members.sum(axis=1).clip(1)[:, None] for own in (view["pos"], means)
    )
    products = (view["pos"] - centres[view["block"]])[:, :, None] * (
        means - targets[view["block"]]
    )[:, None]
    turns = best_rotations((members @ products.reshape(len(labels), -1)).reshape(-1, dim, dim))
    return np.einsum("nd,nde->ne", point - centres[block], turns[block]) + targets[block]


def _vote(
    communities: Integers, points: Floats, shape: tuple[int, int]
) -> tuple[sparse.csr_array, Integers, Floats]:
    """From (draw, node) values: the shares, the likeliest community, and the mean point there."""
    nodes = np.tile(np.arange(shape[0]), len(communities))
    inside = communities.ravel() < shape[1]
    shares = table(
        nodes[inside],
        communities.ravel()[inside],
        np.full(inside.sum(), 1 / len(communities)),
        shape,
    )
    labels = row_argmax(shares)
    at_home = (communities == labels)[..., None]
    return shares, labels, (points * at_home).sum(axis=0) / at_home.sum(axis=0).clip(1)


class _Extension:
    """The new nodes of a network whose first nodes are those of a posterior."""

    def __init__(
        self, network: Network, posterior: Posterior, seed: np.random.SeedSequence, workers: Workers
    ) -> None:
        self._old, self._count, self._seed, self._workers = posterior, len(network), seed, workers
        self._network = network
        self._modelled = (
            posterior.forecast.nodes if posterior.forecast else np.arange(len(posterior.labels))
        )
        self._placed, self._new = _newcomers(network, posterior, self._modelled)
        self._shape = (len(self._placed), int(posterior.labels.max()) + 1)
        self._aside = posterior.aside_block() or 0

    def _run(self, function: Any, tasks: list[Any]) -> list[Draws]:
        tasks = [
            (seed, self._new, *own)
            for seed, own in zip(self._seed.spawn(len(tasks)), tasks, strict=True)
        ]
        return list(run_tasks(function, tasks, len(tasks), "Placing new nodes", self._workers))

    def _forecast(self) -> Forecast | None:
        if not (old := self._old.forecast):
            return None
        found = self._run(
            place_along, [([_ready(view, self._old)], FIRST_SWEEPS) for view in old.views]
        )
        places = len(old.nodes) + np.arange(len(self._placed))
        count = len(old.nodes) + len(self._placed)
        views = [
            view
            | {
                name: _joined(view[name][None], own.get(name, 0), places, count)[0]
                for name in _PER_NODE
                if name in view
            }
            for view, own in zip(old.views, found, strict=True)
        ]
        return Forecast(np.concatenate([old.nodes, self._placed]), views, old.chains)

    def _summarised(
        self, communities: Integers, points: Floats, **changes: Any
    ) -> tuple[Posterior, sparse.csr_array]:
        shares, labels, positions = _vote(communities, points, self._shape)
        positions = positions if positions.shape[1] else np.zeros(())
        return replace(
            self._old,
            labels=_joined(self._old.labels[None], labels, self._placed, self._count, self._aside)[
                0
            ],
            positions=_joined(self._old.positions[None], positions, self._placed, self._count)[0],
            **changes,
        ), shares

    def of_every_draw(self) -> Posterior:
        old, draws = self._old, dict(self._old.draws)
        is_open = np.isin(np.arange(draws["beta"].shape[2]), old.fitted_blocks())
        used: Draws = {
            name: draws[name] for name in ("beta", "sigma", "tau", "sociality_sd") if name in draws
        }
        used |= {
            name: draws[name][:, :, self._modelled]
            for name in ("block", "pos", "sociality")
            if name in draws
        }
        if self._network.arcs is not None:
            used["tau"] = _either_way(self._network, old.labels, used["tau"])
        chains = [
            ({name: own[chain] for name, own in used.items()}, is_open)
            for chain in range(len(draws["mu"]))
        ]
        parts = self._run(_place_in_chain, chains)
        found = {name: np.concatenate([own[name] for own in parts]) for name in parts[0]}
        for name in (name for name in _PER_NODE if name in draws):
            filler = self._aside * (name == "block")
            whole = _joined(
                end_to_end(draws[name]), found.get(name, 0), self._placed, self._count, filler
            )
            draws[name] = whole.reshape(len(chains), -1, *whole.shape[1:])
        leading = np.repeat(old.pooled | (old.mode_of_chain == 0), draws["mu"].shape[1])
        return self._summarised(
            found["block"][leading], found["pos"][leading], draws=draws, forecast=self._forecast()
        )[0]

    def _snapshots(self, forecast: Forecast) -> Draws:
        """A chain's views lend the new nodes' values to its snapshots, in turn."""
        old, first = self._old, len(self._modelled)
        chain_of = old.snapshot_draws // old.draws["mu"].shape[1]
        lenders = [
            forecast.views[(own := np.flatnonzero(forecast.chains == chain))[row % len(own)]]
            for row, chain in enumerate(chain_of)
        ]
        snapshots, n_blocks = dict(old.snapshots), len(forecast.views[0]["beta"])
        if "block" not in snapshots:  # the partition was fixed, and all chains share its numbers
            numbers = np.zeros(len(old.labels), np.int32)
            numbers[self._modelled] = forecast.views[0]["block"][:first]
            snapshots["block"] = np.tile(numbers, (len(chain_of), 1))
        return {
            name: _joined(
                own,
                [view[name][first:] for view in lenders],
                self._placed,
                self._count,
                n_blocks * (name == "block"),
            )
            for name, own in snapshots.items()
        }

    def of_snapshots(self) -> Posterior:
        old, forecast, first = self._old, self._forecast(), len(self._modelled)
        assert old.forecast and forecast
        labels = old.labels[self._modelled]
        means = old.positions[self._modelled]
        communities = []
        points = []
        for index in np.flatnonzero(forecast.chains >= 0):
            before, after = old.forecast.views[index], forecast.views[index]
            block = after["block"][first:]
            communities.append(row_argmax(table(before["block"], labels))[block])
            turned = "pos" in before and _in_old_frame(
                before, after["pos"][first:], block, labels, means
            )
            points.append(np.zeros((len(block), 0)) if turned is False else turned)
        posterior, shares = self._summarised(
            np.array(communities),
            np.array(points),
            forecast=forecast,
            snapshots=self._snapshots(forecast),
        )
        n_old = len(old.labels)
        rest = np.setdiff1d(np.arange(len(old.labels), self._count), self._placed)
        earlier = table(np.arange(n_old), old.labels) if old.membership is None else old.membership
        aside = table(
            np.arange(len(rest)), posterior.labels[rest], shape=(len(rest), self._shape[1])
        )
        rows = np.argsort(np.concatenate([np.arange(n_old), self._placed, rest]))
        return replace(
            posterior, membership=sparse.vstack([earlier, shares, aside], format="csr")[rows]
        )


def _reordered(posterior: Posterior, order: Integers) -> Posterior:
    """With node i taken from `order[i]`."""
    forecast, membership = posterior.forecast, posterior.membership
    return replace(
        posterior,
        draws={
            name: own.take(order, axis=2) if name in _PER_NODE else own
            for name, own in posterior.draws.items()
        },
        snapshots={name: own.take(order, axis=1) for name, own in posterior.snapshots.items()},
        labels=posterior.labels[order],
        positions=posterior.positions[order],
        membership=None if membership is None else membership[order],
        forecast=forecast and forecast._replace(nodes=np.argsort(order)[forecast.nodes]),
    )


def extend_fit(
    fit: MultiresolutionFit,
    network: Network,
    old: Integers,
    seed: np.random.SeedSequence,
    workers: Workers,
) -> MultiresolutionFit:
    """`old` has the place in `network` of each fitted node."""
    order = np.concatenate([old, np.setdiff1d(np.arange(len(network)), old)])
    posterior, notes = fit._posterior, replace(fit._notes, uncut=None)
    if len(old) < len(network):
        every = "block" in posterior.draws
        posterior = posterior if every or posterior.forecast else _as_views(fit)
        extension = _Extension(network.among(order), posterior, seed, workers)
        with compile_notice("the placing of new nodes"):
            posterior = extension.of_every_draw() if every else extension.of_snapshots()
    if (order != np.arange(len(order))).any():
        posterior = _reordered(posterior, np.argsort(order))
    return MultiresolutionFit(network, fit._settings, fit.priors, posterior, notes)
