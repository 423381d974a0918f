"""The public functions.

Each opens the graph, picks a sampler, and runs the loop of ``sampling``. The default sampler is in
``_rank``, and ``_scan`` extends it. It draws through ``_sampler``, which runs the kernel in
``_search``.
"""

from __future__ import annotations

from typing import Any

from ..core import COST, SIGNS, WEIGHT, Estimate, Statistic, forest_by_networkx, minimum_forest
from ..inputs.oracles import dispatchable
from ..inputs.sources import DEFAULT_WEIGHT, Weight
from ..results import Dendrogram
from ..sampling import Options, sample_until_accurate
from ..support.checks import Seed
from ..support.docstrings import GraphInput, documented
from ._binary_search import BinarySearchSampler
from ._bounded import BoundedSampler
from ._count import BreadthFirstCounter, RootCounter
from ._known import KnownForest
from ._open import open_graph
from ._profile import Profile
from ._rank import RankSampler
from ._sampler import ForestSampler
from ._scan import ScanSampler

_NAMED = ("binary_search", "scan")
_SAMPLERS: dict[str, type[ForestSampler]] = {
    "sample": RankSampler,
    "binary_search": BinarySearchSampler,
}


class _ForestSampling:
    """The text of the functions that sample a spanning forest's weights.

    Parameters
    ----------
    weight_range : (float, float), optional
        Limits of all weights. With them the interval holds for every graph in that range, at the
        price of many more samples, and no pass is made over the weights.
    method : {"auto", "sample", "scan", "exact", "binary_search"}, default "auto"
        With ``"sample"``, only a small part of the graph is read. ``"auto"`` also makes one plain
        pass over the weights of a graph in memory, unless ``max_queries`` is set. It goes on to a
        scan or to the exact routine if heavy edges matter, or if that is predicted to be quicker.
        ``"scan"`` reads every edge, and settles the extreme ones. ``"binary_search"`` is the
        algorithm of [PSX25]_, which reads far more.

    Raises
    ------
    ValueError
        If a weight that is read lies outside ``weight_range``.

    Warns
    -----
    RuntimeWarning
        If sampling gives up before the interval is as narrow as ``epsilon`` asks.

    Notes
    -----
    With ``weight_range``, the interval of ``"auto"`` and ``"sample"`` is proven. Any other rests on
    a normal approximation. Where the weights went unchecked, the estimate has an ``assumed_range``,
    and edges outside that can fool it.
    """


@dispatchable
@documented(_ForestSampling, GraphInput)
def approx_slc_cost(
    G: Any,
    *,
    kind: str = "distance",
    weight_range: tuple[float, float] | None = None,
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Estimate:
    """Estimate the cost of the single-linkage hierarchy of a graph.

    Returns
    -------
    Estimate
        The cost, with its interval and a count of the reads.

    See Also
    --------
    approx_slc_profile : The cost of each level of the hierarchy.
    approx_slc_cost_metric : The same cost for points.
    single_linkage : The hierarchy itself.

    Notes
    -----
    With the spanning forest's weights w_1, ..., w_f in merge order, the cost is the total of the
    costs of all the clusterings in the hierarchy [PSX25]_::

        cost = f w_1 + (f - 1) w_2 + ... + 1 w_f

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 4})])
    >>> nxs.approx_slc_cost(G)  # 2 * 1 + 1 * 4
    Estimate(6, exact, 4 queries)
    >>> cost = nxs.approx_slc_cost(nx.path_graph(50_000), seed=0)
    >>> cost.exact, cost.interval[0] <= 50_000 * 49_999 / 2 <= cost.interval[1]
    (False, True)
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend, _NAMED)
    return _estimate(G, COST, kind, weight_range, weight, options)[0]


@dispatchable
@documented(_ForestSampling, GraphInput)
def approx_slc_profile(
    G: Any,
    *,
    kind: str = "distance",
    weight_range: tuple[float, float] | None = None,
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Profile:
    """Estimate the cost of the single-linkage clustering into k clusters, for every k.

    Parameters
    ----------
    epsilon : float, default 0.05
        Bounds the width of the band, summed over k, as a share of the total cost.

    Returns
    -------
    Profile
        A function of k, with a band around it. It also gives the number of clusters at each
        threshold.

    See Also
    --------
    approx_slc_cost : The sum of the profile.
    single_linkage : The clusters themselves.

    Notes
    -----
    With the spanning forest's weights w_1, w_2, ... in merge order, the clustering of n nodes into
    k clusters costs [PSX25]_::

        cost(k) = w_1 + ... + w_(n - k)

    The band holds for all k at once with ``weight_range``, and otherwise for each k alone.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 4})])
    >>> nxs.approx_slc_profile(G, seed=0)([1, 2, 3])
    array([5., 1., 0.])
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend, _NAMED)
    total, sampler = _estimate(G, COST, kind, weight_range, weight, options, with_band=True)
    reader = sampler.reader
    return Profile(total, reader.n, sampler.sign, sampler.forest, sampler.band, reader.precision)


