"""Entity resolution: updates, margins, scale and constraints. The peer needs bioimage-cpp."""

import warnings

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

import common
import graphs
import nx_sublinear as nxs
import peers
from common import header, show, timed

cluster, cost_of = nxs.cluster_lp_correlation_clustering, nxs.correlation_clustering_cost


def published(name):
    pairs, truth = (
        pd.read_csv(common.DATA / "records" / f"{name}_{part}.csv.gz")
        for part in ("pairs", "truth")
    )
    return pairs.set_axis(graphs.COLUMNS, axis=1), truth.set_index(truth.columns[0])["entity"]


def generated(n, **keywords):
    A, entities = graphs.scored_records(n, **keywords)
    return pd.DataFrame(graphs.edge_list(A), columns=graphs.COLUMNS), pd.Series(entities)


def record_sets():
    """(name, pairs, each record's entity, keywords)"""
    yield "febrl3", *published("febrl3"), {"threshold": -4}
    yield "places", *published("places"), {"threshold": 0.5, "missing": -0.5}
    yield "Generated, ties", *generated(50_000, ties=True), {"missing": 0}
    yield "Generated, signs alone", *generated(50_000, density=1, ties=True), {}
    giant = generated(50_000, density=1, ties=True, strays=0.5)
    yield "Generated, a giant component", *giant, {"missing": -0.3}


def graph_of(pairs, records):
    known = pairs["source"].isin(records) & pairs["target"].isin(records)
    return nxs.GraphOracle.from_edges(pairs[known], nodes=records)


def changed(found):
    frame = found.to_frame().dropna(subset="previous")
    return (frame["cluster"] != frame["previous"]).mean()


def updates():
    header("Records", "Ids changed", "Frozen", "Cost / fresh", "Same graph again")
    for name, pairs, truth, given in record_sets():
        rows, whole = [], graph_of(pairs, truth.index)
        for seed in range(5):
            old = truth.index[np.random.default_rng(seed).random(len(truth)) > 0.01]
            ids = cluster(graph_of(pairs, old), seed=seed, **given).to_frame()["cluster"]
            fresh = cluster(whole, seed=seed + 10, **given)
            found, frozen = (
                cluster(whole, previous=ids, frozen=frozen, seed=seed + 20, **given)
                for frozen in (False, True)
            )
            again = [
                changed(cluster(whole, previous=x.to_frame()["cluster"], seed=seed + 30, **given))
                for x in (fresh, found)
            ]
            rows.append([changed(found), changed(frozen), found.cost / fresh.cost, max(again)])
        moved, held, ratio, again = np.max(rows, axis=0)
        show(name, f"{moved:.2%}", f"{held:.2%}", f"{ratio:.4f}", f"{again:.3%}")


def margins():
    """A record is wrong if its entity is not most of its cluster, or it lost most of that."""
    header("Records", "Wrong: lowest 2%", "The rest", "Ratio", "Not exactly its entity: ratio")
    for name, pairs, truth, given in record_sets():
        frame = (
            cluster(graph_of(pairs, truth.index), seed=0, **given).to_frame().assign(entity=truth)
        )
        shared, *sizes = (
            frame.groupby(by)["margin"].transform("size")
            for by in (["cluster", "entity"], "cluster", "entity")
        )
        shuffled = frame["margin"].sample(frac=1, random_state=0)
        is_low = (shuffled.rank(method="first") <= 0.02 * len(frame))[frame.index]
        wrong, inexact = 2 * shared <= np.maximum(*sizes), shared < np.maximum(*sizes)
        low, rest = wrong[is_low].mean(), wrong[~is_low].mean()
        strict = inexact[is_low].mean() / inexact[~is_low].mean()
        show(name, f"{low:.1%}", f"{rest:.1%}", f"{low / rest:.1f}", f"{strict:.1f}")


