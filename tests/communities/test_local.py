"""The community around a few nodes."""

import copy
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphs
import nx_sublinear as nxs

LFR, CODES = graphs.lfr(3000, 0.3, most=50)


def f1(found, truth):
    return 2 * len(found & truth) / (len(found) + len(truth))


def test_it_finds_planted_communities():
    blocks = graphs.blocks_of(CODES)
    scores = [f1(nxs.local_community(LFR, v), blocks[CODES[v]]) for v in range(0, 3000, 50)]
    assert np.mean(scores) > 0.95


@pytest.mark.parametrize("size", [4, 5, 12])
@pytest.mark.parametrize("count", [3, 300])
def test_a_clique_in_a_ring(size, count, code_path):
    A = nx.to_scipy_sparse_array(nx.ring_of_cliques(count, size))
    found = nxs.local_community(A, [size + 2])
    assert found == set(range(size, 2 * size))
    assert found.complete


def test_nodes_from_two_communities_give_both():
    blocks = graphs.blocks_of(CODES)
    pairs = np.random.default_rng(0).choice(3000, (40, 2), replace=False).tolist()
    both = [blocks[CODES[u]] | blocks[CODES[v]] for u, v in pairs]
    assert np.mean([f1(nxs.local_community(LFR, x), y) for x, y in zip(pairs, both)]) > 0.93


@pytest.mark.parametrize(("size", "count"), [(4, 2), (5, 2), (20, 3), (20, 12)])
def test_a_node_in_each_of_several_cliques(size, count, code_path):
    for G in (nx.caveman_graph(count, size), nx.ring_of_cliques(10 * count, size)):
        starts = range(0, len(G), len(G) // count)
        found = nxs.local_community(G, [start + 2 for start in starts])
        assert found == {start + i for start in starts for i in range(size)}
        assert found.conductance == pytest.approx(nx.cut_size(G, found) / nx.volume(G, found))
        assert found.complete


def test_given_nodes_with_very_many_edges_among_them():
    A = nx.to_scipy_sparse_array(nx.barbell_graph(400, 0))
    found = nxs.local_community(A, range(400))
    assert found == set(range(400))
    assert found.conductance == pytest.approx(1 / (400 * 399 + 1))


def test_caps_hold_for_nodes_from_two_communities():
    G, nodes = nx.ring_of_cliques(30, 20), [2, 302]
    assert 20 < len(nxs.local_community(G, nodes, max_size=30)) <= 30
    assert len(nxs.local_community(G, nodes, max_size=40)) == 40
    needed = nxs.local_community(G, nodes).queries.total
    for cap in range(100, needed, 100):
        found = nxs.local_community(G, nodes, max_queries=cap)
        assert set(nodes) <= found
        assert found.queries.total <= cap
        assert not found.complete
        assert found.conductance == pytest.approx(nx.cut_size(G, found) / nx.volume(G, found))


@pytest.mark.parametrize("host", graphs.HOSTS)
def test_every_host(host):
    A, codes = graphs.block_model([30] * 8, 0.5, 0.01)
    G = graphs.HOSTS[host](240, graphs.edge_list(A))
    assert nxs.local_community(G, [65, 70]) == set(np.flatnonzero(codes == 2).tolist())


def test_weights_decide_where_the_edges_do_not():
    A, _ = graphs.block_model([200], 0.15, 0)
    upper = A.tocoo()
    A.data = np.where(upper.row // 50 == upper.col // 50, 30.0, 1.0)
    for scale in (1, 1e-200, 1e200):
        assert f1(nxs.local_community(A * scale, 60), set(range(50, 100))) > 0.95


@given(graphs.small_graphs(st.integers(0, 4)), st.data())
def test_the_set_holds_the_nodes_is_connected_and_has_its_conductance(graph, data):
    G = graphs.as_networkx(*graph)
    nodes = data.draw(st.lists(st.sampled_from(list(G)), min_size=1, max_size=3))
    size = data.draw(st.integers(len(nodes), 13))
    found = nxs.local_community(G, nodes, max_size=size)
    assert set(nodes) <= found
    assert len(found) <= size
    assert all(part & set(nodes) for part in nx.connected_components(G.subgraph(found)))
    cut, volume = nx.cut_size(G, found, weight="weight"), nx.volume(G, found, "weight")
    assert found.conductance == pytest.approx(cut / (volume or 1))


def test_a_database_with_its_own_ids():
    calls = []

    def fetch(names):
        calls.append(len(names))
        rows = LFR[[int(name) for name in names]].tocoo()
        return names[rows.row], [str(v) for v in rows.col], None

    found = nxs.local_community(nxs.GraphOracle.from_batches(None, fetch), "7")
    assert f1(set(map(int, found)), nxs.local_community(LFR, 7)) > 0.95
    assert len(calls) < sum(calls) / 3


def test_reads_do_not_grow_with_the_graph():
    def clique_ring(count):
        def neighbors(v):
            others = [v // 8 * 8 + i for i in range(8) if i != v % 8]
            return others + {0: [(v - 1) % (8 * count)], 7: [(v + 1) % (8 * count)]}.get(
                v % 8, []
            ), None

        return nxs.GraphOracle.from_callable(8 * count, neighbors)

    small, huge = (nxs.local_community(clique_ring(count), [40_000]) for count in (10**4, 10**15))
    assert small == huge == set(range(40_000, 40_008))
    assert small.queries == huge.queries


def test_caps_and_refusals(code_path):
    found = nxs.local_community(LFR, [7], max_queries=300)
    assert 7 in found
    assert found.queries.total <= 300
    assert not found.complete
    with pytest.raises(ValueError, match="max_queries=2 is too few"):
        nxs.local_community(LFR, [7], max_queries=2)
    for nodes in ([], [1, 2, 3]):
        with pytest.raises(ValueError, match="at least one node, and no more than max_size"):
            nxs.local_community(LFR, nodes, max_size=2)
    with pytest.raises(ValueError, match="names the node 3000"):
        nxs.local_community(LFR, [3000])
    with pytest.raises(ValueError, match="a community needs weights that are not negative"):
        nxs.local_community(-LFR, [7])


@pytest.mark.slow
def test_a_hub_ends_the_search():
    star = graphs.star(np.ones(200_000))
    with pytest.warns(RuntimeWarning, match="no community with a clear border"):
        assert nxs.local_community(star, [5]).queries.total < 10


def test_it_is_a_set_that_keeps_its_attributes():
    found = nxs.local_community(nx.les_miserables_graph(), "Myriel")
    assert {"Napoleon", "MmeMagloire"} < found
    for twin in (pickle.loads(pickle.dumps(found)), copy.deepcopy(found)):
        assert (twin, vars(twin)) == (found, vars(found))
