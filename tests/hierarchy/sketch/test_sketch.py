"""Linear sketches of edge streams."""

import copy
import lzma
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import graphs
import nx_sublinear as nxs
from graphs import holds

NODES = st.integers(0, 39)
STREAMS = st.lists(st.tuples(NODES, NODES, st.floats(1e-3, 1e3) | st.just(1.0)), max_size=30)


def sketch_of(stream, n=40, **keywords):
    sketch = nxs.GraphSketch(n, **keywords)
    sketch.add_edges(*columns(stream))
    return sketch


def columns(stream):
    return [[edge[i] for edge in stream] for i in range(3)]


def sketch_of_matrix(A, seed=0):
    upper, sketch = sparse.triu(A, format="coo"), nxs.GraphSketch(A.shape[0], seed=seed)
    sketch.add_edges(upper.row, upper.col, upper.data)
    return sketch


@given(STREAMS, STREAMS, st.randoms(use_true_random=False))
def test_the_sketch_is_linear(one, other, random):
    both = [(v, u, w) for u, v, w in one + other]
    random.shuffle(both)
    joined = sketch_of(both)
    assert joined == sketch_of(one) + sketch_of(other) == sum(map(sketch_of, (other, one)))
    joined.remove_edges(*columns(other))
    assert joined == sketch_of(one)
    assert pickle.dumps(joined) == pickle.dumps(sketch_of(one))
    early = nxs.GraphSketch(40)
    early.remove_edges(*columns(other))
    assert early + sketch_of(both) == sketch_of(one)


@given(graphs.small_graphs(st.floats(1e-9, 1e18), max_nodes=9), st.sampled_from([1, 2, 3, 48]))
def test_a_sparse_graph_comes_back_exactly(graph, copies):
    n, edges = graph
    assert (
        sketch_of(edges * copies, n).sparsifier() != copies * graphs.as_scipy(n, edges)
    ).nnz == 0


@pytest.mark.slow
@pytest.mark.parametrize("bridges", [1, 7])
@pytest.mark.parametrize("seed", range(6))
def test_sparse_cuts_are_kept_and_dense_ones_are_close(bridges, seed):
    A = sparse.block_diag([sparse.coo_array(1 - np.eye(500))] * 3, format="lil")
    for u, v in [*((i, 600 + i) for i in range(bridges)), (700, 1200)]:
        A[u, v] = A[v, u] = 1
    A = sparse.csr_array(A)
    H = sketch_of_matrix(A, seed).sparsifier()
    assert H.nnz < A.nnz / 3
    assert (H[:500, 500:] != A[:500, 500:]).nnz == (H[:1000, 1000:] != A[:1000, 1000:]).nnz == 0
    assert H[:250, 250:].sum() == pytest.approx(A[:250, 250:].sum(), rel=0.05)
    assert np.quantile(np.abs(H.sum(axis=0) / 499 - 1), 0.99) < 0.3


@pytest.mark.slow
def test_trees_after_deletions():
    A, _ = graphs.planted(1500, k=5, degree=300)
    noise = np.random.default_rng(0).integers(1500, size=(2, A.nnz // 2))
    best = nxs.hierarchical_clustering(A, seed=0).cost
    for seed in range(3):
        sketch = sketch_of_matrix(A, seed)
        size = sketch.nbytes
        sketch.add_edges(*noise)
        sketch.remove_edges(*noise)
        tree = nxs.hierarchical_clustering(sketch, seed=0)
        assert sketch.nbytes == size == nxs.GraphSketch(1500).nbytes
        assert holds(tree.cost, nxs.dasgupta_cost(A, tree))
        assert nxs.dasgupta_cost(A, tree) <= 1.05 * best


@pytest.mark.parametrize("n", [0, 1, 3])
def test_small_sketches_give_exact_trees(n):
    sketch = sketch_of([(0, 1, 2), (1, 2, 1), (2, 2, 7), (0, 2, 0)] if n == 3 else [], n)
    for labels in (None, lambda v: v < 2):
        cost = nxs.hierarchical_clustering(sketch, labels).cost
        assert (cost, cost.exact) == (7 if n == 3 else 0, True)


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        (([0, 1], [1, 40]), "node 40 is out of range"),
        (([0, -1], [1, 2]), "node -1 is out of range"),
        (([0.5], [1]), "must be integers"),
        (([0, 1], [1]), "of one length"),
        (([0, 1], [1, 2], [1]), "for 2 edges"),
        (([0, 1], [1, 2], [99, -1]), r"edge \(1, 2\) has weight -1"),
        (([0, 1], [1, 2], np.array([99, np.nan])), r"edge \(1, 2\) has weight nan"),
        (([0, 1], [1, 2], [99, "2.5"]), r"edge \(1, 2\) has weight '2.5'"),
    ],
)
def test_a_refused_batch_changes_nothing(batch, message):
    sketch = sketch_of([(3, 4, 1)])
    before = copy.copy(sketch)
    for update in (sketch.add_edges, sketch.remove_edges):
        with pytest.raises(ValueError, match=message):
            update(*batch)
    assert (sketch, sketch.nbytes) == (before, before.nbytes)


