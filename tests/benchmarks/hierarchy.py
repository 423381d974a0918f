"""Dasgupta cost and hierarchies: coverage, seeds, tree quality, speed and memory."""

import warnings

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform
from sknetwork.hierarchy import Paris

import common
import graphs
import nx_sublinear as nxs
from common import header, honesty, median_queries, show, timed


def real_graphs():
    found = {name: A for name, (A, _) in common.communities().items()}
    return found | {"astro-ph": common.coauthors("astro-ph")}


def average_linkage_cost(A):
    distances = squareform(A.astype(np.float32).toarray(), checks=False)
    return nxs.dasgupta_cost(A, linkage(distances.max() - distances, "average"))


def given_tree():
    header("Graph", "Interval holds", "Within 5%", "Queries / entries", "Exact runs")
    for name, A in (real_graphs() | {"New York": common.new_york()}).items():
        tree = nxs.hierarchical_clustering(A, seed=0)
        runs = [nxs.approx_dasgupta_cost(A, tree=tree, method="sample", seed=s) for s in range(200)]
        whole = f"{np.mean([run.exact for run in runs]):.0%}"
        show(name, *honesty(runs, tree.cost), f"{median_queries(runs) / A.nnz:.0%}", whole)


def seeds():
    header(
        "Planted graph", "Queries / entries", "Worst error", "Interval holds", "On the line", "Time"
    )
    for shape in ("line", "clique"):
        for unequal in (False, True):
            A, codes = graphs.planted(10**6, shape, unequal=unequal)
            truth = nxs.approx_dasgupta_cost(A, codes, method="exact")
            picks = [graphs.seeds_of(codes, 400, seed) for seed in range(20)]
            runs = [nxs.approx_dasgupta_cost(A, x, seed=s) for s, x in enumerate(picks)]
            time, _ = timed(lambda s, A=A, x=picks[0]: nxs.approx_dasgupta_cost(A, x, seed=s), 3)
            shares = []
            for seed, labels in enumerate(picks if shape == "line" else ()):
                H = nxs.approx_contracted_graph(A, labels, seed=seed)
                on_line = sum(w for a, b, w in H.edges(data="weight") if abs(a - b) == 1)
                shares.append(on_line / H.size("weight"))
            show(
                shape + ", unequal" * unequal,
                f"{max(run.queries.total for run in runs) / A.nnz:.1%}",
                f"{np.abs(np.array(runs) / truth - 1).max():.1%}",
                honesty(runs, truth)[0],
                f"at least {min(shares):.1%}" if shares else "",
                f"{time:.2f} s",
            )
    header("Nodes", "Queries")
    for n in (62_500, 250_000, 10**6):
        A, codes = graphs.planted(n)
        show(n, nxs.approx_dasgupta_cost(A, graphs.seeds_of(codes, 400), seed=0).queries.total)


def published_labels():
    header("Graph", "All labels: error", "Seeds, sample: warns", "Seeds, auto: warns", "Its error")

    def run(A, labels, **keywords):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            cost = nxs.approx_dasgupta_cost(A, labels, seed=0, **keywords)
            return cost, "yes" if caught else "no"

    for name, (A, labels) in common.communities().items():
        if len(labels) < 800:
            continue
        truth = nxs.approx_dasgupta_cost(A, labels, method="exact")
        some = graphs.seeds_of(np.array([labels[v] for v in range(len(labels))]), 400)
        full, sampled, auto = (
            run(A, labels, method="sample"),
            run(A, some, method="sample"),
            run(A, some),
        )
        first = f"{full[0] / truth - 1:+.1%}" + " (census)" * full[0].exact
        show(name, first, sampled[1], auto[1], f"{auto[0] / truth - 1:+.1%}")


def trees():
    header("Graph", "Cost / Paris", "Cost / average linkage", "Time", "Time / Paris")
    for name, A in real_graphs().items():
        nxs.hierarchical_clustering(A, seed=0)
        ours, tree = timed(lambda seed, A=A: nxs.hierarchical_clustering(A, seed=seed), 3)
        # Paris's own reordering can list a merge before its parts, and has no effect on the cost.
        paris = Paris(reorder=False)
        theirs, merges = timed(lambda _, A=A, f=paris.fit_predict: f(sparse.csr_matrix(A)), 3)
        ratios = tree.cost / nxs.dasgupta_cost(A, merges), tree.cost / average_linkage_cost(A)
        show(name, *(f"{x:.2f}" for x in ratios), f"{ours:.2f} s", f"{ours / theirs:.2f}")


