"""Weighted correlation clustering beside other solvers: pip install bioimage-cpp chszlablib."""

import warnings

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.metrics import pair_confusion_matrix

import common
import graphs
import nx_sublinear as nxs
import peers
from common import header, show, timed

cluster, cost_of = nxs.cluster_lp_correlation_clustering, nxs.correlation_clustering_cost


def warm_up():
    warnings.filterwarnings("ignore", "the weights look like scores")
    for missing in (0, -0.1, None):
        cluster(graphs.noisy_lattice(8, 6), missing=missing, certify=True, seed=0)
    for n in (30, 60):
        cluster(graphs.scored_records(n, n, 0.5)[0], missing=0, seed=0)


def networks():
    warm_up()
    header("Graph", "Edges", "Ours", "GAEC+KL", "SCC", "Leiden", "Bound / cost")
    for name, A in [*common.signed_networks(), ("Noisy lattice", graphs.noisy_lattice(41))]:
        ours = timed(lambda seed, A=A: cluster(A, missing=0, seed=seed))
        runs = ours, peers.gaec_kl(A), peers.scc(A), peers.signed_leiden(A)
        cells = (f"{cost_of(A, found, missing=0):,.0f} in {time:.2f} s" for time, found in runs)
        time, proved = timed(lambda seed, A=A: cluster(A, missing=0, certify=True, seed=seed))
        show(name, A.nnz // 2, *cells, f"{proved.lower_bound / proved.cost:.3f} in {time:.1f} s")


def cp_lib():
    warm_up()
    proven, others, times = [], [], []
    for _, weights, published in common.cp_lib():
        A = sparse.csr_array(weights)

        def gap(found, A=A, best=published["best"]):
            return max(1 - (A.data.clip(0).sum() / 2 - found.cost) / float(best), 0)

        time, found = timed(lambda seed, A=A: cluster(A, missing=0, seed=seed))
        times.append(time)
        if published["proven"] != "1":
            others.append(gap(found))
            continue
        # With one seed, a time limit only adds to the default search.
        longer = found if gap(found) < 1e-9 else cluster(A, missing=0, time_limit=1, seed=0)
        proven.append([gap(found) < 1e-9, gap(longer) < 1e-9])
    header("Proven optima", "With 1 s", "The rest: below the best known", "Median time", "Longest")
    reached = (f"{count} of {len(proven)}" for count in np.sum(proven, axis=0))
    show(*reached, f"{np.mean(others):.2%}", f"{np.median(times):.3f} s", f"{max(times):.1f} s")


def records():
    warm_up()
    header("Records", "Pair F1", "Time", "Bound / cost")
    for name, shift, missing, by_source in (
        ("febrl3", 4, 0, False),
        ("places", -0.5, -0.5, False),
        ("places", -0.5, -0.5, True),
    ):
        pairs, truth = (
            pd.read_csv(common.DATA / "records" / f"{name}_{part}.csv.gz")
            for part in ("pairs", "truth")
        )
        left, right, score = pairs.columns
        truth = truth.set_index(truth.columns[0])
        G = nxs.GraphOracle.from_edges(
            pairs.assign(weight=pairs[score] + shift), left, right, nodes=truth.index
        )
        given = {"missing": missing, "one_per": truth["source"] if by_source else None, "seed": 0}
        time, found = timed(lambda _, G=G, given=given: cluster(G, **given))
        longer, proved = timed(lambda _, G=G, given=given: cluster(G, certify=True, **given))
        (_, false), (missed, true) = pair_confusion_matrix(truth["entity"], found.labels)
        bound = f"{proved.lower_bound / proved.cost:.3f} in {longer:.2f} s"
        show(
            name + ", one_per" * by_source,
            f"{2 * true / (2 * true + false + missed):.3f}",
            f"{time:.2f} s",
            bound,
        )


def scale():
    warm_up()
    header("Graph", "Edges", "Time", "Peak memory", "Leiden, 2 iterations", "Cost / Leiden's")
    cases = [("LFR", None, lambda n=n: graphs.lfr(n, 0.3)[0]) for n in (136_000, 1_360_000)]
    cases += [
        ("Noisy lattice", 0, lambda side=side: graphs.noisy_lattice(side)) for side in (70, 150)
    ]
    for name, missing, make in cases:
        A, found, peer = make(), [], ["", ""]

        def run(A=A, missing=missing, found=found):
            found.append(cluster(A, missing=missing, seed=0).cost)

        time, peak = timed(lambda _, run=run: common.peak_memory(run))
        if missing is None and A.nnz < 10**7:
            theirs, labels = peers.leiden(A, 2)
            peer = f"{theirs:.1f} s", f"{found[0] / cost_of(A, labels):.3f}"
        show(name, A.nnz // 2, f"{time:.1f} s", f"{peak / 1e6:,.0f} MB", *peer)


if __name__ == "__main__":
    common.main(networks, cp_lib, records, scale)
