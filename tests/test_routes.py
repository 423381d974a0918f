"""One awkward table gives the same nodes, weights and cost on every route."""

import csv
import itertools
import math
import tempfile
from collections import defaultdict
from pathlib import Path

import dask
import dask.dataframe as dd
import igraph
import networkit
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx
from hypothesis import example, given, settings
from hypothesis import strategies as st

import dask_sublinear
import graphs
import nx_sublinear as nxs
from nx_sublinear.search.shards import Footprint

pytestmark = pytest.mark.filterwarnings(
    "ignore:no pair is negative", "ignore:the weights look like"
)
NAMES = {
    "from 0": int,
    "with gaps": lambda i: 1001 * i - 2000,
    "large": lambda i: 2**62 + i,
    "text": lambda i: ["007", "7", "a, b", "é", "#", "x"][i],
}
ROWS = st.lists(
    st.tuples(
        st.integers(0, 5), st.integers(0, 5), st.sampled_from([0.125, 0.375, 0.5, 0.875, 4, 5])
    ),
    min_size=1,
    max_size=14,
)
SCORING = {"threshold": 0.5, "missing": -0.25}
TINY = {"memory_limit": 100_000}


@pytest.fixture(autouse=True)
def _no_graph_fits_the_tiny_limit(monkeypatch):
    monkeypatch.setattr(Footprint, "fits", lambda self, entries, n, limit: limit > 100_000)


class Model:
    """What the manual says that the rows mean."""

    def __init__(self, rows):
        self.nodes = sorted({v for row in rows for v in row[:2]})
        arcs = defaultdict(list)
        for u, v, w in rows:
            arcs[u, v].append(w)
        both = {(u, v): (arcs[u, v], arcs[v, u]) for u, v in itertools.combinations(self.nodes, 2)}
        self.pairs = {pair: sides for pair, sides in both.items() if any(sides)}

    def graph(self, combine):
        G = nx.empty_graph(self.nodes)
        G.add_weighted_edges_from((*pair, combine(*sides)) for pair, sides in self.pairs.items())
        return G

    def forest(self):
        return nx.minimum_spanning_tree(self.graph(lambda a, b: min(a + b))).size("weight")

    def summed(self):
        return self.graph(lambda a, b: max(sum(a), sum(b)))

    def cost(self, clusters):
        scores = self.graph(lambda a, b: np.mean(a + b))
        home = {v: i for i, cluster in enumerate(clusters) for v in cluster}
        weights = (
            (scores[u][v]["weight"] - 0.5 if scores.has_edge(u, v) else -0.25, home[u] == home[v])
            for u, v in itertools.combinations(self.nodes, 2)
        )
        return sum(abs(w) for w, is_inside in weights if is_inside != (w > 0))


def hosts(rows, nodes, folder):
    """Yield (the library, the graph, keywords, what it calls each node) for each route.

    A new route joins this list.
    """
    table, places = pd.DataFrame(rows, columns=graphs.COLUMNS), {v: i for i, v in enumerate(nodes)}
    store = nxs.GraphOracle.from_edges(table, path=folder / "store")
    for keywords in ({}, TINY):
        yield nxs, table, keywords, None
        yield nxs, store, keywords, None
        yield dask_sublinear, dd.from_pandas(table, npartitions=2), keywords, None
    table.to_csv(folder / "rows.csv", index=False, quoting=csv.QUOTE_NONNUMERIC)
    yield nxs, nxs.GraphOracle.from_edges(folder / "rows.csv", nodes=nodes), {}, None
    arcs = [(places[u], places[v], w) for u, v, w in rows]
    in_networkx, in_rustworkx = nx.empty_graph(len(nodes), nx.MultiDiGraph), rustworkx.PyDiGraph()
    in_networkx.add_weighted_edges_from(arcs)
    in_rustworkx.add_nodes_from(nodes)
    in_rustworkx.add_edges_from(arcs)
    in_igraph = igraph.Graph(len(nodes), [x[:2] for x in arcs], directed=True)
    in_igraph.es["weight"] = [x[2] for x in arcs]
    in_networkit = networkit.Graph(len(nodes), weighted=True, directed=True)
    for arc in arcs:
        in_networkit.addEdge(*arc)
    for G in (in_networkx, in_igraph, in_rustworkx, in_networkit):
        yield nxs, nxs.as_oracle(G, undirected=True), {}, nodes


