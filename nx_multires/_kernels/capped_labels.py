"""Label propagation that lets no label grow past a size."""

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._kernels.jit import allocating

_SWEEPS = 8


@allocating
def propagate_capped(
    start: Integers, partner: Integers, order: Integers, weight: Integers, cap: int
) -> Integers:
    """Return labels from label propagation on a CSR graph, with no label growing past `cap`.

    Each node, in `order`, joins the label that is commonest among its neighbours and still has
    room. A node takes up as much room as its `weight`.
    """
    labels = np.arange(len(order))
    size, votes = weight.copy(), np.zeros(len(order), np.int64)
    for _ in range(_SWEEPS):
        for node in order:
            for entry in range(start[node], start[node + 1]):
                votes[labels[partner[entry]]] += 1
            size[labels[node]] -= weight[node]
            best = labels[node]
            for entry in range(start[node], start[node + 1]):
                label = labels[partner[entry]]
                # Ties go to the larger label, so that few small ones are left over.
                if size[label] + weight[node] <= cap and (votes[label], size[label]) > (
                    votes[best],
                    size[best],
                ):
                    best = label
            for entry in range(start[node], start[node + 1]):
                votes[labels[partner[entry]]] = 0
            labels[node] = best
            size[best] += weight[node]
    return labels
