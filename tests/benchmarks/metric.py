"""Metric spaces: coverage, distances, speed and memory. Needs quitefastmst and fastcluster."""

import fastcluster
import numpy as np
import quitefastmst

import common
import graphs
import nx_sublinear as nxs
import points
from common import header, honesty, median_queries, show, timed

RUNS = 100
FAMILIES = {name: family for name, family in points.FAMILIES.items() if name != "small clumps"}
OPTIMAL_TOURS = {"pr1002": 259_045, "usa13509": 19_982_859, "pla33810": 66_048_945}


def tsplib(name):
    text = common.lines(f"points/{name}.tsp.gz")
    return np.loadtxt([x for x in text if x.split()[0].isdigit()])[:, 1:]


def tree(X):
    return np.sort(quitefastmst.mst_euclid(X)[0])


def coverage():
    header("Points", "Of", "Interval holds", "Within 5%", "Pairs read", "Worst", "Time")
    sets = {name: tsplib(name) for name in ("usa13509", "pla33810")}
    sets |= {name: family(20_000) for name, family in FAMILIES.items()}
    for name, X in sets.items():
        weights, pairs = tree(X), len(X) * (len(X) - 1) / 2
        for statistic, function, truth in (
            ("weight", nxs.approx_mst_weight_metric, weights.sum()),
            ("cost", nxs.approx_slc_cost_metric, graphs.linkage_cost(weights)),
        ):
            time, runs = timed(
                lambda _, f=function, X=X: [f(X, method="sample", seed=s) for s in range(RUNS)]
            )
            shares = median_queries(runs) / pairs, max(run.queries.total for run in runs) / pairs
            cells = *(f"{share:.1%}" for share in shares), f"{time / RUNS * 1e3:.0f} ms"
            show(name, statistic, *honesty(runs, truth), *cells)


def tours():
    header("Points", "Published optimum", "Runs whose bounds hold it")
    for name, optimum in OPTIMAL_TOURS.items():
        X = tsplib(name)
        runs = [nxs.approx_tour_bounds_metric(X, method="sample", seed=s) for s in range(20)]
        show(name, optimum, f"{sum(low <= optimum <= high for low, high in runs)} of 20")


def growth():
    header("Points", "Distances at 50,000", "At 500,000", "Ratio")
    for name, family in FAMILIES.items():
        small, large = (
            median_queries(
                [nxs.approx_mst_weight_metric(X, method="sample", seed=s) for s in range(3)]
            )
            for X in (family(50_000), family(500_000))
        )
        show(name, small, large, f"{large / small:.1f}")


def speed():
    X = points.blobs(50_000, 64)
    nxs.approx_mst_weight_metric(X, seed=0)
    ours, estimate = timed(lambda seed: nxs.approx_mst_weight_metric(X, seed=seed), 5)
    theirs, weights = timed(lambda _: tree(X))
    header("Points", "Ours", "quitefastmst", "Speed-up", "Error")
    error = f"{estimate / weights.sum() - 1:+.1%}"
    show("50,000 x 64", f"{ours:.2f} s", f"{theirs:.1f} s", f"{theirs / ours:.0f}x", error)


def compare(name, X):
    """Show quitefastmst's time, and each of ours as a multiple of it."""
    repeats = 3 if X.size <= 500_000 else 1
    theirs, weights = timed(lambda _: tree(X.astype(float)), repeats)
    exact, found = timed(lambda _: nxs.single_linkage_metric(X), repeats)
    np.testing.assert_allclose(found.linkage[:, 2], weights)
    weight, _ = timed(lambda seed: nxs.approx_mst_weight_metric(X, seed=seed), 3)
    cost, _ = timed(lambda seed: nxs.approx_slc_cost_metric(X, seed=seed), 3)
    show(name, *X.shape, f"{theirs:.3f} s", *(f"{x / theirs:.2f}" for x in (exact, weight, cost)))


def start_comparing():
    X = np.random.default_rng(0).integers(999, size=(50_000, 2))
    for method in ("auto", "exact"):
        nxs.approx_mst_weight_metric(X, method=method)
    nxs.single_linkage_metric(X), tree(X.astype(float))
    header("Set", "Points", "Dimensions", "quitefastmst", "Exact tree", "Weight", "Cost")


def dimensions(sizes=(50_000, 100_000)):
    start_comparing()
    for d in (2, 3, 5, 8):
        for n in sizes:
            compare("normal", np.random.default_rng(0).normal(size=(n, d)))


def million():
    dimensions([10**6])


def shapes(n=50_000):
    start_comparing()
    for name, X in points.few_dimensions(n, 3).items():
        compare(name, X)


def million_shapes():
    shapes(10**6)


def linkage():
    header("Points", "Dimensions", "Ours", "linkage_vector", "Speed-up")
    for n in (2000, 20_000):
        for d in (2, 10, 64):
            X = np.random.default_rng(0).normal(size=(n, d))
            ours, found = timed(lambda _, X=X: nxs.single_linkage_metric(X).linkage, 3)
            theirs, expected = timed(lambda _, X=X: fastcluster.linkage_vector(X), 3)
            np.testing.assert_allclose(found, expected)
            show(n, d, f"{ours:.3f} s", f"{theirs:.3f} s", f"{theirs / ours:.1f}x")


def memory():
    X = points.blobs(10**6, 64)
    nxs.approx_mst_weight_metric(X[:5000], seed=0)
    time, _ = timed(lambda _: nxs.approx_mst_weight_metric(X, seed=0))
    header("Points", "Data", "Peak memory on top", "Time")
    peak = common.peak_memory(lambda: nxs.approx_mst_weight_metric(X, seed=0))
    show("1,000,000 x 64", f"{X.nbytes / 1e6:.0f} MB", f"{peak / 1e6:.0f} MB", f"{time:.1f} s")


if __name__ == "__main__":
    common.main(
        coverage, tours, growth, speed, dimensions, million, shapes, million_shapes, linkage, memory
    )
