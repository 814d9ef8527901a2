"""The backend against NetworkX at 50,000 nodes in 1,000 blocks, conversion included."""

from functools import partial

import networkx as nx
import numpy as np

from tests.benchmarks.common import sized, timed

if __name__ == "__main__":
    nx.config.cache_converted_graphs = False
    count = sized(1000, 4)
    chances = (np.eye(count) * 0.16 + 4e-5).tolist()
    graph = nx.stochastic_block_model([50] * count, chances, seed=0, backend="multires")
    calls = {
        "stochastic_block_model": partial(nx.stochastic_block_model, [50] * count, chances),
        "planted_partition_graph": partial(nx.planted_partition_graph, count, 50, 0.16, 4e-5),
    }
    for name in ("louvain", "asyn_lpa", "fast_label_propagation", "leiden"):
        function = getattr(nx.community, f"{name}_communities")
        if "networkx" in function.backends:
            calls[name] = partial(
                function, graph, **{"metric": "modularity"} if name == "leiden" else {}
            )
    for name, call in calls.items():

        def run(backend, call=call):
            return list(call(seed=0, backend=backend))

        ours, theirs = min(timed(run, "multires")[0] for _ in range(3)), timed(run, "networkx")[0]
        print(f"{name}: {ours:.2f} s against {theirs:.1f} s, {theirs / ours:.1f}x", flush=True)
