"""The default `missing`, and the summary of doubtful clusters."""

import itertools
import pickle

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dask_sublinear
import graphs
import igraph_sublinear
import nx_sublinear as nxs

cluster = nxs.cluster_lp_correlation_clustering
CASES = {
    "complete": graphs.resolved_records(3000, 2.5, 200, 0.97, 0.1),
    "sparse": graphs.resolved_records(3000, 2.5, 200, 0.5),
    "large, with few pairs": graphs.resolved_records(3000, 2.0, 8),
    "blocks": graphs.scored_records(3000, strays=0.1),
}
A, ENTITIES = CASES["blocks"]
TABLE = pd.DataFrame(graphs.edge_list(A), columns=graphs.COLUMNS)


def f1(found, entities):
    return graphs.pair_scores(found.labels, entities)[2]


@pytest.mark.parametrize("only_matches", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_the_choice_is_near_the_best(name, only_matches):
    A, entities = CASES[name]
    A = A.multiply(A > 0).tocsr() if only_matches else A
    found = cluster(A, threshold=0, seed=0)
    others = [cluster(A, missing=-x, seed=0) for x in (0.002, 0.01, 0.05, 0.2, 1)]
    assert f1(found, entities) > max(f1(x, entities) for x in others) - 0.02
    assert graphs.pair_scores(found.labels, entities)[0] > 0.9
    assert found.threshold == 0
    assert found.missing < 0
    assert found.cost == nxs.correlation_clustering_cost(A, found, threshold=0)
    assert found == cluster(A, missing=found.missing, seed=0)


@pytest.mark.parametrize(
    ("most_edges", "factor", "least_f1"),
    # No single value reaches an F1 of 0.9 on the two scales.
    [(100_000, 1, 0.92), (1500, 1, 0.92), (100_000, 30, 0.87), (1500, 30, 0.85)],
)
def test_every_route_chooses_alike(most_edges, factor, least_f1, monkeypatch, tmp_path):
    monkeypatch.setattr("nx_sublinear.correlation.problem._sample._MOST_NEGATIVE", most_edges)
    A = graphs.on_mixed_scales(*CASES["blocks"], scales=(1, factor))
    table = pd.DataFrame(graphs.edge_list(A), columns=graphs.COLUMNS)
    monkeypatch.setattr("nx_sublinear.correlation.problem._sample._MOST_EDGES", most_edges)
    found, g = cluster(A, threshold=0, seed=0), graphs.as_igraph(len(ENTITIES), graphs.edge_list(A))
    others = [
        cluster(A, threshold=0, memory_limit=2 * 10**6, seed=0),
        igraph_sublinear.cluster_lp_correlation_clustering(g, threshold=0),
        dask_sublinear.cluster_lp_correlation_clustering(
            dd.from_pandas(table, npartitions=3), threshold=0, n=len(ENTITIES)
        ),
        nxs.solve_cluster_lp(A[:300, :300], threshold=0).round(),
    ]
    assert others.pop().missing == cluster(A[:300, :300], threshold=0).missing
    with nxs.DynamicClustering.create(tmp_path / "file", A) as file:
        assert {x.missing for x in (found, *others, file)} == {found.missing}
    assert f1(found, ENTITIES) > least_f1


def test_a_local_query_chooses_from_its_rows_or_takes_the_value():
    G = nx.barbell_graph(10, 0)
    alone = nxs.local_correlation_clustering(G, [0], threshold=0.5)
    assert alone == [set(range(10))]
    assert alone.missing < 0
    assert alone.summary()["density"].tolist() == [1]
    small = graphs.scored_records(600)[0]
    whole = cluster(small, threshold=0)
    local = nxs.local_correlation_clustering(small, range(50), threshold=0, missing=whole.missing)
    assert local.missing == whole.missing
    assert all(x in whole for x in local)


@pytest.mark.parametrize("form", ["result", "frame"])
def test_an_update_keeps_a_value_that_still_fits(form):
    chosen = cluster(A, threshold=0, seed=0).missing
    for earlier, expected in ((chosen * 0.7, chosen * 0.7), (chosen * 1e4, chosen), (0, chosen)):
        before = cluster(A, threshold=0, missing=earlier, seed=0)
        before = before if form == "result" else before.to_frame()
        assert cluster(A, threshold=0, previous=before).missing == expected


def test_a_few_new_pairs_move_nothing_elsewhere():
    before = cluster(TABLE, threshold=0, seed=0)
    more = pd.DataFrame([(-1, -2, 3.0), (-2, -3, 1.0)], columns=graphs.COLUMNS)
    after = cluster(pd.concat([TABLE, more]), threshold=0, previous=before)
    assert after.missing == before.missing
    assert len(after.changed) == 1


@pytest.mark.parametrize("scale", [1e-200, 1e-3, 1e200])
def test_the_choice_scales_with_the_scores(scale):
    expected = cluster(A, threshold=0, seed=0).missing * scale
    assert cluster(A * scale, threshold=0, seed=0).missing == pytest.approx(
        expected, rel=1e-9, abs=0
    )


def test_pairs_that_are_certain_do_not_set_the_scale():
    table = TABLE.assign(weight=TABLE["weight"].mask(TABLE["weight"] > 0.7, 1e9))
    assert -1 < cluster(table, threshold=0, seed=0).missing < 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("factor", [100, 1000])
def test_heavy_scores_in_one_half_leave_the_other_halfs_entities_whole(factor, seed):
    n, rng = 30_000, np.random.default_rng(seed)
    entities, u = np.arange(n) // 15, np.arange(n).repeat(5)
    v = u // 15 * 15 + rng.integers(15, size=len(u))
    hub = np.zeros(n // 10, int), np.arange(1, n, 10)
    u, v = np.hstack([(u, v), rng.integers(n, size=(2, n // 4)), hub])
    scores = rng.normal(np.where(entities[u] == entities[v], 2, -2))
    mixed = graphs.simple(n, u, v, scores * np.where(u < n // 2, factor, 1))
    found, multicut = cluster(mixed, threshold=0, seed=0), cluster(mixed, missing=0, seed=0)
    assert f1(found, entities) > max(0.9, f1(multicut, entities) - 0.005)


@pytest.mark.parametrize(
    "mix",
    [
        {"scales": (1, 1000), "shares": (0.8, 0.2)},
        {"scales": (1, 100)},
        {"scales": (1, 1e6)},
        {"scales": (1, 30, 900)},
        {"sure": 0.5},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", CASES)
def test_on_mixed_scales_the_choice_is_near_the_best(name, mix):
    A, entities = CASES[name]
    A = graphs.on_mixed_scales(A, entities, **mix)
    scores = [f1(cluster(A, missing=-x, seed=0), entities) for x in (0, 0.01, 0.1, 1, 10, 1e5)]
    found = f1(cluster(A, threshold=0, seed=0), entities)
    assert found > scores[0] - 0.005
    assert found > max(scores) - 0.02


@pytest.mark.parametrize("heavy", [1, 5, 20])
@pytest.mark.parametrize(("light", "factor"), [(1, 100), (1, 1e6), (1e-150, 1e300), (1e-320, 1e9)])
def test_one_light_entity_stays_whole_among_heavy_ones(light, factor, heavy):
    G = nx.Graph([(0, 6, {"weight": -light})])
    for i in range(heavy + 1):
        weight = light * factor * (1 + i / 50) if i else light
        nx.add_cycle(G, range(6 * i, 6 * i + 6), weight=weight)
    assert sorted(map(len, cluster(G, threshold=0, seed=0))) == [6] * (heavy + 1)


def test_a_star_that_is_too_large_to_sample_whole(monkeypatch):
    monkeypatch.setattr("nx_sublinear.correlation.problem._sample._MOST_EDGES", 100)
    assert cluster(nx.star_graph(500), threshold=0.5).missing < 0


def test_probabilities_under_a_threshold_of_zero_still_warn():
    G = nx.Graph([(0, 1, {"weight": 0.001}), (2, 3, {"weight": 0.9})])
    with pytest.warns(RuntimeWarning, match="look like probabilities"):
        cluster(G, threshold=0)


def test_a_file_chooses_as_it_grows_unless_it_was_told(tmp_path):
    with nxs.DynamicClustering.create(tmp_path / "chosen") as file:
        file.update([(-1, -2, 1e9), (-1, -3, -1)])
        for start in range(0, len(TABLE), 1000):
            file.update(TABLE[start : start + 1000])
        assert -1 < file.missing < 0
        file.refresh()
        labels = file.to_frame()["cluster"].reindex(range(len(ENTITIES)))
        assert graphs.pair_scores(labels.fillna(-labels.index.to_series()), ENTITIES)[2] > 0.92
        file.refresh(missing=0)
        file.refresh(threshold=0.1)
        assert (file.threshold, file.missing) == (0.1, 0)


def recounted(members):
    rows = {}
    for name, nodes in members.items():
        pairs = [A[u, v] > 0 for u, v in itertools.combinations(nodes, 2)]
        density = np.mean(pairs) if pairs else 1
        rows[name] = len(nodes), density, len(nodes) * (1 - density) ** 2
    return pd.DataFrame.from_dict(rows, "index", columns=["size", "density", "doubt"])


def test_the_summary_equals_a_recount_on_every_route(tmp_path):
    part = A[:360, :360]
    first = cluster(part, threshold=0, previous={0: "first"}, seed=0)
    sharded = cluster(part, threshold=0, memory_limit=10**5, seed=0)
    results = first, sharded, *pickle.loads(pickle.dumps((first, sharded)))
    cases = [(x.summary(), dict(zip(x.ids, x))) for x in results]
    with nxs.DynamicClustering.create(tmp_path / "file", part) as file:
        file.update(remove_nodes=[0, 1, 2])
        cases.append((file.summary(), {x: file.members(x) for x in file.to_frame()["cluster"]}))
    for summary, members in cases:
        assert summary["doubt"].is_monotonic_decreasing
        assert len(summary) == len(members)
        assert np.allclose(summary, recounted(members).loc[summary.index])


def test_the_most_doubtful_cluster_is_the_one_that_a_stray_pair_made():
    G = nx.disjoint_union_all([nx.complete_graph(20), nx.barbell_graph(6, 0), nx.path_graph(3)])
    G.add_edge(0, 34, weight=-1)
    found = cluster(G, missing=0)
    assert found[found.summary().index[0]] == set(range(20, 32))
    assert cluster(nx.Graph(), threshold=0).summary().empty


@pytest.mark.parametrize("weight", [0.5, 0.72, 1.45])
def test_huge_entities_with_few_pairs_stay_whole(weight):
    rng = np.random.default_rng(0)
    entities = np.arange(6000) // 2000
    u = np.arange(6000).repeat(4)
    A = graphs.simple(
        6000, u, entities[u] * 2000 + rng.integers(2000, size=len(u)), np.ones(len(u))
    )
    assert f1(cluster(A * weight, threshold=0, seed=0), entities) > 0.99


def test_many_pairs_that_tie_just_above_the_threshold_do_not_set_the_scale():
    table = TABLE.assign(weight=TABLE["weight"].mask(TABLE["weight"].between(0, 0.3), 1e-4))
    assert cluster(table, threshold=0, seed=0).missing <= -0.05


def test_one_weak_pair_among_tied_scores_does_not_set_the_scale():
    matches = TABLE[TABLE["weight"] > 0].assign(weight=1.0)
    before = cluster(matches, threshold=0.5, seed=0)
    matches.iloc[0, 2] = 0.5001
    assert cluster(matches, threshold=0.5, seed=0).missing == before.missing


@pytest.mark.parametrize("mean", [0.3, 1.5, 6])
@pytest.mark.parametrize("per_record", [1, 2, 4])
def test_weak_strays_that_link_all_records_do_not_make_one_entity(per_record, mean):
    rng, n = np.random.default_rng(0), 6000
    entities = np.append(np.arange(5000) // 5, np.arange(1000, 2000))
    u, v = (x + np.arange(0, 5000, 5)[:, None] for x in np.triu_indices(5, 1))
    strays = rng.integers(n, size=(2, per_record * n))
    scores = np.append(rng.uniform(10, 40, u.size), rng.exponential(mean, per_record * n))
    A = graphs.simple(n, np.append(u, strays[0]), np.append(v, strays[1]), scores)
    assert f1(cluster(A, threshold=0, seed=0), entities) > 0.9


@pytest.mark.parametrize("weight", [0.72, 1, 1.45])
@pytest.mark.parametrize("entity", [nx.path_graph(4), nx.cycle_graph(6), nx.cycle_graph(10)])
def test_entities_that_are_chains_or_rings_do_not_fall_into_pairs(entity, weight):
    G = nx.disjoint_union_all([entity] * 50)
    nx.set_edge_attributes(G, weight, "weight")
    assert sorted(map(len, cluster(G, threshold=0, seed=0))) == [len(entity)] * 50
