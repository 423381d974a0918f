"""One component has one answer; matchings; and constraints at hubs."""

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

import dask_sublinear
import graphs
import nx_sublinear as nxs

cluster = nxs.cluster_lp_correlation_clustering


def tied_blocks(sizes, signed):
    """Random graphs whose optimal clusterings are many."""
    rng, blocks = np.random.default_rng(0), []
    for n in sizes:
        W = np.triu(
            rng.choice([0, 1, -signed], (n, n), p=[0.2, 0.7 - 0.3 * signed, 0.1 + 0.3 * signed]), 1
        )
        blocks.append(sparse.csr_array(W + W.T, dtype=float))
    return blocks


def interleaved(blocks):
    """One graph in which the blocks' nodes are mixed but keep their order, and each one's block."""
    owners = np.repeat(np.arange(len(blocks)), [block.shape[0] for block in blocks])
    owners = np.random.default_rng(1).permutation(owners)
    order = np.argsort(np.argsort(owners, kind="stable"))
    return sparse.block_diag(blocks, "csr")[order][:, order], owners


def shape(labels):
    return pd.factorize(labels)[0].tolist()


def on_dask(A, **keywords):
    edges = dd.from_pandas(pd.DataFrame(graphs.edge_list(A), columns=graphs.COLUMNS), npartitions=3)
    return dask_sublinear.cluster_lp_correlation_clustering(edges, n=A.shape[0], **keywords)


@pytest.mark.slow
@pytest.mark.parametrize("missing", [None, 0, -0.5])
@pytest.mark.parametrize("run", [cluster, on_dask])
def test_a_small_component_gets_the_same_clusters_anywhere(run, missing):
    blocks = tied_blocks([3, 4, 5, 9, 20, 47, 50, 60], missing is not None)
    A, owners = interleaved(blocks)
    found = run(A, missing=missing, seed=1)
    assert found.cost == nxs.correlation_clustering_cost(A, found, missing=missing)
    for i, block in enumerate(blocks[:-1]):
        alone = cluster(block, missing=missing, cannot_link=[], seed=2)
        assert shape(found.labels[owners == i]) == shape(alone.labels)
        assert found.margins[owners == i] == pytest.approx(alone.margins)


@pytest.mark.parametrize("form", [lambda A: A, lambda A: A.toarray()], ids=["sparse", "dense"])
def test_a_small_component_beside_a_sampled_graph(form):
    blocks = [*tied_blocks([4, 9, 50], False), graphs.near_cliques(2, 700)[0]]
    A, owners = interleaved(blocks)
    found = cluster(form(A), method="sample", seed=0)
    assert not found.cost.exact
    assert np.isnan(found.margins).all()
    for i, block in enumerate(blocks[:-1]):
        assert shape(found.labels[owners == i]) == shape(cluster(block).labels)


def test_an_unrelated_pair_changes_no_tie():
    G = nx.Graph()
    for v in range(10, 70, 3):
        G.add_weighted_edges_from([(v, v + 1, 1), (v + 1, v + 2, 1), (v, v + 2, -5)])
    pairs = nx.to_pandas_edgelist(G)
    more = pd.concat([pairs, pd.DataFrame([(0, 1, 1)], columns=graphs.COLUMNS)])
    assert cluster(more, missing=0, seed=0) == [{0, 1}, *cluster(pairs, missing=0, seed=0)]


@pytest.mark.parametrize("missing", [0, -0.3])
def test_small_components_are_solved_optimally(missing):
    rng, blocks = np.random.default_rng(0), []
    for density in np.linspace(0.2, 1, 60):
        W = np.triu(rng.normal(0.3, 1, (11, 11)) * (rng.random((11, 11)) < density), 1)
        blocks.append(sparse.csr_array(W + W.T))
    A = sparse.block_diag(blocks, "csr")
    given = {"missing": missing, "one_per": {v: v % 11 % 3 for v in range(330) if v % 11 < 7}}
    assert cluster(A, **given).cost == pytest.approx(cluster(A, method="exact", **given).cost)


@pytest.mark.parametrize("seed", range(12))
def test_two_sources_get_their_best_matching(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 80, 2)
    W = [rng.uniform(0.05, 0.5, (n, m)), rng.integers(-1, 4, (n, m)), rng.normal(size=(n, m))][
        seed % 3
    ]
    W = W * (rng.random((n, m)) < [1, 0.3, 0.05, 1][seed % 4])
    A = sparse.block_array(
        [[None, sparse.csr_array(W)], [sparse.csr_array(W.T), None]], format="csr"
    )
    apart = np.c_[rng.integers(n, size=seed), rng.integers(m, size=seed)]
    given = {"missing": 0, "one_per": ["a"] * n + ["b"] * m, "cannot_link": apart + [0, n]}  # noqa: RUF005
    allowed = W.clip(0)
    allowed[*apart.T] = 0
    best = allowed[linear_sum_assignment(allowed, maximize=True)].sum()
    assert W.clip(0).sum() - cluster(A, **given).cost == pytest.approx(best)
    hurried = cluster(A, time_limit=1e-9, **given)
    assert all(len({v < n for v in nodes}) == len(nodes) for nodes in hurried)


def test_a_matching_beside_a_huge_weight():
    W = np.random.default_rng(0).random((40, 40))
    rest = W[1:, 1:][linear_sum_assignment(W[1:, 1:], maximize=True)].sum()
    expected, W[0, 0] = W.sum() - W[0, 0] - rest, 1e300
    A = np.block([[0 * W, W], [W.T, 0 * W]])
    assert cluster(A, missing=0, one_per=np.arange(80) // 40).cost == pytest.approx(expected)


def test_a_hub_keeps_the_heavier_of_each_parted_pair():
    w = np.random.default_rng(0).uniform(0.1, 1, 600)
    found = cluster(
        graphs.star(w), missing=0, cannot_link=1 + np.arange(600).reshape(-1, 2), seed=0
    )
    assert found.cost <= 1.01 * w.reshape(-1, 2).min(axis=1).sum()


@pytest.mark.slow
@pytest.mark.parametrize("groups", [3, 40, 700])
def test_a_hub_keeps_the_heaviest_of_each_group(groups):
    w, group = np.random.default_rng(0).normal(0.3, 1, 1500), np.arange(1501) % groups
    best = w.clip(0).sum() - pd.Series(w.clip(0)).groupby(group[1:]).max().drop(0).sum()
    found = cluster(graphs.star(w), missing=0, one_per=group, seed=0)
    assert best - 1e-9 <= found.cost <= 1.01 * best


@pytest.mark.parametrize(("weight", "cost"), [(30, 30), (3000, 500)])
def test_a_heavy_leaf_that_is_parted_from_many(weight, cost):
    apart = [(1, leaf) for leaf in range(2, 502)]
    assert (
        cluster(graphs.star([weight] + [1] * 999), missing=0, cannot_link=apart, seed=0).cost
        == cost
    )


def test_a_hub_that_is_parted_from_half_of_its_leaves():
    weights = np.random.default_rng(0).uniform(0.1, 1, 400)
    parted = [(0, leaf) for leaf in range(1, 401, 2)]
    found = cluster(graphs.star(weights), missing=0, cannot_link=parted)
    assert found[0] == {0, *range(2, 401, 2)}
    assert found.margins[0] == pytest.approx(weights[1::2].sum())
