"""Summaries, plots and a notebook's tables."""

import io
from xml.etree import ElementTree

import igraph
import matplotlib.pyplot as plt
import networkx as nx
import pytest

import igraph_sublinear
import nx_sublinear as nxs

NOVEL = nx.les_miserables_graph()
ODD = ["<b>bold</b>", r"$\frac{$", "a & b", "$5 or $6", r"\(x\)", "_x^"]
MARKUP = nx.relabel_nodes(nx.barbell_graph(3, 0), dict(enumerate(ODD)))


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("function", [nxs.find_communities, nxs.nested_communities])
def test_the_summary_against_networkx(function):
    found = function(NOVEL, seed=0)
    for x, row in found.summary().iterrows():
        nodes = found.members(x) if function is nxs.nested_communities else found[x]
        inner = NOVEL.subgraph(nodes)
        assert (row["size"], row["inner_weight"]) == pytest.approx(
            (len(nodes), inner.size("weight"))
        )
        assert row["conductance"] == pytest.approx(nx.conductance(NOVEL, nodes, weight="weight"))
        degrees = dict(inner.degree(weight="weight"))
        assert [degrees[v] for v in row["central"]] == sorted(degrees.values())[::-1][:3]


def test_discs_do_not_overlap_and_lines_follow_the_weights():
    G = nx.disjoint_union_all(map(nx.complete_graph, (9, 7, 5)))
    G.add_weighted_edges_from([(0, 9, 2), (1, 16, 1)])
    ax = nxs.find_communities(G, seed=0).plot()
    a, b, c = ax.patches
    assert (a.radius / c.radius) ** 2 == pytest.approx(9 / 5)
    assert sum((a.center - b.center) ** 2) ** 0.5 > a.radius + b.radius
    wide, narrow = ax.collections[0].get_linewidths()
    assert wide > 1.5 * narrow


@pytest.mark.parametrize("G", [nx.Graph(), nx.empty_graph(1), nx.empty_graph(60)])
@pytest.mark.parametrize("function", [nxs.find_communities, nxs.nested_communities])
def test_trivial_graphs(function, G):
    found = function(G)
    assert len(found.plot().patches) == min(len(G), 40)
    assert len(found.summary()) == len(G)
    assert found._repr_html_().count("<tr>") == 1 + min(len(G), 10)


@pytest.mark.parametrize("function", [nxs.hierarchical_clustering, nxs.single_linkage])
def test_a_tree_names_its_leaves(function):
    assert {x.get_text() for x in function(NOVEL).plot().get_xticklabels()} == set(NOVEL)


def test_a_name_stays_text():
    g = igraph.Graph.TupleList(MARKUP.edges)
    results = [f(MARKUP) for f in (nxs.find_communities, nxs.nested_communities)]
    results.append(igraph_sublinear.find_communities(g))
    trees = nxs.hierarchical_clustering(MARKUP), igraph_sublinear.hierarchical_clustering(g)
    for found in (*results, *trees):
        (ax := found.plot()).figure.savefig(io.BytesIO(), format="png", dpi=20)
        texts = [x for x in (*ax.texts, *ax.get_xticklabels()) if x.get_text()]
        assert any(name in x.get_text() for x in texts for name in ODD)
        assert not any(x.get_parse_math() for x in texts)
    for found in (*results, igraph_sublinear.cluster_lp_correlation_clustering(g)):
        page = ElementTree.fromstring(found._repr_html_())
        assert all(name in "".join(page.itertext()) for name in ODD)
        assert {x.tag for x in page.iter()} <= {"div", "p", "table", "tr", "th", "td", "span"}
