"""Updates, ids, margins and thresholds."""

import io
import pickle
import uuid

import dask.dataframe as dd
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dask_sublinear
import graphs
import igraph_sublinear
import nx_sublinear as nxs

cluster, cost_of = nxs.cluster_lp_correlation_clustering, nxs.correlation_clustering_cost


def table(*rows):
    return pd.DataFrame(rows, columns=graphs.COLUMNS)


def on_dask(pairs, **keywords):
    edges = dd.from_pandas(pairs, npartitions=2)
    return dask_sublinear.cluster_lp_correlation_clustering(edges, relabel=True, **keywords)


@pytest.fixture(params=[cluster, on_dask])
def run(request, monkeypatch):
    monkeypatch.setattr("nx_sublinear.search.shards._blocks._AMPLE_BLOCK", 8000)
    return request.param


def ids(found):
    return found.to_frame()["cluster"].to_dict()


TIE = table(("a", "b", 1), ("b", "c", 1), ("a", "c", -5))
RECORDS = table(*graphs.edge_list(graphs.scored_records(2400, ties=True)[0]))


def test_new_records_leave_the_old_ids(run):
    is_new = (RECORDS[["source", "target"]] % 100 == 7).any(axis=1)
    saved = run(RECORDS[~is_new], missing=0).to_frame().to_csv()
    previous = pd.read_csv(io.StringIO(saved), index_col="node")
    fresh = cluster(RECORDS, missing=0)
    for frozen in (False, True):
        found = run(RECORDS, missing=0, previous=previous["cluster"], frozen=frozen)
        frame = found.to_frame()
        assert frame["previous"].isna().sum() == 24
        assert (frame["cluster"] != frame["previous"]).sum() <= (0 if frozen else 12)
        assert frozen or found.cost == fresh.cost
        assert ids(found) == ids(cluster(RECORDS, missing=0, previous=previous, frozen=frozen))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("A", "missing"),
    [
        (graphs.noisy_lattice(9, 8), 0),
        (graphs.noisy_lattice(8, 8), -0.05),
        (graphs.lfr(600, 0.4, most=40)[0], None),
        (graphs.scored_records(900, ties=True, strays=0.5)[0], 0),
    ],
)
def test_the_same_graph_with_another_seed_changes_nothing(A, missing):
    first = cluster(A, missing=missing, seed=0)
    assert first.margins.min() >= -1e-9
    assert ids(cluster(A, missing=missing, previous=ids(first), seed=1)) == ids(first)


@pytest.mark.slow
@pytest.mark.parametrize("start", [np.arange(512), np.zeros(512, int), np.arange(512) % 7])
def test_a_poor_previous_clustering_is_improved(start):
    A = graphs.noisy_lattice(8, 6)
    found, fresh = (cluster(A, missing=0, previous=x, seed=0) for x in (start, None))
    assert found.cost <= 1.002 * fresh.cost


