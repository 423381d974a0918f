"""Each pass over shards, against SciPy on the whole matrix."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import graphs
from nx_sublinear.core import EdgeList, compact
from nx_sublinear.inputs.oracles import reading
from nx_sublinear.inputs.sources import WeightRule
from nx_sublinear.search.memory import GREEDY, ClusterLimits, Deadline, Instance, move_nodes
from nx_sublinear.search.shards import (
    Budget,
    LocalRunner,
    ShardedInstance,
    Weighing,
    pack,
    read_shards,
    shards_of_batches,
    solve_blocks,
)


def runner(limit):
    return LocalRunner(Budget(limit, 2), Deadline(), lambda done, total: None)


def sharded(A, limit=6000):
    with reading(A, "weight", WeightRule()) as reader:
        return read_shards(reader, runner(limit))[0]


def dense(graph):
    return graph.edges().to_scipy().toarray()


@st.composite
def labelled(draw):
    rng, n = np.random.default_rng(draw(st.integers(0, 99))), draw(st.integers(1, 40))
    u, v = rng.integers(n, size=(2, draw(st.integers(0, 3 * n))))
    A = graphs.simple(n, u, v, rng.choice([-2.0, 1.0, 3.0], len(u)))
    return A, compact(rng.integers(draw(st.integers(1, n)), size=n))


@settings(max_examples=20)
@given(labelled())
def test_passes(code_path, case):
    (A, labels), graph = case, sharded(case[0])
    M, same = A.toarray(), labels[:, None] == labels
    assert np.array_equal(dense(graph), M)
    assert np.array_equal(graph.strengths(), abs(M).sum(axis=1))
    assert np.array_equal(graph.inside(labels), (M * same).sum(axis=1))
    assert np.array_equal(graph.pieces(labels), connected_components((M > 0) & same)[1])
    members = np.eye(labels.max() + 1)[labels]
    assert np.array_equal(dense(graph.contract(labels)), members.T @ (M * ~same) @ members)
    viewed = graph.weighed(Weighing(2, 0, 1, 5))
    assert np.array_equal(dense(viewed), ((M / 2).clip(0, 1) + 5) * (M != 0))


@settings(max_examples=20)
@given(labelled(), st.integers(1, 5))
def test_batches_give_the_same_shards_however_they_are_cut(case, count):
    A = case[0]
    upper = sparse.triu(A, format="coo")
    u, v = (np.tile(x, 2).astype(np.int32) for x in upper.coords)
    edges = EdgeList(A.shape[0], u, v, np.tile(upper.data / 2, 2))
    parts = [edges.where(x) for x in np.array_split(np.arange(len(u)), count)]
    graph = shards_of_batches(runner(6000), parts, edges.n)[0]
    assert np.array_equal(dense(graph), A.toarray())
    assert np.array_equal(graph.limits, shards_of_batches(runner(6000), [edges], edges.n)[0].limits)


def test_blocks_hold_whole_groups_and_all_their_edges():
    A, codes = graphs.planted(600, k=12, degree=10)
    codes[codes < 4] = 0
    graph, size = sharded(A, 10**5), 2500
    blocks = pack(graph, codes, size)
    assert (blocks[codes == 0] == -1).all()
    assert all(len(set(blocks[codes == c])) == 1 for c in set(codes))
    found = list(solve_blocks(graph, blocks, lambda edges: edges, lambda nodes: ()))
    assert sum(len(nodes) for nodes, _ in found) == np.count_nonzero(codes)
    for nodes, edges in found:
        assert np.array_equal(edges.to_scipy().toarray(), A[nodes][:, nodes].toarray())
        assert 2 * len(edges.w) + 8 * edges.n <= size


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("waves", [1, 4, 32])
def test_moves_keep_the_limits_and_end_where_no_move_gains(seed, waves, monkeypatch):
    monkeypatch.setattr(LocalRunner, "waves", waves)
    A, rng = graphs.planted(300, k=6, degree=10, seed=seed)[0], np.random.default_rng(seed)
    graph, members, deadline = sharded(A, 10**5), np.arange(0, 300, 3), Deadline()
    groups, sizes = rng.integers(20, size=100), np.full(300, 0.2)
    limits = ClusterLimits.of_exclusion_groups(300, members, groups)
    limits = limits._replace(loads=np.ones(300), capacity=12.0)
    problem, labels = ShardedInstance(graph, sizes, limits), np.arange(300)
    labels = move_nodes(problem, labels, np.full(3, 0.5), rng, deadline)
    labels = move_nodes(problem, labels, GREEDY, rng, deadline)
    assert np.bincount(labels).max() <= 12
    assert len(set(zip(labels[members], groups))) == 100
    whole = Instance(*graph.gathered(), sizes, limits)
    assert problem.gain(labels) == pytest.approx(whole.gain(labels))
    better = whole.gain(move_nodes(whole, labels, GREEDY, rng, deadline))
    assert whole.gain(labels) >= (0.97 if waves > 1 else 0.7) * better


def test_ends_may_differ_by_rounding_and_by_no_more():
    A = sparse.csr_array(graphs.planted(200, degree=6)[0]).astype(float)
    A.data[5] *= 1 + 1e-9
    assert sharded(A).edge_count == A.nnz // 2
    A.data[5] *= 2
    with pytest.raises(ValueError, match="not symmetric"):
        sharded(A)
