"""The figures and the explorer at 20,000 nodes: seconds, and the file's size.

A browser time is the median of five, from the action until the page is painted. The argument, if
any, is a saved fit to use instead.
"""

import copy
import io
import sys
import tempfile
from pathlib import Path

import numpy as np

import nx_multires as nxm
from tests.benchmarks.common import sized, timed
from tests.cases import quiet_fit
from tests.explorer.browser import Tab, chromium


def in_browser(tab, path, fit):
    def hover(node):
        tab.page.mouse.move(*tab.node_spot("space", fit.nodes.index(node)))
        tab.page.wait_for_selector("#tip h2")

    def measure(action, *arguments):
        return timed(lambda: (action(*arguments), tab.rest()))[0]

    rounds = []
    for block in sized(range(20, 25), [0]):
        node = min(fit.communities[block + 5])
        times = {"load": measure(tab.open, path)}
        times["open a block"] = measure(tab.page.select_option, "#block", str(block))
        times["hover"] = measure(hover, min(fit.communities[block]))
        times["search and zoom in"] = measure(tab.search, str(node))
        times["zoom out to all"] = measure(tab.page.click, "#reset")
        rounds.append(times)
    return {name: round(float(np.median([one[name] for one in rounds])), 2) for name in rounds[0]}


if __name__ == "__main__":
    if sys.argv[1:]:
        fit = nxm.load_fit(sys.argv[1])
    else:
        model = nxm.LSSBM(nxm.models.BoundedBlocks(50), mu=(1.2, 0.7), cov=0.1, tau=1e-4)
        fit = quiet_fit(model.sample(sized(20_000, 500), seed=1), seed=1)
    unseen = copy.deepcopy(fit)  # a fit keeps the positions that it has drawn
    print(f"fit.plot(): {timed(lambda: unseen.plot().savefig(io.BytesIO()))[0]:.1f} s")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        path = Path(folder) / "fit.html"
        seconds = timed(lambda: fit.explore().save(path))[0]
        print(f"fit.explore().save(): {seconds:.1f} s, {path.stat().st_size / 1e6:.1f} MB")
        print(in_browser(Tab(browser), path, fit))
