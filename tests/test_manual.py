"""The code in the README, the manual and the notebooks runs, and prints what they show."""

import re
import runpy
import shutil
from contextlib import ExitStack
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import pytest

import nx_multires as nxm
from tests.cases import KARNATAKA, quick_fit, three_blocks

ROOT = Path(__file__).parents[1]
MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The survey's spreadsheets, and the truth behind them, are in tests/api/test_surveys.py.
PAGES = [page for page in MANUAL if "```python" in page.read_text() and page.stem != "surveys"]
NOTEBOOKS = runpy.run_path(str(ROOT / "tutorials" / "notebooks" / "make.py"))
NUMBER = r"\d+(?:\.\d+)?"


def what_the_page_assumes(page, stack):
    graph = nx.les_miserables_graph()
    names = {"nx": nx, "nxm": nxm, "G": graph, "H": nx.karate_club_graph(), "J": three_blocks()}
    if page == "direction_weights_covariates":
        for number, (_, data) in enumerate(graph.nodes(data=True)):
            data.update(caste=number % 3, age=20 + number % 41, income=number % 7)
        nx.set_edge_attributes(graph, nx.get_edge_attributes(graph, "weight"), "minutes")
        names["kin_graph"] = nx.path_graph(graph)
    if page == "several":
        graph.add_edge("newcomer", "Valjean")
        names["fit"] = quick_fit(graph.subgraph(set(graph) - {"newcomer"}))
    if page == "getting_started":
        names["folder"] = KARNATAKA
        Path("people.csv").write_text("name,age\nAna,31\nBen,45\nCy,28\n")
        Path("ties.csv").write_text("source,target\nAna,Ben\n")
    if page == "relations":
        if not KARNATAKA.is_dir():
            pytest.skip("The Karnataka archive is absent. Set KARNATAKA to its folder to run this.")
        names["folder"] = KARNATAKA
    if page == "waves":  # the first cell of the tutorial writes the spreadsheets
        exec((ROOT / "tutorials" / "2c_waves.py").read_text().split("# %%")[1], cell := {})
        shutil.copytree(stack.enter_context(cell["scratch"]), ".", dirs_exist_ok=True)
    if page == "backend":
        priority = nx.config.backend_priority
        stack.enter_context(priority(algos=priority.algos, generators=priority.generators))
    if page == "scale":
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
        cluster = pytest.importorskip("distributed").LocalCluster(
            n_workers=2, protocol="tcp", **local
        )
        names["scheduler_address"] = stack.enter_context(cluster)
    return names


def assert_alike(printed, shown):
    """The same words, and numbers within a fifth."""

    def substance(text):
        return re.sub(NUMBER, "#", text).split(), list(map(float, re.findall(NUMBER, text)))

    (words, numbers), (shown_words, shown_numbers) = substance(printed), substance(shown)
    assert words == shown_words
    assert numbers == pytest.approx(shown_numbers, rel=0.2, abs=0.1)


@pytest.mark.statistical
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_code_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        stack.callback(plt.close, "all")
        names = what_the_page_assumes(page.stem, stack)
        blocks = re.findall(r"(?s)```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", page.read_text())
        assert blocks
        for code, shown in blocks:
            if "read_karnataka" in code and not KARNATAKA.is_dir():
                continue
            capsys.readouterr()
            exec(code, names)
            if shown:
                assert_alike(capsys.readouterr().out, shown)


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.stem)
def test_links_work_in_a_clone(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("lesson", NOTEBOOKS["LESSONS"])
def test_a_notebook_follows_its_script(lesson):
    saved = (NOTEBOOKS["FOLDER"] / f"{lesson}.ipynb").read_text()
    assert saved == NOTEBOOKS["notebook"](lesson), "Run python tutorials/notebooks/make.py"


def outputs_of(notebook, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    pytest.importorskip("nbclient").NotebookClient(notebook, timeout=600).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def figures_among(outputs):
    return sum("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.statistical
@pytest.mark.parametrize("lesson", NOTEBOOKS["LESSONS"])
def test_a_notebook_runs(lesson, monkeypatch):
    notebook = pytest.importorskip("nbformat").read(NOTEBOOKS["FOLDER"] / f"{lesson}.ipynb", 4)
    assert figures_among(outputs_of(notebook, monkeypatch)) >= 1


@pytest.mark.statistical
@pytest.mark.parametrize("line", ["fit.plot()", "figure = fit.plot()"])
def test_a_notebook_shows_a_fit_once(line, monkeypatch):
    cells = pytest.importorskip("nbformat.v4")
    start = "import networkx as nx, nx_multires as nxm\n"
    start += "fit = nxm.multiresolution_fit(nx.karate_club_graph(), 2, draws=20, seed=0)"
    notebook = cells.new_notebook(cells=list(map(cells.new_code_cell, [start, line])))
    assert figures_among(outputs_of(notebook, monkeypatch)) == 1
