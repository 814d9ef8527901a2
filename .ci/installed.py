"""Use an installed copy, away from the checkout, with its folders closed to writing."""

import runpy
import shutil
from pathlib import Path

import networkx as nx

import nx_multires as nxm

package = Path(nxm.__file__).parent
assert "site-packages" in package.parts, package
assert (package / "py.typed").is_file()
assert list(package.glob("_explorer/**/*.js"))
# Permissions do not stop root, but a file where the cache folder belongs does.
blockers = [init.parent / "__pycache__" for init in package.rglob("__init__.py")]
for blocker in blockers:
    shutil.rmtree(blocker, ignore_errors=True)
    blocker.touch()
try:
    graph = nx.planted_partition_graph(2, 20, 0.6, 0.02, seed=1, backend="multires")
    fit = nxm.multiresolution_fit(graph, 2, method="two_stage", seed=1, progress=False)
    assert sorted(fit.communities, key=min) == graph.graph["partition"]
    runpy.run_path(str(Path(__file__).parents[1] / "tutorials" / "quickstart.py"))
    print(f"{package} works")
finally:
    for blocker in blockers:
        blocker.unlink()
