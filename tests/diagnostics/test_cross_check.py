"""`cross_check` on every kind of estimator."""

import igraph
import networkx as nx
import pytest

import graphs
import igraph_sublinear
import nx_sublinear as nxs
import points

GRID = graphs.road_grid(300)
LINE, CODES = graphs.planted(20_000, k=2)
DENSE = graphs.near_cliques(2, 500)[0]
BLOBS = points.blobs(2000, 8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "G", "keywords"),
    [
        (nxs.approx_slc_cost, GRID, {}),
        (nxs.approx_slc_profile, GRID, {"kind": "similarity", "epsilon": 0.2}),
        (nxs.approx_mst_weight, GRID, {"max_queries": 9000}),
        (nxs.approx_number_connected_components, GRID, {}),
        (nxs.approx_mst_weight_metric, BLOBS, {"metric": "cityblock"}),
        (nxs.approx_slc_cost_metric, BLOBS, {}),
        (nxs.approx_tour_bounds_metric, BLOBS, {}),
        (nxs.approx_dasgupta_cost, LINE, {"labels": graphs.seeds_of(CODES, 100)}),
        (nxs.approx_dasgupta_cost, DENSE, {}),
        (nxs.approx_contracted_graph, LINE, {"labels": CODES, "epsilon": 0.1}),
        (nxs.hierarchical_clustering, DENSE, {"num_edges": 20_000}),
        (nxs.cluster_lp_correlation_clustering, DENSE, {}),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_every_estimator(function, G, keywords):
    report = nxs.cross_check(function, G, runs=4, seed=0, **keywords)
    assert not any(estimate.exact for estimate in report.estimates)
    assert report.coverage >= 0.75
    assert 0 < report.mean_error <= report.max_error < 0.2
    assert 0 < report.share_read < 0.7
    assert report.speedup == report.exact_seconds / report.sampled_seconds
    assert f"{report.max_error:.2%}" in str(report)
    assert report._repr_html_().count("<tr>") == (11 if report.own_costs else 9)


def test_it_shows_an_interval_that_was_fooled():
    A = graphs.path([1] * 100_000 + [10**9] + [1] * 100_000)
    report = nxs.cross_check(nxs.approx_mst_weight, A, runs=5, max_queries=5000, seed=0)
    assert (report.exact, report.coverage) == (10**9 + 200_000, 0)


def test_igraph_functions_and_refusals():
    g = igraph.Graph.Ring(4)
    for function, exact in (("approx_mst_weight", 6), ("hierarchical_clustering", 28)):
        report = nxs.cross_check(
            getattr(igraph_sublinear, function), g, runs=2, weights=[1, 2, 3, 4]
        )
        assert (report.coverage, report.max_error) == (1, 0)
        assert report.exact == exact
    with pytest.raises(ValueError, match="one of approx_contracted_graph"):
        nxs.cross_check(nxs.dasgupta_cost, g)


def test_the_truth_is_under_the_same_objective():
    G = nx.Graph([(0, 1, {"weight": 5}), (1, 2, {"weight": 2}), (0, 2, {"weight": -3})])
    cluster = nxs.cluster_lp_correlation_clustering
    report = nxs.cross_check(cluster, G, runs=2, missing=0, method="auto", seed=0)
    assert (report.exact, report.coverage) == (2, 1)


def test_a_run_with_its_own_tree_is_held_to_that_tree():
    report = nxs.cross_check(nxs.approx_dasgupta_cost, nx.les_miserables_graph(), runs=3, seed=0)
    assert report.own_costs == tuple(report.estimates)
    assert "the true cost of its own result" in str(report)
    assert "exact value" not in str(report)
