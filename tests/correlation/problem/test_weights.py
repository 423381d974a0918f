"""Weights and constraints, against brute force."""

import itertools
import pickle

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import graphs
import igraph_sublinear
import nx_sublinear as nxs
from nx_sublinear.core import EdgeList, additive_linkage, roots_of

cluster, cost_of = nxs.cluster_lp_correlation_clustering, nxs.correlation_clustering_cost


def all_partitions(n):
    rows = [[0]]
    for _ in range(n - 1):
        rows = [[*row, label] for row in rows for label in range(max(row) + 2)]
    return np.array(rows)


def costs(G, missing, labels):
    """For each row of labels, pair by pair."""
    total = np.zeros(len(labels))
    for u, v in itertools.combinations(G, 2):
        weights = [data["weight"] for data in G[u].get(v, {}).values()]
        if missing is None:
            w = 1 if any(x > 0 for x in weights) else -1
        else:
            w = np.mean(weights) if weights else missing
        total += abs(w) * ((labels[:, u] == labels[:, v]) != (w > 0))
    return total


def keep(labels, must_link=(), cannot_link=(), one_per=None):
    same_group = [
        (u, v) for (u, a), (v, b) in itertools.combinations((one_per or {}).items(), 2) if a == b
    ]
    kept = np.ones(len(labels), bool)
    for u, v in must_link:
        kept &= labels[:, u] == labels[:, v]
    for u, v in [*cannot_link, *same_group]:
        kept &= labels[:, u] != labels[:, v]
    return kept


def instance(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 9))
    G = nx.empty_graph(n, nx.MultiGraph)
    for u, v in rng.integers(n, size=(rng.integers(4 * n), 2)).tolist():
        G.add_edge(u, v, weight=[rng.normal(0.4), int(rng.integers(-2, 4))][seed % 2])

    def pairs():
        return [rng.choice(n, 2, replace=False).tolist() for _ in range(rng.integers(3))]

    groups = {v: int(rng.integers(4)) for v in range(n) if v == 0 or rng.random() < 0.7}
    given = {"must_link": pairs(), "cannot_link": pairs(), "one_per": groups}
    return (
        G,
        [0, -0.3, None, 0, -2][seed % 5],
        {k: x for k, x in given.items() if rng.random() < 0.5},
    )


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 50])
@graphs.ANY_SCORES
def test_costs_bounds_and_constraints_match_brute_force(first):
    for seed in range(first, first + 50):
        G, missing, constraints = instance(seed)
        every, given = all_partitions(len(G)), {"missing": missing, **constraints}
        if not (allowed := keep(every, **constraints)).any():
            with pytest.raises(ValueError, match="contradict"):
                cluster(G, **given)
            continue
        optimum = pytest.approx(costs(G, missing, every[allowed]).min(), abs=1e-9)
        plain, proved = (cluster(G, certify=c, seed=seed, **given) for c in (False, True))
        exact, lp = (
            cluster(G, method="exact", **given),
            nxs.solve_cluster_lp(G, method="exact", **given),
        )
        rounded = [x.round(seed, method=m) for x in (lp, plain.lp) for m in ("pivot", "cluster")]
        for found in (plain, proved, exact, *rounded):
            assert keep(found.labels[None], **constraints)
            assert found.cost == pytest.approx(costs(G, missing, found.labels[None])[0])
            assert cost_of(G, found, missing=missing) == pytest.approx(float(found.cost))
        assert [plain.cost, proved.cost, exact.cost, proved.lower_bound, exact.lower_bound] == [
            optimum
        ] * 5
        assert lp.value <= min(exact.cost, plain.lp.value) + 1e-7
        members = np.array([[v in c for v in G] for c in plain.lp.clusters])
        assert plain.lp.weights @ members == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("missing", [0, -0.2, None])
@graphs.ANY_SCORES
def test_the_packing_alone_stays_below_the_optimum(missing, monkeypatch):
    monkeypatch.setattr("nx_sublinear.correlation.proof._certificate.MOST_NODES", 0)
    shares = []
    for seed in range(15):
        rng = np.random.default_rng(seed)
        G = nx.gnp_random_graph(13, 0.45, seed)
        nx.set_edge_attributes(G, {e: rng.normal(0.5) for e in G.edges}, "weight")
        given = {
            "missing": missing,
            "must_link": [(0, 1)],
            "one_per": dict(zip(range(1, 6), "aabbb")),
        }
        bound = cluster(G, certify=True, seed=seed, **given).lower_bound
        shares.append(bound / cluster(G, method="exact", **given).cost)
    assert max(shares) <= 1 + 1e-9
    assert np.mean(shares) > 0.9


