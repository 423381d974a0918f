"""Each path of the search, on graphs that are small enough to run without the compiler too."""

import networkx as nx
import numpy as np
import pytest

import graphs
import nx_sublinear as nxs
from compiler import never_compile

cluster, cost_of = nxs.cluster_lp_correlation_clustering, nxs.correlation_clustering_cost
pytestmark = graphs.ANY_SCORES

BLOCKS = np.arange(60) // 10
SIGNS = nx.to_scipy_sparse_array(nx.planted_partition_graph(6, 10, 0.9, 0.03, seed=0))
PAIRS = graphs.edge_list(SIGNS)
NOISE = np.random.default_rng(0).normal(0, 0.7, len(PAIRS))
SCORES = graphs.as_scipy(
    60, [(u, v, x + (1 if BLOCKS[u] == BLOCKS[v] else 0.2)) for (u, v, _), x in zip(PAIRS, NOISE)]
)
#: The graph and the keywords. The planted blocks keep all the constraints.
CASES = {
    "signs": (SIGNS, {}),
    "scores": (SCORES, {"missing": -0.3}),
    "constraints": (
        SCORES,
        {"missing": -0.3, "one_per": np.arange(60) % 10, "must_link": [(0, 9), (11, 12)]},
    ),
}


@pytest.fixture(params=["quick", "huge", "LP"])
def path(request, monkeypatch):
    """Choose the path. The last one makes a short pass of the cluster LP, as a time limit would."""
    monkeypatch.setattr("nx_sublinear.search.memory._iterated._WORK", 0)
    if request.param == "huge":
        monkeypatch.setattr("nx_sublinear.search.memory._iterated.HUGE_WORK", 0)
    if request.param == "LP":
        for name in ("_ENTRIES_PER_SEARCH", "_MOST_SWEEPS", "_EFFORT"):
            monkeypatch.setattr(f"nx_sublinear.correlation.lp._solver.{name}", 5)
        monkeypatch.setattr(
            "nx_sublinear.correlation._pipeline.prove_bound", lambda _, labels, *rest: (labels, 0)
        )
        return {"certify": True}
    monkeypatch.delattr("nx_sublinear.correlation.lp._solver.Solver.relax")
    return {}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_each_path_beats_the_planted_clusters_compiled_or_not(case, path, monkeypatch):
    A, given = CASES[case]
    found = cluster(A, seed=0, **given, **path)
    assert found.cost == cost_of(A, found, missing=given.get("missing"))
    assert found.cost <= cost_of(A, BLOCKS, missing=given.get("missing"))
    assert found.margins.min() >= 0
    assert found.lp.value <= found.cost * (1 + 1e-9)
    if "one_per" in given:
        assert len(set(zip(found.labels, given["one_per"]))) == 60
        assert all(found.labels[u] == found.labels[v] for u, v in given["must_link"])
    never_compile(monkeypatch)
    assert cluster(A, seed=0, **given, **path) == found


def test_the_lp_runs_where_a_certificate_leaves_a_gap():
    G = nx.line_graph(nx.complete_graph(12))
    quick, proved = cluster(G, seed=0), cluster(G, certify=True, seed=0)
    assert sorted(map(sorted, quick.lp.clusters)) == sorted(map(sorted, quick))
    assert proved.lp.value < proved.cost <= quick.cost == quick.lp.value


@pytest.mark.parametrize("missing", [None, 0, -0.5])
def test_a_large_component_with_no_conflict_is_not_searched(missing, monkeypatch):
    monkeypatch.delattr("nx_sublinear.correlation.search._search.quick_search")
    G = nx.disjoint_union(nx.complete_graph(60), nx.complete_graph(70))
    G.add_edge(0, 60, weight=-1)
    assert cluster(G, missing=missing) == [set(range(60, 130)), set(range(60))]


@pytest.mark.usefixtures("code_path")
@pytest.mark.parametrize("missing", [None, 0, -0.3])
def test_small_components_proofs_updates_and_local_queries(missing):
    A = graphs.scored_records(36, block=9, seed=1)[0]
    found = cluster(A, missing=missing, certify=True, seed=0)
    assert found.lower_bound == pytest.approx(found.cost)
    assert found.cost == cluster(A, missing=missing, method="exact").cost
    assert cluster(A, missing=missing, previous=found) == found
    assert nxs.local_correlation_clustering(A, [5], missing=missing) == [found.cluster_of(5)]


@pytest.mark.usefixtures("code_path")
def test_two_sources_are_matched():
    G = nx.Graph()
    G.add_weighted_edges_from([(0, 1, 2), (1, 2, 3), (2, 3, 2)])
    assert cluster(G, missing=0, one_per=[0, 1, 0, 1]) == [{0, 1}, {2, 3}]
