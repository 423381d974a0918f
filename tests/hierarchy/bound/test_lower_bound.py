"""The bound on the best tree is never false: against optimal trees, and against dense spectra."""

import subprocess
import sys
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphs
import nx_sublinear as nxs
from nx_sublinear.core import EdgeList
from nx_sublinear.hierarchy.bound import _serial_algebra as algebra
from nx_sublinear.hierarchy.bound import _spectrum

bound = nxs.dasgupta_lower_bound
REPEATED = {
    "equal components": lambda: nx.disjoint_union_all([nx.random_regular_graph(4, 12, 0)] * 60),
    "cycle": lambda: nx.cycle_graph(400),
    "torus": lambda: nx.grid_2d_graph(18, 18, periodic=True),
    "hypercube": lambda: nx.hypercube_graph(8),
    "ring of cliques": lambda: nx.ring_of_cliques(50, 6),
    "windmill": lambda: nx.windmill_graph(60, 5),
    "star": lambda: nx.star_graph(300),
    "bipartite": lambda: nx.complete_bipartite_graph(200, 15),
}


def edges_of(G):
    u, v = np.array(nx.convert_node_labels_to_integers(G).edges).T
    return EdgeList.between(len(G), u, v, np.ones(len(u)))


def assert_is_a_floor(edges, seed=0):
    with mock.patch.object(_spectrum, "_count_near_zero", return_value=0):  # Even the hardest.
        values, vectors = _spectrum.spectral_floor(edges, np.random.default_rng(seed))
    roots, identity = np.sqrt(edges.strengths()), np.eye(edges.n)
    laplacian = identity - edges.to_scipy().toarray() / np.outer(roots, roots)
    floor = values[-1] * identity + vectors * (values[:-1] - values[-1]) @ vectors.T
    assert np.linalg.eigvalsh(laplacian - floor)[0] >= 0


@given(graphs.small_graphs(st.sampled_from([0, 1, 1, 1, 2, 3.5, 1e-150, 1e9, 1e150]), 10))
def test_no_optimal_tree_is_below_it(graph):
    G = graphs.as_networkx(*graph)
    optimum = nxs.hierarchical_clustering(G, method="exact").cost
    assert 0.3 * optimum <= bound(G) <= optimum


def test_every_graph_on_six_nodes():
    for G in nx.graph_atlas_g()[1:209]:
        assert bound(G) <= nxs.hierarchical_clustering(G, method="exact").cost


@pytest.mark.parametrize("name", REPEATED)
def test_repeated_eigenvalues(name):
    G = REPEATED[name]()
    assert 0 < bound(G) <= nxs.hierarchical_clustering(G, seed=0).cost
    if nx.is_connected(G):
        assert_is_a_floor(edges_of(G))


def test_the_floor_holds_with_skewed_weights():
    edges = edges_of(nx.barabasi_albert_graph(250, 3, 0))
    for seed, sigma in enumerate((1, 5, 25)):
        weights = np.random.default_rng(seed).lognormal(0, sigma, len(edges.w))
        assert_is_a_floor(edges._replace(w=weights / weights.max()), seed)


def test_the_floor_holds_when_the_solver_misses_a_vector(monkeypatch):
    def all_but_the_second(walk, known, count, rng):
        values, vectors = np.linalg.eigh(np.eye(len(known)) - walk.toarray())
        return values[[0, 2, 3]], vectors[:, [0, 2, 3]], values[4]

    monkeypatch.setattr(_spectrum, "_propose", all_but_the_second)
    for seed in range(10):
        assert_is_a_floor(edges_of(nx.planted_partition_graph(4, 60, 0.3, 0.01, seed)), seed)


def test_equal_components_add_up():
    one = nx.petersen_graph()
    assert bound(nx.disjoint_union_all([one] * 5)) == pytest.approx(5 * bound(one))


def test_it_is_close_on_planted_expanders():
    A, _ = graphs.planted(2000)
    assert nxs.hierarchical_clustering(A, seed=0).cost <= 2 * bound(A)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_it_scales_with_the_weights(scale):
    A = nx.to_scipy_sparse_array(nx.karate_club_graph(), dtype=float)
    assert bound(scale * A) / scale == pytest.approx(bound(A))


def test_graphs_without_edges_and_negative_weights():
    assert {bound(nx.empty_graph(n)) for n in (0, 1, 5)} == {0}
    with pytest.raises(ValueError, match="must not be negative"):
        bound(graphs.as_networkx(2, [(0, 1, -1)]))


def test_a_bound_past_the_largest_float_stays_finite():
    assert 1e308 < bound(1e307 * nx.to_scipy_sparse_array(nx.complete_graph(9))) < np.inf


@pytest.mark.parametrize("shape", [(5, 5), (190, 3), (5000, 1), (5000, 36), (40_001, 7)])
def test_algebra_in_blocks_is_numpys(shape):
    rng = np.random.default_rng(0)
    tall, small = rng.normal(size=shape), rng.normal(size=(shape[1], 4))
    assert np.allclose(algebra.product(tall, small), tall @ small)
    gram = algebra.inner_products(tall, tall)
    assert np.allclose(gram, tall.T @ tall)
    values, vectors = algebra.eigenpairs(gram)
    assert np.allclose(values, np.linalg.eigvalsh(gram))
    assert np.allclose(vectors * values @ vectors.T, gram)
    tall[:, -1] = tall[:, 0]  # The basis must stay orthonormal where the columns are dependent.
    basis = algebra.orthonormal_basis(tall)
    assert np.allclose(basis.T @ basis, np.eye(shape[1]), rtol=0, atol=1e-13)
    assert np.allclose(basis @ (basis.T @ tall), tall)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems may have another BLAS")
def test_no_thread_of_blas_wakes():
    """They would wait for each other while other processes use the cores."""
    script = """
import os, pathlib, time, networkx as nx, scipy.linalg, nx_sublinear as nxs

def states():
    others = set(os.listdir("/proc/self/task")) - {str(os.getpid())}
    texts = (pathlib.Path(f"/proc/self/task/{x}/status").read_text() for x in sorted(others))
    return [(text.split("State:")[1].split()[0], text.split("voluntary")[1:]) for text in texts]

def when_asleep():
    while any(state != "S" for state, _ in states()):
        time.sleep(0.05)
    return states()

nxs.support.jit._rule._TINY = nxs.support.jit._rule._MOST_STEPS = 1e99
before = when_asleep()
for n in (150, 2000):
    nxs.dasgupta_lower_bound(nx.gnm_random_graph(n, 6 * n, 0))
print(when_asleep() == before)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True\n"
