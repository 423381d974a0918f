import pickle
import warnings

import networkx as nx
import numpy as np
import pytest

import graphs
import nx_sublinear as nxs

A, ENTITIES = graphs.scored_records(1800, strays=0.1)
A.data = 4 * A.data + 7  # Neither 0 nor 0.5 is the right threshold.
BEST = max(
    graphs.pair_scores(
        nxs.cluster_lp_correlation_clustering(A, threshold=x, seed=0).labels, ENTITIES
    )[2]
    for x in (5, 6, 7, 8)
)


class Judge:
    def __init__(self, error=0.0, seed=0):
        self.batches, self.error, self.rng = [], error, np.random.default_rng(seed)

    def __call__(self, pairs):
        self.batches.append(pairs)
        u, v = np.transpose(pairs)
        return (ENTITIES[u] == ENTITIES[v]) != (self.rng.random(len(u)) < self.error)


def f1(found):
    return graphs.pair_scores(found.labels, ENTITIES)[2]


@pytest.mark.parametrize("seed", range(3))
def test_answers_beat_the_best_threshold(seed):
    found = nxs.review(A, judge := Judge(), seed=seed)
    asked = [frozenset(pair) for batch in judge.batches for pair in batch]
    assert len(set(asked)) == len(asked) == found.queries.judge == len(found.questions) == 1000
    assert len(judge.batches) <= 12
    assert 6 < found.threshold < 8
    assert f1(found) > BEST + 0.015
    given = {"threshold": found.threshold, "missing": found.missing}
    assert found.cost == nxs.correlation_clustering_cost(A, found, **given)


@pytest.mark.parametrize("seed", range(3))
def test_wrong_answers_do_little_harm(seed):
    assert f1(nxs.review(A, Judge(0.1, seed), seed=seed)) > BEST - 0.005


@pytest.mark.parametrize("seed", range(3))
def test_the_manuals_recipe_gives_a_threshold_near_the_best(seed):
    threshold = nxs.review(A, Judge(), max_queries=400, seed=seed).threshold
    assert f1(nxs.cluster_lp_correlation_clustering(A, threshold=threshold, seed=0)) > BEST - 0.02


def test_probabilities_that_pile_up_at_both_ends():
    chances = A.copy()
    chances.data = 1 / (1 + np.exp(2 * (6 - A.data)))
    found = nxs.review(chances, Judge())
    assert 0.5 < found.threshold < 0.98
    assert f1(found) > BEST


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("steepness", [2, 6])
def test_percentages_that_nearly_all_pile_up_at_one_end(side, steepness):
    """The few scores at the other end are no outliers, but the other side of the threshold."""
    rng, entities = np.random.default_rng(0), np.arange(3000) // 6
    inner = [x + np.arange(0, 3000, 6)[:, None] for x in np.triu_indices(6, 1)]
    others = rng.integers(3000, size=(2, 60_000 if side < 0 else 900))
    u, v = (np.append(*ends) for ends in zip(inner, others))
    odds = rng.normal(np.where(entities[u] == entities[v], 3, -3))
    percentages = graphs.simple(3000, u, v, 100 / (1 + np.exp(-steepness * odds)))
    found = nxs.review(
        percentages, lambda pairs: np.equal(*entities[np.transpose(pairs)]), max_queries=400, seed=0
    )
    assert 1 < found.threshold < 99
    assert graphs.pair_scores(found.labels, entities)[2] > 0.99


def test_distances_in_place_of_scores_get_a_warning():
    with pytest.warns(RuntimeWarning, match="If the weights are distances, negate them"):
        nxs.review(-A, Judge(), max_queries=400)


@pytest.mark.parametrize("threshold", [None, 0])
@pytest.mark.parametrize("answer", [True, False])
def test_a_judge_with_one_answer_gets_a_warning(answer, threshold):
    scores = graphs.scored_records(1800, strays=0.1)[0]
    with pytest.warns(RuntimeWarning, match="the judge or the scores are poor"):
        nxs.review(scores, lambda pairs: [answer] * len(pairs), threshold=threshold)


def test_a_judge_who_guesses_gets_a_warning():
    with warnings.catch_warnings(record=True, action="always") as caught:
        for seed in range(20):
            nxs.review(A, Judge(0.5, seed), max_queries=400, seed=seed)
    assert sum("the judge or the scores are poor" in str(x.message) for x in caught) >= 18


