"""Effects from survey data, against known truth and logistic regression."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit

import nx_multires as nxm
from nx_multires._posterior.checking.wording import not_converged
from tests.cases import quiet_fit, quiet_joint, survey

RUN = {"draws": 300, "warmup": 200, "thin": 1, "chains": 2}
SIZE = 70
RNG = np.random.default_rng(0)
AGE, OFFICE = RNG.uniform(20, 60, SIZE), RNG.choice([1, 2, 3], SIZE, p=[0.5, 0.25, 0.25])
KM = pd.DataFrame(5 * abs(np.subtract.outer(*[RNG.random(SIZE)] * 2)))


def regression(ties, columns, pairs, offset=None):
    """Logistic regression's estimates and standard errors, without the intercept."""
    design = np.column_stack([np.ones(pairs.sum()), *(column[pairs] for column in columns)])
    design[:, 1:] -= design[:, 1:].mean(axis=0)
    signs, fixed = 1 - 2 * ties[pairs], 0 if offset is None else offset[pairs]
    found = minimize(lambda w: np.logaddexp(0, signs * (design @ w + fixed)).sum(), 0 * design[0]).x
    chance = expit(design @ found + fixed)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T * (chance * (1 - chance)) @ design)))
    return found[1:], errors[1:]


def surveyed(log_odds, directed, seed=0):
    ties = (np.random.default_rng(seed).random((SIZE, SIZE)) < expit(log_odds)).astype(int)
    pairs = ~np.eye(SIZE, dtype=bool) if directed else np.tri(SIZE, k=-1, dtype=bool)
    graph = nx.from_numpy_array(ties * pairs, create_using=nx.DiGraph if directed else nx.Graph)
    for node in graph:
        graph.nodes[node].update(age=AGE[node], office=int(OFFICE[node]))
    return graph, ties, pairs


def sent(values):
    return np.repeat(np.asarray(values, float)[:, None], SIZE, axis=1)


def both(values):
    return sent(values) + sent(values).T


DIRECTED = "numbers", "categories"
KINDS = {
    "numbers": (
        {"age": ["difference", "sender", "receiver"]},
        {
            "age:difference": (abs(sent(AGE) - sent(AGE).T) - 13, -0.05),
            "age:sender": (sent(AGE) - 40, 0.04),
            "age:receiver": (sent(AGE).T - 40, -0.03),
        },
    ),
    "categories": (
        {"office": ["same", "sender"]},
        {
            "office:same": (sent(OFFICE) == sent(OFFICE).T, 0.7),
            "office:sender:2": (sent(OFFICE == 2), 0.8),
            "office:sender:3": (sent(OFFICE == 3), -0.6),
        },
    ),
    "activity": (
        {"office": "activity"},
        {
            "office:activity:2": (both(OFFICE == 2), 0.6),
            "office:activity:3": (both(OFFICE == 3), -0.5),
        },
    ),
    "by pair": ({"km": KM}, {"km": (KM.to_numpy() - 1.7, -0.6)}),
}


def fitted(case):
    covariates, terms = KINDS[case]
    log_odds = -1.5 + sum(column * effect for column, effect in terms.values())
    graph, ties, pairs = surveyed(log_odds, directed=case in DIRECTED)
    return quiet_fit(graph, 1, covariates=covariates, **RUN), ties, pairs


@pytest.mark.parametrize("case", KINDS)
def test_each_kind_agrees_with_logistic_regression(case):
    (fit, ties, pairs), terms = fitted(case), KINDS[case][1]
    columns = [column for column, _ in terms.values()]
    estimates, errors = regression(ties, columns, pairs)
    if case in DIRECTED:  # a trait of the pair acts on its having a tie, whichever way that runs
        arc = np.exp(np.tensordot(estimates[1:], np.array(columns[1:], float), 1))
        roles = np.log(arc + arc.T + np.exp(-1.5) * arc * arc.T)
        of_ties = regression(ties | ties.T, columns[:1], np.tril(pairs), offset=roles)
        estimates[0], errors[0] = of_ties[0][0], of_ties[1][0]
    table = fit.effects.loc[list(terms)]
    assert (abs(table["mean"] - estimates) < errors).all()
    np.testing.assert_allclose((table["hdi_high"] - table["hdi_low"]) / 3.92, errors, rtol=0.3)


