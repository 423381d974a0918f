"""The parameters that mean the same in many functions, and the papers that docstrings cite.

Parameters
----------
G : graph
    An undirected graph: a NetworkX, igraph, rustworkx or NetworKit graph, a SciPy sparse or NumPy
    adjacency matrix, a table with the columns "source" and "target", or a :class:`GraphOracle`.
kind : {"distance", "similarity"}, default "distance"
    What the weights are. Distances merge from the smallest up, and similarities from the largest
    down. Of parallel edges, the first to merge counts.
threshold : float, optional
    Keep only the distances of at most this, or the similarities of at least this.
node_weight : "degree", str, dict, Series or sequence, optional
    What each leaf counts for in the cost, in place of 1: its weighted degree, a node attribute, or
    a value for each node. No value may be negative.
missing : float, optional
    With a number of at most 0, weights count: a clustering pays the size of each weight whose sign
    it overrules. A pair with several edges has their mean, and a pair with none has this weight. So
    0 says that nothing is known of such pairs, which is the multicut problem. With neither this nor
    a ``threshold``, only signs count: a pair with an edge of positive weight is "+", and every
    other pair is "-".
must_link : pairs of nodes, optional
    Pairs that share a cluster, whatever it costs.
cannot_link : pairs of nodes, optional
    Pairs that do not share a cluster, whatever it costs. One with an end that is not in the graph
    is skipped.
one_per : dict, Series, table, sequence, list of sets or str, optional
    A group for each node, such as its source, or the node attribute that holds it. A cluster has
    at most one node of each group. A node without a group is free, and an entry for a node that is
    not in the graph is skipped.
weight : str, callable or None, default "weight"
    The edge attribute or column that holds the weights; an edge without it weighs 1. Or None for
    an unweighted graph. Or a function ``(u, v, data)``, which hides an edge by returning None.
epsilon : float, default 0.05
    Sampling goes on until both sides of the interval are within this share of the value.
confidence : float, default 0.95
    The share of runs in which the interval should hold the true value.
max_queries : int, optional
    A cap on the reads. If it ends the sampling, the interval is wider and ``converged`` is False.
    A call that needs more reads to answer at all raises ValueError.
seed : int, numpy.random.Generator, numpy.random.RandomState or random.Random, optional
    The source of randomness. One seed gives one result, on any number of threads.
memory_limit : int or str, optional
    Bytes, or a size such as ``"500MB"``, for the edges being worked on. A graph that needs more is
    clustered in shards, through temporary files. For a store or memory maps, the default is to do
    that if the graph does not fit what the process may use. Other graphs stay in memory by default.
as_frame : bool, default False
    Return the table of the result's ``to_frame()``, and never build its sets. This needs pandas.
time_limit : float, optional
    End the search after this many seconds, and return what it has found. The result then depends on
    the machine's speed. Reading the graph and pricing the result always run to their end.
progress : bool, default False
    Show a progress bar. This needs the ``plot`` extra.
backend : {"sublinear", "networkx"}, optional
    With ``"networkx"`` the answer is exact: spanning forests come from NetworkX's Kruskal, and all
    else from this library's exact routines, within their limits.
ax : matplotlib.axes.Axes, optional
    Where to draw. The default is a new figure, which needs the ``plot`` extra.

References
----------
.. [AKLP22] Arpit Agarwal, Sanjeev Khanna, Huan Li and Prathamesh Patil. "Sublinear Algorithms for
   Hierarchical Clustering." NeurIPS, 2022.
.. [BBC04] Nikhil Bansal, Avrim Blum and Shuchi Chawla. "Correlation Clustering." Machine Learning
   56, 2004.
.. [BK15] András Benczúr and David Karger. "Randomized Approximation Schemes for Cuts and Flows in
   Capacitated Graphs." SIAM Journal on Computing, 2015.
.. [Cao24] Nairen Cao, Vincent Cohen-Addad, Euiwoong Lee, Shi Li, Alantha Newman and Lukas Vogl.
   "Understanding the Cluster Linear Program for Correlation Clustering." STOC, 2024.
.. [Cao25] Nairen Cao, Vincent Cohen-Addad, Euiwoong Lee, Shi Li, David Rasmussen Lolck, Alantha
   Newman, Mikkel Thorup, Lukas Vogl, Shuyi Yan and Hanwen Zhang. "Solving the Correlation Cluster
   LP in Sublinear Time." STOC, 2025.
.. [Cla05] Aaron Clauset. "Finding Local Community Structure in Networks." Physical Review E 72,
   2005.
.. [CRT05] Bernard Chazelle, Ronitt Rubinfeld and Luca Trevisan. "Approximating the Minimum Spanning
   Tree Weight in Sublinear Time." SIAM Journal on Computing 34(6), 2005.
.. [CS09] Artur Czumaj and Christian Sohler. "Estimating the Weight of Metric Minimum Spanning Trees
   in Sublinear Time." SIAM Journal on Computing 39(3), 2009.
.. [Das16] Sanjoy Dasgupta. "A Cost Function for Similarity-Based Hierarchical Clustering."
   STOC, 2016.
.. [FF97] Michael Fay and Eric Feuer. "Confidence Intervals for Directly Standardized Rates: A
   Method Based on the Gamma Distribution." Statistics in Medicine 16(7), 1997.
.. [GR69] John C. Gower and Gavin J. S. Ross. "Minimum Spanning Trees and Single Linkage Cluster
   Analysis." Journal of the Royal Statistical Society, Series C 18(1), 1969.
.. [Kap25] Michael Kapralov, Akash Kumar, Silvio Lattanzi, Aida Mousavifar and Weronika
   Wrzos-Kaminska. "Approximating Dasgupta Cost in Sublinear Time from a Few Random Seeds." ICALP,
   2025.
.. [LMSV11] Silvio Lattanzi, Benjamin Moseley, Siddharth Suri and Sergei Vassilvitskii. "Filtering:
   A Method for Solving Graph Problems in MapReduce." SPAA, 2011.
.. [PSX25] Pan Peng, Christian Sohler and Yi Xu. "Sublinear Algorithms for Estimating Single-Linkage
   Clustering Costs." arXiv:2510.11547, 2025.
.. [TWE19] Vincent Traag, Ludo Waltman and Nees Jan van Eck. "From Louvain to Leiden: Guaranteeing
   Well-Connected Communities." Scientific Reports 9, 2019.
"""


