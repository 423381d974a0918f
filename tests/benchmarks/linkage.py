"""Single linkage on sparse graphs: coverage, speed, queries and memory."""

import functools
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

import common
import graphs
import nx_sublinear as nxs
from common import header, honesty, median_queries, show, timed

RUNS = 200
STATISTICS = {
    "cost": (nxs.approx_slc_cost, graphs.linkage_cost),
    "weight": (nxs.approx_mst_weight, np.sum),
}


def _coverage_rows(name, A, kind, statistics=STATISTICS, **keywords):
    weights = graphs.forest_weights(A, kind)
    for statistic in statistics:
        function, exact = STATISTICS[statistic]
        runs = [function(A, kind=kind, seed=seed, **keywords) for seed in range(RUNS)]
        whole = f"{np.mean([run.exact for run in runs]):.0%}"
        read = f"{median_queries(runs) / A.nnz:.1%}"
        show(name, statistic, *honesty(runs, exact(weights)), read, whole)


def coverage():
    header("Graph", "Of", "Interval holds", "Within 5%", "Queries / entries", "Exact runs")
    bremen = common.bremen()
    _coverage_rows("New York", common.new_york(), "distance", method="sample")
    _coverage_rows("US highways", common.highways(), "distance", method="sample")
    _coverage_rows("astro-ph", common.coauthors("astro-ph"), "similarity", method="sample")
    _coverage_rows("Power law, Zipf 2.5", graphs.power_law(10**6), "similarity", method="sample")
    _coverage_rows("Bremen", bremen, "distance", method="sample")
    _coverage_rows("Bremen, auto", bremen, "distance")


def bounded():
    header("Path", "Of", "Interval holds", "Within 5%", "Queries / entries", "Exact runs")
    for kind, heavy, share in (("distance", 101, 0.1), ("similarity", 21, 0.05)):
        for tilt in (1.05, 0.95):
            A = graphs.lower_bound_path(2_000_000, heavy, share * tilt)
            name = f"{kind}, {share * tilt:.2%} weigh {heavy}"
            _coverage_rows(name, A, kind, ["cost"], method="sample", weight_range=(1, heavy))


def profile():
    A = common.new_york()
    k = np.arange(1, A.shape[0] + 1)
    truth = np.append(np.cumsum(graphs.forest_weights(A))[::-1], 0)
    runs = [nxs.approx_slc_profile(A, seed=seed) for seed in range(RUNS)]
    errors = [np.abs(run(k) - truth).sum() / truth.sum() for run in runs]
    bands = np.array([run.interval(k[::2643]) for run in runs])
    held = (bands[:, 0] <= truth[::2643]) & (truth[::2643] <= bands[:, 1])
    header("Mean error", "95th percentile", "Worst", "Band holds, worst k", "Queries / entries")
    summary = (f"{x:.3f}" for x in (np.mean(errors), np.quantile(errors, 0.95), max(errors)))
    show(*summary, f"{held.mean(axis=0).min():.1%}", f"{median_queries(runs) / A.nnz:.1%}")


def _against_scipy():
    """(name, graph, kind): real graphs as what their weights are, and the others as both."""
    yield "Bremen", common.bremen(), "distance"
    yield "US highways", common.highways(), "distance"
    yield "New York", common.new_york(), "distance"
    yield "astro-ph", common.coauthors("astro-ph"), "similarity"
    yield "cond-mat", common.coauthors("cond-mat-2005"), "similarity"
    for millions in (1, 5):
        shape = graphs.power_law(253_000 * millions)
        for law in graphs.HEAVY_TAILS:
            A = graphs.with_heavy_tail(shape, law)
            for kind in ("distance", "similarity"):
                yield f"{law}, {millions}M, {kind}", A, kind


def _second_call(function):
    """Else the call after SciPy's would alone pay for filling the processor's caches again."""
    function()
    return timed(lambda _: function())