@dispatchable
@documented(_ForestSampling, GraphInput)
def approx_mst_weight(
    G: Any,
    *,
    kind: str = "distance",
    weight_range: tuple[float, float] | None = None,
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Estimate:
    """Estimate the weight of a minimum spanning forest, or for similarities a maximum one.

    Returns
    -------
    Estimate
        The weight, with its interval and a count of the reads.

    See Also
    --------
    approx_mst_weight_metric : The same weight for points.
    networkx.minimum_spanning_tree : The forest itself.

    Notes
    -----
    The weight is the sum over the forest's edges, in all components. The problem of estimating it
    from a sample is that of [CRT05]_.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.Graph([(0, 1, {"weight": 0}), (1, 2, {"weight": 2}), (0, 2, {"weight": 3})])
    >>> float(nxs.approx_mst_weight(G, seed=0))
    2.0
    >>> float(nxs.approx_mst_weight(G, kind="similarity", seed=0))
    5.0
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend, _NAMED)
    return _estimate(G, WEIGHT, kind, weight_range, weight, options)[0]


@dispatchable
@documented(GraphInput)
def approx_number_connected_components(
    G: Any,
    *,
    threshold: float | None = None,
    kind: str = "distance",
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Estimate:
    """Estimate the number of connected components, to within ``epsilon`` times the node count.

    The error is additive, so this cannot tell a connected graph from one with a few components.

    Parameters
    ----------
    epsilon : float, default 0.05
        Sampling goes on until both sides of the interval are within this share of the node count.
    method : {"auto", "sample", "exact", "binary_search"}, default "auto"
        With ``"auto"``, the graph is sampled unless the exact count is predicted to be quicker.
        ``"binary_search"`` is the breadth-first count of [PSX25]_, after [CRT05]_.

    Returns
    -------
    Estimate
        The number, with its interval and a count of the reads.

    See Also
    --------
    approx_slc_profile : Its ``count`` gives the number at every threshold, from one sample.
    networkx.number_connected_components : The exact number.

    Notes
    -----
    Each component has one root, so the number is n times the share of the nodes that are roots. The
    default's interval is the binomial one for that share, widened by the searches that were cut
    short. Under a ``max_queries`` that binds, its level is approximate.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 4})])
    >>> nxs.approx_number_connected_components(G, threshold=1, seed=0)
    Estimate(2, exact, 4 queries)
    """
    options = Options(
        epsilon, confidence, max_queries, method, seed, progress, backend, ("binary_search",)
    )
    counter = BreadthFirstCounter if options.method == "binary_search" else RootCounter
    with open_graph(G, weight, kind, None, options.max_queries) as reader:
        sampler = counter(reader, options, SIGNS[kind], threshold)
        key, estimate = sampler.threshold, sample_until_accurate(sampler)
        if key != sampler.threshold and estimate.method != "exact":
            # The reads have shown that the weights are float32, which rounds the threshold
            # differently. So sample again.
            return sample_until_accurate(counter(reader, options, SIGNS[kind], threshold))
        return estimate


@dispatchable
@documented(GraphInput)
def single_linkage(
    G: Any, *, kind: str = "distance", weight: Weight = DEFAULT_WEIGHT, backend: str | None = None
) -> Dendrogram:
    """Build the exact single-linkage hierarchy of a graph, which may be sparse or disconnected.

    Returns
    -------
    Dendrogram
        For distances its heights are the weights, and for similarities the largest weight less
        each. Components join at an infinite height. Its ``cost`` is the single-linkage cost, and
        ``cut(threshold=)`` takes a weight of the graph.

    See Also
    --------
    approx_slc_profile : The cost and the number of clusters at each level, from a sample.
    hierarchical_clustering : A hierarchy of low Dasgupta cost.

    Notes
    -----
    Each step merges the two clusters with the best edge between them. So the merges are the edges
    of a minimum spanning forest, or for similarities a maximum one, in order [GR69]_. The whole
    graph is read.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 4}), (3, 4, {"weight": 2})])
    >>> nxs.single_linkage(G).cut(threshold=2)
    [{0, 1}, {2}, {3, 4}]
    """
    with open_graph(G, weight, kind) as reader:
        if backend == "networkx":
            forest = forest_by_networkx(reader.edges(SIGNS[kind]))
        else:
            forest = minimum_forest(reader.edges(SIGNS[kind]), may_shuffle=True)
        known = KnownForest(forest, SIGNS[kind], reader.queries, reader.precision)
        return known.dendrogram(reader.index.listed_names())


def _estimate(
    G: Any,
    statistic: Statistic,
    kind: str,
    weight_range: tuple[float, float] | None,
    weight: Weight,
    options: Options,
    with_band: bool = False,
) -> tuple[Estimate, ForestSampler]:
    sampling = _SAMPLERS.get(options.method, ScanSampler)
    if weight_range is not None and options.method in ("auto", "sample"):
        sampling = BoundedSampler
    with open_graph(G, weight, kind, weight_range, options.max_queries) as reader:
        sampler = sampling(reader, options, SIGNS[kind], statistic, with_band)
        return sample_until_accurate(sampler), sampler