@pytest.mark.parametrize("case", KINDS)
def test_a_saved_fit_simulates_graphs_that_refit(case, tmp_path):
    fit, covariates = fitted(case)[0], KINDS[case][0]
    fit.save(tmp_path / "fit.nxm")
    opened = nxm.load_fit(tmp_path / "fit.nxm")
    assert opened.effects.equals(fit.effects) and str(opened) == str(fit)
    graphs = [opened.observed_graph(), opened.simulate(0)]
    graphs += [] if case == "by pair" else [opened.model().sample(SIZE, seed=0)]
    for graph in graphs:
        again = quiet_fit(graph, 1, covariates=covariates, **RUN).effects
        common = again.index.intersection(fit.effects.index)
        width = (fit.effects["hdi_high"] - fit.effects["hdi_low"])[common]
        assert (
            len(common) and (abs(again["mean"] - fit.effects["mean"])[common] < 1.5 * width).all()
        )


def test_non_respondents_invent_no_reciprocity():
    graph = nx.gnp_random_graph(100, 0.3, seed=1, directed=True)
    missing = [(u, v) for u in range(25) for v in graph if u != v]
    fit = quiet_fit(graph, 1, missing=missing, **RUN)
    row = fit.effects.loc["reciprocity"]
    assert row["hdi_low"] < 0 < row["hdi_high"] < 0.3
    assert np.mean(fit.predict(missing)) == pytest.approx(0.3, abs=0.02)


def test_edges_that_all_run_one_way_keep_their_direction():
    graph = nx.DiGraph(nx.bipartite.random_graph(30, 20, 0.3, seed=0))
    graph.remove_edges_from([(u, v) for u, v in graph.edges if u >= 30])
    fit, forth = quiet_fit(graph, 1, bipartite="bipartite", **RUN), range(30)
    pairs = [(u, v) for u in forth for v in range(30, 50)]
    assert np.mean(fit.predict(pairs)) == pytest.approx(graph.size() / 600, rel=0.05)
    assert not np.any(fit.predict([(v, u) for u, v in pairs]))
    for drawn in (fit.simulate(0), fit.observed_graph(), fit.model().sample(50, seed=0)):
        side = drawn.nodes(data="bipartite")
        assert drawn.is_directed() and {(side[u], side[v]) for u, v in drawn.edges} == {(0, 1)}


def test_a_difference_acts_between_blocks():
    gap, halves = abs(sent(AGE) - sent(AGE).T), [range(35), range(35, SIZE)]
    apart = sent(np.arange(SIZE) < 35) != sent(np.arange(SIZE) < 35).T
    truth = expit(np.where(apart, -1.5, 1) - 0.1 * gap)
    graph = surveyed(np.log(truth / (1 - truth)), directed=False)[0]
    fit = quiet_fit(
        graph, partition=list(map(set, halves)), covariates={"age": "difference"}, **RUN
    )
    found = np.array(fit.predict([(u, v) for u in halves[0] for v in halves[1]]))
    assert abs(found - truth[:35, 35:].ravel()).mean() < 0.2 * truth[:35, 35:].mean()


def test_new_nodes_get_the_effects_of_their_own_values():
    covariates = {"age": "sum", "office": "activity", "km": KM}
    graph = surveyed(-1.5 + 0.05 * (both(AGE) - 80) - 0.6 * (KM.to_numpy() - 1.7), False)[0]
    part = quiet_fit(graph.subgraph(range(55)), 1, covariates=covariates, **RUN)
    with pytest.raises(ValueError, match=r"covariates=\{'km': table\}"):
        part.extend(graph)
    grown = part.extend(graph, covariates={"km": KM}, seed=0, progress=False)
    pairs = [(u, v) for u in range(55, SIZE) for v in range(u)]
    whole = quiet_fit(graph, 1, covariates=covariates, **RUN)
    assert np.corrcoef(grown.predict(pairs), whole.predict(pairs))[0, 1] > 0.97
    graph.nodes[3]["age"] += 1
    with pytest.raises(ValueError, match="'age' differs from the fit's"):
        part.extend(graph, covariates={"km": KM})


