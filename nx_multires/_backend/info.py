"""What every `import networkx` learns about the backend. This file may import nothing."""

_COMMUNITIES = "Runs in igraph, so a seed gives other communities than in NetworkX. "
_GENERATORS = (
    "Costs time in proportion to the edges drawn. A seed gives another graph than in NetworkX."
)
_NOTES = {
    "asyn_lpa_communities": _COMMUNITIES + "Undirected graphs without self-loops only.",
    "fast_label_propagation_communities": _COMMUNITIES + "Graphs without self-loops only.",
    "leiden_communities": _COMMUNITIES + "No `max_level`, and no directed modularity.",
    "louvain_communities": _COMMUNITIES + "Undirected graphs only.",
    "planted_partition_graph": _GENERATORS,
    "random_partition_graph": _GENERATORS,
    "stochastic_block_model": _GENERATORS,
}


def get_info() -> dict[str, object]:
    return {
        "backend_name": "multires",
        "project": "nx_multires",
        "package": "nx_multires",
        "short_summary": "Community detection through igraph, and block models through numba.",
        "functions": {name: {"additional_docs": note} for name, note in _NOTES.items()},
    }