def scale(pairs=10**7):
    cluster(graphs.scored_records(1000)[0], missing=0)
    header("Blocks", "Pairs", "Ours", "GAEC+KL", "Speed-up", "Cost / its cost")
    for block, density in ((20, 0.25), (12, 1.0), (45, 0.8)):
        n = int(2 * pairs / (density * (block - 1)))
        A = graphs.scored_records(n, block, density)[0]
        ours, found = timed(lambda _, A=A: cluster(A, missing=0).cost)
        theirs, labels = peers.gaec_kl(A)
        times = f"{ours:.1f} s", f"{theirs:.1f} s", f"{theirs / ours:.1f}x"
        ratio = found / cost_of(A, labels, missing=0)
        show(f"{block} records, {density:.0%} scored", A.nnz // 2, *times, f"{ratio:.4f}")


def matching():
    cluster(graphs.star([1.0, 2.0]), missing=0, one_per=[0, 1, 1])
    header("Records", "Candidates", "Ours", "SciPy", "Weight / the best")
    rng = np.random.default_rng(0)
    for n, candidates in ((50, 50), (1000, 30), (10_000, 30)):
        u = np.arange(n).repeat(candidates)
        v = np.concatenate([rng.choice(n, candidates, replace=False) for _ in range(n)])
        w = rng.uniform(0.05, 0.5, len(u))
        A, sources = graphs.matrix(2 * n, u, n + v, w), np.arange(2 * n) // n
        ours, found = timed(lambda _, A=A, x=sources: cluster(A, missing=0, one_per=x))
        costs = sparse.hstack([sparse.csr_array((1 - w, (u, v))), sparse.eye_array(n)], "csr")
        theirs, best = timed(lambda _, costs=costs: min_weight_full_bipartite_matching(costs))
        ratio = (w.sum() - found.cost) / (n - costs[best].sum())
        show(f"{n:,} by {n:,}", candidates, f"{ours:.3f} s", f"{theirs:.3f} s", f"{ratio:.9f}")


def hub_cases():
    """(name, graph, constraints, the optimum or None)"""
    rng = np.random.default_rng(0)
    for k in (30, 3000):
        w = rng.uniform(0.1, 1, 2 * k)
        apart = {"cannot_link": 1 + np.arange(2 * k).reshape(-1, 2)}
        yield f"Star, {k:,} parted pairs", graphs.star(w), apart, w.reshape(-1, 2).min(1).sum()
    for first in (1.0, 100.0):
        w = np.append(first, rng.normal(0.3, 1, 99_999))
        apart = {"cannot_link": np.c_[np.ones(50_000, int), 2 + np.arange(50_000)]}
        yield f"Star, a leaf of {first:g} parted from half", graphs.star(w), apart, first
    w = rng.normal(0.3, 1, 25_000)
    for count in (10_000, 1000, 20):
        groups = np.arange(len(w) + 1) % count
        kept = pd.Series(w.clip(0)).groupby(groups[1:]).max().drop(0).sum()
        yield f"Star, {count:,} groups", graphs.star(w), {"one_per": groups}, w.clip(0).sum() - kept
    u, v = rng.integers(20_000, size=(2, 100_000))
    A = graphs.simple(20_000, u, v, rng.normal(0.3, 1, len(u)))
    apart = np.array(sparse.triu(A).nonzero()).T[::10]
    yield "Random, every tenth edge parted", A, {"cannot_link": apart}, None
    yield "Random, 500 groups", A, {"one_per": np.arange(20_000) % 500}, None


def hubs():
    warnings.filterwarnings("ignore", "no pair is negative")
    for given in ({}, {"one_per": np.arange(512) % 2 + np.arange(512) % 3}):
        cluster(graphs.noisy_lattice(8, 6), missing=0, **given)
    header("Graph", "Time", "Without constraints", "Cost / optimum", "With time_limit=1")
    for name, A, given, best in hub_cases():
        free, _ = timed(lambda seed, A=A: cluster(A, missing=0, seed=seed))
        time, found = timed(lambda seed, A=A, x=given: cluster(A, missing=0, seed=seed, **x))
        limited, _ = timed(lambda _, A=A, x=given: cluster(A, missing=0, time_limit=1, **x))
        ratio = f"{found.cost / best:.4f}" if best else f"cost {found.cost:,.0f}"
        show(name, f"{time:.2f} s", f"{free:.2f} s", ratio, f"{limited:.2f} s")


if __name__ == "__main__":
    common.main(updates, margins, scale, matching, hubs)
