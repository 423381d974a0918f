"""NetworkX's entry points. ``import networkx`` loads this module, so it imports nothing."""

_FUNCTIONS = (
    "approx_contracted_graph",
    "approx_dasgupta_cost",
    "approx_mst_weight",
    "approx_mst_weight_metric",
    "approx_number_connected_components",
    "approx_slc_cost",
    "approx_slc_cost_metric",
    "approx_slc_profile",
    "approx_steiner_bounds_metric",
    "approx_tour_bounds_metric",
    "audit",
    "cluster_lp_correlation_clustering",
    "clustering_oracle",
    "correlation_clustering_cost",
    "cut_sparsifier",
    "dasgupta_cost",
    "dasgupta_lower_bound",
    "find_communities",
    "hierarchical_clustering",
    "local_community",
    "local_correlation_clustering",
    "nested_communities",
    "review",
    "single_linkage",
    "single_linkage_metric",
    "solve_cluster_lp",
)
_COMMUNITIES = (
    "leiden_communities",
    "leiden_partitions",
    "louvain_communities",
    "louvain_partitions",
)
_FORESTS = (
    "maximum_spanning_edges",
    "maximum_spanning_tree",
    "minimum_spanning_edges",
    "minimum_spanning_tree",
)


def get_info() -> dict[str, object]:
    """Describe the backend. No exact function of NetworkX may return an estimate."""
    functions: dict[str, dict[str, str]] = {name: {} for name in _FUNCTIONS}
    functions["approximate_average_clustering"] = {
        "additional_docs": "Also takes a GraphOracle, such as an on-disk or implicit graph."
    }
    for name in _COMMUNITIES:
        functions[name] = {"additional_docs": "Runs a compiled Leiden. Also takes a GraphOracle."}
    for name in _FORESTS:
        functions[name] = {"additional_docs": "Kruskal's algorithm only. Also takes a GraphOracle."}
    return {
        "backend_name": "sublinear",
        "project": "nx-sublinear",
        "package": "nx_sublinear",
        "short_summary": "Sublinear estimators with error bars, and fast communities and forests.",
        "functions": functions,
    }
