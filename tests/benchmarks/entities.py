"""The default `missing`, doubtful entities, audits and reviews. See record_sets.py for the data."""

import itertools
import multiprocessing
import warnings

import numpy as np
import pandas as pd
from scipy import sparse

import common
import graphs
import nx_sublinear as nxs
import record_sets
from common import header, show, timed

cluster = nxs.cluster_lp_correlation_clustering
warnings.filterwarnings("ignore", "no pair is negative")


def labels_of(records, **given):
    return cluster(records.A, seed=0, **{"threshold": records.threshold, **given}).labels


def missing():
    header("Records", "Chosen", "F1", "With missing=0", "With the best missing")
    for records in record_sets.all_sets():
        found = cluster(records.A, threshold=records.threshold, seed=0)
        weights = records.A.data - records.threshold
        values = -np.median(weights[weights > 0]) * np.append(0, 2.0 ** np.arange(-10, 3))
        scores = [records.f1(labels_of(records, missing=x)) for x in values]
        figures = records.f1(found.labels), scores[0], max(scores)
        show(records.name, f"{found.missing:g}", *(f"{x:.3f}" for x in figures))


MIXES = {
    "A tenth x 30": {"scales": (1, 30), "shares": (0.9, 0.1)},
    "A third x 3,000": {"scales": (1, 1, 3000)},
    "70% x 300": {"scales": (1, 300), "shares": (0.3, 0.7)},
    "90% x 100,000": {"scales": (1, 1e5), "shares": (0.1, 0.9)},
    "Anything from 1 to 10,000": {"scales": np.geomspace(1, 1e4)},
    "30% of the matches sure": {"sure": 0.3},
}


def _shortfalls(records):
    """The F1 that the default loses against missing=0, and against the best power of two."""
    weights = records.A.data[records.A.data > 0]
    low, high = np.log2(np.quantile(weights, [0.05, 0.95]))
    values = np.append(0, -(2.0 ** np.arange(low - 13, high + 2)))
    scores = [records.f1(labels_of(records, missing=x)) for x in values]
    return np.array([scores[0], max(scores)]) - records.f1(labels_of(records))


def _show_shortfalls(cases):
    header("Tables", "Count", "0.005 below missing=0", "0.02 below the best", "Mean below the best")
    for name, sets in cases.items():
        zero, best = np.array([_shortfalls(x) for x in sets]).T
        cells = (
            f"{(x > y).sum()}, at worst {x.max():.3f}" for x, y in ((zero, 0.005), (best, 0.02))
        )
        show(name, len(zero), *cells, f"{best.mean():.3f}")


def mixed_scales():
    """The default on all sets, with the scores of some entities multiplied."""

    def mixed(mix):
        for records in record_sets.all_sets():
            A = records.A.copy()
            A.data -= records.threshold
            A = graphs.on_mixed_scales(A, records.entities, seed=2, **mix)
            yield records._replace(A=A, threshold=0)

    _show_shortfalls({name: mixed(mix) for name, mix in MIXES.items()})


def random_tables():
    _show_shortfalls({"Random": map(record_sets.random_table, range(400))})


def doubt():
    """A record is misplaced if most of its cluster is of another entity."""
    header("Records", "Misplaced", "In the most doubtful 1%", "In the 1% of lowest margins")
    people = record_sets.published("people")
    for records in (people, people.matches(), record_sets.published("places", 0.5)):
        found = cluster(records.A, threshold=records.threshold, seed=0)
        frame = found.to_frame().assign(entity=records.entities)
        cells = frame.groupby(["cluster", "entity"]).size().groupby("cluster")
        misplaced, count = cells.sum() - cells.max(), len(found) // 100
        by_margin = frame.groupby("cluster")["margin"].min().nsmallest(count)
        shares = (
            misplaced[x.index[:count]].sum() / misplaced.sum() for x in (found.summary(), by_margin)
        )
        show(records.name, int(misplaced.sum()), *(f"{x:.0%}" for x in shares))


