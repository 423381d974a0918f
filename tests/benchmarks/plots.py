"""Draw the two plots of docs/benchmarks.md."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import LogLocator
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

import common
import graphs
import nx_sublinear as nxs
from common import median_queries, timed

DOCS = common.TESTS.parent / "docs"


def _save(ax, name, **labels):
    ax.set(xscale="log", yscale="log", **labels)
    ax.grid(alpha=0.3)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, frameon=False)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")
    ax.figure.savefig(DOCS / f"{name}.png", dpi=90, bbox_inches="tight")


def error_against_queries():
    A, ax = graphs.road_grid(1500), plt.subplots(figsize=(7, 4))[1]
    truth = graphs.linkage_cost(graphs.forest_weights(A))
    methods = {"sample": (0.1, 0.05, 0.025, 0.0125), "binary_search": (0.4, 0.2, 0.1, 0.05)}
    for method, epsilons in methods.items():
        points = []
        for epsilon in epsilons:
            runs = [
                nxs.approx_slc_cost(A, method=method, epsilon=epsilon, seed=s) for s in range(20)
            ]
            error = 100 * np.sqrt(np.mean(np.square(np.array(runs) / truth - 1)))
            points.append((median_queries(runs), error))
        ax.plot(*zip(*points), "o-", label=f'method="{method}"')
    ax.axvline(A.nnz, color="grey", linestyle="--", label="the whole graph")
    title = "Single-linkage cost of a grid with 2.25 million nodes"
    _save(ax, "error-against-queries", xlabel="queries", ylabel="RMS error, %", title=title)


def speedup_against_size():
    ax, points = plt.subplots(figsize=(7, 4))[1], []
    for side in (150, 300, 600, 1200, 2400):
        A = graphs.road_grid(side)
        upper = sparse.triu(A, format="csr")
        nxs.approx_slc_cost(A, method="sample", seed=0)
        ours, _ = timed(lambda seed, A=A: nxs.approx_slc_cost(A, method="sample", seed=seed), 21)
        theirs, _ = timed(lambda _, upper=upper: minimum_spanning_tree(upper), 3)
        points.append((side**2, theirs / ours))
    ax.plot(*zip(*points), "o-", label="approx_slc_cost")
    ax.axhline(1, color="grey", linestyle="--", label="SciPy's minimum_spanning_tree")
    _save(ax, "speedup-against-size", xlabel="nodes", ylabel="speed-up", title="Road-like grids")


def large_tree():
    A = graphs.pareto_blocks(100_000, 9, degree=14, between=0.2)[0]
    ax = plt.subplots(figsize=(9, 4), layout="constrained")[1]
    nxs.hierarchical_clustering(A, node_weight="degree", seed=0).plot(ax)
    ax.figure.savefig(DOCS / "large-tree.png", dpi=100)


if __name__ == "__main__":
    common.main(error_against_queries, speedup_against_size, large_tree)