def sparsified():
    A = common.digits_kernel()
    costs = [nxs.hierarchical_clustering(A, num_edges=A.nnz // 50, seed=s).cost for s in range(3)]
    header("Graph", "Edges used", "Worst cost / average linkage on all")
    show("Digits kernel", "4%", f"{max(costs) / average_linkage_cost(A):.3f}")
    header("Mean degree (4,000 nodes)", "Queries a node: cut_sparsifier", "hierarchical_clustering")
    for clusters in (8, 4, 1):
        A = graphs.near_cliques(clusters, 4000 // clusters)[0]
        results = nxs.cut_sparsifier(A, seed=0), nxs.hierarchical_clustering(A, seed=0)
        show(A.nnz // 4000, *(result.queries.total // 4000 for result in results))


def lower_bound():
    header("Graph", "Edges", "Our tree / bound", "Time / the tree's")
    rng = np.random.default_rng(0)
    found = {"Planted expanders": graphs.planted(4000)[0], **real_graphs()}
    found |= {"Planted, large": graphs.planted(80_000)[0], "DBLP": common.dblp()}
    found |= {"Power law": graphs.power_law(250_000), "Lattice": graphs.road_grid(840).sign()}
    found["Random, degree 4"] = graphs.simple(500_000, *rng.integers(500_000, size=(2, 10**6)))
    nxs.dasgupta_lower_bound(found["LastFM"]), nxs.hierarchical_clustering(found["LastFM"])
    for name, A in found.items():
        repeats = 1 + 8 * (A.nnz < 10**5)
        time, tree = timed(lambda _, A=A: nxs.hierarchical_clustering(A, seed=0), repeats)
        ours, bound = timed(lambda _, A=A: nxs.dasgupta_lower_bound(A), repeats)
        show(name, A.nnz // 2, f"{tree.cost / bound:.2f}", f"{ours / time:.1f}")


def _sketched(A, seed):
    sketch, edges = nxs.GraphSketch(A.shape[0], seed=seed), sparse.triu(A, format="coo")
    sketch.add_edges(edges.row, edges.col, edges.data)
    return sketch.sparsifier()


def _cuts_by_kind(A, sides):
    return *graphs.cuts(A, sides["sparse"]), A.sum(axis=1), graphs.cuts(A, sides["random"])


def cuts():
    def cut(A, seed):
        return nxs.cut_sparsifier(A, seed=seed)

    bridges = (5, 30, 3000)
    cases = [(f"Read whole, {law} weights", law, cut) for law in list(graphs.CUT_WEIGHTS)[:3]]
    cases += [("Sampled, unweighted", None, cut), ("Sketch, unweighted", None, _sketched)]
    cases += [("Sketch, log-normal weights", "log-normal", _sketched)]
    header("Sparsifier", "Edges kept", *(f"{k:,} bridges" for k in bridges), "Nodes", "Random")
    for name, law, sparsify in cases:
        A, sides = graphs.chain_of_cliques(700, bridges, law)
        runs = [sparsify(A, seed) for seed in range(20)]
        kinds = zip(*(_cuts_by_kind(H, sides) for H in (A, *runs)))
        ratios = [np.divide(found, true) for true, *found in kinds]
        cells = (f"{x.min():.2f} to {x.max():.2f}" for x in ratios)
        show(name, f"{runs[0].nnz / A.nnz:.0%}", *cells)


def memory():
    header("Graph", "Edges", "Peak memory", "Time")
    n = 10**6
    star = graphs.matrix(n, np.zeros(n - 1), np.arange(1, n), np.ones(n - 1))
    cases = {"Power law": graphs.power_law(255_000), "Star": star, "Path": graphs.path(np.ones(n))}
    nxs.hierarchical_clustering(graphs.road_grid(9))
    for name, A in cases.items():
        time, peak = timed(
            lambda _, A=A: common.peak_memory(lambda: nxs.hierarchical_clustering(A))
        )
        show(name, A.nnz // 2, f"{peak / 1e6:.0f} MB", f"{time:.1f} s")


if __name__ == "__main__":
    common.main(given_tree, seeds, published_labels, trees, sparsified, lower_bound, cuts, memory)
