"""Estimates of Dasgupta cost and of contracted graphs, from trees, labels and seeds."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import graphs
import nx_sublinear as nxs
from graphs import holds, reweighted, seeds_of

estimate = nxs.approx_dasgupta_cost
LINE, CODES = graphs.planted(40_000, k=4)
TREE = nxs.hierarchical_clustering(LINE, CODES)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keywords", [{"tree": TREE.linkage}, {"labels": CODES}], ids=["tree", "labels"]
)
def test_intervals_from_random_edges_are_honest(keywords):
    runs = [estimate(LINE, epsilon=0.1, seed=seed, **keywords) for seed in range(50)]
    assert sum(holds(run, TREE.cost) for run in runs) >= 46
    assert all(run.converged and run.queries.total < LINE.nnz / 4 for run in runs)


@pytest.fixture(scope="module")
def unequal():
    A, codes = graphs.planted(1500, k=3, unequal=True)
    return graphs.edge_list(A), codes, nxs.hierarchical_clustering(A, codes)


@pytest.mark.slow
@pytest.mark.parametrize("host", graphs.HOSTS)
def test_every_host_is_sampled(host, unequal):
    edges, codes, tree = unequal
    G = graphs.HOSTS[host](1500, edges)
    for keywords in ({"tree": tree}, {"labels": codes}, {"labels": seeds_of(codes, 90)}):
        if host != "dense" or "tree" in keywords:
            run = estimate(G, method="sample", epsilon=0.3, seed=0, **keywords)
            assert not run.exact
            assert holds(run, tree.cost)


@pytest.mark.parametrize("labels", [{5: "only"}, lambda v: 0])
def test_one_cluster_on_an_irregular_graph(labels):
    A = reweighted(graphs.power_law(50_000), np.ones)
    run = estimate(A, labels, method="sample", seed=0)
    assert not run.exact
    assert holds(run, nxs.hierarchical_clustering(A, labels).cost)


def test_many_labels_do_not_flatter_the_estimate():
    A, codes = graphs.planted(30_000, "clique", k=150, between=0.2)
    assert holds(
        estimate(A, codes, epsilon=0.15, method="sample", seed=0),
        estimate(A, codes, method="exact"),
    )


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["line", "clique"])
@pytest.mark.parametrize("variant", ["regular", "unequal", "weighted"])
def test_seeds(shape, variant):
    A, codes = graphs.planted(40_000, shape, k=4, unequal=variant == "unequal")
    if variant == "weighted":
        A = reweighted(A, lambda m: np.random.default_rng(0).uniform(0.5, 3, m))
    seeds = seeds_of(codes, 200)
    truth = nxs.hierarchical_clustering(A, seeds).cost
    assert truth == pytest.approx(nxs.hierarchical_clustering(A, codes).cost, rel=0.01)
    for method in ("sample", "spectral"):
        run = estimate(A, seeds, method=method, seed=0)
        assert (run.method, run.exact, run.queries.label) == (method, False, 200)
        assert run == pytest.approx(truth, rel=0.15)
        assert holds(run, truth)


def test_sizes_do_not_depend_on_how_seeds_were_picked():
    picks = zip(range(4), (12, 30, 100, 300), strict=True)
    seeds = {int(v): c for c, count in picks for v in np.flatnonzero(c == CODES)[:count]}
    H = nxs.approx_contracted_graph(LINE, seeds, seed=0)
    assert [H.nodes[c]["size"] for c in range(4)] == pytest.approx(np.bincount(CODES), rel=0.15)


@pytest.mark.parametrize("labels", [CODES, seeds_of(CODES, 200)], ids=["all", "seeds"])
def test_the_contracted_graph_shows_the_line(labels):
    H = nxs.approx_contracted_graph(LINE, labels, seed=0)
    exact = nxs.approx_contracted_graph(LINE, labels, method="exact")
    upper = sparse.triu(LINE, format="coo")
    cut = (CODES[upper.row] != CODES[upper.col]).sum()
    assert exact.size("weight") == pytest.approx(cut, rel=0.01)
    assert holds(H.graph["cut"], cut)
    assert H.size("weight") == pytest.approx(H.graph["cut"])
    assert sum(H[c][c + 1]["weight"] for c in range(3)) > 0.9 * H.size("weight")


@pytest.mark.slow
def test_queries_from_seeds_grow_as_the_square_root():
    A, codes = graphs.planted(160_000, k=4)
    small = estimate(LINE, seeds_of(CODES, 200), seed=0).queries.total
    assert estimate(A, seeds_of(codes, 800), seed=0).queries.total <= 2.5 * small


@pytest.mark.parametrize(
    "A", [graphs.planted(20_000, k=2, between=0.5)[0], graphs.planted(1000, k=2, between=0.5)[0]]
)
def test_a_graph_without_clusters_gets_a_warning(A):
    seeds = seeds_of(np.arange(A.shape[0]) % 3, 90)
    with pytest.warns(RuntimeWarning, match="not clusterable.*no error bar"):
        run = estimate(A, seeds, method="sample", seed=0)
    assert (run.interval, run.converged) == ((0, np.inf), False)
    with pytest.warns(RuntimeWarning, match="not clusterable"):
        assert estimate(A, seeds, seed=0).exact


def test_a_cluster_without_seeds_gets_a_warning():
    seeds = {v: c for v, c in seeds_of(CODES, 200).items() if c < 2}
    with pytest.warns(RuntimeWarning, match="not clusterable"):
        estimate(LINE, seeds, method="sample", seed=0)


def test_forms_of_labels():
    G = nx.relabel_nodes(nx.barbell_graph(4, 0), str)
    full = {v: int(v) > 3 for v in G}
    nx.set_node_attributes(G, full, "side")
    nx.set_node_attributes(G, {"0": "a", "7": "b"}, "seed")
    forms = [full, "side", "seed", full.get, list(full.values()), {"0": 1, "7": 2}.get]
    assert {estimate(G, labels) for labels in forms} == {48}
    for labels, message in [
        ({"0": 1, "x": 2}, "node 'x', which is not in the graph"),
        ("sdie", "no node has a label in 'sdie'"),
        ([1, 2], "2 entries for 8 nodes"),
    ]:
        with pytest.raises(ValueError, match=message):
            estimate(G, labels)
    with pytest.raises(ValueError, match="not both"):
        estimate(G, full, tree=[])


def test_seeds_behind_a_callable_are_found_when_sampling():
    seeds = seeds_of(CODES, 200)
    assert holds(estimate(LINE, seeds.get, method="sample", seed=0), TREE.cost)


@pytest.mark.parametrize("cap", [300, 5000, 40_000])
@pytest.mark.parametrize(
    "keywords", [{"tree": TREE}, {"labels": CODES}, {"labels": seeds_of(CODES, 100)}]
)
def test_max_queries(cap, keywords):
    run = estimate(LINE, max_queries=cap, seed=0, **keywords)
    assert run.queries.total <= cap
    assert holds(run, TREE.cost)


@pytest.mark.parametrize(
    "keywords", [{"tree": TREE}, {"labels": CODES}, {"labels": seeds_of(CODES, 100)}]
)
def test_one_triangle_is_noticed(keywords):
    with pytest.raises(ValueError, match="not symmetric"):
        estimate(sparse.triu(LINE).tocsr(), seed=0, **keywords)


@pytest.mark.slow
def test_many_seeded_clusters_do_not_flatter_the_estimate():
    A, codes = graphs.planted(100_000, "clique", 40)
    truth = estimate(A, codes, method="exact")
    for method, runs in ("sample", 12), ("spectral", 4):
        found = [estimate(A, seeds_of(codes, 800, s), method=method, seed=s) for s in range(runs)]
        assert all(holds(run, truth) for run in found)
        assert np.mean(found) == pytest.approx(truth, rel=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("bridges", [0.05, 4, 15])
def test_seeds_where_edges_between_clusters_have_other_weights(bridges):
    A, codes = graphs.planted(20_000, "clique", 6, degree=14, between=0.2 if bridges < 1 else 0.015)
    u, v = sparse.triu(A).nonzero()
    A = graphs.matrix(len(codes), u, v, np.where(codes[u] == codes[v], 1, bridges))
    ratios, held = [], 0
    for seed in range(10):
        seeds = seeds_of(codes, 300, seed)
        truth, cut = (
            nxs.approx_contracted_graph(A, seeds, method=method, seed=seed).graph["cut"]
            for method in ("exact", "sample")
        )
        ratios.append(cut / truth)
        held += graphs.holds(cut, truth)
    assert held >= 9
    assert 0.7 < np.mean(ratios) < 1.3


def test_a_result_from_seeds_says_which_tree_it_priced():
    G, seeds = nx.barbell_graph(4, 0), {0: "a", 7: "b"}
    for result in (
        estimate(G, seeds),
        estimate(G, seeds.get),
        nxs.hierarchical_clustering(G, seeds).cost,
        nxs.approx_contracted_graph(G, seeds).graph["cut"],
    ):
        assert "labels spread from 2 seeds" in result.subject in repr(result)
    assert "200 seeds" in estimate(LINE, seeds_of(CODES, 200), seed=0).subject
    assert estimate(G, [0] * 4 + [1] * 4).subject is None


def test_the_method_is_the_one_that_ran():
    G = nx.barbell_graph(4, 0)
    for labels in ({0: "a", 7: "b"}, [0] * 4 + [1] * 4):
        assert estimate(G, labels, method="spectral").method == "exact"
    assert estimate(LINE, CODES, method="spectral", epsilon=0.2, seed=0).method == "sample"


@pytest.mark.slow
def test_a_hand_over_prices_the_same_tree_whatever_labels_it_met_first():
    A, codes = graphs.planted(3000, "clique", 30)
    truth = nxs.hierarchical_clustering(A, codes).cost
    runs = [estimate(A, codes, method="sample", epsilon=0.02, seed=seed) for seed in range(3)]
    assert [(run, run.exact, run.samples > 0) for run in runs] == [(truth, True, True)] * 3
