"""What type checkers and editors see, since `__init__.py` loads its names lazily."""

from nx_multires import models as models
from nx_multires import plot as plot
from nx_multires._api.benchmark import benchmark_graph as benchmark_graph
from nx_multires._api.compare_communities import CommunityComparison as CommunityComparison
from nx_multires._api.compare_communities import compare_communities as compare_communities
from nx_multires._api.evaluation.goodness import GoodnessOfFit as GoodnessOfFit
from nx_multires._api.evaluation.goodness import goodness_of_fit as goodness_of_fit
from nx_multires._api.evaluation.held_out import evaluate_models as evaluate_models
from nx_multires._api.fit import multiresolution_fit as multiresolution_fit
from nx_multires._api.generators import generate_lssbm as generate_lssbm
from nx_multires._api.joint import joint_fit as joint_fit
from nx_multires._api.karnataka import read_karnataka as read_karnataka
from nx_multires._api.longitudinal import longitudinal_fit as longitudinal_fit
from nx_multires._api.multiplex import multiplex_fit as multiplex_fit
from nx_multires._api.projectivity.checks import check_exchangeability as check_exchangeability
from nx_multires._api.projectivity.checks import check_projectivity as check_projectivity
from nx_multires._api.projectivity.comparison import compare_fits as compare_fits
from nx_multires._api.projectivity.results import ExchangeabilityResult as ExchangeabilityResult
from nx_multires._api.projectivity.results import ProjectivityResult as ProjectivityResult
from nx_multires._api.projectivity.stability import StabilityResult as StabilityResult
from nx_multires._api.projectivity.stability import subsample_stability as subsample_stability
from nx_multires._api.select import select_n_blocks as select_n_blocks
from nx_multires._explorer.lesson import SamplingLesson as SamplingLesson
from nx_multires._explorer.lesson import sampling_lesson as sampling_lesson
from nx_multires._models.ergm import ERGM as ERGM
from nx_multires._models.multiresolution import LSSBM as LSSBM
from nx_multires._models.multiresolution import LocalERGM as LocalERGM
from nx_multires._models.multiresolution import MultiresolutionModel as MultiresolutionModel
from nx_multires._models.priors import Priors as Priors
from nx_multires._posterior.checking.assortativity import (
    AssortativityWarning as AssortativityWarning,
)
from nx_multires._posterior.checking.convergence import ConvergenceWarning as ConvergenceWarning
from nx_multires._posterior.joint import JointFit as JointFit
from nx_multires._posterior.longitudinal import LongitudinalFit as LongitudinalFit
from nx_multires._posterior.result import MultiresolutionFit as MultiresolutionFit
from nx_multires._posterior.storing.storage import load_fit as load_fit
from nx_multires._selection.n_blocks import BlockSelection as BlockSelection

__version__: str
