import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nx_multires as nxm
from nx_multires import models
from nx_multires._api.projectivity.permutation import max_t_test
from tests.cases import quick_fit, quiet_fit, three_blocks

TRIANGLES = nxm.ERGM(edges=-1.0, triangles=0.5)
SPARSE = nxm.LSSBM(3, tau=0.3, sparse_above=5)


def gnp(n, seed):
    return nx.gnp_random_graph(n, 0.3, seed)


def barabasi_albert(n, seed):
    return nx.barabasi_albert_graph(n, 2, seed)


@pytest.mark.parametrize(
    ("n", "m", "distance"), [(3, 4, 0.01532763), (3, 5, 0.03322059), (4, 6, 0.05645815)]
)
def test_exact_ergm_distances(n, m, distance):
    result = nxm.check_projectivity(TRIANGLES, n, m)
    assert (result.exact, result.projective, result.p_value) == (True, False, None)
    assert result.distance == pytest.approx(distance, abs=1e-7)
    assert repr(result).startswith("Not projective")
    assert result.statistic in repr(result)


def test_edges_alone_are_exactly_projective():
    result = nxm.check_projectivity(nxm.ERGM(edges=-1.0), 4, 7)
    assert result.distance < 1e-12
    assert repr(result).startswith("Projective from 4 to 7 nodes")


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("model", "n", "m", "options"),
    [
        (gnp, 10, 20, {}),
        (lambda n, seed: gnp(n, seed + n), 10, 20, {}),  # another stream at each size
        (barabasi_albert, 10, 20, {}),
        (nxm.LSSBM(), 10, 20, {}),
        (nxm.LocalERGM(TRIANGLES), 2, 4, {"unit": "blocks"}),
        (
            lambda n, seed: nx.planted_partition_graph(n, 4, 0.8, 0.1, seed),
            2,
            4,
            {"unit": "blocks"},
        ),
        (SPARSE, 10, 20, {"scope": "within"}),
    ],
)
def test_not_rejected(model, n, m, options):
    result = nxm.check_projectivity(model, n, m, seed=0, **options)
    assert (result.projective, result.exact) == (True, False)
    assert repr(result).startswith("No evidence against")


@pytest.mark.statistical
@pytest.mark.parametrize(
    "model",
    [
        lambda n, seed: nx.gnp_random_graph(n, 3 / n, seed),
        lambda n, seed: nx.watts_strogatz_graph(n, 4, 0.1, seed),
        nxm.LocalERGM(TRIANGLES),
        TRIANGLES,
        SPARSE,
    ],
)
def test_rejected(model):
    result = nxm.check_projectivity(model, 10, 20, seed=0)
    assert not result.projective
    assert result.p_value <= 0.01 < result.distance
    assert result.statistic in repr(result)


def test_exact_checks_of_models_with_blocks():
    local = nxm.LocalERGM(TRIANGLES, models.BoundedBlocks(3, open_blocks=2))
    assert nxm.check_projectivity(local, 1, 2, unit="blocks", method="exact").projective
    assert not nxm.check_projectivity(local, 3, 5, method="exact").projective
    sparse = nxm.MultiresolutionModel(
        models.CategoricalBlocks(2), models.ErdosRenyi(0, 1), models.BetweenBlocks(0.5, 2)
    )
    assert not nxm.check_projectivity(sparse, 3, 5, method="exact").projective
    assert nxm.check_projectivity(sparse, 3, 5, method="exact", scope="within").projective


@pytest.mark.statistical
def test_exchangeability():
    assert nxm.check_exchangeability(gnp, 10, seed=0).exchangeable
    assert nxm.check_exchangeability(nxm.LSSBM(), 10, seed=0).exchangeable
    assert not nxm.check_exchangeability(barabasi_albert, 10, seed=0).exchangeable
    assert nxm.check_exchangeability(TRIANGLES, 5, method="exact").exchangeable
    one_edge = nxm.LocalERGM(nxm.ERGM(edges=50), models.FixedBlocks("aab"), tau=0)
    assert nxm.check_exchangeability(one_edge, 3).distance == pytest.approx(2 / 3)


