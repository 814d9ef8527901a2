"""Predictions for pairs of nodes from predictive draws (views): ties, direction and weight."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, ndtr

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.terms.inactivity import LOG_OF_ZERO
from nx_multires._inference.terms.roles import MOST_LOG_ARC, MOST_LOG_FACTOR
from nx_multires._inference.view import View, by_name
from nx_multires._network import Network
from nx_multires._network.covariates import ARC, ROLES, look_up
from nx_multires._posterior.predicting.views import mean_chances, rates_between

_HALVINGS = 16


class PairPrediction(NamedTuple):
    """What one predictive draw says about each pair."""

    inside: Any  # whether the two share a block
    distance: Floats
    logit: Floats  # of a tie, were they in one block
    chance: Floats  # of a tie, either way
    lean: Any = 1.0  # the factor that roles and covariates of arcs put on the tie's lean
    mutual: Any = 1.0  # and on its being mutual, between blocks


def log_roles(roles: Floats, effects: Floats) -> Floats:
    """Return log S and log R of `terms/roles.py`, as a (2, node) array."""
    return (roles @ effects).clip(-MOST_LOG_FACTOR, MOST_LOG_FACTOR)


def log_arcs(features: NDArray[Any], effects: Floats) -> Floats:
    """Return log X of `terms/roles.py`, from (arc, covariate) features."""
    return (features @ effects).clip(-MOST_LOG_ARC, MOST_LOG_ARC)


def log_growth(forth: Floats, back: Floats, mutual: Any) -> Floats:
    """Return log((F + B + m F B) / (2 + m)), the effect of roles derived in docs/model.md."""
    return np.log((forth + back + mutual * forth * back) / (2 + mutual))


class Dyads:
    """Some ordered pairs of a network's nodes, with their covariates, ready for prediction."""

    def __init__(self, network: Network, pairs: Integers) -> None:
        self._network, self._pairs = network, pairs
        self._first, self._second = np.ascontiguousarray(self._pairs.T)
        self._features, self._possible = network.attributes.features(pairs), network.possible(pairs)
        self._between = np.array(
            [covariate.between for covariate in network.attributes.covariates], bool
        )
        attributes = network.attributes
        self._are_roles, self._are_arcs = attributes.are_of(*ROLES), attributes.are_of(ARC)
        self._roles = [attributes.roles(end) for end in pairs.T if self._are_roles.any()]
        self._arcs = []
        if self._are_arcs.any():
            both_ways = self._features, attributes.features(pairs[:, ::-1])
            self._arcs = [features[:, self._are_arcs] for features in both_ways]
        self._features[:, self._are_roles | self._are_arcs] = 0

    def _arc_factors(self, effects: Floats) -> Floats:
        """Return F and B of `terms/roles.py`, as a (2, pair) array."""
        logs = np.zeros((2, len(self._pairs)))
        if self._roles:
            first, second = (log_roles(end, effects[self._are_roles]) for end in self._roles)
            logs += first + second[::-1]
        if self._arcs:
            logs += [log_arcs(way, effects[self._are_arcs]) for way in self._arcs]
        return np.exp(logs)

    def _blocks(self, view: View) -> tuple[Integers, Integers]:
        """Return the blocks of the pairs' first nodes and of their second nodes."""
        return view["block"][self._first], view["block"][self._second]

    def _sum(self, view: View, name: str, sign: int = 1) -> Any:
        """Return the first node's value plus `sign` times the second's, or 0 if there is none."""
        values = by_name(view).get(name)
        return 0.0 if values is None else values[self._first] + sign * values[self._second]

    def law(self, view: View) -> PairPrediction:
        """Return each pair's distance, logit and tie probability under one predictive draw."""
        (block, other), effects = self._blocks(view), view.get("effects", np.zeros(0))
        distance = np.zeros(len(block))
        social = self._sum(view, "sociality") + LOG_OF_ZERO * self._sum(view, "inactive")
        if "pos" in view:
            distance += np.linalg.norm(self._sum(view, "pos", -1), axis=1)
        logit = view["beta"][block] - distance + social + self._features @ effects
        boost, lean, mutual = social + self._features @ (effects * self._between), 1.0, 1.0
        if self._roles or self._arcs:
            forth, back = self._arc_factors(effects)
            inside = np.sqrt(1 + np.exp(np.minimum(logit + view["mutual"][0], 80))) - 1
            logit += log_growth(forth, back, inside)
            boost += log_growth(forth, back, np.exp(view["mutual"][1]))
            lean, mutual = np.sqrt(forth / back), np.sqrt(forth * back)
        outside = -np.expm1(-rates_between(view, self._pairs) * np.exp(np.minimum(boost, 80.0)))
        chance = np.where(block == other, expit(logit), outside) * self._possible
        return PairPrediction(block == other, distance, logit, chance, lean, mutual)

    def kinds(self, view: View, law: PairPrediction) -> Floats:
        """Return the (3, pair) probabilities that a tie is forward only, back only or mutual."""
        lean = np.exp(np.zeros(len(law.logit)) + self._sum(view, "tilt", -1)) * law.lean
        if view["block_lean"].size:
            lean *= view["block_lean"][self._blocks(view)]
        even, boosted = (lean + 1 / lean) / 2, np.exp(np.minimum(law.logit + view["mutual"][0], 80))
        inside = boosted / (np.sqrt(even**2 + boosted) + even)
        weights = np.array(
            [lean, 1 / lean, np.where(law.inside, inside, np.exp(view["mutual"][1]) * law.mutual)]
        )
        return weights / weights.sum(axis=0)

    def log_weight(self, view: View, law: PairPrediction) -> tuple[Floats, float]:
        """Return the mean and sd of each pair's log weight, given a tie."""
        (slope, noise, _, outer, *_), (block, other) = view["weight_law"], self._blocks(view)
        between = view["weight_table"][block, other] if view["weight_table"].size else outer
        level = np.where(law.inside, view["weight_level"][block] - slope * law.distance, between)
        centre, unit = view["weight_scale"]
        return centre + unit * level + self._sum(view, "strength"), unit * np.sqrt(noise)

    def tie_chances(self, views: list[View]) -> Floats:
        """Return each pair's probability of a tie in either direction, averaged over the draws."""
        if not self._network.attributes.covariates:
            return mean_chances(views, self._pairs) * self._possible
        return sum((self.law(view).chance for view in views), np.zeros(1)) / len(views)

    def chances(self, views: list[View]) -> Floats:
        """Return each ordered pair's probability of an edge, averaged over the draws.

        An unobserved arc is conditioned on its reverse, if that was observed.
        """
        attributes, pairs, total = self._network.attributes, self._pairs, np.zeros(len(self._pairs))
        if attributes.arcs is None:
            return self.tie_chances(views)
        reverse_known = look_up(attributes.unseen, pairs) & ~look_up(
            attributes.unseen, pairs[:, ::-1]
        )
        returned = look_up(attributes.arcs, pairs[:, ::-1])
        for view in views:
            law = self.law(view)
            forth, back, both = self.kinds(view, law)
            alone = law.chance * forth / (1 - law.chance + law.chance * forth)
            given = np.where(returned, both / (both + back), alone)
            total += np.where(reverse_known, given, law.chance * (forth + both))
        return total / len(views)

    def median_weights(self, views: list[View]) -> Floats:
        """Return each pair's median weight given a tie, by bisection.

        The distribution is a mixture over the draws, each weighted by its probability of the tie.
        """
        laws = [self.law(view) for view in views]
        parts = [self.log_weight(view, law) for view, law in zip(views, laws, strict=True)]
        means, sds = np.array([part[0] for part in parts]), np.array([[part[1]] for part in parts])
        shares = np.array([law.chance for law in laws]) + 1e-300
        shares /= shares.sum(axis=0)
        low, high = means.min(axis=0), means.max(axis=0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            below = (shares * ndtr((middle - means) / sds)).sum(axis=0) < 0.5
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.exp((low + high) / 2)