@pytest.mark.parametrize("missing", [0, -0.1])
def test_highs_agrees_with_enumeration(missing, monkeypatch):
    for seed in range(8):
        W = np.triu(np.random.default_rng(seed).normal(0.2, size=(10, 10)).round(1), 1)
        A = sparse.csr_array(np.where(abs(W + W.T) > 0.5, W + W.T, 0))
        given = {"missing": missing, "cannot_link": [(0, 1), (2, 3)], "method": "exact"}
        expected = cluster(A, **given).cost
        with monkeypatch.context() as patch:
            patch.setattr("nx_sublinear.correlation.proof._exact._ENUMERATED", 0)
            assert cluster(A, **given).cost == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("power", [-1050, 1008])
def test_the_search_works_at_both_ends_of_the_floats(power):
    A = graphs.noisy_lattice(8, regions=4)
    found = cluster(A * 2.0**power, missing=0, seed=0)
    cost = nxs.correlation_clustering_cost(A, found, missing=0)
    assert cost <= 1.005 * cluster(A, missing=0, seed=0).cost


@pytest.mark.parametrize("scale", [1e-9, 1e12])
@pytest.mark.parametrize("missing", [0, -0.05])
def test_results_scale_with_the_weights(scale, missing):
    A = graphs.noisy_lattice(7, 6)
    plain = cluster(A, missing=missing, certify=True, seed=0)
    scaled = cluster(A * scale, missing=missing * scale, certify=True, seed=0)
    assert scaled.cost / scale == pytest.approx(plain.cost, rel=1e-3)
    assert scaled.lower_bound / scale == pytest.approx(plain.lower_bound, rel=0.03)
    assert scaled.lp.value / scale == pytest.approx(plain.lp.value, rel=0.03)


@pytest.mark.slow
def test_components_of_very_different_scales_are_each_solved():
    A = graphs.noisy_lattice(8, 6)
    n, alone = A.shape[0], cluster(A, missing=0, certify=True, seed=0)
    both = cluster(sparse.block_diag([A * 1e-9, A * 1e9], "csr"), missing=0, seed=0)
    assert alone.lower_bound > 0.97 * alone.cost
    for labels in (both.labels[:n], both.labels[n:]):
        assert cost_of(A, labels, missing=0) <= 1.005 * alone.cost


def test_clusters_are_connected_where_nothing_is_known():
    A = graphs.noisy_lattice(8, 20)
    plus = nx.from_scipy_sparse_array(A > 0)
    assert all(nx.is_connected(plus.subgraph(c)) for c in cluster(A, missing=0, seed=0))


@pytest.mark.slow
@pytest.mark.parametrize("time_limit", [None, 1e-6, 0.2])
@pytest.mark.parametrize("shape", ["lattice", "dense", "cliques"])
def test_constraints_hold_on_larger_graphs(shape, time_limit):
    rng = np.random.default_rng(0)
    W = np.triu(rng.normal(0.3, size=(60, 60)), 1)
    A, missing = {
        "lattice": (graphs.noisy_lattice(7, 4), 0),
        "dense": (sparse.csr_array(W + W.T), 0),
        "cliques": (graphs.near_cliques(4, 30)[0], None),
    }[shape]
    hidden = rng.integers(12, size=A.shape[0])
    pairs = rng.integers(len(hidden), size=(150, 2))
    is_same = hidden[pairs[:, 0]] == hidden[pairs[:, 1]]
    ranks = pd.Series(hidden).groupby(hidden).cumcount().to_dict()
    given = {"must_link": pairs[is_same], "cannot_link": pairs[~is_same], "one_per": ranks}
    found = cluster(A, missing=missing, time_limit=time_limit, certify=True, seed=0, **given)
    stored = pickle.loads(pickle.dumps(found.lp))
    for result in (found, stored.round(0, method="pivot"), stored.round(0, method="cluster")):
        assert keep(result.labels[None], **given)
        assert (
            found.lower_bound <= result.cost == pytest.approx(cost_of(A, result, missing=missing))
        )


