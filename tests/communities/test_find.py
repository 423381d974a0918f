"""Communities from single nodes, and their updates."""

import io
import math
import pickle
import random

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import graphs
import igraph_sublinear
import nx_sublinear as nxs
from compiler import never_compile

find = nxs.find_communities
NOVEL, LFR = nx.les_miserables_graph(), graphs.lfr(3000, 0.3)[0]


def ids(found):
    return np.array(found.ids)[found.labels]


def blocks(labels, rng, inside=14, between=2):
    """A random graph in which each node has about so many edges inside its block and out of it."""
    n, order = len(labels), np.argsort(labels, kind="stable")
    sizes = np.bincount(labels)
    u = rng.integers(n, size=n * inside // 2)
    v = order[(sizes.cumsum() - sizes)[labels[u]] + rng.integers(sizes[labels[u]])]
    x, y = rng.integers(n, size=(2, n * between // 2))
    return graphs.simple(n, np.append(u, x), np.append(v, y))


def assert_connected(G, found):
    assert nx.community.is_partition(G, found)
    assert all(nx.is_connected(G.subgraph(nodes)) for nodes in found)


@pytest.mark.parametrize("resolution", [0.3, 1, 4])
def test_modularity_against_networkx(resolution):
    found = find(NOVEL, resolution=resolution, seed=0)
    peer = nx.community.louvain_communities(NOVEL, resolution=resolution, seed=0)
    ours, theirs = (nx.community.modularity(NOVEL, x, resolution=resolution) for x in (found, peer))
    assert found.modularity == pytest.approx(ours)
    assert ours > theirs - 0.003
    assert found.changed == found.ids == list(range(len(found)))
    assert found.queries.total == 2 * NOVEL.number_of_edges()
    assert list(found.to_frame()) == ["cluster", "inner_weight", "digest"]


def test_cpm_against_igraph():
    g = igraph.Graph([edge[:2] for edge in graphs.edge_list(LFR)])
    found, peer = (
        find(LFR, objective="cpm", resolution=0.02, seed=0),
        g.community_leiden("CPM", resolution=0.02),
    )

    def quality(labels):
        u, v = np.array(g.get_edgelist()).T
        return (labels[u] == labels[v]).sum() - 0.01 * np.square(np.bincount(labels)).sum()

    assert quality(found.labels) >= 0.998 * quality(np.array(peer.membership))
    assert found.modularity == pytest.approx(g.modularity(found.labels))


def test_cpm_with_negative_weights():
    G = graphs.as_networkx(4, [(0, 1, 3), (2, 3, 3), (1, 2, 1), (0, 3, -2)])
    found = find(G, objective="cpm", resolution=0)
    assert (found, math.isnan(found.modularity)) == ([{0, 1}, {2, 3}], True)


def test_a_resolution_that_leaves_every_node_alone():
    G = nx.ring_of_cliques(4, 6)
    with pytest.warns(RuntimeWarning, match="resolution=0.05"):
        assert len(find(G, objective="cpm")) == 24
    assert len(find(G, objective="cpm", resolution=0.05)) == 4


@pytest.mark.parametrize("scale", [1e-300, 1e-9, 1e18, 1e300])
def test_the_scale_of_the_weights_changes_nothing(scale):
    A = nx.to_scipy_sparse_array(nx.ring_of_cliques(5, 5), dtype=float) * scale
    found = find(A, seed=0)
    assert (
        found == find(A, objective="cpm", resolution=scale / 3, seed=0) == find(A / scale, seed=0)
    )
    for inertia in (None, math.inf):
        assert find(A, previous=found, inertia=inertia).changed == []


@pytest.mark.parametrize("G", [nx.Graph(), nx.empty_graph(3), nx.Graph([(0, 0)]), nx.star_graph(9)])
def test_trivial_graphs(G):
    found = find(G, seed=0)
    assert (len(found), found.modularity) == (nx.number_connected_components(G), pytest.approx(0))
    assert find(G, previous=found).changed == []


@pytest.mark.parametrize("cap", [1, 7, None])
@pytest.mark.parametrize("seed", range(4))
def test_every_community_is_connected_and_small_enough(cap, seed):
    rng = np.random.default_rng(seed)
    G = nx.gnm_random_graph(80, 130, seed)
    assert_connected(G, found := find(G, max_size=cap, seed=seed))
    G.remove_nodes_from(rng.choice(80, 15).tolist())
    G.add_edges_from(rng.integers(90, size=(15, 2)).tolist())
    for previous in (found, dict.fromkeys(G, 0), {v: v % 5 for v in G}):
        for inertia in (0, None, 1e6):
            later = find(G, max_size=cap, previous=previous, inertia=inertia, seed=seed)
            assert_connected(G, later)
            assert len(later[0]) <= (cap or 90)


@pytest.fixture
def _as_if_large(monkeypatch):
    """Even a small graph is searched in groups and in lanes."""
    monkeypatch.setattr("nx_sublinear.search.modularity._search._LEAST_WORK_TO_GROUP", 0)
    monkeypatch.setattr("nx_sublinear.search.memory._greedy._LEAST_WORK_FOR_LANES", 1)
    monkeypatch.setattr("nx_sublinear.search.memory._instance._ENTRIES_PER_THREAD", 100)


@pytest.mark.slow
@pytest.mark.usefixtures("_as_if_large")
def test_one_result_however_it_runs(monkeypatch):
    """On one thread, on five, and in Python."""
    A = graphs.lfr(300, 0.4, 8, 30)[0]

    def results(threads):
        monkeypatch.setenv("NUMBA_NUM_THREADS", str(threads))
        first, capped = find(A, seed=0), find(A, max_size=6, seed=0)
        later = find(A + A[::-1, ::-1] / 3, previous=first, seed=1)
        return first, first.modularity, capped, later, later.to_frame()["digest"].tolist()

    monkeypatch.setattr("nx_sublinear.support.process._threads.usable_cores", lambda: 5)
    expected = results(1)
    assert results(5) == expected
    never_compile(monkeypatch)
    assert results(1) == expected


@pytest.mark.usefixtures("_as_if_large")
@pytest.mark.parametrize("A", [LFR, graphs.power_law(3000), graphs.road_grid(50)])
def test_groups_and_lanes_are_about_as_good_as_igraph(A):
    g, found = graphs.as_igraph(A.shape[0], graphs.edge_list(A)), find(A, seed=0)
    random.seed(0)
    assert found.modularity > 0.99 * g.community_leiden("modularity", "weight").modularity
    assert found.modularity == pytest.approx(g.modularity(found.labels, "weight"))
    assert_connected(nx.Graph(A), found)


@pytest.mark.slow
def test_poor_groups_in_a_noisy_graph_are_refined(monkeypatch):
    A = graphs.pareto_blocks(12_000, 20, between=0.4)[0]
    found = np.mean([find(A, seed=seed).modularity for seed in range(5)])
    monkeypatch.setattr("nx_sublinear.search.modularity._search._LEAST_WORK_TO_GROUP", math.inf)
    assert found > 0.997 * np.mean([find(A, seed=seed).modularity for seed in range(5)])


@pytest.mark.parametrize("keywords", [{}, {"max_size": 8}, {"resolution": 3}])
@pytest.mark.parametrize("A", [LFR, graphs.power_law(3000), graphs.road_grid(50)])
def test_the_same_graph_again_changes_nothing(A, keywords):
    for seed in range(3):
        found = find(A, seed=seed, **keywords)
        shuffled = found.to_frame().sample(frac=1, random_state=0)
        saved = pd.read_csv(io.StringIO(shuffled.to_csv())).astype({"digest": float})
        for previous in (found, pickle.loads(pickle.dumps(found)), saved):
            again = find(A, previous=previous, seed=seed + 9, **keywords)
            assert (again, again.ids, again.changed) == (found, found.ids, [])


@pytest.mark.parametrize("name", [int, "n{}".format, lambda v: (v, "x")])
def test_digests_depend_on_the_edges_and_not_on_their_order_or_host(name):
    rows = [(name(int(u)), name(int(v)), w) for u, v, w in graphs.edge_list(graphs.road_grid(25))]

    def digests(G, **keywords):
        frame = find(G, previous=first, inertia=1e9, **keywords).to_frame()
        return dict(zip(frame.index, frame["digest"]))

    G = nx.Graph((u, v, {"weight": w}) for u, v, w in rows)
    first = find(G, seed=0)
    table, expected = pd.DataFrame(rows[::-1], columns=graphs.COLUMNS), digests(G)
    assert digests(table) == digests(table, memory_limit=100_000) == expected
    assert not digests(G, resolution=1.01).items() & expected.items()
    G.edges[rows[5][:2]]["weight"] *= 1.001
    assert {v for v, _ in digests(G).items() - expected.items()} == set(rows[5][:2])


def test_an_edited_or_garbled_frame_is_searched_again():
    G = nx.disjoint_union(nx.ring_of_cliques(3, 5), nx.complete_graph(5))
    found = find(G, seed=0)
    frame = found.to_frame()
    for cluster in ([0] * 5 + [1] * 10 + [2] * 5, [0] * 5 + [1] * 5 + [2] * 5 + [0] * 5):
        assert sorted(map(min, find(G, previous=frame.assign(cluster=cluster)))) == [0, 5, 10, 15]
    for digest in ("x", None, 1e300, pd.array([None, *range(19)], "Int64")):
        assert find(G, previous=frame.assign(digest=digest)) == found


def test_a_growing_graph():
    rng = np.random.default_rng(0)
    u, v, _ = rng.permutation(graphs.edge_list(graphs.lfr(3000, 0.45, 8)[0])).T.astype(int)
    found, kept = None, []
    for count in (len(u) / 1.01 ** np.arange(30, -1, -1)).astype(int):
        A = graphs.simple(3000, u[:count], v[:count])
        before, found = found, find(A, previous=found, seed=count)
        kept += [] if before is None else [np.mean(ids(before) == ids(found))]
    assert np.mean(kept) > 0.98
    assert found.modularity > 0.99 * find(A, seed=0).modularity


@pytest.mark.parametrize("seed", range(10))
def test_a_split_and_a_merge_are_followed_and_the_larger_part_keeps_the_id(seed):
    rng = np.random.default_rng(seed)
    whole = np.arange(2000) // 200
    parts = np.where(np.arange(2000) < 80, 10, whole)
    before = find(blocks(whole, rng), seed=seed)
    after = find(blocks(parts, rng), previous=before, seed=seed)
    assert np.mean(ids(after)[:80] == 10) > 0.95
    assert np.mean(ids(after)[80:] == ids(before)[80:]) > 0.99
    merged = find(blocks(whole, rng), previous=after, seed=seed)
    assert np.mean(ids(merged) == ids(before)) > 0.99
    assert 10 not in merged.ids
    held = find(blocks(parts, rng), previous=before, inertia=1e3, seed=seed)
    assert np.mean(ids(held) == ids(before)) > 0.99


def test_a_cap_is_filled_about_as_well_as_from_a_tree():
    A = graphs.lfr(600, 0.3, 10, 40)[0]
    from_tree = nxs.hierarchical_clustering(A, seed=0).communities(max_size=5)
    best = nx.community.modularity(nx.from_scipy_sparse_array(A), from_tree)
    assert find(A, max_size=5, seed=0).modularity > 0.98 * best


@pytest.mark.parametrize("light", [1, 1e-6])
@pytest.mark.parametrize("cap", [5, 7, 9])
def test_a_cap_that_cliques_fit_keeps_them_whole_at_any_scale(cap, light):
    G = nx.ring_of_cliques(40, 5)
    nx.set_edge_attributes(G, {e: light if max(e) >= 100 else 1 for e in G.edges}, "weight")
    for seed in range(5):
        found = find(G, max_size=cap, seed=seed)
        assert sorted(map(sorted, found)) == np.arange(200).reshape(40, 5).tolist()


def test_a_matrix_is_searched_in_place_and_left_as_it_was():
    A = sparse.csr_array(LFR, dtype=float, copy=True)
    expected = find(nx.Graph(A), seed=0)
    assert find(A, seed=0) == find(A + sparse.eye_array(A.shape[0]), seed=0) == expected
    assert (A != LFR).nnz == 0
    A.data.flags.writeable = A.indices.flags.writeable = False
    assert find(A, seed=0) == find(graphs.stored_twice(A), seed=0) == expected


def test_inertia_is_in_typical_edge_weights():
    G = nx.ring_of_cliques(2, 9)
    G.add_edges_from(("x", v) for v in (2, 3, 12, 13, 14))
    nx.set_edge_attributes(G, 50, "weight")
    previous = {v: int(v != "x" and v >= 9) for v in G}
    for inertia, cluster in [(0, 1), (0.8, 1), (1.1, 0)]:
        assert ids(find(G, previous=previous, inertia=inertia))[-1] == cluster


@pytest.mark.parametrize("function", [find, nxs.cluster_lp_correlation_clustering])
def test_changed_has_the_ids_with_other_members(function):
    G = nx.disjoint_union_all([nx.complete_graph(4)] * 5)
    before = function(G, seed=0)
    G.remove_nodes_from([0, 4, 5, 6, 7])
    G.add_edges_from([("new", v) for v in range(8, 12)] + [("x", "y")])
    for previous in (before, before.to_frame()):
        found = pickle.loads(pickle.dumps(function(G, previous=previous, seed=0)))
        assert (sorted(found.ids), sorted(found.changed)) == ([0, 2, 3, 4, 5], [0, 2, 5])
    assert found.to_frame()["previous"].isna().sum() == 3


def test_igraph():
    g = igraph.Graph.Famous("Zachary")
    found = igraph_sublinear.find_communities(g, weights=range(1, 79), seed=0)
    assert isinstance(found, igraph.VertexClustering)
    assert found.modularity == pytest.approx(g.modularity(found.membership, range(1, 79)))
    later = igraph_sublinear.find_communities(g + 1, weights=range(1, 79), previous=found)
    assert later.changed == [len(found)]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"inertia": -1}, "inertia must be a number that is not negative"),
        ({"inertia": math.nan}, "inertia must"),
        ({"previous": {"x": 1}}, "previous has no node of the graph.*'x'"),
        ({"previous": pd.DataFrame({"node": ["x"], "cluster": [1]})}, "previous has no node"),
        ({"objective": "potts"}, "'modularity', 'cpm'"),
        ({"max_size": 0}, "max_size"),
        ({"resolution": -1}, "resolution"),
        ({"weight": lambda u, v, data: -1}, "weight -1.*modularity needs.*not negative"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(ValueError, match=message):
        find(NOVEL, **keywords)
