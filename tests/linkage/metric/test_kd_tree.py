"""Points in few dimensions, which go through a k-d tree, against SciPy's single linkage."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist
from sklearn.metrics.pairwise import haversine_distances

import nx_sublinear as nxs
import points
from graphs import holds, linkage_cost

tree_of = nxs.single_linkage_metric
mst, cost = nxs.approx_mst_weight_metric, nxs.approx_slc_cost_metric
KD_TREE = "nx_sublinear.linkage.metric._kd_tree"


@pytest.fixture
def at_any_size(monkeypatch):
    monkeypatch.setattr(f"{KD_TREE}._FEWEST_POINTS", 2)
    monkeypatch.setattr(f"{KD_TREE}._POINTS_PER_ORTHANT", 0)


def assert_exact(X, metric="euclidean"):
    expected = linkage(X.astype(float), "single", metric)
    assert np.array_equal(tree_of(X, metric).linkage, expected)
    assert mst(X, metric, method="exact") == pytest.approx(expected[:, 2].sum(), rel=1e-12, abs=0)


@pytest.mark.parametrize("d", [1, 2, 3, 8])
def test_the_tree_is_scipys_to_the_last_bit(d, at_any_size):
    for X in points.few_dimensions(500, d).values():
        assert_exact(X)


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean"])
@pytest.mark.parametrize("step", [1, 0.1])
def test_ties_between_merges_of_several_lengths(metric, step, at_any_size):
    rng = np.random.default_rng(0)
    for d in (2, 3) * 10:
        assert_exact(step * rng.integers(int(3 * 200 ** (1 / d)), size=(200, d)), metric)


def test_in_python_and_compiled(code_path, at_any_size):
    X = np.random.default_rng(0).integers(30, size=(100, 2))
    assert_exact(X)
    run = mst(X, method="sample", epsilon=0.3, seed=0)
    assert not run.exact
    assert holds(run, linkage(X, "single")[:, 2].sum())


def test_extreme_layouts(at_any_size):
    rng = np.random.default_rng(0)
    assert_exact(rng.choice([0.0, -0.0], (300, 2)))
    assert_exact(2.0 ** -rng.integers(200, size=(300, 2)))
    assert_exact(np.r_[rng.random((300, 2)), [[1e100, 0]]])
    # Rounding makes all pairs between the two halves equally long.
    assert_exact(np.c_[rng.integers(2, size=300) * 1e9, rng.random((300, 2))])


def test_equal_points_that_the_hash_has_missed(at_any_size, monkeypatch):
    monkeypatch.setattr(f"{KD_TREE}.scramble_all", lambda values, _: np.arange(len(values)))
    assert_exact(np.random.default_rng(0).integers(2, size=(400, 2)))


def test_haversine(at_any_size):
    X = np.random.default_rng(0).uniform(-1, 1, (600, 2)) * [1.5, 3]
    expected = linkage(haversine_distances(X)[np.triu_indices(600, 1)], "single")
    assert np.allclose(tree_of(X, "haversine").linkage, expected)
    assert holds(mst(X, "haversine", method="sample", epsilon=0.2, seed=0), expected[:, 2].sum())


@pytest.mark.slow
@pytest.mark.parametrize("name", points.few_dimensions(10, 2))
def test_intervals_are_honest(name):
    X = points.few_dimensions(3000, 2)[name]
    weights = points.tree_weights(pdist(X))
    for function, truth in ((mst, weights.sum()), (cost, linkage_cost(weights))):
        runs = [function(X, method="sample", epsilon=0.2, seed=seed) for seed in range(10)]
        assert all(run.converged and not run.exact for run in runs)
        assert sum(holds(run, truth) for run in runs) >= 9


def test_an_edge_that_is_drawn_often_is_not_paired_with_itself():
    X = np.random.default_rng(0).random((3000, 2))
    X[0, 0] = 1e6
    truth = linkage_cost(points.tree_weights(pdist(X)))
    assert holds(cost(X, method="sample", epsilon=0.1, seed=0), truth)


def test_auto_samples_many_points_unless_its_searches_are_too_short():
    sets = points.few_dimensions(50_000, 2)
    X = sets["uniform"]
    assert mst(X[:30_000]).exact
    assert mst(X[:, 0]) == pytest.approx(np.ptp(X[:, 0]))
    run = mst(X, seed=0)
    assert not run.exact
    assert len(X) < run.queries.distance < 100 * len(X)
    assert mst(sets["20 loose clusters"], seed=0).exact
    assert not mst(sets["30 tight clusters"], seed=0).exact


def test_threads_change_no_result_and_no_count(monkeypatch):
    X, results = np.random.default_rng(0).integers(200, size=(20_000, 2)), []
    for threads in ("1", "2"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        tree, run = tree_of(X), cost(X, method="sample", seed=0)
        results.append((tree.linkage.tolist(), tree.queries, run.interval, run.queries))
    assert results[0] == results[1]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_distances_that_overflow():
    with pytest.raises(ValueError, match="scale them down"):
        mst(1e200 * np.random.default_rng(0).random((3000, 2)), "sqeuclidean", method="sample")


def test_max_queries():
    X = np.random.default_rng(0).random((3000, 2))
    exact = mst(X, method="exact")
    needed = exact.queries.total
    assert mst(X, method="exact", max_queries=needed) == exact
    with pytest.raises(ValueError, match="too few"):
        mst(X, method="exact", max_queries=needed - 1)
    runs = [mst(X, max_queries=100_000, epsilon=0.01, seed=seed) for seed in range(20)]
    assert all(run.queries.total <= 100_000 and not run.converged for run in runs)
    assert all(run.interval[1] - run.interval[0] < exact for run in runs)
    assert sum(holds(run, exact) for run in runs) >= 18