def test_family_wise_error_is_at_its_level():
    rng = np.random.default_rng(0)
    alarms = [
        max_t_test(rng, *rng.exponential(size=(2, 30, 12)), 199)[1].min() <= 0.1
        for _ in range(1000)
    ]
    assert abs(np.mean(alarms) - 0.1) < 4.5 * np.sqrt(0.09 / 1000)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((TRIANGLES, 3, 8), {"method": "exact"}, "at most 7 nodes"),
        ((nxm.LSSBM(), 3, 4), {"method": "exact"}, "log_probability"),
        ((nx.gnp_random_graph, 5, 9), {}, "second parameter must be the seed"),
        ((gnp, 5, 5), {}, "m must be larger"),
        ((nx.path_graph(3), 2, 3), {}, "subsample_stability"),
        ((lambda n: None, 2, 3), {}, "model"),
        ((lambda n, seed: nx.path_graph(9), 2, 3), {}, "returned 9"),
        ((gnp, 2, 3), {"scope": "within"}, "attribute 'block'"),
        ((nxm.LSSBM(), 2, 3), {"unit": "blocks"}, "BoundedBlocks"),
        ((gnp, 2, 3), {"level": 1}, "level"),
        ((nxm.LSSBM, 2, 3), {}, r"class.*LSSBM\("),
    ],
)
def test_wrong_arguments_are_explained(arguments, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nxm.check_projectivity(*arguments, **options)


def test_a_model_that_fixes_its_seed_is_pointed_out(recwarn):
    assert not nxm.check_projectivity(lambda n, seed: nx.gnm_random_graph(n, n, seed), 10, 20, 0)
    assert nxm.check_projectivity(lambda n, seed: nx.path_graph(n), 10, 20, 0, samples=20)
    assert not recwarn
    with pytest.warns(UserWarning, match="same graph for every seed"):
        nxm.check_projectivity(lambda n, seed: gnp(n, 42), 10, 20, 0, samples=50)
    with pytest.warns(UserWarning, match="same graph for every seed"):
        nxm.check_exchangeability(lambda n, seed: gnp(n, 42), 10, 0, samples=200)


@pytest.fixture(scope="module")
def population():
    return nxm.LSSBM(models.BoundedBlocks(40), mu=(2, 0.3), tau=0.01).sample(320, seed=0)


@pytest.mark.statistical
def test_the_ergm_drifts_and_the_lssbm_does_not(population):
    result = nxm.subsample_stability(population, [0.4, 0.7], n_blocks=8, seed=0, progress=False)
    assert not result.table.loc["lssbm", "drifts"].any()
    assert result.table.loc[("ergm", "triangles", 128), "drifts"]
    assert "ergm triangles" in repr(result).splitlines()[0]


@pytest.mark.statistical
def test_snowballs_distort_what_whole_blocks_do_not(population):
    def drift(sampling, jobs=None):
        options = {
            "partition": "block",
            "models": "lssbm",
            "repeats": 6,
            "seed": 0,
            "progress": False,
        }
        return nxm.subsample_stability(
            population, [80], sampling=sampling, n_jobs=jobs, **options
        ).table

    blocks = drift("blocks")
    assert not blocks["drifts"].any()
    assert drift("snowball").loc[("lssbm", "logit tau", 80), "drifts"]
    pd.testing.assert_frame_equal(blocks, drift("blocks", jobs=1))


@pytest.mark.filterwarnings("ignore::nx_multires.ConvergenceWarning")
def test_networks_of_different_sizes_and_methods_are_compared():
    def fit(mu_1, blocks, method):
        graph = nxm.LSSBM(models.BoundedBlocks(30), mu=(mu_1, 0.3), cov=0.02, tau=0.01).sample(
            30 * blocks, seed=blocks
        )
        return quiet_fit(graph, partition="block", method=method, draws=200, warmup=100, thin=1)

    small = fit(1, 8, "mcmc")
    with pytest.warns(UserWarning, match="differ in method"):
        alike, denser = (
            nxm.compare_fits(fit(mu_1, 20, "two_stage"), small).loc["mu_1"] for mu_1 in (1, 3)
        )
    assert alike["hdi_low"] < 0 < alike["hdi_high"]
    assert 0 < denser["hdi_low"] < 2 < denser["hdi_high"]
    assert denser["p_greater"] > 0.99


@pytest.mark.filterwarnings("ignore::nx_multires.ConvergenceWarning")
def test_blocks_of_one_fit_are_compared_draw_by_draw(fit):
    beta, row = fit.posterior["beta"], nxm.compare_fits(fit, blocks=(0, 2)).loc["beta"]
    assert row["p_greater"] == (beta[..., 0] > beta[..., 2]).mean()
    assert row["difference"] == pytest.approx(fit.beta[0] - fit.beta[2])
    with pytest.raises(ValueError, match="blocks"):
        nxm.compare_fits(fit, blocks=(0, 3))
    with pytest.raises(ValueError, match="differ in dim"):
        nxm.compare_fits(fit, quick_fit(three_blocks(), 3, dim=1))


def test_a_faint_dependence_is_still_found():
    assert not nxm.check_projectivity(nxm.ERGM(edges=-8, triangles=0.5), 3, 4).projective


def test_whole_blocks_are_listed_at_their_real_sizes():
    options = {"sampling": "blocks", "models": "ergm", "terms": "edges", "repeats": 2}
    table = nxm.subsample_stability(nx.karate_club_graph(), partition="club", **options).table
    assert table.index.get_level_values("size").tolist() == [17, 34]
    with pytest.raises(ValueError, match="two or more blocks"):
        nxm.subsample_stability(nx.karate_club_graph(), n_blocks=1, **options)
