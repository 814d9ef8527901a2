"""Show that the Geweke tests fail when a term of a move is removed.

A copy of the package gets each term multiplied by a switch, so one compilation serves all.
Arguments, if any, name the models to keep, such as sociality or weights.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.cases import ROOT

# File under _inference, a pattern for the term, the model and the move that runs alone, or "all".
MUTANTS = [
    ("moves/positions", r"0\.5 \* \(squared_norm.*", None, "position"),
    ("moves/positions", r"state\.power\[0\] \* step_change.*", None, "position"),
    ("moves/positions", r"rng\.standard_normal\(\) / math.*", None, "centre"),
    ("moves/membership", r"_log_prior_over_proposal\(pairs, .*", None, "membership"),
    ("moves/block_parameters", r"state\.power\[0\] \* \(log_l.*", None, "intercept"),
    ("moves/block_parameters", r"population_log_density\(population, .*", None, "ridge"),
    ("moves/block_parameters", r"coordinates \* step", None, "spread"),
    ("moves/hamiltonian", r"particle\.level\*\*2 \+ particle\.stretch\*\*2", None, "leaps"),
    ("moves/hamiltonian", r"population_log_density\(state.*", None, "leaps"),
    ("moves/shift", r"state\.power\[0\] \* \(proposed.*", None, "shift"),
    ("moves/shift", r"log_prior_of_mu\(prior, .*", None, "shift"),
    ("moves/shift", r"population_log_density\(population, b.*", None, "shift"),
    ("moves/population", r"edge\[1\] \* math\.exp\(mu\[1\]\)", None, "mu"),
    ("moves/population", r"prior\.s0 \* across \* across", None, "cov"),
    ("terms/sociality", r"0\.5 \* \(\(old - mean\) .*", "sociality", "term_members"),
    ("terms/sociality", r"0\.5 \* active", "sociality", "term_parameters"),
    ("terms/groups", r"groups\.log_share\[block, new\] - .*", "latent_cluster", "term_members"),
    ("terms/clusters", r"space\.dim \* math\.log\(variance\)", "latent_cluster", "membership"),
    ("terms/clusters", r"0\.5 \* size \* space\.dim", "latent_cluster", "term_parameters"),
    ("terms/clusters", r"\(2 \* CLUSTER_VARIANCE_SHAPE - .*", "latent_cluster", "term_spread"),
    ("terms/nested", r"state\.power\[0\] \* step_change.*", "block_model", "term_members"),
    ("terms/nested", r"0\.5 \* \(old \* old - new \* new\)", "block_model", "term_parameters"),
    ("terms/nested", r"entries \* step", "block_model", "term_spread"),
    ("terms/rates", r"math\.log\(back / forth\)", "high rates", "membership"),
    ("terms/rates", r"math\.log\(_try_probability.*", "high rates", "membership"),
    ("terms/rates", r"math\.log\(others \+ rates\.law\[2\]\)", "high rates", "membership"),
    ("terms/rates", r"rate_of\(rates, block, home\) .*", "high rates", "membership"),
    ("terms/rates", r"(?<=-= )rate_of\(rates, block, other\) .*", "high rates", "membership"),
    ("terms/rates", r"links\.rate\[entry\] \* felt", "high rates", "membership"),
    ("terms/rate_table", r"both \* \(1\.0 - _first_event.*", "high rates", "between"),
    ("terms/rate_table", r"\(rates\.law\[0\] - 1\.0\) \* math.*?/ rate\)", "high rates", "between"),
    ("terms/rate_table", r"tilt \* rate", "high rates", "between"),
    ("terms/rate_table", r"power \* seen", None, "between"),
    ("moves/node_values", r"state\.power\[0\] \* change", "inactivity", "term_members"),
    ("terms/inactivity", r"-log_odds if is_inactive else log_odds", "inactivity", "term_members"),
    ("terms/inactivity", r"np\.float64\(inactivity.*", "inactivity", "term_members"),
    (
        "terms/sociality",
        r"math\.sqrt\(variance\) \* rng.*",
        "inactivity, sociality",
        "term_members",
    ),
    ("terms/rates", r"\(after - before\) .*", "high rates, sociality", "term_members"),
    ("terms/rates", r"_change_in_odds\(rates, space.*", "high rates, sociality", "term_members"),
    (
        "terms/rates",
        r"rate_of\(rates, block, other\) \* extra_propensity.*",
        "covariates",
        "membership",
    ),
    ("terms/rates", r"classes\.factor\[own_class, kind\] \* growth", "sides", "membership"),
    (
        "terms/rate_table",
        r"rates\.node_width\[node\] \* extra_propensity.*",
        "covariates",
        "between",
    ),
    (
        "terms/covariate_moves",
        r"0\.5 \* \(covariates\.effect\[index\] / .*",
        "covariates",
        "term_parameters",
    ),
    (
        "terms/covariate_moves",
        r"add_between\(rates, 0\.0, pairs, state\)",
        "covariates",
        "term_parameters",
    ),
    ("terms/covariate_moves", r"pull / precision", "covariates", "term_parameters"),
    ("terms/direction", r"_row_log_likelihood\(direction, state\.space.*", "direction", "position"),
    ("terms/direction", r"(?<=\[0\] \+ )more", "direction", "leaps"),
    ("terms/direction_moves", r"0\.5 \* \(\(old - mean\) .*", "direction", "centre"),
    ("terms/direction_moves", r"0\.5 \* \(old\*\*2 - new\*\*2\)", "direction", "centre"),
    (
        "terms/direction_moves",
        r"0\.5 \* \(value / direction\.prior_sd\) \*\* 2",
        "direction",
        "centre",
    ),
    ("terms/covariate_moves", r"there - here", "roles", "term_parameters"),
    (
        "terms/covariate_moves",
        r"add_directions_between\(direction, 0.*",
        "roles",
        "term_parameters",
    ),
    ("terms/covariate_moves", r"0\.5 \* \(mutual\[0\] \*\* 2.*", "roles", "term_parameters"),
    ("terms/roles", r"(?<=lean \+ )both", "roles", "term_parameters"),
    ("terms/roles", r"0\.5 \* math\.log\(np.*", "roles", "membership"),
    ("terms/roles", r"both \* own \* reverse", "roles", "term_parameters"),
    ("terms/roles", r"(?<=slot\] = )roles\.by_link\[1, entry\]", "roles", "term_parameters"),
    ("terms/direction_law", r"len\(direction\.link_start\)", "roles", "term_parameters"),
    ("terms/covariates", r"traits\.between\[index\]", "roles", "term_parameters"),
    (
        "terms/unanswered",
        r"odds \* direction_probability\(OUT, mutual, lean\)",
        "unanswered",
        "intercept",
    ),
    (
        "terms/weights",
        r"_row_log_likelihood\(weights, pairs, state\.space.*",
        "weights",
        "position",
    ),
    (
        "terms/weights",
        r"(?<=total - )0\.5 \* squares / weights\.law\[NOISE\]",
        "weights",
        "membership",
    ),
    ("terms/weights", r"lever \* own_weighted_sum / own_precision", "weights", "centre"),
    ("terms/weights", r"(?<=\*\*2 \+ )marks\.weight\[entry, 2\]", "all details", "centre"),
    (
        "terms/layers",
        r"_row_log_likelihood\(layers, pairs, state\.space.*",
        "layers, gaps",
        "position",
    ),
    ("terms/layers", r"(?<=\[0\] \+ )more", "directed layers", "leaps"),
    ("terms/layers", r"lanes\.total\(outside\)", "directed layers, gaps", "membership"),
    ("terms/layer_moves", r"0\.5 \* pull \* layers\.table\[row, layer\]", "layers", "all"),
    ("terms/layer_answers", r"lanes\.total\(total\)", "many layers", "all"),
    ("terms/layer_answers", r"(?<=_way_of\(dyad\), )mutual", "directed layers, gaps", "membership"),
    ("terms/carry_over", r"carry\.log_share\[block\]", "waves", "all"),
    ("terms/carry_over", r"carry\.scratch\.bonus\[side, node\]", "waves", "all"),
    ("terms/carry_over", r"0\.5 \* space\.dim \* math\.log.*", "waves", "all"),
    ("passage", r"\(1 - keep\) \* steps\.share\[wave, block\]", "waves", "all"),
    ("passage", r"len\(rows\) / 2 \* np\.log.*", "waves", "all"),
    ("passage", r"\(n_sides - 1\) \* r \* r", "waves", "all"),
    ("terms/covariate_moves", r"(?<=lever \* \(effect - )mean", "directed waves", "all"),
    ("terms/covariate_moves", r"(?<=lean\[node\]\) - )mean", "directed waves", "all"),
    ("level", r"NETWORK_SD_SCALES\[0\] \*\* -2", "joint", "level"),
    ("level", r"slope \* offset", "joint", "level"),
    ("level", r"len\(members\.beta\)", "joint", "level"),
    ("moves/membership", r"_log_prior_over_proposal\(pairs, .*", "extend", "placing"),
    ("moves/positions", r"state\.n_frozen", "extend", "placing"),
    ("frozen", r"centres\[found.*", "extend", "placing"),
    ("terms/covariates", r"draw\.get\(.*", "extend", "covariates"),
    ("terms/direction", r"draw\[.mutual.\]", "extend", "direction"),
    ("terms/weights", r"draw\[.strength.\] / .*", "extend", "weights"),
]

SWITCH = """
import numpy as np
from numba import types
from numba.extending import intrinsic

