"""The public clustering oracle, which labels any node from a few seeds, given or found."""

from __future__ import annotations

from collections.abc import Iterable
from operator import itemgetter
from typing import Any

import numpy as np

from ..core import Queries, largest_first
from ..hierarchy import tree_of_clusters
from ..inputs.access import SIMILARITIES, Probe, Reader
from ..inputs.nodedata import Labels, read_nodes
from ..inputs.oracles import GraphOracle, dispatchable, reading, reusable_oracle
from ..inputs.sources import DEFAULT_WEIGHT, Weight
from ..results import Dendrogram
from ..sampling import Options, find_seeds, walks_would_pay
from ..search.labels import label_whole_graph
from ..support.checks import Seed, check_choice, generator, warn
from ..support.docstrings import GraphInput, documented
from ..support.process import fork_safe_lock
from ._from_edges import CommunitySearch
from ._marks import FOLDS, Marks, leave_marks, vote

_MOST_NODES = 2**40
_MOST_HELD_OUT = 64
_tally_lock = fork_safe_lock()


class ClusteringOracle:
    """A function from a node to the label of its cluster's seeds. Threads may share it.

    Attributes
    ----------
    queries : Queries
        What the set-up and all calls since have read.

    See Also
    --------
    clustering_oracle : Builds it.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> oracle = nxs.clustering_oracle(nx.barbell_graph(9, 0), {0: "left", 17: "right"}, seed=0)
    >>> oracle(3), oracle.labels([4, 12])
    ('left', ['left', 'right'])
    """

    __module__ = "nx_sublinear"

    def __init__(
        self,
        graph: GraphOracle,
        seeds: dict[Any, Any],
        names: list[Any],
        marks: Marks | None,
        queries: Queries,
        method: str,
    ) -> None:
        self._graph, self._seeds, self._names, self._marks = graph, seeds, names, marks
        self.queries, self._method = queries, method if marks else "exact"

    def __call__(self, node: Any) -> Any:
        """Label one node.

        Parameters
        ----------
        node : hashable
            A node of the graph.

        Returns
        -------
        label or None
            A seed's label, or None where no walk from the node meets a walk from a seed.

        Raises
        ------
        ValueError
            If the node is not in the graph.
        """
        return self.labels([node])[0]

    def labels(self, nodes: Iterable[Any]) -> list[Any]:
        """Label many nodes. This is much faster than a call for each, and gives the same labels.

        Parameters
        ----------
        nodes : iterable
            Nodes of the graph.

        Returns
        -------
        list
            A seed's label or None for each, in their order.

        Raises
        ------
        ValueError
            If a node is not in the graph.
        """
        with reading(self._graph, DEFAULT_WEIGHT, SIMILARITIES) as reader:
            reader.stay_local()
            nodes = read_nodes(reader.index, nodes)
            found = {v: self._seeds.get(reader.index.name(v)) for v in nodes}
            others = [v for v, label in found.items() if label is None]
            if others and self._marks is not None:
                probe, none = Probe(reader, np.random.default_rng(0)), np.full(len(others), FOLDS)
                codes = vote(probe, self._marks, reader.index.numbers(others), none)
                found.update(zip(others, map([*self._names, None].__getitem__, codes.tolist())))
        with _tally_lock:
            self.queries += reader.queries
        return [found[v] for v in nodes]

    _labels_of = labels

    def tree(self) -> Dendrogram:
        """Build a tree over the clusters. On a large graph, further walks show their links.

        Returns
        -------
        Dendrogram
            Its leaves are the labels. Its ``cost`` is that of :func:`approx_dasgupta_cost`, for the
            whole tree in which each cluster is ordered by degree.

        Warns
        -----
        RuntimeWarning
            If the graph is seen not to be clusterable along the seeds.
        """
        options = Options(0.05, 0.95, None, self._method, 0, False, None)
        with reading(self._graph, DEFAULT_WEIGHT, SIMILARITIES) as reader:
            tree = tree_of_clusters(reader, Labels(reader, self._seeds), options)
        with _tally_lock:
            self.queries += reader.queries
        return tree

    def __repr__(self) -> str:
        counts = f"{len(self._names):,} labels, {self.queries.total:,} queries so far"
        return f"<ClusteringOracle, {counts}>"


