"""A large clustering prints as a few lines, and a small one as its sets."""

import pprint

import networkx as nx
import pytest
from IPython.lib.pretty import pretty

import nx_sublinear as nxs


@pytest.mark.parametrize("show", [repr, str, pretty, pprint.pformat])
def test_printing(show):
    G = nx.caveman_graph(500, 3)
    G.add_node("alone")
    assert show(nxs.cluster_lp_correlation_clustering(G, certify=True)).splitlines() == [
        "Clustering of 1,501 nodes in 501 clusters",
        "  largest      3, 3, 3, 3, 3, 3, 3, 3, ...",
        "  median size  3",
        "  singletons   1",
        "  cost         Estimate(0, exact, 3,000 queries)",
        "  lower bound  0",
    ]
    one = nxs.single_linkage(nx.path_graph(300)).cut(1)
    assert show(one).startswith("Partition of 300 nodes in 1 cluster\n  largest      300\n")
    assert show(nxs.cluster_lp_correlation_clustering(nx.caveman_graph(2, 2))) == "[{0, 1}, {2, 3}]"
