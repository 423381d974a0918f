"""NetworkX's own functions on the backend, against NetworkX and by its own tests."""

import inspect
import itertools
import logging
import pickle
import subprocess
import sys
from fractions import Fraction

import igraph
import networkx as nx
import numpy as np
import pytest
from networkx.algorithms import community

import graphs
import nx_sublinear as nxs
from _nx_sublinear import interface
from _nx_sublinear._versions import networkx_implements, signature

OURS = {"backend": "sublinear"}
#: NetworkX's tests that pin the partition, or the number of levels, which its own search gives.
EXCUSED = {
    "test_karate_club_partition": "one local optimum, with its sets in NetworkX's order",
    "test_undirected_selfloops": "the same partition, with and without loops",
    "test_louvain.py::test_none_weight_param": "the same partition, under weight=None",
    "test_louvain.py::test_multigraph": "one partition for two graphs whose optima differ",
    "test_louvain.py::test_petersen": "one of several equal optima",
    "test_expected_stable_across_code_changes_cpm": "a local optimum that is worse than ours",
    "test_cpm_node_weights_on_G": "one local optimum, given twice",
    "test_leiden.py::test_partitions_yields_copy": "two levels on a path of 15 nodes",
    "test_comms_change_after_aggregation": "the same",
    "test_leiden.py::test_weights_matter": "more levels with weights than without",
}
#: From NetworkX 3.7, Leiden maximises CPM unless it is told otherwise.
MODULARITY = (
    {"metric": "modularity"} if "metric" in signature("leiden_communities").parameters else {}
)
WEIGHTS = {
    "ties": [1, 2, 2.0, True, 0, -0.0, -3],
    "extremes": [np.inf, -np.inf, 1e308, 5e-324, 0.0],
    "wide integers": [2**53, 2**53 + 1, 2**80, 1.5],
    "fractions": [Fraction(1, 3), Fraction(10**20 + 1, 3 * 10**20)],
    "narrow floats": [np.float32(0.1), np.float32(0.2), np.uint8(1)],
    "nan": [np.nan, 1.0, 2.0],
}


def random_graph(cls, weights, seed):
    rng, G = np.random.default_rng(seed), cls(name="mine")
    names = [v if v % 3 else f"n{v}" for v in rng.permutation(25).tolist()]
    G.add_nodes_from((v, {"size": 1} if i % 2 else {}) for i, v in enumerate(names))
    for u, v, w in rng.integers([25, 25, len(weights) + 1], size=(50, 3)).tolist():
        G.add_edge(names[u], names[v], tag=w, **({"km": weights[w]} if w < len(weights) else {}))
    return G


@pytest.mark.slow
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("cls", [nx.Graph, nx.MultiGraph])
def test_forests_are_those_of_networkx(cls, weights, code_path):
    G = random_graph(cls, WEIGHTS[weights], 0)
    stored, given = pickle.dumps(G), {"weight": "km", "ignore_nan": True}
    nx.minimum_spanning_tree(G, **given, **OURS)
    assert pickle.dumps(G) == stored
    for H, kind in itertools.product([G, G.subgraph(list(G)[3:])], ["minimum", "maximum"]):
        edges, tree = (getattr(nx, f"{kind}_spanning_{what}") for what in ("edges", "tree"))
        for keys, data in itertools.product([True, False], repeat=2):
            expected = list(edges(H, keys=keys, data=data, **given))
            assert list(edges(H, keys=keys, data=data, **given, **OURS)) == expected
        assert pickle.dumps(tree(H, **given, **OURS)) == pickle.dumps(tree(H, **given))


def test_nan_and_what_networkx_keeps():
    G = random_graph(nx.Graph, WEIGHTS["nan"], 0)
    with pytest.raises(ValueError, match="NaN found as an edge weight"):
        nx.minimum_spanning_tree(G, weight="km", **OURS)
    with pytest.raises(NotImplementedError):
        nx.minimum_spanning_tree(G, algorithm="prim", **OURS)
    with pytest.raises(NotImplementedError):
        community.louvain_communities(nx.DiGraph([(0, 1)]), **OURS)