def clusterings(records):
    """Good, poor and nearly perfect clusters."""
    yield "default", labels_of(records)
    links = sparse.csr_array(records.A.multiply(records.threshold < records.A))
    yield "components", sparse.csgraph.connected_components(links)[1]
    yield "too strict", labels_of(records, threshold=np.quantile(links.data, 0.5))
    labels = np.unique(records.entities, return_inverse=True)[1]
    moved = np.random.default_rng(0).choice(len(labels), len(labels) // 300, replace=False)
    labels[moved] = labels[np.roll(moved, 1)]
    yield "nearly perfect", labels


def _honesty(runs, truths):
    """Cells: the median half-widths of precision and recall, and how often each interval holds."""
    figures = [[getattr(x, name) for x in runs] for name in ("precision", "recall", "f1")]
    widths = (np.median([np.diff(x.interval)[0] / 2 for x in xs]) for xs in figures[:2])
    held = (np.mean([graphs.holds(x, truth) for x in xs]) for xs, truth in zip(figures, truths))
    return " / ".join(f"{x:.3f}" for x in widths), " / ".join(f"{x:.1%}" for x in held)


def _audits(case, seeds=200):
    records, kind, labels = case
    truths = graphs.linked_scores(records.A, labels, records.entities)
    given = records.A, labels, records.judge()
    runs = [nxs.audit(*given, threshold=records.threshold, seed=s) for s in range(seeds)]
    error = np.quantile([abs(x.precision - truths[0]) for x in runs], 0.95)
    true = f"{truths[0]:.3f} / {truths[1]:.3f}"
    return records.name, kind, true, f"{error:.3f}", *_honesty(runs, truths)


def in_parallel(function, cases):
    with multiprocessing.get_context("spawn").Pool() as pool:
        for row in pool.imap(function, cases):
            show(*row)


def audit():
    header("Records", "Clusters", "Precision / recall", "95% of errors", "Half-widths", "Held")
    names = "febrl3", "people", "people, matches", "places", "febrl3 by MiniLM", "RLdata by Splink"
    sets = [x for x in record_sets.all_sets() if x.name in (*names, "Blocks")]
    in_parallel(_audits, [(x, *case) for x in sets for case in clusterings(x)])


def _comparisons(records, seeds=100):
    """The other clusters have the threshold at which F1 differs by as near to 0.02 as can be."""
    ours, spread = labels_of(records), np.std(records.A.data)
    rivals = [
        labels_of(records, threshold=records.threshold + spread * x / 20) for x in range(1, 21)
    ]
    gains = np.array([records.f1(ours) - records.f1(x) for x in rivals])
    theirs, gain = rivals[place := abs(abs(gains) - 0.02).argmin()], gains[place]
    given = {"against": theirs, "threshold": records.threshold}
    runs = [nxs.audit(records.A, ours, records.judge(), seed=s, **given).gain for s in range(seeds)]
    named = np.mean([x * gain > 0 for x in runs])
    clear = np.mean([min(np.multiply(x.interval, gain)) > 0 for x in runs])
    return records.name, f"{gain:+.3f}", f"{named:.0%}", f"{clear:.0%}"


def against():
    header("Records", "True gain", "The sign is right", "And the interval excludes 0")
    in_parallel(_comparisons, record_sets.whole_sets())


def known():
    """The truth of 200 entities, or of a fifth of the records."""
    header("Records", "Clusters", "Picked", "Half-widths", "Held")
    for records in (record_sets.published("people"), record_sets.published("places", 0.5)):
        entities = records.entities
        ways = {
            "entities": lambda rng, x=entities: np.isin(x, rng.choice(np.unique(x), 200, False)),
            "entities of records": lambda rng, x=entities: np.isin(x, rng.choice(x, 200)),
            "records": lambda rng, x=entities: rng.random(len(x)) < 0.2,
        }
        for (kind, labels), way in itertools.product(list(clusterings(records))[:2], ways):
            picks = (np.flatnonzero(ways[way](np.random.default_rng(s))) for s in range(100))
            given = {"threshold": records.threshold}
            runs = [
                nxs.audit(records.A, labels, truth=pd.Series(entities[x], x), **given)
                for x in picks
            ]
            show(records.name, kind, way, *_honesty(runs, graphs.pair_scores(labels, entities)))


def best_threshold(records):
    """The F1 of the best of 17 thresholds around the given one."""
    values = records.threshold + np.std(records.A.data) * np.linspace(-1, 1, 17)
    return max(records.f1(labels_of(records, threshold=x)) for x in values)


def all_judged(records):
    """The F1 if a judge that never errs decided every scored pair."""
    u, v = records.A.tocoo().coords
    same = records.entities[u] == records.entities[v]
    links = sparse.coo_array((np.ones(same.sum()), (u[same], v[same])), records.A.shape)
    return records.f1(sparse.csgraph.connected_components(links)[1])


def _overruled(records, by_margin):
    """The F1 if 1,000 answers, a tenth of them wrong, replace their scores with certain ones."""
    found = cluster(records.A, threshold=records.threshold, seed=0)
    u, v, w = sparse.find(sparse.triu(records.A))
    turns = np.random.default_rng(0).random(len(w))
    if by_margin:
        turns = np.minimum(found.margins[u], found.margins[v]) + 1e-9 * turns
    asked = np.argsort(turns)[:1000]
    same = records.judge(0.1)(list(zip(u[asked], v[asked])))
    w[asked] = records.threshold + np.where(same, 1, -1) * abs(w - records.threshold).max()
    return records.f1(labels_of(records._replace(A=graphs.simple(len(found.labels), u, v, w))))


def _reviews(records):
    best, top = best_threshold(records), all_judged(records)
    runs = [
        nxs.review(records.A, records.judge(error, 7), max_queries=budget, seed=7)
        for error in (0, 0.1)
        for budget in (1000, 4000)
    ]
    found = [records.f1(x.labels) for x in runs]
    gap = f"{(found[1] - best) / (top - best):.0%}" if top > best + 0.002 else ""
    alone = records.f1(labels_of(records, threshold=runs[0].threshold))
    others = _overruled(records, False), _overruled(records, True)
    return records.name, *(f"{x:.3f}" for x in (best, alone, top, *found, *others)), gap


def review():
    names = "1,000", "4,000", "1,000, 10% wrong", "4,000, 10% wrong", "Random", "Lowest margins"
    header("Records", "Best threshold", "The review's", "All judged", *names, "Gap closed")
    in_parallel(_reviews, record_sets.all_sets())


def _gains(seed):
    records = record_sets.random_table(seed)
    runs = (nxs.review(records.A, records.judge(x, seed), seed=seed) for x in (0, 0.1))
    return np.array([records.f1(x.labels) for x in runs]) - best_threshold(records)


def review_random_tables():
    """The F1 after 1,000 answers, less that of the best threshold, on 100 tables."""
    with multiprocessing.get_context("spawn").Pool() as pool:
        gains = np.array(pool.map(_gains, range(1000, 1100)))
    header("Wrong answers", "Mean", "Tables 0.005 below", "At worst")
    for name, x in zip(("None", "10%"), gains.T):
        show(name, f"{x.mean():+.3f}", int((x < -0.005).sum()), f"{x.min():+.3f}")


def speed(pairs=10**7):
    small = record_sets.generated()[0]
    nxs.audit(small.A, nxs.review(small.A, small.judge()), small.judge())
    records = record_sets.RecordSet("", *graphs.scored_records(int(pairs / 3.85)), 0.0)
    header("Pairs", "Clustering", "With missing=0", "summary", "audit", "review")
    seconds, found = timed(lambda _: cluster(records.A, threshold=0, seed=0))
    jobs = (
        lambda _: cluster(records.A, missing=0, seed=0),
        lambda _: found.summary(),
        lambda _: nxs.audit(records.A, found, records.judge()),
        lambda _: nxs.review(records.A, records.judge()),
    )
    show(records.A.nnz // 2, *(f"{x:.2f} s" for x in (seconds, *(timed(job)[0] for job in jobs))))


if __name__ == "__main__":
    common.main(
        missing,
        mixed_scales,
        random_tables,
        doubt,
        audit,
        against,
        known,
        review,
        review_random_tables,
        speed,
    )