@dispatchable
@documented(GraphInput)
def clustering_oracle(
    G: Any,
    seeds: Any = None,
    *,
    weight: Weight = DEFAULT_WEIGHT,
    method: str = "auto",
    seed: Seed = None,
    backend: str | None = None,
) -> ClusteringOracle:
    """Prepare to label any node with its cluster, without reading the whole graph.

    Parameters
    ----------
    seeds : dict, Series, table, sequence, list of sets, str or callable, optional
        Labels for some nodes of each cluster. A dict, a Series, a table with a column "node" or a
        list of sets names them. Any other form is searched for them, node by node. With none,
        walks find the clusters, and their labels are 0, 1, 2 and so on, from the largest down.
    method : {"auto", "sample"}, default "auto"
        With no seeds, ``"auto"`` reads the graph and takes its communities, if it is small or walks
        find no clusters. ``"sample"`` raises an error if they find none.
    backend : {"sublinear", "networkx"}, optional
        With ``"networkx"``, the whole graph is read, and the labels diffuse to every node at once.

    Returns
    -------
    ClusteringOracle
        Call it with a node, or pass it to any function as ``labels``. Its answer depends on the
        node and ``seed`` alone, and not on what was asked before.

    Raises
    ------
    ValueError
        If a seed is not in the graph, or ``seeds`` labels no node, or a weight is negative or
        infinite. If ``"sample"`` finds no clusters.

    Warns
    -----
    RuntimeWarning
        If seeds that are held out often get a wrong label from the others. A cluster needs two
        seeds for this test. If all seeds have the same label.

    See Also
    --------
    approx_dasgupta_cost : The cost of the tree on these clusters.
    local_community : The community around a few nodes, however many others there are.
    local_correlation_clustering : The cluster of a node from scored pairs, with no seeds.

    Notes
    -----
    This is the kind of oracle that [Kap25]_ builds on, with collisions of short walks in place of
    spectral dot products. Walks from each cluster's seeds mark the nodes that they visit, and their
    number grows as the root of n. A node gets the label whose marks its own walks meet most, with
    less credit for those at nodes of high degree. Weights are similarities, which the walks follow.

    It suits clusters that are expanders and keep most of their edges, and promises no accuracy. A
    cluster without seeds gets the label of another. Build a new oracle after the graph changes.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> oracle = nxs.clustering_oracle(nx.karate_club_graph(), {0: "Hi", 33: "Officer"}, seed=0)
    >>> oracle(5), oracle(29)
    ('Hi', 'Officer')
    """
    rng, marks = generator(seed), None
    check_choice("method", method, ("auto", "sample"))
    with reading(G, weight, SIMILARITIES) as reader:
        reader.stay_local()
        if reader.n > _MOST_NODES:
            raise ValueError(f"walks do not meet among over {_MOST_NODES:,} nodes")
        labels = Labels(
            reader, _own_seeds(reader, rng, method) if seeds is None else seeds, "seeds"
        )
        nodes, codes = labels.seeds()
        seed_count = len(nodes)
        if nodes and backend == "networkx":
            nodes, codes = list(reader.nodes), label_whole_graph(reader, labels).codes
        elif nodes and (seeds is not None or seed_count < reader.n):
            marks = _checked_marks(reader, rng, reader.index.numbers(nodes), codes)
        names = [*labels.names, None]
        known = {reader.index.name(v): names[code] for v, code in zip(nodes, codes.tolist())}
        if len(labels.names) == 1 and seed_count < reader.n:
            warn(
                f"all seeds have the label {names[0]!r}, so every node that they reach gets it. "
                "Add seeds of the other clusters, or some with one label for all the rest"
            )
    graph = reusable_oracle(G, weight, reader.source)
    return ClusteringOracle(graph, known, labels.names, marks, reader.queries, method)


def _own_seeds(reader: Reader, rng: np.random.Generator, method: str) -> dict[Any, int]:
    """Find seeds by walks, or else label all nodes by their communities."""
    if walks_would_pay(reader, method):
        if seeds := find_seeds(reader, rng):
            return dict(sorted(seeds.items(), key=itemgetter(1)))
        if method == "sample":
            raise ValueError(
                "walks found no clusters in this graph. They find up to a few dozen that are well "
                "knit. Pass method='auto' to read the graph, or seeds, or use local_community"
            )
    labels = CommunitySearch(reader.rows(), "modularity", 1, rng).fresh()
    return dict(sorted(zip(reader.index.names, largest_first(labels).tolist()), key=itemgetter(1)))


def _checked_marks(
    reader: Reader, rng: np.random.Generator, seeds: np.ndarray, codes: np.ndarray
) -> Marks:
    """Walk from the seeds, and warn if seeds that are held out often get a wrong label."""
    order, sizes = np.lexsort((rng.random(len(codes)), codes)), np.bincount(codes)
    seeds, codes, probe = seeds[order], codes[order], Probe(reader, rng)
    folds = (np.arange(len(codes)) - (sizes.cumsum() - sizes)[codes]) % FOLDS
    marks = leave_marks(probe, seeds, codes * FOLDS + folds)
    tested = rng.permutation(np.flatnonzero(sizes[codes] > 1))[:_MOST_HELD_OUT]
    right = np.count_nonzero(vote(probe, marks, seeds[tested], folds[tested]) == codes[tested])
    chance = 1 / max(len(sizes), 2)
    if right < (1 + chance) / 2 * len(tested):
        warn(
            f"the graph does not fit these seeds: only {right} of {len(tested)} that were held out "
            "got their own label from the others, so expect as many wrong labels elsewhere"
        )
    return marks
