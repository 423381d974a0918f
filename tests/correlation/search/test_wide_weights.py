"""Searches on weights that no one scale can hold."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import graphs
import nx_sublinear as nxs

cluster = nxs.cluster_lp_correlation_clustering
pytestmark = graphs.ANY_SCORES


def with_weights(G, sizes, seed, plus=0.5):
    rng = np.random.default_rng(seed)
    weights = rng.permutation(sizes) * np.where(rng.random(len(sizes)) < plus, 1, -1)
    nx.set_edge_attributes(G, dict(zip(G.edges, weights.tolist())), "weight")
    return G


def dominant(m, most):
    """Each outweighs all the lighter ones together."""
    return most / 2.0 ** (1.01 * np.arange(m))


def heaviest_first(G, apart=()):
    """The optimum for dominant weights: each edge has its way unless heavier ones forbid it."""
    sets, apart = nx.utils.UnionFind(G), list(apart)
    for u, v, w in sorted(G.edges(data="weight"), key=lambda edge: -abs(edge[2])):
        if w < 0:
            apart.append((u, v))
        elif all({sets[a], sets[b]} != {sets[u], sets[v]} for a, b in apart):
            sets.union(u, v)
    return set(map(frozenset, sets.to_sets()))


@pytest.mark.parametrize("most", [1e100, 1e307])
@pytest.mark.parametrize(("n", "m"), [(12, 50), (150, 600)])
@pytest.mark.parametrize("seed", range(3))
def test_dominant_weights_are_clustered_optimally(n, m, most, seed):
    G = with_weights(nx.gnm_random_graph(n, m, seed), dominant(m, most), seed)
    apart = sorted(G.edges, key=lambda edge: -G.edges[edge]["weight"])[: 2 * seed]
    found = cluster(G, missing=0, cannot_link=apart, seed=0)
    assert set(map(frozenset, found)) == heaviest_first(G, apart)
    assert found.lp.value == pytest.approx(found.cost, rel=1e-9)
    assert cluster(G, missing=0, cannot_link=apart, previous=found, seed=1) == found


@pytest.mark.slow
@pytest.mark.parametrize("missing", [0, -1e-60, -1.5, -1e60])
def test_no_node_gains_by_a_move_among_tiers(missing):
    rng = np.random.default_rng(0)
    sizes = rng.uniform(1, 2, 900) * 10.0 ** rng.choice([-100, -50, 0, 50, 100], 900)
    G = with_weights(nx.gnm_random_graph(120, 900, 0), sizes, 0)
    found = cluster(G, missing=missing, seed=0)
    assert found.margins.min() >= 0
    assert cluster(G, missing=missing, seed=0, time_limit=0.2).cost < 1e103


@pytest.mark.parametrize("side", [0, 2])
def test_light_edges_decide_between_heavy_ones_in_balance(side):
    G = nx.path_graph(200)
    nx.set_edge_attributes(G, 1, "weight")
    G.add_weighted_edges_from([(0, 1, 1e9), (1, 2, 1e9), (0, 2, -3e9), (2, 3, -1)])
    G.add_weighted_edges_from([(side, 3, 9), (1, 3, 5)])
    labels = cluster(G, missing=0, seed=0).labels
    assert labels[1] == labels[side] == labels[3] != labels[2 - side]


@pytest.mark.parametrize(
    "sizes",
    [dominant(300, 1e50), dominant(300, 1e307), np.append(np.arange(1, 201) / 256, [1e9] * 100)],
)
def test_matchings_are_the_best_at_any_range(sizes):
    G = with_weights(nx.bipartite.gnmk_random_graph(50, 50, 300, 0), sizes, 0, plus=1)
    found = cluster(G, missing=0, one_per="bipartite", seed=0)
    exact = nx.Graph()
    exact.add_weighted_edges_from(
        (*e, int(Fraction(w) * 2**300)) for *e, w in G.edges(data="weight")
    )
    ours, best = (
        sum(exact.edges[tuple(pair)]["weight"] for pair in pairs if len(pair) == 2)
        for pairs in (found, nx.max_weight_matching(exact))
    )
    assert ours == best