def tails():
    header("Graph", "Edges", "SciPy", "auto: cost / weight", "Steps", "scan", "exact")
    functions, gains = [function for function, _ in STATISTICS.values()], []
    methods = "auto", "scan", "exact"
    for name, A, kind in _against_scipy():
        upper = sparse.triu(A, format="csr") * (1 if kind == "distance" else -1)
        calls = [functools.partial(f, A, kind=kind, method=m) for m in methods for f in functions]
        # Taking turns exposes all to the same swings in the machine's speed.
        rounds = [
            [_second_call(lambda u=upper: minimum_spanning_tree(u))]
            + [_second_call(functools.partial(call, seed=seed)) for call in calls]
            for seed in range(5 if A.nnz > 10**6 else 25)
        ]
        theirs, *ours = np.median([[seconds for seconds, _ in x] for x in rounds], axis=0)
        speed_ups = (theirs / np.array(ours)).reshape(3, 2)
        steps = [result.method for _, result in rounds[-1][1:3]]
        gains += [*speed_ups[0]] * (A.nnz >= 200_000)
        auto, scan, exact = (" / ".join(f"{x:.1f}" for x in pair) for pair in speed_ups)
        show(name, A.nnz // 2, f"{theirs * 1e3:,.0f} ms", auto, " / ".join(steps), scan, exact)
    print(
        f"\nauto, from 100,000 edges: {np.exp(np.mean(np.log(gains))):.1f}x in the geometric mean"
    )


def scan_coverage():
    header("Graph", "Of", "Interval holds", "Within 5%", "Queries / entries", "Exact runs")
    for name, A, kind in _against_scipy():
        if A.nnz < 5 * 10**6:
            _coverage_rows(name, A, kind, method="scan")


def lattices():
    header("Epsilon", "Of", "Best of five", "Speed-up over SciPy")
    A = graphs.road_grid(1500)
    upper = sparse.triu(A, format="csr")
    theirs = timed(lambda _: minimum_spanning_tree(upper), 3)[0]
    for epsilon in (0.05, 0.01):
        for name, (f, _) in STATISTICS.items():
            ours = min(
                timed(lambda _, f=f, e=epsilon, s=s: f(A, epsilon=e, seed=s))[0] for s in range(5)
            )
            show(epsilon, name, f"{ours * 1e3:.1f} ms", f"{theirs / ours:.0f}x")


def exact_memory():
    header("Graph", "Edges", "Ours", "SciPy")
    cases = {"Lattice": graphs.road_grid(1500), "Power law": graphs.power_law(10**6)}
    cases["Path"] = graphs.path(np.random.default_rng(0).random(3 * 10**6))
    for name, A in cases.items():
        upper = sparse.triu(A, format="csr")
        calls = (
            functools.partial(nxs.approx_slc_cost, A, method="exact"),
            functools.partial(minimum_spanning_tree, upper),
        )
        calls[0](), calls[0]()
        show(name, upper.nnz, *(f"{common.peak_memory(call) / 1e6:.0f} MB" for call in calls))


def crossover():
    header("Edges", "Sampled", "Our exact routine", "Speed-up", "auto")
    for side in (85, 150, 200, 270, 460, 850):
        A = graphs.road_grid(side)
        (sampled, _), (exact, _), (_, auto) = (
            timed(lambda seed, A=A, m=method: nxs.approx_slc_cost(A, method=m, seed=seed), 21)
            for method in ("sample", "exact", "auto")
        )
        times = (f"{1e3 * time:.1f} ms" for time in (sampled, exact))
        show(A.nnz // 2, *times, f"{exact / sampled:.1f}x", auto.method)


def queries():
    header("Nodes", "Method", "Queries", "Root-mean-square error", "Interval holds")
    for side in (475, 1500, 4750):
        A = graphs.road_grid(side)
        truth = graphs.linkage_cost(graphs.forest_weights(A))
        settings = [("sample", 0.05)]
        if side == 1500:
            settings += [("binary_search", 0.2), ("binary_search", 0.3)]
        for method, epsilon in settings:
            runs = [
                nxs.approx_slc_cost(A, method=method, epsilon=epsilon, seed=s) for s in range(40)
            ]
            error = f"{np.sqrt(np.mean(np.square(np.array(runs) / truth - 1))):.2%}"
            name = f"{method}, epsilon {epsilon}"
            show(side**2, name, median_queries(runs), error, honesty(runs, truth)[0])


def memory():
    header("Graph", "Size on disk", "Peak allocation", "Queries")
    n = 10**12
    ring = nxs.GraphOracle.from_callable(
        n, lambda v: ([(v - 1) % n, (v + 1) % n], [1 + (v - 1) % n % 10, 1 + v % 10])
    )
    A = graphs.road_grid(3000)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{i}.npy") for i in range(3)]
        for file, array in zip(files, (A.indptr, A.indices, A.data), strict=True):
            np.save(file, array)
        mapped = nxs.GraphOracle.from_csr(*(np.load(file, mmap_mode="r") for file in files))
        size = f"{sum(file.stat().st_size for file in files) / 1e6:.0f} MB"
        for name, G, on_disk in (
            ("Ring, 10^12 nodes", ring, "none"),
            ("Mapped grid", mapped, size),
        ):
            nxs.approx_slc_cost(G, seed=0)
            tracemalloc.start()
            result = nxs.approx_slc_cost(G, seed=1)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            show(name, on_disk, f"{peak / 1e6:.1f} MB", result.queries.total)


if __name__ == "__main__":
    common.main(
        coverage,
        bounded,
        profile,
        tails,
        scan_coverage,
        lattices,
        exact_memory,
        crossover,
        queries,
        memory,
    )