class GraphInput:
    """The text of every function that reads a graph.

    Raises
    ------
    ValueError
        If an argument is out of range. Or if what is read has a weight that is NaN or no number,
        or an edge that its two ends do not list alike.
    TypeError
        If ``G`` is of no type that can be read as a graph.
    networkx.NetworkXNotImplemented
        If ``G`` is directed. Pass ``as_oracle(G, undirected=True)``.
    """


class Large:
    """The text of the functions that can work in shards.

    Raises
    ------
    MemoryError
        If even the numbers that shards keep for each node do not fit. It says how much they need.
    OSError
        If the folder for temporary files is full.
    """


class Scores:
    """The text of the functions of correlation clustering that take scores.

    Parameters
    ----------
    threshold : float, optional
        The score at which a pair is as likely to match as not. Weights then count: each edge weighs
        its score less this, and the data choose ``missing`` unless it is given.
    """


class Updates:
    """The text of the functions that update a clustering.

    Parameters
    ----------
    previous : Clustering, table, dict, Series, sequence or list of sets, optional
        An earlier clustering, its frame as any library reads it from a file, or a cluster id for
        some or all nodes. Nodes that have left the graph are ignored, but it is an error if none is
        left, or if nodes are only positions and there are fewer now. The search starts there,
        changes a cluster only if that lowers the cost or a constraint demands it, and carries the
        ids over to the result's ``ids``.
    frozen : bool, default False
        The nodes of ``previous`` keep their clusters and ids, and only the others are placed. A
        frozen cluster that breaks a constraint raises ValueError.
    """
