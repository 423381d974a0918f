"""The scan, the choice of a step, and the wait for the compiler."""

import numpy as np
import pytest
from scipy import sparse

import graphs
import nx_sublinear as nxs
from graphs import forest_weights, holds, linkage_cost

KINDS = ["distance", "similarity"]
STATISTICS = [(nxs.approx_slc_cost, linkage_cost), (nxs.approx_mst_weight, np.sum)]
SHAPE = graphs.power_law(60_000)


def bridged(weight):
    """Two large grids, and one edge between them."""
    grid = graphs.reweighted(graphs.road_grid(200), np.ones)
    A = sparse.block_diag([grid, grid], format="csr")
    return A + graphs.matrix(A.shape[0], [20_100], [60_100], [weight])


GRAPHS = {
    **{law: graphs.with_heavy_tail(SHAPE, law) for law in graphs.HEAVY_TAILS},
    "bridge": bridged(20_000),
    "fooled path": graphs.path([1] * 50_000 + [100_000] + [1] * 50_000),
    "both signs": graphs.reweighted(SHAPE, np.random.default_rng(0).standard_cauchy),
    "mostly zeros": graphs.path(np.random.default_rng(0).binomial(1, 0.002, 100_000)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("function", "exact"), STATISTICS)
def test_the_interval_holds_whatever_the_tail(name, kind, function, exact):
    A = GRAPHS[name]
    truth = exact(forest_weights(A, kind))
    runs = [function(A, kind=kind, method="scan", seed=seed) for seed in range(30)]
    assert sum(holds(run, truth) or np.isclose(run, truth) for run in runs) >= 27
    assert all(run.converged and run.method == "scan" for run in runs)
    assert all(A.nnz <= run.queries.total <= 3.5 * A.nnz for run in runs)


@pytest.mark.parametrize("kind", KINDS)
def test_the_band_of_a_scan(kind):
    A = GRAPHS["Pareto"]
    n, sums = A.shape[0], np.append(0, np.cumsum(forest_weights(A, kind)))
    k = np.unique(np.append(np.geomspace(1, n, 60), n + 1 - np.geomspace(1, n, 60)).astype(int))
    truth, held = sums[np.minimum(n - k, len(sums) - 1)], []
    for seed in range(10):
        profile = nxs.approx_slc_profile(A, kind=kind, method="scan", epsilon=0.1, seed=seed)
        low, high = profile.interval(k)
        held.append((low <= truth * (1 + 1e-9)) & (truth <= high * (1 + 1e-9)))
        assert not profile.total.exact
    assert np.mean(held, axis=0).min() >= 0.8
    assert np.mean(held) >= 0.95


@pytest.mark.parametrize("host", graphs.HOSTS)
def test_a_scan_on_every_host(host):
    edges = [(v, v + 1, 1 + 1000 * (v == 700)) for v in range(1499)]
    G = graphs.HOSTS[host](1500, edges)
    run = nxs.approx_mst_weight(G, method="scan", seed=0)
    assert (run, run.method) == (2499, "scan")
    assert run.queries.total >= 2 * 1499
    with pytest.raises(ValueError, match="max_queries=2000 is too few"):
        nxs.approx_mst_weight(G, method="scan", max_queries=2000)


@pytest.mark.slow
def test_untidy_matrices_are_scanned_as_their_sums():
    A = GRAPHS["Pareto"]
    rounded = A + 1e-9 * sparse.triu(A, format="csr")
    looped = A + sparse.diags_array(np.where(np.arange(A.shape[0]) % 2, 1e12, np.nan))
    for kind in KINDS:
        truth = forest_weights(A, kind).sum()
        for form in (graphs.stored_twice(A, (3, -2), False), rounded, looped, A.astype(np.float32)):
            assert holds(nxs.approx_mst_weight(form, kind=kind, method="scan", seed=1), truth)


@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_a_scan_meets_every_bad_weight(bad):
    with pytest.raises(ValueError, match=f"has weight {bad}"):
        nxs.approx_mst_weight(bridged(bad), method="scan", seed=0)


def test_auto_takes_the_cheapest_step():
    def step(function, A, kind):
        run = function(A, kind=kind, seed=0)
        return run.method, round(run.queries.total / A.nnz)

    pareto = GRAPHS["Pareto"]
    assert step(nxs.approx_slc_cost, pareto, "distance") == ("sample", 0)
    assert step(nxs.approx_slc_cost, pareto, "similarity") == ("scan", 1)
    assert step(nxs.approx_mst_weight, pareto, "distance") == ("scan", 2)
    assert nxs.approx_mst_weight(pareto, epsilon=0.002, seed=0).method == "exact"


@pytest.mark.parametrize("kind", KINDS)
def test_a_scan_meets_one_asymmetric_entry(kind, code_path):
    A = GRAPHS["Zipf"].copy()
    A.data[np.flatnonzero(A.data == 2)[0]] = 3  # It is in neither tail.
    with pytest.raises(ValueError, match="not symmetric"):
        nxs.approx_mst_weight(A, kind=kind, method="scan", seed=0)