@pytest.mark.filterwarnings("error")
def test_a_table_of_sure_matches_gets_no_warning():
    pairs = A.tocoo()
    is_sure = (ENTITIES[pairs.row] == ENTITIES[pairs.col]) & (pairs.data > 7)
    sure = graphs.simple(1800, pairs.row[is_sure], pairs.col[is_sure], pairs.data[is_sure])
    assert nxs.review(sure, Judge()).questions["same"].mean() > 0.95


def test_one_wrong_answer_merges_no_two_groups():
    G = nx.barbell_graph(8, 0)
    G.add_weighted_edges_from((u, u + 8, -1) for u in range(8))
    answers = {(u, v): u // 8 == v // 8 for u, v in G.edges} | {(0, 8): True}
    assert sorted(map(len, nxs.review(G, answers=answers, threshold=0))) == [8, 8]


def test_the_same_answers_give_the_same_clusters_in_any_order():
    found = nxs.review(A, Judge(), max_queries=400)
    again = nxs.review(A, judge := Judge(), answers=found.questions[::-1], max_queries=400)
    assert again == found
    assert not judge.batches
    assert pickle.loads(pickle.dumps(found)).questions.equals(found.questions)


@pytest.mark.parametrize("budget", [5, 40, 400])
def test_stored_answers_give_the_same_clusters_without_the_judge(budget):
    found = nxs.review(A, Judge(), max_queries=budget)
    for cap in (0, budget):
        again = nxs.review(A, answers=found.questions, max_queries=cap)
        assert (again, again.threshold) == (found, found.threshold)


def test_a_person_works_through_the_sheets():
    found, sheets = nxs.review(A, max_queries=500), 0
    while (is_open := (sheet := found.questions)["same"].isna()).any():
        rows = sheet[is_open & (sheet.index % 10 > 0) | is_open & (is_open.sum() < 20)]
        same = Judge()(rows[["source", "target"]].to_numpy())
        sheet.loc[rows.index, "same"] = np.where(same, "Y", "n")
        found = nxs.review(A, answers=sheet.sample(frac=1, random_state=0), max_queries=500)
        sheets += 1
    assert sheets <= 14
    assert len(sheet) == 500
    assert f1(found) > BEST


def test_constraints_ids_and_settings_hold():
    before = nxs.cluster_lp_correlation_clustering(A, threshold=7, previous={0: "x"}, seed=0)
    groups = np.arange(len(ENTITIES)) % 5
    given = {"must_link": [(0, 101)], "one_per": groups, "threshold": 7, "missing": -0.3}
    found = nxs.review(A, judge := Judge(), max_queries=300, previous=before, **given)
    assert (found.threshold, found.missing) == (7, -0.3)
    assert 101 in found.cluster_of(0)
    assert all(len(set(groups[list(x)])) == len(x) for x in found)
    assert len(set(found.ids) & set(before.ids)) > len(before) / 2
    assert len(judge.batches) > 3


def test_a_judge_that_never_errs_is_followed():
    G = nx.Graph([(0, 1, {"weight": 0.99}), (2, 3, {"weight": 0.01}), (4, 5, {"weight": 0.9})])
    found = nxs.review(G, answers=[(0, 1, "no"), (2, 3, "yes")], threshold=0.5, error=0)
    assert sorted(map(sorted, found)) == [[0], [1], [2, 3], [4, 5]]


@pytest.mark.filterwarnings("ignore:the judge said yes to")
@pytest.mark.parametrize("answer", [True, False, None])
@pytest.mark.parametrize(
    "G", [nx.Graph(), nx.empty_graph(2), nx.path_graph(6), A[:99, :99] * 1e300]
)
def test_extreme_graphs_and_judges(G, answer):
    found = nxs.review(G, lambda pairs: [answer] * len(pairs), max_queries=120)
    assert len(found.questions) <= 120
    assert np.isfinite(found.threshold)
    if answer is False and isinstance(G, nx.Graph):
        assert len(found) == len(G)


@pytest.mark.parametrize("error", [-0.1, 0.5, "low"])
def test_a_bad_error(error):
    with pytest.raises(ValueError, match="error must be"):
        nxs.review(A, error=error)