def test_a_changed_score_in_a_large_component():
    G = nx.ring_of_cliques(20, 4)
    nx.set_edge_attributes(G, 10, "weight")
    bridges = [(u, v) for u, v in G.edges if u // 4 != v // 4]
    nx.set_edge_attributes(G, dict.fromkeys(bridges, 1), "weight")
    G.add_weighted_edges_from((u, (u + 40) % 80, -0.1) for u in range(0, 40, 20))
    first = cluster(G, missing=0, seed=0)
    nx.set_edge_attributes(G, dict.fromkeys(bridges[5:7], -1), "weight")
    assert cluster(G, missing=0, previous=first, seed=1).cost == cluster(G, missing=0, seed=0).cost


@pytest.mark.parametrize("previous", [{"a": 5, "b": 5, "c": 9}, {"a": 5, "b": 9, "c": 9}])
def test_a_tie_goes_to_the_previous_clusters(run, previous):
    assert ids(run(TIE, missing=0, previous=previous)) == previous
    for how in ({"certify": True}, {"method": "exact"}):
        found = cluster(TIE, missing=0, previous=previous, **how)
        assert (ids(found), found.lower_bound) == (previous, 1)


def test_a_cluster_that_lost_its_link_splits_only_if_that_pays(run):
    previous, rest = {"a": 1, "b": 1, "c": 1, "d": 1, "gone": 1}, [("a", "b", 1), ("c", "d", 1)]
    assert len(run(table(*rest, ("a", "z", -1)), missing=0, previous=previous)) == 2
    found = run(table(*rest, ("a", "c", -1)), missing=0, previous=previous)
    assert ids(found) == {"a": 1, "b": 1, "c": 2, "d": 2}


def test_constraints_change_what_they_must(run):
    pairs = table(*[(u, v, 1) for u, v in ["ab", "bc", "ac", "de"]], ("c", "d", -1), ("a", "f", -1))
    given = {"missing": 0, "previous": dict(zip("abcdef", [1, 1, 1, 2, 2, 3]))}
    assert ids(run(pairs, must_link=[("f", "d")], **given)) == dict(
        zip("abcdef", [1, 1, 1, 2, 2, 2])
    )
    found = run(pairs, cannot_link=[("a", "b")], **given)
    assert (sorted(found.ids), found.cost, ids(found)["c"]) == ([1, 2, 3, 4], 2, 1)
    for constraint, message in [
        ({"cannot_link": [("b", "c")]}, "'b' and 'c' .* frozen cluster 1, but cannot_link"),
        ({"one_per": {"d": "x", "e": "x"}}, "frozen cluster 2, but one_per"),
        ({"must_link": [("e", "f")]}, r"\('e', 'f'\), but .* different frozen clusters"),
    ]:
        with pytest.raises(ValueError, match=message):
            run(pairs, frozen=True, **given, **constraint)


def test_frozen_clusters_stay_however_poor():
    A, previous = graphs.noisy_lattice(7, 4), {v: v % 9 for v in range(300)}
    found = cluster(A, missing=0, previous=previous, frozen=True, certify=True, seed=0)
    assert previous.items() <= ids(found).items()
    assert found.lower_bound <= found.cost == cost_of(A, found, missing=0)
    assert found.margins.min() < 0


def test_retired_ids_are_never_given_again():
    def step(*pairs, previous=None):
        rows = [(*pair, 1) for pair in pairs]
        return pickle.loads(pickle.dumps(cluster(table(*rows), previous=previous)))

    first = step("ab", "cd", "ef")
    second = step("ab", previous=first)
    assert ids(step("ab", "xy", previous=step("ab", previous=second)))["x"] == 3
    named = step("ab", previous={"a": "x", "b": "x", "c": "c"})
    assert step("ab", "cd", "ef", "xy", previous=named).ids == ["x", "c-2", "e", "x-2"]
    key = uuid.UUID(int=1)
    assert list(map(type, step("ab", "cd", previous={"a": key}).ids)) == [uuid.UUID] * 2
    assert step("ab", "cd", previous=pd.Series({"a": 4.0, "c": np.nan})).ids == [4, 5]
    assert step("ab", "cd", previous=[{"c", "d"}]).ids == [1, 0]


def test_an_old_id_goes_to_most_of_its_nodes():
    G = nx.disjoint_union_all(map(nx.complete_graph, [2, 3, 7]))
    found = cluster(G, previous=[8] * 5 + [6] * 3 + [7] * 4)
    assert [ids(found)[v] for v in (0, 2, 5)] == [9, 8, 7]


def test_bad_previous_clusterings():
    with pytest.raises(ValueError, match="pass previous"):
        cluster(TIE, missing=0, frozen=True)
    with pytest.raises(ValueError, match="previous has 2 entries for 3 nodes"):
        cluster(TIE, missing=0, previous=[0, 1])
    with pytest.raises(ValueError, match=r"no node of the graph.*'0'"):
        cluster(nx.path_graph(2), previous={"0": 0, "1": 0})
    assert cluster(nx.Graph(), previous={"a": 1}).to_frame().empty


def test_igraph_updates_from_its_own_result():
    first = igraph_sublinear.cluster_lp_correlation_clustering(igraph.Graph([(0, 1)]))
    g = igraph.Graph([(0, 1), (2, 3), (3, 4), (2, 4)])
    found = igraph_sublinear.cluster_lp_correlation_clustering(g, previous=first)
    assert (found.ids, found.cluster_of(0), found.margins.tolist()) == (
        [0, 1],
        {0, 1},
        [1, 1, 2, 2, 2],
    )


@pytest.mark.parametrize("missing", [None, 0, -0.2])
def test_margins_against_trying_every_move(run, missing, monkeypatch):
    monkeypatch.setattr("nx_sublinear.search.shards._blocks._AMPLE_BLOCK", 40)
    A = graphs.scored_records(40, 8, 0.6, ties=missing is None, strays=0.2)[0]
    pairs, group = table(*graphs.edge_list(A)), {v: v % 2 for v in range(0, 40, 5)}
    found = run(pairs, missing=missing, one_per=group, must_link=[(1, 2)])
    assert list(found.nodes) == list(range(40))
    for v in range(40):
        near = found.labels[A[[v]].indices]
        costs = [np.inf]
        for c in {*near, *[99] * (len(found.cluster_of(v)) > 1)} - {found.labels[v]}:
            moved = np.where(np.arange(40) == v, c, found.labels)
            if moved[1] == moved[2] and len({(moved[u], x) for u, x in group.items()}) == len(
                group
            ):
                costs.append(cost_of(A, moved, missing=missing) - found.cost)
        assert found.margins[v] == pytest.approx(min(costs))


def test_by_signs_alone_a_node_may_move_along_a_negative_edge(run):
    pairs = table((0, 1, 1), (0, 2, -1))
    found = run(pairs)
    assert found.margins.tolist() == [1, 1, 2]
    assert pickle.loads(pickle.dumps(cluster(pairs))).margins.tolist() == [1, 1, 2]
    assert run(pairs, previous=found).margins.tolist() == [1, 1, 2]
    assert nxs.local_correlation_clustering(pairs, [0, 2]).margins.tolist() == [1, 1, 2]


@pytest.mark.parametrize("how", [{}, {"method": "exact"}], ids=str)
def test_a_result_keeps_its_margins_in_a_pickle(how):
    found = pickle.loads(pickle.dumps(cluster(TIE, missing=0, cannot_link=[("b", "c")], **how)))
    assert found.to_frame().to_dict("list") == {"cluster": [0, 0, 1], "margin": [1, 1, np.inf]}


def test_looking_up_a_node():
    cut = nxs.single_linkage(nx.Graph([((0, 0), (0, 1)), ((1, 0), (1, 1))])).cut(2)
    assert cut.cluster_of((1, 0)) is cut[1]
    assert cut.to_frame()["cluster"].to_dict() == dict(zip(cut.nodes, [0, 0, 1, 1]))
    with pytest.raises(KeyError, match="'x'"):
        cut.cluster_of("x")
    with pytest.raises(TypeError, match="cluster_of"):
        cut.of((1, 0))


SCORED = table(("a", "b", 0.9), ("b", "c", 0.6), ("a", "c", 0.1), ("c", "d", 0.8))


@pytest.mark.parametrize("missing", [None, -0.5])
def test_a_threshold_is_subtracted(run, missing):
    shifted = SCORED.assign(weight=SCORED["weight"] - 0.5)
    expected, given = cluster(shifted, missing=missing or 0), {"threshold": 0.5, "missing": missing}
    found = run(SCORED, **given)
    assert found == expected == [{"a", "b"}, {"c", "d"}]
    assert found.cost == expected.cost == cost_of(SCORED, found, **given)
    assert nxs.solve_cluster_lp(SCORED, **given).value == pytest.approx(found.cost)
    assert len(run(SCORED.astype({"weight": np.float32}), threshold=0.8)) == 3
    with pytest.raises(ValueError, match="threshold must be"):
        run(SCORED, threshold="0.5")


@pytest.mark.slow
def test_scores_that_are_misread_get_a_warning(run):
    for given in ({"missing": 0}, {"threshold": 0}, {"missing": 0, "must_link": [("a", "d")]}):
        with pytest.warns(RuntimeWarning, match="no pair is negative.*threshold="):
            run(SCORED, **given)
    with pytest.warns(RuntimeWarning, match="no pair is negative"):
        run(SCORED[:3], missing=-1)
    for pairs in (SCORED, TIE):
        with pytest.warns(RuntimeWarning, match="look like scores.*threshold="):
            run(pairs)
    assert len(run(SCORED, missing=-1)) == 2
    assert len(run(SCORED, missing=0, cannot_link=[("a", "d")])) == 2
    for weights in ([1, 1, -1, 1], [2, 3, 4, 1], [0.5] * 4):
        assert run(SCORED.assign(weight=weights)).cost == 1


def test_mixed_scales_leave_no_move_that_gains():
    rng = np.random.default_rng(0)
    scales, shares = [-1, 1, 1e18, -1e18, 1e-9], [0.55, 0.15, 0.1, 0.1, 0.1]
    A = graphs.reweighted(graphs.scored_records(6000)[0], lambda m: rng.choice(scales, m, p=shares))
    found = cluster(A, missing=0)
    assert found.margins.min() >= 0
    assert (
        cluster(A, missing=0, previous=found, seed=1).to_frame().eval("cluster == previous").all()
    )
