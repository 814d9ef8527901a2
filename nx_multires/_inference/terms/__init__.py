"""The terms of a model: everything that it has besides a latent space in each block.

docs/contributing.md says how to add one.
"""

from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Moves
from nx_multires._inference.terms import covariate_moves  # noqa: F401  (importing it registers a hook)
from nx_multires._inference.terms.carry_over import CarryOverTerm
from nx_multires._inference.terms.clusters import ClusterTerm
from nx_multires._inference.terms.covariates import CovariateTerm
from nx_multires._inference.terms.direction import DirectionTerm
from nx_multires._inference.terms.inactivity import InactivityTerm
from nx_multires._inference.terms.layers import LayerTerm
from nx_multires._inference.terms.nested import NestedTerm
from nx_multires._inference.terms.panels import PanelTerm
from nx_multires._inference.terms.rates import RateTerm
from nx_multires._inference.terms.roles import RoleTerm
from nx_multires._inference.terms.sociality import SocialityTerm
from nx_multires._inference.terms.term import Term
from nx_multires._inference.terms.tie_lists import TieListTerm
from nx_multires._inference.terms.unanswered import UnansweredTerm
from nx_multires._inference.terms.weights import WeightTerm

# Terms move in this order.
TERMS: list[Term] = [
    ClusterTerm(),
    NestedTerm(),
    PanelTerm(),
    CovariateTerm(),
    RateTerm(),
    SocialityTerm(),
    InactivityTerm(),
    RoleTerm(),  # after all that adds to a logit, since it depends on their sum
    CarryOverTerm(),
    UnansweredTerm(),
    LayerTerm(),
    TieListTerm(),
    DirectionTerm(),
    WeightTerm(),
]

# The names of the draws that have a value for each node.
PER_NODE = tuple(
    dict.fromkeys(["block", "pos", *(name for term in TERMS for name in term.per_node)])
)


def terms_of(plan: Plan) -> list[Term]:
    """Return the terms that are compiled into this plan's sampler, in the order of their moves."""
    return [term for term in TERMS if term.applies(plan)]


def allowed_moves(moves: Moves, plan: Plan) -> Moves:
    """Return `moves` with the count set to 0 for each move that one of the terms forbids."""
    return moves._replace(**{name: 0 for term in terms_of(plan) for name in term.forbids})
