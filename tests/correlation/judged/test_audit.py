import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.sparse.csgraph import connected_components

import graphs
import nx_sublinear as nxs

A, ENTITIES = graphs.scored_records(2400, strays=0.1)
GOOD = nxs.cluster_lp_correlation_clustering(A, threshold=0, seed=0).labels
POOR = connected_components(A > 0.9)[1]
NEARLY = np.where(np.arange(len(GOOD)) % 300, ENTITIES, ENTITIES + 1)


def judge(pairs):
    return [ENTITIES[u] == ENTITIES[v] for u, v in pairs]


def figures(report):
    return report.precision, report.recall, report.f1


@pytest.mark.parametrize("labels", [GOOD, POOR, NEARLY], ids=["good", "poor", "nearly perfect"])
def test_intervals_hold_and_are_narrow(labels):
    truths = graphs.linked_scores(A, labels, ENTITIES)
    runs = [figures(nxs.audit(A, labels, judge, seed=seed)) for seed in range(40)]
    for estimates, truth in zip(zip(*runs), truths):
        assert sum(graphs.holds(x, truth) for x in estimates) >= 36
        assert np.mean(estimates) == pytest.approx(truth, abs=0.02)
    widths = [np.diff(run[0].interval)[0] / 2 for run in runs]
    assert np.median(widths) < (0.02 if truths[0] > 0.97 else 0.05)


def test_a_budget_that_covers_all_pairs_is_exact():
    part, labels = A[:48, :48], POOR[:48]
    report = nxs.audit(part, labels, judge, against=GOOD[:48], max_queries=2000)
    assert figures(report) == pytest.approx(graphs.linked_scores(part, labels, ENTITIES[:48]))
    assert report.f1.exact
    assert report.queries.judge == len(report.questions) < 2000


def test_the_better_clustering_is_named():
    rival = nxs.cluster_lp_correlation_clustering(A, threshold=0.25, seed=0).labels
    gain = graphs.pair_scores(GOOD, ENTITIES)[2] - graphs.pair_scores(rival, ENTITIES)[2]
    assert 0.01 < gain < 0.05
    runs = [nxs.audit(A, GOOD, judge, against=rival, seed=seed) for seed in range(20)]
    assert sum(graphs.holds(x.gain, gain) for x in runs) >= 18
    assert sum("better than the others" in repr(x) for x in runs) >= 18
    assert "worse than" in repr(nxs.audit(A, rival, judge, against=GOOD))
    assert nxs.audit(A, GOOD, judge, against=GOOD + 5).gain.interval == (0, 0)


def test_the_report_says_what_a_judge_cannot_see():
    report = nxs.audit(A, GOOD, judge)
    assert "cannot see matches that the pairs never link" in repr(report)
    assert report.queries.judge == report.f1.samples == 400
    assert report.queries.neighbor == A.nnz
    stored = pickle.loads(pickle.dumps(report))
    assert repr(stored) == repr(report)
    assert stored.questions.equals(report.questions)


def test_undecided_pairs_widen_the_interval():
    def shy(pairs):  # It cannot tell exactly where the clusters are wrong.
        return [
            None if POOR[u] == POOR[v] and not x else x for (u, v), x in zip(pairs, judge(pairs))
        ]

    report = nxs.audit(A, POOR, shy)
    assert graphs.holds(report.precision, graphs.pair_scores(POOR, ENTITIES)[0])
    assert "undecided" in repr(report)
    assert not report.precision.converged
    assert nxs.audit(A, POOR, shy, answers=report.questions).queries.judge == 0


def test_the_truth_of_all_records_counts_those_without_pairs():
    report = nxs.audit(A, GOOD, truth=ENTITIES, against=POOR)
    assert figures(report) == pytest.approx(graphs.pair_scores(GOOD, ENTITIES))
    assert report.gain == pytest.approx(report.f1 - graphs.pair_scores(POOR, ENTITIES)[2])
    report = nxs.audit(nx.path_graph("ab"), [{"a", "b"}], truth=[{"a", "b", "c"}])
    assert (report.precision, report.recall) == (1, 1 / 3)
    assert report.recall.exact


@pytest.mark.parametrize("way", ["entities", "entities of records", "records"])
def test_the_truth_of_some_records(way):
    truths, held = graphs.pair_scores(POOR, ENTITIES), 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        picked = rng.choice(np.unique(ENTITIES) if way == "entities" else ENTITIES, 150, False)
        is_known = rng.random(len(POOR)) < 0.3 if way == "records" else np.isin(ENTITIES, picked)
        report = nxs.audit(A, POOR, truth=pd.Series(ENTITIES)[is_known])
        held += np.array([graphs.holds(x, truth) for x, truth in zip(figures(report), truths)])
        assert ("single records" in repr(report)) == (way == "records")
    assert held.min() >= 27
    assert np.diff(report.f1.interval) < 0.35


@pytest.mark.parametrize("library", [pd, pl])
def test_splinks_clusters(library):
    pairs = {"source": ["a", "b"], "target": ["b", "c"], "weight": [3.0, 1.0]}
    columns = {"cluster_id": list("aaad"), "unique_id": list("abcd"), "city": list("xxyz")}
    report = nxs.audit(pairs, library.DataFrame(columns), lambda x: ["c" not in y for y in x])
    assert report.precision == 1 / 3
    with pytest.raises(ValueError, match="the cluster 'a' of clusters has records that are not"):
        nxs.audit(pairs, library.DataFrame({**columns, "cluster_id": list("aaaa")}), judge)


@pytest.mark.parametrize("G", [nx.Graph(), nx.empty_graph(3), nx.star_graph(3000)])
def test_extreme_graphs(G):
    for clusters in ([{v} for v in G], [set(G)]):
        report = nxs.audit(G, clusters, lambda pairs: [True] * len(pairs))
        assert report.precision == 1
        assert 0 <= report.recall <= 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"clusters": {0: 0}}, "no cluster for the node 1"),
        ({"truth": ENTITIES, "judge": judge}, "only one kind"),
        ({"truth": {"x": 1}}, "'x'"),
        ({"confidence": 2}, "confidence"),
        ({"max_queries": 0}, "max_queries"),
        ({"answers": {(0, v): True for v in range(1, 30)}}, "questions of this audit"),
    ],
)
def test_bad_arguments(given, message):
    with pytest.raises(ValueError, match=message):
        nxs.audit(A, **{"clusters": GOOD, **given})