@pytest.mark.slow
@pytest.mark.parametrize("host", [*graphs.HOSTS, "table"])
def test_oracles_of_every_host(host):
    G = nx.ring_of_cliques(5, 4)
    edges = [(u, v, 1 + i / 100) for i, (u, v) in enumerate(G.edges)]
    G.add_weighted_edges_from(edges)
    G.add_node(20)
    oracle = nxs.as_oracle({**graphs.HOSTS, "table": graphs.as_table}[host](21, edges))
    for tree in (nx.minimum_spanning_tree, nx.maximum_spanning_tree):
        assert nx.utils.edges_equal(tree(oracle).edges(data="weight"), tree(G).edges(data="weight"))
    assert len(nx.minimum_spanning_tree(oracle)) == 21
    cliques = [set(range(i, min(i + 4, 21))) for i in range(0, 21, 4)]
    assert community.leiden_communities(oracle, seed=0, **MODULARITY) == cliques
    assert list(community.louvain_partitions(oracle, seed=0))[-1] == cliques
    assert oracle.queries.total >= 5 * len(edges)


def test_an_oracle_keeps_its_own_weight_and_ids():
    table = {"source": list("aab"), "target": list("bcc"), "km": [1, 5, 2]}
    G = nx.Graph([(u, v, {"km": w}) for u, v, w in zip(*table.values())])
    for oracle in (nxs.as_oracle(table, "km"), nxs.as_oracle(G, "km")):
        assert list(nx.maximum_spanning_edges(oracle, data=False)) == [("a", "c"), ("b", "c")]


@pytest.mark.slow
@pytest.mark.parametrize("resolution", [0.2, 1, 4])
@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_communities_are_connected_nested_and_as_good_as_louvains(resolution, scale):
    G = nx.Graph(graphs.lfr(600, 0.3, degree=8, most=30)[0])
    G.add_weighted_edges_from((v, v, 3) for v in range(0, 600, 7))
    H, given = G.copy(), {"resolution": resolution, "seed": 0}
    nx.set_edge_attributes(H, {(u, v): scale * w for u, v, w in G.edges(data="weight")}, "weight")
    levels = list(community.leiden_partitions(H, **given, **MODULARITY, **OURS))
    assert levels[-1] == community.louvain_communities(H, **given, **OURS)
    assert all(nx.is_connected(G.subgraph(nodes)) for nodes in levels[-1])
    for fine, coarse in itertools.pairwise(levels):
        assert all(any(nodes <= other for other in coarse) for nodes in fine)
    peer, *ours = (
        community.modularity(G, found, resolution=resolution)
        for found in (community.louvain_communities(G, **given), *levels)
    )
    assert ours == sorted(set(ours))
    assert ours[-1] >= 0.995 * peer


@pytest.mark.skipif(not MODULARITY, reason="this NetworkX has no CPM")
@pytest.mark.parametrize("resolution", [0.05, 0.2, 0.8, 2])
def test_cpm_is_as_high_as_by_networkx(resolution):
    # With strings for nodes, NetworkX's result varies from process to process.
    G = nx.convert_node_labels_to_integers(nx.les_miserables_graph())

    def quality(seed, **backend):
        found = community.leiden_communities(G, resolution=resolution, seed=seed, **backend)
        return community.constant_potts_model(G, found, resolution=resolution)

    theirs, ours = ([quality(seed, **x) for seed in range(20)] for x in ({}, OURS))
    assert ours[0] >= theirs[0]
    assert min(ours) >= min(theirs)
    assert sum(ours) >= sum(theirs)


@pytest.mark.parametrize("huge", [1e15, 1e250])
def test_a_huge_weight_elsewhere_leaves_no_node_alone(huge):
    G = nx.ring_of_cliques(8, 5)
    G.add_edge("x", "y", weight=huge)
    assert community.louvain_communities(G, seed=0, **OURS) == [set(range(40)), {"x", "y"}]


def test_heavy_loops_count_as_in_networkx():
    G = nx.complete_graph(4)
    assert community.louvain_communities(G, seed=0, **OURS) == [{0, 1, 2, 3}]
    G.add_weighted_edges_from((v, v, 10) for v in G)
    assert community.louvain_communities(G, seed=0, **OURS) == [{0}, {1}, {2}, {3}]


