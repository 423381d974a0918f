"""One node at a time: its cluster from scored pairs, and its label from seeds.

`one_record` needs Debian's postgresql package and psycopg.
"""

import tempfile
import warnings

import numpy as np
import pandas as pd
from scipy import sparse
from sknetwork.classification import PageRankClassifier

import common
import graphs
import nx_sublinear as nxs
from common import header, show, timed
from dynamic import with_hubs
from large import load_arcs, postgresql
from records import graph_of, record_sets

cluster, local = nxs.cluster_lp_correlation_clustering, nxs.local_correlation_clustering


def some(nodes, count):
    return [nodes[i] for i in np.random.default_rng(0).permutation(len(nodes))[:count]]


def records():
    header("Records", "The whole run's cluster", "Complete", "Reads: mean", "Time: median")
    for name, pairs, truth, given in record_sets():
        G = graph_of(pairs, truth.index)
        whole, rows = cluster(G, seed=0, **given), []
        for v in some(whole.nodes, 500):
            time, found = timed(lambda _, v=v, G=G, given=given: local(G, [v], seed=1, **given))
            rows.append([found == [whole.cluster_of(v)], found.complete, found.queries.total, time])
        same, complete, reads, _ = np.mean(rows, axis=0)
        time = np.median(rows, axis=0)[-1]
        show(name, f"{same:.1%}", f"{complete:.1%}", round(reads), f"{1000 * time:.1f} ms")


def tail():
    header("Records", "The whole run's cluster", "Cut short", "Time: 99% (most)", "The whole run")
    star = graphs.star(np.random.default_rng(0).normal(0.3, 1, 100_000))
    cases = [
        ("Hubs", with_hubs(200_000), 0),
        ("Few stray pairs", graphs.scored_records(100_000, strays=0.1)[0], 0),
        ("A stray pair for each record", graphs.scored_records(100_000, strays=1)[0], 0),
        ("The same, `missing=-0.1`", graphs.scored_records(100_000, strays=1)[0], -0.1),
        ("A star of 100,000 leaves", star, 0),
    ]
    warnings.simplefilter("ignore")
    for name, A, missing in cases:
        cluster(A, missing=missing)
        whole_time, whole = timed(lambda _, A=A, x=missing: cluster(A, missing=x, seed=0))
        rows = []
        for v in some(whole.nodes, 200):
            time, found = timed(lambda _, v=v, A=A, x=missing: local(A, [v], missing=x, seed=1))
            rows.append([found == [whole.cluster_of(v)], not found.cost.converged, 1000 * time])
        same, cut, times = np.transpose(rows)
        spread = f"{np.quantile(times, 0.99):.0f} ({times.max():.0f}) ms"
        show(name, f"{same.mean():.0%}", f"{cut.mean():.0%}", spread, f"{1000 * whole_time:.0f} ms")


def jaccard(one, other):
    return len(one & other) / len(one | other)


def giant():
    header("Graph", "Entries", "Jaccard of 0.8", "Another whole run", "Reads", "Time", "Whole run")
    cases = [(name, A, {}) for name, A, _ in common.pace("heur")]
    for name, A, given in [*cases, ("Noisy lattice", graphs.noisy_lattice(41), {"missing": 0})]:
        whole = cluster(A, seed=0, **given)
        whole_time, other = timed(lambda _, A=A, given=given: cluster(A, seed=1, **given))
        rows = []
        for v in some(whole.nodes, 100):
            time, found = timed(lambda _, v=v, A=A, given=given: local(A, [v], seed=2, **given))
            close = [jaccard(whole.cluster_of(v), x.cluster_of(v)) >= 0.8 for x in (found, other)]
            rows.append([*close, found.queries.total, time])
        shares, (reads, time) = np.mean(rows, axis=0)[:2], np.median(rows, axis=0)[2:]
        times = f"{1000 * time:.0f} ms", f"{1000 * whole_time:.0f} ms"
        show(name, A.nnz, *(f"{share:.0%}" for share in shares), int(reads), *times)


def per_record(G, nodes):
    """The mean reads, and the median time in seconds."""
    local(G, nodes[:1], missing=0)
    rows = [timed(lambda _, v=v: local(G, [v], missing=0).queries.total) for v in nodes]
    return np.mean(rows, axis=0)[1], np.median(rows, axis=0)[0]


