"""How ``previous`` finds its nodes, and which ids the user then sees."""

import copy
import io
import operator
import pickle

import dask.dataframe as dd
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import rustworkx

import dask_sublinear
import igraph_sublinear
import nx_sublinear as nxs

cluster, find = nxs.cluster_lp_correlation_clustering, nxs.find_communities
CLIQUES = nx.disjoint_union_all(map(nx.complete_graph, [5, 4, 3]))
NAMES = [f"v{v}" for v in CLIQUES]
ON_IGRAPH = igraph_sublinear.cluster_lp_correlation_clustering, igraph_sublinear.find_communities


def cliques(names=None):
    return igraph.Graph(list(CLIQUES.edges), vertex_attrs={"name": names} if names else {})


def ids(found):
    return found.to_frame()["cluster"].tolist()


@pytest.mark.parametrize("names", [NAMES, list(range(11, -1, -1))], ids=["text", "integers"])
@pytest.mark.parametrize("run", [cluster, find, *ON_IGRAPH])
def test_vertices_are_matched_by_name(run, names):
    first, frame = run(g := cliques(names)), run(g, as_frame=True)
    g.delete_vertices(range(5))
    csv = frame.to_csv().encode()
    saved = pd.read_csv(io.BytesIO(csv)), pl.read_csv(csv), pickle.loads(pickle.dumps(first))
    for previous in (first, frame, *saved):
        later = run(g, previous=previous)
        assert (ids(later), later.changed) == ([1] * 4 + [2] * 3, [])
    g.add_vertices(5)  # As many as before, and without names.
    assert ids(run(g, previous=first)) == [1] * 4 + [2] * 3 + [3, 4, 5, 6, 7]


def test_names_on_other_routes(tmp_path):
    g = cliques(NAMES)
    first, cut = cluster(g), nxs.single_linkage(g).cut(3)
    g.delete_vertices(range(5))
    by_name = first.to_frame().set_index("node_name")["cluster"]
    for previous in (cut, by_name, by_name.to_dict()):
        assert cluster(g, previous=previous).ids == [1, 2]
    assert cluster(nxs.as_oracle(g.as_directed(), undirected=True), previous=first).ids == [1, 2]
    with nxs.DynamicClustering.create(tmp_path / "db", g, missing=-1, previous=first) as entities:
        assert entities.id_of(0) == 1
    g.vs[0]["name"] = "v6"
    with pytest.raises(ValueError, match="several nodes have the name 'v6'"):
        cluster(g, previous=first)
    assert cluster(cliques(["x"] * 12), previous=first.to_frame()["cluster"]).changed == []


def test_rustworkx_keeps_its_indices_and_may_reuse_them():
    g = rustworkx.PyGraph()
    g.add_nodes_from(NAMES)
    g.add_edges_from_no_data(list(CLIQUES.edges))
    first = cluster(g)
    g.remove_nodes_from([9, 10, 11])
    assert cluster(g, previous=first.to_frame()["cluster"]).ids == [0, 1]
    assert g.add_node("new") in first[2]
    assert cluster(g, previous=first).ids == [0, 1, 3]


@pytest.mark.parametrize(
    "host",
    [
        nx.to_numpy_array,
        nx.to_scipy_sparse_array,
        lambda G: igraph.Graph.Adjacency(nx.to_numpy_array(G).tolist(), "undirected"),
        lambda G: nxs.as_oracle(nx.to_scipy_sparse_array(G), undirected=True),
    ],
)
@pytest.mark.parametrize("run", [cluster, find])
def test_fewer_positions_are_refused_and_the_advice_works(run, host):
    previous, kept = run(host(CLIQUES)), range(5, 12)
    G = host(nx.convert_node_labels_to_integers(CLIQUES.subgraph(kept)))
    for form in (previous, previous.to_frame(), list(previous)):
        with pytest.raises(ValueError, match=r"only positions.*loc\[kept\]"):
            run(G, previous=form)
    assert run(G, previous=previous.to_frame().loc[kept].reset_index(drop=True)).ids == [1, 2]
    assert run(G, previous={0: 4, -1: 9}).ids == [4, 10]