@pytest.mark.slow
@settings(max_examples=6)
@given(ROWS, st.sampled_from(list(NAMES)))
@example([(0, 1, 0.875), (0, 1, 0.875), (1, 2, 0.875), (2, 1, 0.375), (4, 4, 5)], "with gaps")
@example([(0, 1, 5), (1, 0, 4), (1, 2, 5), (2, 1, 5), (1, 2, 0.125), (3, 2, 4), (2, 3, 5)], "text")
def test_all_routes_agree(rows, naming):
    rows = [(NAMES[naming](u), NAMES[naming](v), float(w)) for u, v, w in rows]
    model = Model(rows)
    summed, best = model.summed(), None
    with tempfile.TemporaryDirectory() as folder, dask.config.set(scheduler="sync"):
        for library, G, keywords, names in hosts(rows, model.nodes, Path(folder)):

            def named(sets, names=names):
                return [{names[v] for v in x} for x in sets] if names else list(sets)

            assert library.approx_mst_weight(G) == pytest.approx(model.forest())
            found = library.cluster_lp_correlation_clustering(G, seed=0, **SCORING, **keywords)
            assert list(names or found.nodes) == model.nodes
            assert found.cost == pytest.approx(model.cost(named(found)))
            assert found.cost == pytest.approx(best := best or found.cost) or keywords
            if library is nxs and not keywords:
                near = nxs.local_correlation_clustering(G, found.nodes, **SCORING)
                assert near.cost == pytest.approx(best)
            tree = library.hierarchical_clustering(G, seed=0, **keywords)
            assert tree.cost == pytest.approx(nxs.dasgupta_cost(summed, tree.linkage))
            if summed.size():
                found = library.find_communities(G, seed=0, **keywords)
                assert found.modularity == pytest.approx(
                    nx.community.modularity(summed, named(found))
                )
        table = pd.DataFrame(rows, columns=graphs.COLUMNS)
        for i, (first, later) in enumerate([(table, None), (None, table), (None, rows)]):
            with nxs.DynamicClustering.create(f"{folder}/{i}.db", first, **SCORING) as entities:
                entities.update(later)
                clusters = {frozenset(entities.cluster_of(v)) for v in model.nodes}
                assert sorted(entities.to_frame().index) == model.nodes
                assert entities.cost == pytest.approx(model.cost(clusters))


@pytest.mark.parametrize("bad", [math.inf, -1.0])
def test_all_routes_refuse_a_bad_weight_beside_a_heavier_opposite_row(bad, tmp_path):
    for library, G, keywords, _ in hosts([(0, 1, 5.0), (1, 0, bad)], [0, 1], tmp_path):
        with (
            pytest.raises(ValueError, match=f"has weight {bad}"),
            dask.config.set(scheduler="sync"),
        ):
            library.find_communities(G, **keywords)


def test_a_lighter_arc_never_makes_its_pair_heavier():
    def weight(back, **keywords):
        rows = {"source": ["x", "a"], "target": ["a", "x"], "weight": [5, back]}
        return nxs.dasgupta_cost(nxs.as_oracle(rows), [[0, 1, 1, 2]], **keywords) / 2

    assert [weight(back) for back in (6, 5, 4, 0)] == [6, 5, 5, 5]
    assert weight(4, weight=lambda u, v, row: row["weight"] + 1) == 6


def test_a_pair_has_the_mean_of_its_rows_until_an_update_replaces_it(tmp_path):
    rows = {"source": list("aabc"), "target": list("bbad"), "weight": [0.9, 0.9, 0.3, 0.1]}
    with nxs.DynamicClustering.create(tmp_path / "x.db", rows, threshold=0.5) as entities:
        assert entities.explain("a")[0].score == pytest.approx(0.7)
        entities.update([("a", "b", 0.9), ("b", "a", 0.4)])
        assert entities.explain("a")[0].score == pytest.approx(0.65)
    G = nx.MultiGraph([(0, 1, {"weight": w}) for w in (1, 5)])
    assert nxs.correlation_clustering_cost(G, [0, 1], missing=0) == 3
    assert (
        nxs.cluster_lp_correlation_clustering(G, missing=0, cannot_link=[(0, 1)], **TINY).cost == 3
    )
