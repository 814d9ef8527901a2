"""graph-tool's nested degree-corrected block model. Runs in Debian's Python, on JSON from stdin.

Hidden pairs are declared unmeasured, and predictions are averaged over posterior samples.
"""

import json
import sys

import graph_tool.all as gt
import numpy as np

size, ties, hidden = json.load(sys.stdin)
gt.seed_rng(1)
np.random.seed(1)  # noqa: NPY002 - graph-tool draws from the global stream
graph = gt.Graph(directed=False)
graph.add_vertex(size)
graph.add_edge_list(ties)
start = min((gt.minimize_nested_blockmodel_dl(graph) for _ in range(3)), key=lambda s: s.entropy())

graph.add_edge_list(hidden)
measured = graph.new_edge_property("int", vals=[1] * len(ties) + [0] * len(hidden))
measured.a = np.arange(graph.num_edges()) < len(ties)
state = gt.MeasuredBlockState(
    graph,
    n=measured,
    x=measured.copy(),
    n_default=1,
    x_default=0,
    fn_params={"alpha": 1, "beta": 1e7},  # what was measured was measured without error
    fp_params={"mu": 1, "nu": 1e7},
    state_args={"bs": start.get_bs()},
)
state.mcmc_sweep(niter=1)
totals, SAMPLES = np.zeros(len(hidden)), 40
for sample in range(-20, SAMPLES):
    for _ in range(20):
        state.multiflip_mcmc_sweep(niter=2)
    if sample >= 0:
        totals += np.exp(state.get_edges_prob(hidden))
print(json.dumps((totals / SAMPLES).tolist()))
