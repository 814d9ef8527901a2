import enum
import json
import pickle
import warnings
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nx_multires as nxm
from nx_multires._inference.checkpoint import Checkpoint
from nx_multires._support import memory
from tests.cases import assert_same_draws, long, quick_fit, three_blocks

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCALARS = [
    np.int8(3),
    np.uint64(2**63 + 1),
    np.float32(0.1),
    np.str_("é"),
    np.True_,
    np.datetime64("2020"),
]
LABELS = st.recursive(
    st.integers() | st.text(st.characters()) | st.floats(allow_nan=False) | st.booleans(),
    lambda inner: st.lists(inner, max_size=3).map(tuple),
    max_leaves=4,
)


def assert_same_fit(first, second):
    assert_same_draws(first, second)
    assert (repr(first), repr(first.nodes), first.priors) == (
        repr(second),
        repr(second.nodes),
        second.priors,
    )
    assert (first.groups, first.sociality, first.likely_ties(5)) == (
        second.groups,
        second.sociality,
        second.likely_ties(5),
    )
    pd.testing.assert_frame_equal(first.summary(), second.summary())
    np.testing.assert_array_equal(list(first.pos.values()), list(second.pos.values()))
    assert nx.utils.graphs_equal(first.simulate(1), second.simulate(1))
    assert nx.utils.graphs_equal(first.observed_graph(), second.observed_graph())


@pytest.mark.parametrize("method", ["mcmc", "two_stage"])
@pytest.mark.parametrize(
    "within", ["latent_space", "erdos_renyi", long("latent_cluster"), long("block_model")]
)
@pytest.mark.parametrize("sociality", [False, True])
def test_round_trip(method, within, sociality, tmp_path):
    fit = quick_fit(
        three_blocks(), 3, method=method, within=within, sociality=sociality, missing=[(0, 1)]
    )
    fit.save(tmp_path / "fit")
    assert [path.name for path in tmp_path.iterdir()] == ["fit"]
    assert_same_fit(fit, nxm.load_fit(tmp_path / "fit"))
    assert_same_fit(fit, pickle.loads(pickle.dumps(fit)))


@settings(max_examples=25)
@given(labels=st.lists(LABELS, min_size=2, max_size=6, unique=True))
def test_labels_keep_their_types(labels, tmp_path):
    fit = quick_fit(nx.path_graph(labels), 1, draws=4, warmup=1)
    fit.save(tmp_path / "fit.npz")
    assert repr(nxm.load_fit(tmp_path / "fit.npz").nodes) == repr(labels)


def test_numpy_labels_keep_their_types(tmp_path):
    labels = [*SCALARS, ("in", np.float16(2))]
    quick_fit(nx.path_graph(labels), 1).save(tmp_path / "fit.npz")
    assert repr(nxm.load_fit(tmp_path / "fit.npz").nodes) == repr(labels)


