"""Communities that keep their numbers through all waves, and who moves between them.

A row is one node in one wave. A chain numbers its blocks alike in all waves, so one consensus of
all rows gives the communities of every wave at once.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nx_multires._arrays import Floats, Integers
from nx_multires._network import Network, pairs_of, symmetric_pattern
from nx_multires._network.waves import Roster
from nx_multires._partition.components import is_apart
from nx_multires._posterior.record import Labels, Posterior, SharedFrame
from nx_multires._posterior.summarising.consensus import match, shares_of
from nx_multires._posterior.summarising.labels import Naming, naming_by_community
from nx_multires._posterior.summarising.positions import turn_onto
from nx_multires._support.tables import table

_LEAST_CHANCE = 1e-3  # of what no draw has shown


class Following(NamedTuple):
    """The communities of all rows."""

    labels: Integers  # by row
    named: Labels  # (draw, row)
    aside: int | None  # the label of the nodes that were set aside
    moved: Floats  # by row: the chance of another community than in the wave before, or NaN


def _plain(ties: sparse.csr_array) -> Network:
    """Return a fully observed network with these ties."""
    return Network(list(range(ties.shape[0])), ties, sparse.csr_array(ties.shape, dtype=bool))


def _rows_of_ties(waves: list[Network], roster: Roster) -> Integers:
    """Return the ties of all waves as pairs of rows."""
    return np.vstack(
        [pairs_of(wave.ties) + first for wave, first in zip(waves, roster.bounds, strict=False)]
    )


def _likeliest_path(named: Labels) -> Integers:
    """Return one node's communities from its (draw, wave) ones, by Viterbi's algorithm.

    It weighs each wave's chance of a community and each step's chance of a change. The likeliest
    community of each wave alone would flicker for a node that is torn between two throughout.
    """
    options = np.unique(named)
    in_wave = np.log((named[:, :, None] == options).mean(axis=0) + _LEAST_CHANCE)
    changes = (named[:, 1:] != named[:, :-1]).mean(axis=0).clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
    score, paths = in_wave[0], options[:, None]
    for chance, here in zip(changes, in_wave[1:], strict=True):
        through = score + np.log(np.where(np.eye(len(options)), 1 - chance, chance))
        score = through.max(axis=1) + here
        paths = np.column_stack([paths[through.argmax(axis=1)], options])
    return paths[score.argmax()]


def follow_communities(blocks: Labels, waves: list[Network], roster: Roster) -> Following:
    """Find the communities of (draw, row) blocks. Those present in most waves come first."""
    rows = np.flatnonzero(roster.adjacent[0] >= 0)
    before = roster.adjacent[0, rows]
    ties, steps = _rows_of_ties(waves, roster), np.column_stack([before, rows])
    # A row with no tie in its own wave is held in its community by the node's adjacent rows.
    pairs = np.vstack([ties, steps[~np.isin(steps, ties).all(axis=1)]])
    stacked = _plain(symmetric_pattern(pairs, len(roster.node)))
    naming = naming_by_community(blocks, stacked, is_apart(_plain(roster.ties))[roster.node])
    labels = naming.labels.copy()
    for node in np.unique(roster.node[rows[labels[rows] != labels[before]]]):
        own = np.flatnonzero(roster.node == node)
        labels[own] = _likeliest_path(naming.named[:, own])
    sizes = np.bincount(labels, minlength=int(naming.named.max()) + 1)
    n_waves = np.diff(table(labels, roster.wave, shape=(len(sizes), len(waves))).indptr)
    number = np.argsort(np.lexsort((-sizes, -n_waves))).astype(np.int32)
    moved = np.full(len(labels), np.nan)
    moved[rows] = (naming.named[:, rows] != naming.named[:, before]).mean(axis=0)
    moved[rows[roster.wave[rows] - roster.wave[before] > 1]] = np.nan
    aside = None if naming.aside is None else int(number[naming.aside])
    return Following(number[labels].astype(np.int64), number[naming.named], aside, moved)


def naming_of_wave(following: Following, blocks: Labels, rows: slice) -> Naming:
    """Return the naming of one wave's (draw, node) blocks, with its communities numbered anew.

    The communities that this wave has are numbered from 0, in the order of their shared numbers.
    """
    present, labels = np.unique(following.labels[rows], return_inverse=True)
    own = np.full(int(following.named.max()) + 1, -1, np.int32)
    own[present] = np.arange(len(present))
    named = own[following.named[:, rows]]
    np.copyto(named, labels.astype(np.int32), where=named < 0)
    is_absent = following.aside is None or following.aside not in present
    aside = None if is_absent else int(own[following.aside])
    homes = match(blocks, labels)[0].homes
    return Naming(labels, named, homes, shares_of(named, labels, len(present)), aside)


def shares_staying(following: Following, roster: Roster) -> Floats:
    """Return the (draw, step) shares that keep their community, of those placed on both sides."""
    is_placed = following.labels != following.aside
    counts = ~np.isnan(following.moved) & is_placed & is_placed[roster.adjacent[0]]
    shares = np.full((len(following.named), len(roster.bounds) - 2), np.nan)
    for step in range(shares.shape[1]):
        rows = np.flatnonzero((roster.wave == step + 1) & counts)
        if len(rows):
            now, before = following.named[:, rows], following.named[:, roster.adjacent[0, rows]]
            shares[:, step] = (now == before).mean(axis=1)
    return shares


def shared_frames(following: Following, waves: list[Network], roster: Roster) -> list[SharedFrame]:
    """Return what each wave's figures need to keep the colours and the layout of all waves."""
    labels = following.labels
    sizes = table(labels, roster.wave).max(axis=1).toarray().ravel().astype(np.int64)
    ends = np.sort(labels[_rows_of_ties(waves, roster)], axis=1)
    pairs, counts = np.unique(ends[ends[:, 0] != ends[:, 1]], axis=0, return_counts=True)
    ties = np.column_stack([pairs, counts])
    return [
        SharedFrame(np.unique(labels[roster.rows(wave)]), sizes, ties) for wave in range(len(waves))
    ]


def turned_alike(
    posteriors: list[Posterior], following: Following, roster: Roster
) -> list[Posterior]:
    """Turn each community's mean positions to match those of its members in their wave before."""
    points = np.vstack([posterior.positions for posterior in posteriors])
    turned = []
    for wave, posterior in enumerate(posteriors):
        rows, labels = roster.rows(wave), posterior.labels.astype(np.int32)
        before = roster.adjacent[0, rows]
        stays = (before >= 0) & (following.labels[before] == following.labels[rows])
        can_turn = np.bincount(labels, stays)[labels] > 1
        [found] = turn_onto(points[before], points[None, rows], labels[None], stays[None])
        points[rows] = np.where(can_turn[:, None], found, points[rows])
        turned.append(replace(posterior, positions=points[rows].copy()))
    return turned