def test_the_last_ids_may_leave_a_table():
    rest = nx.to_pandas_edgelist(CLIQUES.subgraph(range(9)))
    assert cluster(rest, previous=cluster(CLIQUES)).ids == [0, 1]


@pytest.mark.parametrize("names", [[2, 0, 1], [7, 0, 3], ["c", "a", "b"], [2**60, 0, 1]])
def test_clusters_are_named_by_their_ids(names):
    previous = np.array(names, object).repeat([5, 4, 3]).tolist()
    ours, theirs = find(CLIQUES, previous=previous), ON_IGRAPH[1](cliques(), previous=previous)
    for found in (ours, theirs):
        sizes = nxs.approx_contracted_graph(CLIQUES, found).nodes("size")
        assert dict(sizes) == dict(zip(names, [5, 4, 3]))
        assert [found.ids[place] for place in found.labels] == previous
        assert {x: len(c) for x, c in zip(found.ids, found, strict=True) if c} == dict(sizes)
    assert nxs.clustering_oracle(CLIQUES, ours)(0) == names[0]
    for v, (place, name) in enumerate(zip(theirs.membership, previous)):
        assert v in theirs[place]
        assert place == name if name in range(10) else place not in names


def test_previous_must_share_a_node_with_the_graph(tmp_path):
    edges = dd.from_pandas(nx.to_pandas_edgelist(CLIQUES), npartitions=1)
    for run in (
        lambda x: cluster(CLIQUES, previous=x),
        lambda x: find(CLIQUES, previous=x),
        lambda x: ON_IGRAPH[0](cliques(NAMES), previous=x),
        lambda x: dask_sublinear.cluster_lp_correlation_clustering(edges, previous=x),
        lambda x: nxs.DynamicClustering.create(tmp_path / "db", CLIQUES, previous=x),
        lambda x: nxs.DynamicClustering.create(tmp_path / "db", previous=x),
    ):
        with pytest.raises(ValueError, match="previous has no node of the graph"):
            run({"x": 1})
    assert not list(tmp_path.iterdir())
    for previous in ("misspelt", {0: None}, [None] * 12):
        with pytest.raises(ValueError, match="gives none of them an id"):
            cluster(CLIQUES, previous=previous)


@pytest.mark.parametrize("run", [cluster, find])
def test_an_empty_previous_starts_afresh_and_an_empty_graph_retires_all_ids(run):
    for previous in ({}, [], pd.DataFrame({"node": [], "cluster": []})):
        assert run(CLIQUES, previous=previous).ids == [0, 1, 2]
    nothing = run(nx.Graph(), previous=run(CLIQUES))
    for previous in (nothing, nothing.to_frame()):
        assert run(CLIQUES, previous=previous).ids == [3, 4, 5]


def test_a_result_and_its_copies_refuse_edits():
    found, plain = cluster(CLIQUES), list(nx.connected_components(CLIQUES))
    for twin in (found, copy.copy(found), copy.deepcopy(found), pickle.loads(pickle.dumps(found))):
        for edit, *args in (
            (twin.pop,),
            (twin.sort,),
            (twin.append, {99}),
            (operator.iadd, twin, [{99}]),
            (operator.setitem, twin, 0, set()),
            (twin[0].pop,),
            (operator.ior, twin[0], {99}),
        ):
            with pytest.raises(TypeError, match="read-only"):
                edit(*args)
        assert (twin, repr(twin), ids(twin)) == (plain, repr(plain), ids(found))
    assert sorted(found, key=len) == plain[::-1]
    assert {type(x) for x in (set(found[0]), found[0] | found[1], copy.copy(found[0]))} == {set}
    theirs = nx.community.louvain_communities(CLIQUES, seed=0, backend="sublinear")
    assert (type(theirs), type(theirs.pop())) == (list, set)