def test_a_contradiction_names_its_chain():
    G, must = nx.path_graph("abcd"), [("a", "b"), ("c", "b"), ("c", "d")]
    with pytest.raises(ValueError, match=r"\('a', 'b'\), \('b', 'c'\), but cannot_link"):
        cluster(G, must_link=must, cannot_link=[("a", "c")])
    with pytest.raises(ValueError, match=r"\('b', 'c'\), \('c', 'd'\), but one_per .* 'crm'"):
        cluster(G, must_link=must, one_per={"b": "crm", "d": "crm"})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"missing": 0.5}, "at most 0"),
        ({"missing": float("nan")}, "at most 0"),
        ({"missing": -np.inf}, "finite"),
        ({"must_link": [(0, "z")]}, "must_link names the node 'z'"),
        ({"cannot_link": [(9, 8)]}, "cannot_link names the node 9"),
        ({"cannot_link": [(1, 1)]}, "from itself"),
        ({"must_link": (0, 1)}, "pairs of nodes"),
        ({"one_per": {9: "a"}}, "one_per names the node 9"),
        ({"one_per": "source"}, "source"),
    ],
)
def test_bad_arguments_are_named(given, message):
    with pytest.raises(ValueError, match=message):
        cluster(nx.path_graph(3), **given)


@pytest.mark.parametrize("weight", [float("nan"), np.inf, -np.inf])
def test_weights_must_be_finite(weight):
    with pytest.raises(ValueError, match=r"'a', 'b'.*(not a number|must_link or cannot_link)"):
        cluster(nx.Graph([("a", "b", {"weight": weight})]), missing=0)


def test_sampling_gives_way_with_a_warning():
    with pytest.warns(RuntimeWarning, match="cannot be sampled"):
        assert cluster(nx.path_graph(2), missing=0, cannot_link=[(0, 1)], method="sample").cost == 1
    with pytest.warns(RuntimeWarning, match="cannot be sampled"):
        assert cluster(nx.path_graph(3), missing=-0.5, method="sample").cost == 0.5


def test_tables_and_igraph_take_constraints():
    pairs = pd.DataFrame({"source": list("ab"), "target": list("bc"), "weight": [2.0, 1.0]})
    apart = pd.DataFrame({"left": ["a"], "right": ["c"]})
    assert cluster(nxs.GraphOracle.from_edges(pairs), missing=0, cannot_link=apart) == [
        {"a", "b"},
        {"c"},
    ]
    g = igraph.Graph([(0, 1), (1, 2)], vertex_attrs={"source": list("xyx")})
    found = igraph_sublinear.cluster_lp_correlation_clustering(
        g, weights=[1, 2], missing=0, one_per="source"
    )
    assert (list(found), found.cost) == ([[1, 2], [0]], 1)


def greedy_contraction(A):
    """The textbook algorithm, on a dense matrix."""
    links, labels = A.toarray(), np.arange(A.shape[0])
    while links.max() > 0:
        a, b = np.unravel_index(links.argmax(), links.shape)
        links[a] += links[b]
        links[:, a] = links[a]
        links[b] = links[:, b] = links[a, a] = 0
        labels[labels == b] = a
    return labels


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_heavy_tails_do_no_worse_than_greedy_contraction(seed):
    upper = sparse.triu(graphs.noisy_lattice(9, 6, 0.8, seed), format="coo")
    sizes = np.random.default_rng(seed).lognormal(0, 2, upper.nnz)
    A = graphs.matrix(9**3, upper.row, upper.col, upper.data * sizes)
    reference = nxs.correlation_clustering_cost(A, greedy_contraction(A), missing=0)
    merges = additive_linkage(
        EdgeList(9**3, upper.row, upper.col, upper.data * sizes), np.zeros(9**3), 1e-9, bool
    )
    start = nxs.correlation_clustering_cost(A, roots_of(merges, 9**3), missing=0)
    assert start == pytest.approx(reference, rel=0.05)
    assert nxs.cluster_lp_correlation_clustering(A, missing=0, seed=0).cost <= reference
