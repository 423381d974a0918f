"""Nested communities, and the lists of what an update has changed."""

import io
import pickle
import sqlite3
from contextlib import closing

import dask.dataframe as dd
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import dask_sublinear
import graphs
import igraph_sublinear
import nx_sublinear as nxs

find, nest = nxs.find_communities, nxs.nested_communities
LFR = nx.Graph(graphs.lfr(1500, 0.3)[0])
GRAPHS = {
    "LFR": LFR,
    "novel": nx.les_miserables_graph(),
    "clique": nx.complete_graph(45),
    "star": nx.star_graph(60),
    "path": nx.path_graph(300),
    "mixed": nx.disjoint_union_all([nx.complete_graph(25), nx.star_graph(30), nx.empty_graph(3)]),
    "empty": nx.Graph(),
}


def members(found):
    if isinstance(found, nxs.Communities):
        return dict(zip(found.ids, found))
    return {x: found.members(x) for x in found.ids}


def check(G, found, cap=10):
    sets, table = members(found), found.summary()
    assert len(sets) == len(found.ids)
    assert all(nx.is_connected(G.subgraph(nodes)) for nodes in sets.values())
    parents = set(table["parent"].dropna())
    for parent, children in table.dropna(subset="parent").groupby("parent"):
        assert nx.community.is_partition(
            G.subgraph(sets[parent]), [sets[x] for x in children.index]
        )
        assert len(children) > 1
    assert all((len(sets[x]) > cap) == (x in parents) for x in sets)
    for level in found.levels:
        assert nx.community.is_partition(G, level)
        assert [sets[x] for x in level.ids] == list(level)
    rows = found.to_frame()
    assert rows.groupby("cluster")["node"].agg(set).to_dict() == sets
    assert rows["parent"].isna().tolist() == (rows["level"] == 0).tolist()


def recounted(G, H, before, after):
    old, new = members(before), members(after)

    def edges(graph, nodes):
        return {
            (frozenset(e), w) for *e, w in graph.subgraph(nodes).edges(data="weight", default=1)
        }

    changed = {x for x in new if new[x] != old.get(x)}
    touched = {x for x in new if x in changed or edges(G, new[x]) != edges(H, new[x])}
    return [changed, touched, old.keys() - new.keys()]


def lists(found):
    return [set(found.changed), set(found.touched), set(found.removed)]


def edited(G, seed):
    H, rng, edges = G.copy(), np.random.default_rng(seed), list(G.edges)
    H.remove_edges_from(edges[i] for i in rng.choice(len(edges), 12))
    H.add_edges_from((edges[i] for i in rng.choice(len(edges), 8)), weight=1.5)
    H.add_edges_from((u, v) for u, v in rng.integers(len(G) + 30, size=(25, 2)).tolist() if u != v)
    H.remove_nodes_from(rng.choice(len(G), 4).tolist())
    return H


@pytest.mark.parametrize("cap", [1, 4, 10])
@pytest.mark.parametrize("name", GRAPHS)
def test_every_community_is_connected_nested_and_divided_to_the_cap(name, cap):
    G = GRAPHS[name]
    check(G, found := nest(G, max_size=cap, seed=0), cap)
    for previous in (found, found.to_frame(), pickle.loads(pickle.dumps(found))):
        again = nest(G, max_size=cap, previous=previous, seed=1)
        assert (members(again), lists(again)) == (members(found), [set()] * 3)


