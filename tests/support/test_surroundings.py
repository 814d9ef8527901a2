"""Special files, memory limits and a disabled compiler."""

import os
import stat
import subprocess
import sys

import pytest

import nx_multires as nxm
from nx_multires._kernels.compiler import say
from nx_multires._support.cgroups import cgroup_rooms
from tests.cases import ROOT, quick_fit, three_blocks

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="These are Linux's mechanisms.")


def run(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code],
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )


@on_linux
@pytest.mark.parametrize("kind", [stat.S_IFIFO, stat.S_IFSOCK], ids=["pipe", "socket"])
@pytest.mark.parametrize("name", ["special", "link"])
def test_special_files_are_refused_and_kept(kind, name, tmp_path):
    os.mknod(tmp_path / "special", kind | 0o600)
    (tmp_path / "link").symlink_to("special")
    graph = three_blocks()

    def endless(path):
        quick_fit(graph, 3, checkpoint=path, warmup=10**9)

    for use in (quick_fit(graph, 3).save, endless, nxm.load_fit):
        with pytest.raises(ValueError, match="not a regular file"):
            use(tmp_path / name)
    assert stat.S_IFMT((tmp_path / name).stat().st_mode) == kind


@pytest.mark.parametrize(
    ("system", "own", "limit", "unlimited", "usage"),
    [
        ("cgroup2", "0::", "memory.max", "max", "anon"),
        ("cgroup", "4:cpu,memory:", "memory.limit_in_bytes", str(2**63 - 4096), "total_rss"),
    ],
)
@pytest.mark.parametrize("root", ["/", "/container"])
def test_a_limit_above_the_own_cgroup_is_found(
    tmp_path, root, system, own, limit, unlimited, usage
):
    step = tmp_path / "groups" / "job" / "step"
    step.mkdir(parents=True)
    (step / limit).write_text(unlimited + "\n")
    (step.parent / limit).write_text("5000\n")
    (step.parent / "memory.stat").write_text(f"file 3000\n{usage} 1000\n")
    (tmp_path / "cgroup").write_text(f"2:pids:/other\n{own}{root.rstrip('/')}/job/step\n")
    (tmp_path / "mountinfo").write_text(
        f"20 1 0:5 / /proc rw - proc proc rw\n"
        f"30 1 0:9 {root} {tmp_path / 'groups'} rw shared:4 - {system} cgroup rw\n"
    )
    assert min(cgroup_rooms(tmp_path)) == 4000
    assert list(cgroup_rooms(step)) == []


UNDER_A_LIMIT = """
import resource, networkx as nx, psutil
from tests.cases import quick_fit

def fit(draws):
    return quick_fit(nx.les_miserables_graph(), 3, method="mcmc", chains=4, draws=draws, n_jobs=2)

fit(30)
limit = psutil.Process().memory_info().{usage} + 200_000_000
resource.setrlimit(resource.{kind}, (limit, limit))
draws = 45_000
while True:
    try:
        print("finished", fit(draws).posterior["mu"].shape[1])
        break
    except MemoryError as error:
        print(type(error).__name__, error)
        draws = int(0.9 * draws)
"""


@on_linux
@pytest.mark.statistical
@pytest.mark.parametrize(("kind", "usage"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_under_a_real_limit_a_fit_is_refused_at_once_or_finishes(kind, usage):
    done = run(UNDER_A_LIMIT.format(kind=kind, usage=usage))
    assert done.returncode == 0, done.stderr
    *refusals, last = done.stdout.splitlines()
    assert refusals
    assert all(line.startswith("TooLargeError") and "ulimit" in line for line in refusals)
    assert int(last.removeprefix("finished")) > 2000


def test_a_disabled_compiler_is_explained():
    code = (
        "import nx_multires as nxm\n"
        "for beta, tau in (-50, 1), (50, 0):  # no ties within blocks, and then none between\n"
        "    G = nxm.generate_lssbm([5, 5], beta, 1, tau, seed=0); print(G.number_of_edges())\n"
        "nxm.multiresolution_fit(G, 2)"
    )
    done = run(code, NUMBA_DISABLE_JIT="1")
    assert done.stdout == "25\n20\n"
    assert done.stderr.splitlines()[-1].startswith("RuntimeError: NUMBA_DISABLE_JIT is set")


def test_the_compilers_notice_needs_no_stderr(tmp_path, monkeypatch, capsys):
    with (tmp_path / "log").open("w") as closed:
        pass
    for stderr in (None, closed):
        monkeypatch.setattr(sys, "stderr", stderr)
        say("compiling")
    assert capsys.readouterr().out == ""