def one_record():
    header("Pairs", "Host", "Reads", "Round trips", "Time", "Whole run", "Speed-up")
    for pairs in (10**6, 2 * 10**7):
        A, trips = graphs.scored_records(round(pairs / 3.85))[0], []
        nodes, upper = some(range(A.shape[0]), 1000), sparse.triu(A, format="coo")
        with tempfile.TemporaryDirectory() as folder:
            table = pd.DataFrame(dict(zip(graphs.COLUMNS, (upper.row, upper.col, upper.data))))
            store = nxs.GraphOracle.from_edges(table, path=folder)
            reads, time = per_record(store, nodes)
            whole = timed(lambda _, store=store: cluster(store, missing=0))[0]
        speeds = f"{1000 * time:.2f} ms", f"{whole:.1f} s", round(whole / time)
        show(upper.nnz, "store", f"{reads:.1f}", "", *speeds)
        with postgresql() as connection:
            fetch = load_arcs(connection, A.tocoo(), trips)
            reads, time = per_record(nxs.GraphOracle.from_batches(None, fetch), nodes)
        mean_trips = f"{len(trips) / (len(nodes) + 1):.1f}"
        show(upper.nnz, "PostgreSQL", f"{reads:.1f}", mean_trips, f"{1000 * time:.2f} ms", "", "")


def seeds_in_each(codes, count, seed=0):
    """So many nodes of each cluster, but at most half of it."""
    members = pd.Series(codes).sample(frac=1, random_state=seed)
    ranks, sizes = members.groupby(members).cumcount(), members.map(members.value_counts())
    return members[ranks < np.minimum(count, (sizes + 1) // 2)].to_dict()


def planted():
    header("Nodes", "Clusters", "Between", "Right", "Reads a node", "Most", "Set-up", "Of entries")
    cases = [(62_500, 8, 0.1), (250_000, 8, 0.1), (10**6, 8, 0.1), (10**6, 4, 0.1)]
    for n, k, between in [*cases, (10**6, 30, 0.1), (10**6, 30, 0.2)]:
        A, codes = graphs.planted(n, "clique", k, between=between)
        oracle = nxs.clustering_oracle(A, seeds_in_each(codes, 20), seed=0)
        totals, right = [oracle.queries.total], []
        for v in some(range(n), 1000):
            right.append(oracle(v) == codes[v])
            totals.append(oracle.queries.total)
        reads = round(np.diff(totals).mean()), int(np.diff(totals).max())
        set_up = totals[0], f"{totals[0] / A.nnz:.1%}"
        show(n, k, f"{between:.0%}", f"{np.mean(right):.1%}", *reads, *set_up)


def by_pagerank(A, seeds):
    return PageRankClassifier().fit_predict(sparse.csr_matrix(A), seeds)


def labelled():
    header("Graph", "Seeds a class", "Right", "PageRank", "Warnings of 5")
    for name, (A, labels) in common.communities().items():
        kept = np.flatnonzero(np.diff(A.indptr))  # A node without edges gets None, and no guess.
        A, codes = A[kept][:, kept], np.array([labels[v] for v in kept])
        for count in (3, 20):
            rows = []
            for seed in range(5):
                seeds = seeds_in_each(codes, count, seed)
                others = [v for v in range(len(codes)) if v not in seeds]
                with warnings.catch_warnings(record=True, action="always") as caught:
                    oracle = nxs.clustering_oracle(A, seeds, seed=seed)
                found = np.array(oracle.labels(others)), by_pagerank(A, seeds)[others]
                rows.append([*(np.mean(x == codes[others]) for x in found), len(caught)])
            ours, peer, warned = np.mean(rows, axis=0)
            show(name, count, f"{ours:.3f}", f"{peer:.3f}", round(5 * warned))


def speed():
    header("Edges", "Clusters", "Set-up and 100 labels", "PageRank", "Speed-up")
    for k in (4, 8, 30):
        A, codes = graphs.planted(833_400, "clique", k)
        seeds, nodes = seeds_in_each(codes, 20), some(range(len(codes)), 100)

        def label(seed, A=A, seeds=seeds, nodes=nodes):
            return nxs.clustering_oracle(A, seeds, seed=seed).labels(nodes)

        ours, peer = timed(label, 7)[0], timed(lambda _, A=A, x=seeds: by_pagerank(A, x))[0]
        show(A.nnz // 2, k, f"{1000 * ours:.0f} ms", f"{peer:.1f} s", f"{peer / ours:.0f}x")


if __name__ == "__main__":
    common.main(records, tail, giant, one_record, planted, labelled, speed)