removed = np.array([-1])


@intrinsic
def kept(_, number):
    def generate(context, builder, signature, arguments):
        address = context.get_constant(types.intp, removed.ctypes.data)
        value = builder.load(builder.inttoptr(address, arguments[0].type.as_pointer()))
        return builder.icmp_signed("!=", value, arguments[0])

    return types.boolean(types.int64), generate


def kept_in_python(number):
    return int(removed[0] != number)
"""


def switch_of(mutant):
    return [other[:2] for other in MUTANTS].index(mutant[:2])


def scores_of(model, move):
    from tests.inference import (
        test_geweke,
        test_geweke_details,
        test_geweke_layers,
        test_geweke_waves,
        test_level,
        test_placing,
    )

    if model in test_geweke_layers.CASES:
        return test_geweke_layers.run_geweke(model, move)[0]
    if model in ("waves", "directed waves"):
        return test_geweke_waves.run_geweke(directed=model != "waves")[0]
    if model in ("joint", "extend"):
        return (
            test_level.run_geweke()[0]
            if model == "joint"
            else dict(enumerate(test_placing.scores([move] * (move != "placing"))))
        )
    moves = test_geweke.NOTHING._replace(**{move: 4 if move == "leaps" else 1})
    if model == "all details":
        return test_geweke_details.run_geweke(moves, test_geweke_details.TERMS)[0]
    if model in ("roles", "unanswered"):
        return test_geweke_details.run_geweke(moves, ["direction", model])[0]
    if model in test_geweke_details.TERMS:
        return test_geweke_details.run_geweke(moves, [model])[0]
    return test_geweke.run_geweke(moves, 2, **test_geweke.MODELS[model][0] if model else {})[0]


def run_mutants():
    from switch import removed

    from nx_multires._kernels import parts
    from tests import oracle

    parts._children_can_help = lambda _: False  # a child would compile in its own switch's address
    survivors = 0
    for mutant in (case for case in MUTANTS if case[2] in sys.argv or len(sys.argv) == 1):
        file, pattern, model, move = mutant
        removed[0] = switch_of(mutant)
        scores = scores_of(model, move)
        worst = max(scores, key=lambda name: abs(scores[name]))
        survivors += abs(scores[worst]) < oracle.Z_LIMIT
        print(
            f"{model or 'lssbm'} {move}, without {pattern!r} in {file}: "
            f"z = {scores[worst]:.0f} ({worst})",
            flush=True,
        )
    sys.exit(f"{survivors} mutants survived" if survivors else 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in ("nx_multires", "tests"):
            shutil.copytree(
                ROOT / name, Path(folder, name), ignore=shutil.ignore_patterns("__pycache__")
            )
        Path(folder, "switch.py").write_text(SWITCH)
        for number, (file, pattern, *_) in enumerate(MUTANTS):
            if switch_of(MUTANTS[number]) == number:
                path = Path(folder, "nx_multires", "_inference", f"{file}.py")
                source = path.read_text()
                # Only Python reads a term from a predictive `draw`.
                in_python = "_kernels.jit" not in source or pattern.startswith("draw\\")
                switch = "kept_in_python" if in_python else "kept"
                source, found = re.subn(pattern, rf"(_switch.{switch}({number}) * (\g<0>))", source)
                assert found, pattern
                path.write_text(f"import switch as _switch\n{source}")
        code = "from tests.benchmarks.mutations import run_mutants; run_mutants()"
        sys.exit(subprocess.run([sys.executable, "-c", code, *sys.argv[1:]], cwd=folder).returncode)