def test_modularity_on_the_top_level_and_within_a_community():
    found = nest(LFR, seed=0)
    assert found.modularity == pytest.approx(nx.community.modularity(LFR, found.levels[0]))
    assert found.levels[1].modularity == pytest.approx(
        nx.community.modularity(LFR, found.levels[1])
    )
    inner = LFR.subgraph(found.members(0))
    ours = nx.community.modularity(inner, [x for x in found.levels[1] if x <= set(inner)])
    assert ours > 0.9 * nx.community.modularity(
        inner, nx.community.louvain_communities(inner, seed=0)
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("function", [find, nest])
def test_the_three_lists_equal_a_recount(function, seed):
    G, before = LFR, function(LFR, seed=seed)
    for step in range(3):
        after = function(H := edited(G, 10 * seed + step), previous=before, seed=seed)
        assert lists(after) == recounted(G, H, before, after)
        G, before = H, after
    if function is nest:
        check(G, after)


def test_the_one_child_that_is_left_of_a_parent_has_not_changed():
    before = nest(G := nx.ring_of_cliques(120, 4), max_size=4, seed=0)
    table = before.summary()
    child = table.index[table["parent"] == 0][0]
    H = nx.restricted_view(G, before.members(0) - before.members(child), [])
    H = nx.restricted_view(H, [], list(nx.edge_boundary(H, before.members(child))))
    after = nest(H, max_size=4, previous=before, seed=0)
    assert after.members(child) == before.members(child)
    assert child not in after.touched
    assert lists(after) == recounted(G, H, before, after)


def through_sql(frame):
    with closing(sqlite3.connect(":memory:")) as database:
        frame.to_sql("t", database, index=frame.index.name == "node")
        return pd.read_sql("SELECT * FROM t ORDER BY digest", database)


SAVED = {
    "Parquet": lambda frame: pd.read_parquet(io.BytesIO(frame.to_parquet())),
    "Polars": lambda frame: pl.read_parquet(frame.to_parquet()),
    "CSV": lambda frame: pd.read_csv(io.StringIO(frame.to_csv())),
    "SQL": through_sql,
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("function", [find, nest])
def test_the_lists_survive_a_round_trip(function, form):
    G, H = (nx.relabel_nodes(x, "n{}".format) for x in (LFR, edited(LFR, 0)))
    before = function(G, seed=0)
    after = function(H, previous=SAVED[form](before.to_frame()), seed=0)
    expected = function(H, previous=before, seed=0)
    assert (members(after), lists(after)) == (members(expected), lists(expected))
    assert np.allclose(after.summary()["change"], expected.summary()["change"])


def test_a_heavy_inner_edge_and_a_deleted_community():
    G = nx.ring_of_cliques(4, 5)
    before = find(G, seed=0)
    G.add_edge(0, 2, weight=11)
    G.remove_nodes_from(range(10, 15))
    after = find(G, previous=before)
    assert (after.changed, after.touched, after.removed) == ([], [0], [2])
    assert after.summary()["change"].to_dict() == pytest.approx({0: 0.5, 1: 0, 3: 0})
    assert find(G, previous=before.to_frame()["cluster"]).touched is None
    assert (before.touched, before.removed) == (before.ids, [])


@pytest.mark.parametrize("name", ["LFR", "novel", "clique", "star"])
def test_one_leaf_changes_one_community_on_each_level(name):
    flat, nested = find(G := GRAPHS[name], seed=0), nest(G, seed=0)
    for v in list(G)[:: len(G) // 12]:
        H = G.copy()
        H.add_edge(v, "leaf")
        assert len(find(H, previous=flat).changed) == 1
        after = nest(H, previous=nested)
        others = [x for x in after.changed if "leaf" not in after.members(x)]
        is_full = len(nested.levels[-1].cluster_of(v)) == 10
        assert not after.removed
        assert not others or (is_full and not set(others) & set(nested.ids))


def test_small_changes_add_up():
    """One edge after another joins two cliques, and none would move a single node."""
    G = nx.disjoint_union_all([nx.complete_graph(20)] * 12)
    found, rng = find(G, seed=0), np.random.default_rng(0)
    for u, v in rng.integers(20, size=(90, 2)).tolist():
        G.add_edge(u, 20 + v)
        found = find(G, previous=found)
    assert len(found) == len(find(G, seed=0)) == 11


@pytest.mark.parametrize(("first", "second"), [(5, 0.05), (0.05, 5)])
def test_a_new_resolution_is_followed(first, second):
    G = graphs.road_grid(40)
    before, fresh = find(G, resolution=first, seed=0), find(G, resolution=second, seed=0)
    for previous in (before, before.to_frame()["cluster"]):
        assert find(G, resolution=second, previous=previous).modularity > 0.97 * fresh.modularity
    assert find(G, resolution=second, previous=before).modularity > 0.99 * fresh.modularity
    after = nest(G, resolution=second, previous=nest(G, resolution=first, seed=0))
    assert after.modularity > 0.99 * fresh.modularity


def test_a_new_cap_is_followed():
    capped = find(LFR, max_size=10, seed=0)
    assert find(LFR, previous=capped).modularity > 0.99 * find(LFR, seed=0).modularity
    before = nest(LFR, seed=0)
    for cap in (5, 30):
        check(LFR, after := nest(LFR, max_size=cap, previous=before), cap)
        assert not set(after.changed) & set(before.ids)


def groups_of_cliques(links):
    """Eight cliques of 6. ``links`` says how many edges join two of them."""
    G = nx.disjoint_union_all([nx.complete_graph(6)] * 8 + [nx.complete_graph(10)] * 30)
    G.add_edges_from(
        (6 * a + i, 6 * b + i) for (a, b), count in links.items() for i in range(count)
    )
    return G


def test_a_community_keeps_its_id_when_its_parent_splits_merges_or_gains_a_level():
    stages = [{(0, 1): 5, (2, 3): 5}, {(0, 1): 5, (2, 3): 5, (0, 2): 6, (1, 3): 6, (4, 5): 5}]
    found = nest(groups_of_cliques(stages[0]), seed=0)
    cliques = {x: nodes for x, nodes in members(found).items() if len(nodes) == 6}
    depths = []
    for links in (stages[1], stages[0], {}, stages[0]):
        check(G := groups_of_cliques(links), found := nest(G, previous=found))
        assert cliques.items() <= members(found).items()
        depths.append(tuple(found.summary()["level"][list(cliques)]))
    assert len(set(depths)) == 3


def test_flat_communities_and_text_ids_as_previous():
    flat = find(LFR, seed=0)
    found = nest(LFR, previous=flat)
    assert (found.levels[0], found.levels[0].ids) == (flat, flat.ids)
    assert find(LFR, previous=found).touched == []
    frame = found.to_frame().assign(cluster=lambda x: "c" + x["cluster"].astype(str))
    check(H := edited(LFR, 0), after := nest(H, previous=frame))
    assert set(map(type, after.ids)) == {str}
    with pytest.raises(ValueError, match="one id on several levels"):
        nest(LFR, previous=frame.assign(cluster=0))
    with pytest.raises(KeyError, match="no community has the id 'x'"):
        found.members("x")


def test_shards_and_dask():
    table = nx.to_pandas_edgelist(LFR)
    before = nest(table, memory_limit=200_000, seed=0)
    check(LFR, before)
    check(LFR, dask_sublinear.nested_communities(dd.from_pandas(table, npartitions=2), seed=0))
    after = nest(H := edited(LFR, 0), previous=before, memory_limit=200_000, seed=0)
    assert lists(after) == recounted(LFR, H, before, after)
    assert len(after.changed) < 0.4 * len(after.ids)
    check(H, after)


def test_igraph_vertices_are_matched_by_name():
    g = igraph.Graph.TupleList(GRAPHS["novel"].edges)
    before = igraph_sublinear.nested_communities(g, seed=0)
    g.delete_vertices("Napoleon")
    for previous in (before, before.to_frame()):
        assert len(igraph_sublinear.nested_communities(g, previous=previous).changed) <= 3
