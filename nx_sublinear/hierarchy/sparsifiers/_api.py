"""The public function."""

from __future__ import annotations

from typing import Any

from ...inputs.access import SIMILARITIES, read_whole_graph
from ...inputs.oracles import dispatchable, reading, same_kind
from ...inputs.sources import DEFAULT_WEIGHT, Weight
from ...sampling import Options, progress_bar
from ...support.checks import Seed, check_count
from ...support.docstrings import GraphInput, documented
from ._all_cuts import sparsify_all_cuts
from ._by_rows import pair_edges
from ._dense_cuts import WORTHWHILE, add_expander, default_size, sample_edges

# With fewer edges than this for each node, the expander would crowd out the sample.
_ROOM_FOR_EXPANDER = 8


@dispatchable
@documented(GraphInput)
def cut_sparsifier(
    G: Any,
    *,
    num_edges: int | None = None,
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.3,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Any:
    """Return a graph with fewer edges and about the same cuts.

    A graph that is read whole keeps every cut. A dense one may be sampled instead if its weights
    are all equal or its rows ``sorted_by_weight``, and then keeps its dense cuts only. A NetworkX
    or igraph graph is sampled by testing pairs, if that takes fewer reads than its rows. Parallel
    edges add up.

    Parameters
    ----------
    num_edges : int, optional
        The most edges to return, even if ``epsilon`` needs more. The default is n ln(n) /
        epsilon^2, or on a graph that is read whole as many more as its sparse cuts need.
    epsilon : float, default 0.3
        The relative error of a cut, at the default ``num_edges``.
    confidence : float, default 0.95
        A graph that is read whole keeps more edges at a higher confidence.
    max_queries : int, optional
        A cap on the reads. A call that needs more raises ValueError.
    method : {"auto", "sample", "scan", "exact"}, default "auto"
        With ``"exact"``, all edges are kept. ``"sample"`` avoids reading the graph whenever it can,
        and ``"auto"`` if that drops 30% of the edges or more. ``"scan"`` always reads it whole, and
        so keeps every cut.

    Returns
    -------
    graph
        Of the same kind as ``G``, on the same nodes. The reads are in ``H.graph["queries"]`` for
        NetworkX, ``H["queries"]`` for igraph and ``H.queries`` for SciPy.

    Raises
    ------
    ValueError
        If a weight is negative or infinite.

    See Also
    --------
    hierarchical_clustering : Builds its tree on such a graph.
    nx_sublinear.GraphSketch : A sparsifier of a stream of edges.

    Notes
    -----
    Edges are drawn at random, and reweighted so that every cut keeps its expected weight.

    Read whole, an edge's odds follow its weight over the smallest cut between its ends [BK15]_.
    Every cut is then within ``epsilon`` with high probability, and bridges are kept whole. The
    rate's constant is measured, and lower than that of the proof.

    Sampled, the odds follow the weight over the ends' weighted degrees [AKLP22]_. Cuts around
    single nodes and all denser ones come out within ``epsilon``. Sparser cuts do not, and a light
    random expander adds to them: between two cliques of 700 nodes, 30 edges came out up to 2.5
    times too heavy, and 5 edges up to 6.4 times.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> H = nxs.cut_sparsifier(nx.complete_graph(100), num_edges=1000, seed=0)
    >>> H.number_of_edges(), round(H.size("weight"))
    (1000, 4950)
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend, ("scan",))
    with (
        reading(G, weight, SIMILARITIES, options.max_queries) as reader,
        progress_bar(progress, "stages") as report,
    ):
        n, rng, edges = reader.n, options.rng, None
        most = None if num_edges is None else check_count("num_edges", num_edges)
        size = default_size(n, epsilon) if most is None else most
        spare = 3 * n // 2 if size >= _ROOM_FOR_EXPANDER * n else 0
        report(0, 1)
        if not options.reads_all:
            sample = sample_edges if reader.single_entries else pair_edges
            edges = sample(reader, options, size - spare, WORTHWHILE if method == "auto" else 1.0)
        if edges is None:
            edges = read_whole_graph(reader)
            if options.method != "exact":
                edges = sparsify_all_cuts(edges, most, epsilon, confidence, rng)
        elif spare:
            edges = add_expander(edges, epsilon, rng)
        report(1, 1)
        return same_kind(G, reader, edges)