def school(seed, effect, sexes="fm"):
    sex = np.array([sexes[node % len(sexes)] for node in range(SIZE)])
    graph = surveyed(-2 + effect * (sex[:, None] == sex), False, seed)[0]
    nx.set_node_attributes(graph, dict(enumerate(sex.tolist())), "sex")
    return graph


def test_effects_are_pooled_over_the_networks_that_can_tell_them(tmp_path):
    schools = {name: school(seed, 1.0) for seed, name in enumerate("abc")}
    with pytest.warns(UserWarning, match="'sex'.*'girls'"):
        joint = quiet_joint(
            schools | {"girls": school(3, 0, "f")},
            1,
            covariates={"sex": "same", "age": "sum"},
            **RUN,
        )
    own = [joint[name].effects.loc["sex", "mean"] for name in schools]
    row = joint.effects.loc["sex"]
    assert row["mean"] == pytest.approx(np.mean(own), abs=0.05)
    assert 0 < row["hdi_low"] < 1 < row["hdi_high"]
    assert joint.effects["networks"].to_dict() == {"sex": 3, "age": 4}
    assert list(joint["girls"].effects.index) == ["age"] and "mean effect of sex" in str(joint)
    joint.save(tmp_path / "joint.nxm")
    assert nxm.load_fit(tmp_path / "joint.nxm").effects.equals(joint.effects)


def test_groups_of_networks_are_compared_in_their_effects():
    schools = {index: school(index, 1.5 * (index < 4)) for index in range(8)}
    joint = quiet_joint(schools, 1, covariates={"sex": "same"}, **RUN)
    row = joint.compare([0, 1, 2, 3], [4, 5, 6, 7]).loc["sex"]
    assert 0.5 < row["hdi_low"] < 1.5 < row["hdi_high"]


def test_diagnostics_name_the_covariate():
    fit = quiet_fit(school(0, 1), 1, covariates={"sex": "same"}, **RUN | {"draws": 10})
    assert "the effect of sex" in not_converged(fit._notes.unconverged, fit._plan, flat=False)


def test_the_law_firm():
    fit = quiet_fit(
        survey("lazega"),
        1,
        covariates={
            "seniority": "sum",
            "practice": ["sum", "same"],
            "gender": "same",
            "office": "same",
        },
    )
    logistic = np.array([0.044, 0.90, 0.88, 1.13, 1.65])
    assert ((fit.effects["hdi_low"] < logistic) & (logistic < fit.effects["hdi_high"])).all()


@pytest.mark.statistical
def test_the_manuals_survey_recovers_its_effects(tmp_path, monkeypatch):
    rng, count = np.random.default_rng(0), 60
    age, male = rng.integers(12, 19, count), np.arange(count) % 3 == 0
    log_odds = -3 + 1.0 * (male[:, None] == male) + 0.2 * (age - 15)
    arcs = np.argwhere((rng.random((count, count)) < expit(log_odds)) & ~np.eye(count, dtype=bool))
    answered = np.arange(count) >= 10
    people = {
        "age": np.append(age[:-1], -99),
        "sex": np.where(male, "M", "F"),
        "answered": answered * 1,
    }
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(people).to_csv("people.csv", index_label="id")
    pd.DataFrame(arcs[answered[arcs[:, 0]]], columns=["ego", "alter"]).to_csv("nominations.csv")
    page, names = (Path(__file__).parents[2] / "docs" / "surveys.md").read_text(), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    table = names["fit"].effects
    assert set(table.index) == set(re.findall(r"^\| `(.*?)` \|", page, re.MULTILINE))
    truth = pd.Series({"sex:same": 1.0, "age:receiver": 0.2}).reindex(table.index, fill_value=0)
    assert (abs(table["mean"] - truth) < 0.75 * (table["hdi_high"] - table["hdi_low"])).all()
