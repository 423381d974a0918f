"""The parts of this package's docstrings that differ from those in ``nx_sublinear``.

The entries under Parameters serve all functions. A section titled "name: Title" replaces that
section of that function.

Parameters
----------
G : igraph.Graph
    An undirected graph, or an oracle of one from :func:`as_oracle`, which also takes a directed
    graph. Nodes are vertex ids. Any other graph gets the result that ``nx_sublinear`` gives.
weights : str, sequence, callable or None, default "weight"
    The edge attribute that holds the weights; by default ``"weight"``, if there is one. Or a
    sequence with a weight for each edge id, None for an unweighted graph, or a function
    ``(u, v, data)``, which hides an edge by returning None.

clustering_oracle: Examples
---------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(5) + igraph.Graph.Full(5) + (4, 5)
>>> igraph_sublinear.clustering_oracle(g, {0: "left", 9: "right"}, seed=0).labels([2, 7])
['left', 'right']

audit: Examples
---------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(3) + igraph.Graph.Full(3) + (2, 3)
>>> report = igraph_sublinear.audit(g, g.components(), truth=[0, 0, 0, 1, 1, 1])
>>> float(report.precision), float(report.recall)
(0.4, 1.0)

review: Returns
---------------
igraph.VertexClustering
    As from :func:`cluster_lp_correlation_clustering`, with ``questions`` too. That needs pandas.

review: Examples
----------------
>>> import igraph, igraph_sublinear
>>> def judge(pairs):
...     return [u // 2 == v // 2 for u, v in pairs]
>>> g = igraph.Graph([(0, 1), (1, 2), (2, 3)])
>>> igraph_sublinear.review(g, judge, weights=[0.9, 0.6, 0.8]).membership
[0, 0, 1, 1]

nested_communities: Examples
----------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(4) + igraph.Graph.Full(4) + (3, 4)
>>> found = igraph_sublinear.nested_communities(g, max_size=2, seed=0)
>>> [len(level) for level in found.levels]
[2, 4]

local_community: Examples
-------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(4) + igraph.Graph.Full(4) + (3, 4)
>>> igraph_sublinear.local_community(g, [5])
{4, 5, 6, 7}

local_correlation_clustering: Examples
--------------------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(3) + igraph.Graph.Full(3) + (2, 3)
>>> igraph_sublinear.local_correlation_clustering(g, [4])
[{3, 4, 5}]

approx_contracted_graph: Examples
---------------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(3) + igraph.Graph.Full(3) + (2, 3)
>>> H = igraph_sublinear.approx_contracted_graph(g, {0: "left", 5: "right"}, seed=0)
>>> H.edges["left", "right"]
{'weight': 1.0}

approx_dasgupta_cost: Examples
------------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(3) + igraph.Graph.Full(3) + (2, 3)
>>> float(igraph_sublinear.approx_dasgupta_cost(g, {0: "left", 5: "right"}, seed=0))
22.0

approx_mst_weight: Examples
---------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Ring(3)
>>> float(igraph_sublinear.approx_mst_weight(g, weights=[1, 2, 4], seed=0))
3.0

approx_mst_weight_metric: Examples
----------------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(3)
>>> float(igraph_sublinear.approx_mst_weight_metric(g, weights=[3, 4, 5], seed=0))
7.0

approx_number_connected_components: Examples
--------------------------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Ring(3)
>>> g.es["weight"] = [1, 2, 4]
>>> int(igraph_sublinear.approx_number_connected_components(g, threshold=1, seed=0))
2

approx_slc_cost: Examples
-------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Ring(3)
>>> float(igraph_sublinear.approx_slc_cost(g, weights=[1, 2, 4], seed=0))  # 2 * 1 + 1 * 2
4.0

approx_slc_cost_metric: Examples
--------------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(3)
>>> float(igraph_sublinear.approx_slc_cost_metric(g, weights=[3, 4, 5], seed=0))  # 2 * 3 + 1 * 4
10.0

approx_slc_profile: Examples
----------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Ring(3)
>>> igraph_sublinear.approx_slc_profile(g, weights=[1, 2, 4], seed=0)([1, 2, 3])
array([3., 1., 0.])

approx_steiner_bounds_metric: Examples
--------------------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(3)
>>> igraph_sublinear.approx_steiner_bounds_metric(g, weights=[3, 4, 5], seed=0)
(3.5, 7.0)

approx_tour_bounds_metric: Examples
-----------------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(3)
>>> igraph_sublinear.approx_tour_bounds_metric(g, weights=[3, 4, 5], seed=0)
(7.0, 14.0)

as_oracle: Examples
-------------------
>>> import igraph, igraph_sublinear
>>> oracle = igraph_sublinear.as_oracle(igraph.Graph.Ring(3), weights=[1, 2, 4])
>>> float(igraph_sublinear.approx_mst_weight(oracle, seed=0)), oracle.queries.total
(3.0, 6)

cluster_lp_correlation_clustering: Returns
------------------------------------------
igraph.VertexClustering
    The clusters, the largest first. After an update they are in the order of their ids, so that
    ``membership`` holds the ids. It also has the ``cost``, ``queries``, ``lower_bound``, ``lp``,
    ``nodes``, ``labels``, ``ids``, ``changed``, ``margins``, ``threshold``, ``missing``,
    ``cluster_of``, ``summary`` and ``to_frame`` of a :class:`nx_sublinear.Clustering`. Its
    modularity counts only the positive edges.

cluster_lp_correlation_clustering: Examples
-------------------------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(3) + igraph.Graph.Full(3) + (2, 3)
>>> found = igraph_sublinear.cluster_lp_correlation_clustering(g, seed=0)
>>> sorted(found), int(found.cost)
([[0, 1, 2], [3, 4, 5]], 1)

find_communities: Returns
-------------------------
igraph.VertexClustering
    The communities, the largest first. After an update they are in the order of their ids, so that
    ``membership`` holds the ids. It also has the ``modularity``, ``queries``, ``nodes``,
    ``labels``, ``ids``, ``changed``, ``touched``, ``removed``, ``cluster_of``, ``summary``,
    ``plot`` and ``to_frame`` of a :class:`nx_sublinear.Communities`.

find_communities: Examples
--------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(3) + igraph.Graph.Full(3) + (2, 3)
>>> igraph_sublinear.find_communities(g, seed=0).membership
[0, 0, 0, 1, 1, 1]

correlation_clustering_cost: Examples
-------------------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Ring(3)
>>> igraph_sublinear.correlation_clustering_cost(g, [0, 0, 1], missing=0, weights=[5, 2, -3])
2.0

cut_sparsifier: Returns
-----------------------
igraph.Graph
    On the same vertices, with their attributes. Its weights are in the edge attribute that
    ``weights`` names, or else in ``"weight"``. The reads are in ``h["queries"]``.

cut_sparsifier: Examples
------------------------
>>> import igraph, igraph_sublinear
>>> h = igraph_sublinear.cut_sparsifier(igraph.Graph.Full(100), num_edges=1000, seed=0)
>>> h.ecount(), round(sum(h.es["weight"]))
(1000, 4950)

dasgupta_cost: Examples
-----------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph([(0, 1), (1, 2)])
>>> igraph_sublinear.dasgupta_cost(g, [[0, 1, 1, 2], [3, 2, 2, 3]], weights=[2, 1])  # 2 * 2 + 1 * 3
7.0

dasgupta_lower_bound: Examples
------------------------------
>>> import igraph, igraph_sublinear
>>> round(igraph_sublinear.dasgupta_lower_bound(igraph.Graph.Full(10)))  # Any tree costs 330.
293

hierarchical_clustering: Returns
--------------------------------
CommunityDendrogram
    An ``igraph.VertexDendrogram`` whose ``as_clustering`` gives the tree's communities. Its
    ``cost`` is exact if the graph was read whole.

hierarchical_clustering: Examples
---------------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Full(3) + igraph.Graph.Full(3) + (2, 3)
>>> tree = igraph_sublinear.hierarchical_clustering(g, seed=0)
>>> tree.as_clustering().membership, float(tree.cost)
([0, 0, 0, 1, 1, 1], 22.0)

single_linkage: Returns
-----------------------
igraph.VertexDendrogram
    It also has the ``linkage``, ``cost``, ``queries`` and ``cut`` of a
    :class:`nx_sublinear.Dendrogram`. So ``cut(threshold=)`` takes a weight of the graph.

single_linkage: Examples
------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph.Ring(3)
>>> igraph_sublinear.single_linkage(g, weights=[1, 2, 4]).as_clustering(2).membership
[0, 0, 1]

single_linkage_metric: Returns
------------------------------
igraph.VertexDendrogram
    As from :func:`single_linkage`.

single_linkage_metric: Examples
-------------------------------
>>> import igraph, igraph_sublinear
>>> g = igraph.Graph(4)
>>> igraph_sublinear.single_linkage_metric(g, pos=[0, 1, 3, 7]).as_clustering(2).membership
[0, 0, 0, 1]

solve_cluster_lp: Examples
--------------------------
>>> import igraph, igraph_sublinear
>>> round(igraph_sublinear.solve_cluster_lp(igraph.Graph.Ring(5), seed=0).value, 2)
2.5
"""