def test_other_errors():
    for name, other in (("n", {"n": 41}), ("seed", {"seed": 1}), ("epsilon", {"epsilon": 0.2})):
        with pytest.raises(ValueError, match=f"different {name}"):
            sketch_of([]) + sketch_of([], **other)
    sketch = sketch_of([(0, 1, 2)])
    sketch.remove_edges(1, 0, 3)
    with pytest.raises(ValueError, match=r"\(0, 1\) of weight 3 was removed more often"):
        sketch.sparsifier()
    rng = np.random.default_rng(0)
    sketch.add_edges(*rng.integers(40, size=(2, 50_000)), 1 + rng.random(50_000))
    with pytest.raises(ValueError, match="could not be decoded"):
        sketch.sparsifier()
    with pytest.raises(MemoryError, match="more memory than this process may use"):
        nxs.GraphSketch(10**10)


def test_a_stored_sketch_of_format_1_opens():
    stream = [(0, 1, 1.0), (0, 1, 1.0), (1, 199, 0.1), (5, 7, 300.0)]
    stored = lzma.decompress(
        (Path(__file__).parents[2] / "data" / "sketch-1.pickle.xz").read_bytes()
    )
    sketch = pickle.loads(stored)
    assert sketch == sketch_of(stream, 200, seed=5)
    assert (sketch.sparsifier() != graphs.as_scipy(200, stream)).nnz == 0
    with pytest.raises(ValueError, match="has format 99"):
        sketch.__setstate__({**sketch.__getstate__(), "format": 99})


@pytest.mark.slow
@pytest.mark.parametrize("weights", [(1, 2), (1.37, 2.91), (2.5, 3.5, 3.5), (1, 1.5, 2, 3, 9, 10)])
def test_parallel_edges_of_different_weights_all_come_back(weights):
    ends = np.arange(1999)
    expected = graphs.path(np.full(1999, sum(weights)))
    for seed in range(8):
        sketch = nxs.GraphSketch(2000, seed=seed)
        for weight in weights:
            sketch.add_edges(ends, ends + 1, weight)
        assert abs(pickle.loads(pickle.dumps(sketch)).sparsifier() - expected).max() < 1e-12
    tree = nxs.hierarchical_clustering(sketch, seed=0)
    assert tree.cost.exact
    assert tree.cost == pytest.approx(nxs.dasgupta_cost(expected, tree))


def as_format_1(sketch):
    state = sketch.__getstate__()
    del state["knows_excess"]
    tables = {c: table[..., :3] for c, table in state["tables"].items()}
    old = nxs.GraphSketch.__new__(nxs.GraphSketch)
    old.__setstate__({**state, "format": 1, "tables": tables})
    return old


@pytest.mark.slow
def test_a_sketch_of_format_1_goes_on_and_owns_up_to_what_it_lacks():
    ends, sketch = np.arange(9999), nxs.GraphSketch(10_000)
    for weight in (1, 2):
        sketch.add_edges(ends, ends + 1, weight)
    assert (as_format_1(sketch).sparsifier() != graphs.path(np.full(9999, 3))).nnz == 0
    sketch.add_edges(ends, ends + 1, 3)
    old = pickle.loads(pickle.dumps(as_format_1(sketch) + nxs.GraphSketch(10_000)))
    assert old == sketch
    with pytest.warns(RuntimeWarning, match="could not be decoded"):
        cost = nxs.hierarchical_clustering(old, seed=0).cost
    assert (cost.exact, cost.interval[1]) == (False, np.inf)
    old.remove_edges(ends, ends + 1, 3)
    assert (old.sparsifier() != graphs.path(np.full(9999, 3))).nnz == 0


def test_a_stored_sketch_of_format_2_opens():
    stored = lzma.decompress(
        (Path(__file__).parents[2] / "data" / "sketch-2.pickle.xz").read_bytes()
    )
    assert pickle.loads(stored) == sketch_of([(0, 1, 1.0), (0, 1, 3.0), (5, 7, 300.0)], 200, seed=5)


def test_an_edge_that_cannot_be_decoded_clears_exact():
    sketch = sketch_of([(2, 3, 1.0)], 9)
    for _ in range(24):
        sketch += sketch
    sketch.add_edges([1], [2])
    with pytest.warns(RuntimeWarning, match="could not be decoded"):
        assert not nxs.hierarchical_clustering(sketch).cost.exact