@pytest.mark.parametrize(
    "label", [frozenset(), (1, object()), enum.IntEnum("Kind", "a").a], ids=type
)
def test_other_labels_are_refused_before_writing(label, tmp_path):
    with pytest.raises(TypeError, match="cannot be saved"):
        quick_fit(nx.path_graph(["a", label]), 1).save(tmp_path / "fit.npz")
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file(fit, tmp_path, monkeypatch):
    def full_disk(file, **_):
        file.write(b"PK")
        raise OSError("full")

    (path := tmp_path / "fit.npz").write_text("old")
    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="full"):
        fit.save(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@given(cut=st.floats(0, 1, exclude_max=True), flip=st.booleans())
def test_damage_is_reported_or_harmless(cut, flip, tmp_path):
    data = bytearray((FIXTURES / "v1_mcmc.npz").read_bytes())
    place = int(cut * len(data))
    data[place] ^= 0x55
    (path := tmp_path / "fit.npz").write_bytes(data if flip else data[:place])
    try:
        loaded = nxm.load_fit(path)
    except ValueError as error:
        assert "truncated or damaged" in str(error) or (flip and "not a fit" in str(error))
    else:
        assert flip
        assert_same_draws(loaded, nxm.load_fit(FIXTURES / "v1_mcmc.npz"))


def test_foreign_newer_and_inconsistent_files(tmp_path):
    path, saved = tmp_path / "fit.npz", dict(np.load(FIXTURES / "v1_mcmc.npz"))
    newer = json.dumps(json.loads(bytes(saved["header"])) | {"version": 6}).encode()
    for arrays, message in [
        ({"x": np.ones(3)}, "not a fit"),
        (saved | {"header": np.frombuffer(newer, np.uint8)}, "version 6, from a newer"),
        (saved | {"labels": saved["labels"] + 5}, "damaged"),
        (saved | {"labels": np.array([None])}, "damaged"),
    ]:
        np.savez(path, **arrays)
        with pytest.raises(ValueError, match=message):
            nxm.load_fit(path)
    path.write_text("a,b\n")
    with pytest.raises(ValueError, match="not a fit"):
        nxm.load_fit(path)


def repeat_first(items):
    items[1] = items[0]


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("v1_mcmc", lambda header: repeat_first(header["nodes"])),
        ("v3_mcmc", lambda header: repeat_first(header["nodes"])),
        ("v3_mcmc", lambda header: header.update(nodes=[None, *header["nodes"][1:]])),
        ("v3_mcmc", lambda header: header.update(selection=None)),
        ("v2_joint", lambda header: repeat_first(header["networks"])),
        ("v2_joint", lambda header: header["networks"][0]["details"].update(columns=[])),
    ],
)
def test_a_header_that_cannot_be_right_is_refused_on_loading(name, edit, tmp_path):
    saved = dict(np.load(FIXTURES / f"{name}.npz"))
    edit(header := json.loads(bytes(saved["header"])))
    saved["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(tmp_path / "fit.npz", **saved)
    with pytest.raises(ValueError, match="damaged"):
        nxm.load_fit(tmp_path / "fit.npz")


@pytest.mark.parametrize(
    ("name", "entry", "edit"),
    [
        ("v3_mcmc", "labels", lambda array: array.astype(float)),
        ("v3_mcmc", "posterior/mu", lambda array: array.astype(str)),
        ("v2_joint", "network/0/posterior/effects", lambda array: array[:-1]),
        ("v2_joint", "level/between", lambda array: array[:-1]),
    ],
)
def test_an_array_that_cannot_be_right_is_refused_on_loading(name, entry, edit, tmp_path):
    saved = dict(np.load(FIXTURES / f"{name}.npz"))
    np.savez(tmp_path / "fit.npz", **saved | {entry: edit(saved[entry])})
    with pytest.raises(ValueError, match="damaged"):
        nxm.load_fit(tmp_path / "fit.npz")


@pytest.mark.filterwarnings("ignore:.*look like blank cells")
def test_nodes_that_are_each_a_nan_stay_apart(tmp_path):
    quick_fit(nx.path_graph([float("nan"), "a", float("nan")]), 1).save(tmp_path / "fit.npz")
    graph = nxm.load_fit(tmp_path / "fit.npz").observed_graph()
    assert [degree for _, degree in graph.degree] == [1, 2, 1]


@pytest.mark.parametrize(
    ("write_header", "message"),
    [
        (np.lib.format.write_array_header_1_0, "damaged .*'extra.npy' is shorter than it says"),
        (np.lib.format.write_array_header_2_0, "does not fit in memory"),
    ],
)
def test_an_array_that_claims_an_exabyte(write_header, message, tmp_path):
    (path := tmp_path / "fit.npz").write_bytes((FIXTURES / "v3_mcmc.npz").read_bytes())
    with zipfile.ZipFile(path, "a") as archive, archive.open("extra.npy", "w") as entry:
        write_header(entry, {"descr": "|u1", "fortran_order": False, "shape": (10**18,)})
    with pytest.raises(ValueError, match=message):
        nxm.load_fit(path)


@pytest.mark.parametrize("read", [nxm.load_fit, Checkpoint])
def test_a_file_that_unpacks_to_more_than_the_memory_is_refused(read, tmp_path, monkeypatch):
    np.savez_compressed(path := tmp_path / "fit.npz", extra=np.zeros(10**6))
    monkeypatch.setattr(memory, "memory_left", lambda: memory.Room(2e6, "this test"))
    with pytest.raises(MemoryError, match=r"fit\.npz would need about 8 MB .* leaves 2 MB"):
        read(path)


@pytest.mark.parametrize(
    "name",
    [*(f"v{n}_{method}" for n in (1, 2, 3) for method in ("mcmc", "two_stage")), "v4_short_chains"],
)
def test_released_files_still_open_whole(name):
    """The files and their expected values were written once. Never write them again."""
    fit = nxm.load_fit(FIXTURES / f"{name}.npz")
    expected = json.loads((FIXTURES / f"{name}.json").read_text())
    assert (repr(fit.nodes), sorted(fit.posterior)) == (expected["nodes"], expected["posterior"])
    assert list(fit.membership.values()) == expected["membership"]
    assert repr(fit.observed_graph().graph["missing"]) == expected["missing"]
    np.testing.assert_allclose([fit.beta[:2], fit.sigma[:2], fit.mu], expected["means"])
    np.testing.assert_allclose(list(fit.pos.values()), expected["pos"])
    np.testing.assert_allclose(
        fit.predict((fit.nodes[0], node) for node in fit.nodes[1:]), expected["predict"], rtol=1e-5
    )
    assert fit.reproducible == expected.get("reproducible", fit.converged)
    assert repr(sorted(fit.set_aside)) == expected.get("set_aside", "[]")
    assert (fit.selection is None) == name.startswith("v1")
    if "certainty" in expected:
        np.testing.assert_allclose(fit.membership_probabilities.max(axis=1), expected["certainty"])
    if "together" in expected:
        pairs = [(fit.nodes[0], node) for node in fit.nodes[1:]]
        np.testing.assert_allclose(fit.co_membership(pairs), expected["together"])
    assert len(fit.simulate(0)) == fit.summary()["size"].sum()


def test_a_released_joint_fit_with_details_still_opens_whole():
    """Like those above, this file was written once."""
    joint = nxm.load_fit(FIXTURES / "v2_joint.npz")
    expected = json.loads((FIXTURES / "v2_joint.json").read_text())
    fit, pairs = joint["north"], [(0, node) for node in range(1, 16, 2)]
    assert (repr(list(joint)), fit.summary()["name"].tolist()) == (
        expected["names"],
        expected["blocks"],
    )
    assert list(map(list, fit.observed_graph().edges(data="weight"))) == expected["edges"]
    assert fit.effects["mean"].to_dict() == pytest.approx(expected["effects"])
    np.testing.assert_allclose(joint.summary()[["mu_1", "mu_2"]], expected["mu"])
    np.testing.assert_allclose(fit.predict(pairs), expected["predict"], rtol=1e-4)
    np.testing.assert_allclose(fit.predict_weight(pairs), expected["weights"], rtol=1e-3)
    assert fit.observed_graph().graph["missing"] == [(0, 3)] and fit.predict([(0, 2)]) == 0


def test_a_file_of_several_relations_still_opens_whole():
    """Like those above, this file was written once."""
    fit = nxm.load_fit(FIXTURES / "v5_relations.npz")
    expected = json.loads((FIXTURES / "v5_relations.json").read_text())
    assert repr(list(fit.layers.index)) == expected["layers"]
    assert fit.layers["edges"].tolist() == expected["edges"]
    assert list(fit.membership.values()) == expected["membership"]
    assert fit.effects["mean"].to_dict() == pytest.approx(expected["effects"])
    tied = fit.predict((0, node) for node in range(1, 16))
    helps = fit.predict(((1, node) for node in range(2, 16)), layer=("help", 2))
    np.testing.assert_allclose([*tied, *helps], expected["tied"] + expected["help"], rtol=1e-4)


def test_a_file_of_waves_still_opens_whole():
    """Like those above, this file was written once. A forecast takes random steps."""
    waves = nxm.load_fit(FIXTURES / "v5_waves.npz")
    expected = json.loads((FIXTURES / "v5_waves.json").read_text())
    assert repr(list(waves)) == expected["names"]
    assert waves.membership.fillna(-1).to_numpy(int).tolist() == expected["membership"]
    assert waves.moved.fillna(-1).to_numpy().tolist() == expected["moved"]
    steps = waves.summary()[["nodes", "new_edges", "stayed", "p_kept", "p_afresh"]]
    np.testing.assert_allclose(steps, expected["steps"], rtol=1e-4)
    assert waves[2024].effects["mean"].to_dict() == pytest.approx(expected["effects"])
    forecast = waves.forecast((0, node) for node in range(1, 16))
    np.testing.assert_allclose(forecast, expected["forecast"], atol=0.05)


def test_arviz(fit):
    arviz = pytest.importorskip("arviz")
    data = fit.to_arviz()
    assert data.posterior["beta"].dims == ("chain", "draw", "community")
    np.testing.assert_allclose(data.posterior["mu"].sel(parameter="log_sigma").mean(), fit.mu[1])
    np.testing.assert_allclose(
        arviz.rhat(data, var_names=["mu"])["mu"], fit.diagnostics()["r_hat"][:2]
    )
    assert data.sample_stats["total_log_likelihood"].shape == (2, 300)


@pytest.mark.statistical
def test_arviz_with_awkward_labels():
    pytest.importorskip("arviz")
    data = quick_fit(
        nx.path_graph([1, "1", (2, 3)]), 1, within="block_model", sociality=True
    ).to_arviz()
    assert data.posterior["node"].values.tolist() == ["1", "'1'", "(2, 3)"]


def test_html_escapes_labels():
    html = quick_fit(nx.path_graph(["<script>", "a&b"]), 1)._repr_html_()
    assert "<script>" not in html
    assert "&lt;script&gt;, a&amp;b" in html


def test_arviz_takes_more_chains_than_draws_in_silence():
    pytest.importorskip("arviz")
    fit = quick_fit(three_blocks(), 3, chains=12, draws=5)
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert fit.to_arviz().posterior.sizes["chain"] == 12