def test_one_seed_on_any_number_of_threads(monkeypatch):
    G = nxs.as_oracle(graphs.lfr(5000, 0.5)[0])
    found = community.louvain_communities(G, seed=np.random.RandomState(1))
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert community.louvain_communities(G, seed=np.random.RandomState(1)) == found


def test_under_priority_networkx_keeps_small_graphs_and_odd_weights(monkeypatch, caplog):
    G = nx.karate_club_graph()
    odd = G.copy()
    odd.add_edge(0, 1, weight=-2)
    expected = [community.louvain_communities(H, seed=0) for H in (G, odd)]
    with nx.config.backend_priority(algos=["sublinear"]), caplog.at_level(logging.DEBUG):
        assert community.louvain_communities(G, seed=0) == expected[0]
        assert "Using backend 'sublinear'" not in caplog.text
        assert community.is_partition(G, community.leiden_communities(G))
        monkeypatch.setattr("_nx_sublinear._networkx_own._FEWEST_EDGES", 10)
        assert community.louvain_communities(odd, seed=0) == expected[1]
        assert list(community.louvain_partitions(odd, seed=0))[-1] == expected[1]
        caplog.clear()
        nx.minimum_spanning_tree(G)
        assert "Using backend 'sublinear'" in caplog.text
        if networkx_implements("leiden_communities"):
            theirs = community.leiden_communities(odd, seed=0, backend="networkx")
            assert community.leiden_communities(odd, seed=0) == theirs
            assert list(community.leiden_partitions(odd, seed=0))[-1] == theirs
        else:
            with pytest.raises(ValueError, match=r"edge \(0, 1\) has weight -2"):
                community.leiden_communities(odd)


def test_the_signature_of_a_newer_leiden_is_followed(monkeypatch):
    def newer(
        G, *, weight="weight", resolution=1.0, max_level=None, seed=None, metric="cpm", theta=0.01
    ):
        pass

    monkeypatch.setattr("_nx_sublinear._networkx_own.signature", lambda _: inspect.signature(newer))
    monkeypatch.setattr("_nx_sublinear._versions.signature", lambda _: inspect.signature(newer))
    G = nx.ring_of_cliques(60, 3)
    nx.set_edge_attributes(G, 10, "weight")
    leiden, oracle = interface.leiden_communities, nxs.as_oracle(G)
    assert len(leiden(oracle, resolution=5, seed=0)) == 60
    assert len(leiden(oracle, resolution=11, seed=0)) == 180
    assert len(leiden(oracle, metric="modularity", seed=0)) < 40
    assert "theta" in interface.can_run("leiden_communities", (G,), {"theta": 1})


@pytest.mark.slow
def test_networkx_own_tests_pass_on_the_backend(tmp_path):
    modules = "community.tests.test_louvain", "community.tests.test_leiden", "tree.tests.test_mst"
    modules += ("approximation.tests.test_approx_clust_coeff",)
    skipped = [name.replace(".py::", " and ") for name in [*EXCUSED, "random_spanning_tree"]]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "networkx.conftest", "--noconftest"]
    command += ["--backend=sublinear", "--fallback-to-nx", "--log-cli-level=DEBUG"]
    command += ["-k", " and ".join(f"not ({name})" for name in skipped), "--pyargs"]
    command += [f"networkx.algorithms.{module}" for module in modules]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, [line for line in run.stdout.split("\n") if "FAILED" in line]
    for name in ("leiden_partitions", "louvain_communities", "maximum_spanning_tree"):
        assert f"Using backend 'sublinear' for call to '{name}'" in run.stdout
    assert "Using backend 'sublinear' for call to 'approximate_average_clustering'" in run.stdout


@pytest.mark.parametrize("weight", ["km", "weight"])
def test_networkx_falls_back_on_the_graph_that_we_hold(weight):
    table = {"source": [0, 0, 1], "target": [1, 1, 2], "km": [1, 4, 2]}
    multigraph = nx.from_pandas_edgelist(table, edge_attr="km", create_using=nx.MultiGraph)
    oracles = [
        nxs.GraphOracle.from_edges(table, weight="km"),
        nxs.as_oracle(igraph.Graph.from_networkx(multigraph), "km"),
    ]
    with nx.config(fallback_to_nx=True):
        for G in oracles:
            assert nx.minimum_spanning_tree(G, weight, algorithm="prim").size("km") == 3
