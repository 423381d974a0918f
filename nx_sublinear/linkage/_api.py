"""The public functions.

Each opens the graph, picks a sampler, and runs the loop of ``sampling``. The default sampler is in
``_rank``, and ``_scan`` extends it. It draws through ``_sampler``, which runs the kernel in
``_search``.
"""

from __future__ import annotations

import math
from typing import Any

from ..checks import Seed, as_float, check_choice
from ..dendrograms import Dendrogram
from ..estimate import Estimate
from ..graphs import COST, SIGNS, WEIGHT, Statistic, forest_by_networkx, minimum_forest
from ..oracles import dispatchable, reading
from ..sampling import Options, sample_until_accurate
from ..sources import Weight, WeightRule
from ._binary_search import BinarySearchSampler
from ._bounded import BoundedSampler
from ._count import BreadthFirstCounter, RootCounter, threshold_key
from ._known import KnownForest
from ._profile import Profile
from ._rank import RankSampler
from ._sampler import ForestSampler
from ._scan import ScanSampler

_NAMED = ("binary_search", "scan")
_SAMPLERS: dict[str, type[ForestSampler]] = {
    "sample": RankSampler,
    "binary_search": BinarySearchSampler,
}


@dispatchable
def approx_slc_cost(
    G: Any,
    *,
    kind: str = "distance",
    weight_range: tuple[float, float] | None = None,
    weight: Weight = "weight",
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Estimate:
    """Estimate the cost of the single-linkage hierarchy of a graph.

    With the spanning forest's weights w_1, ..., w_f in merge order, the cost is the sum of
    (f + 1 - i) w_i: the total of the costs of all the clusterings in the hierarchy [1]_.

    Parameters
    ----------
    G : graph
        An undirected graph of any type that :func:`as_oracle` takes.
    kind : {"distance", "similarity"}
        Distances merge from the smallest up, and similarities from the largest down.
    weight_range : (float, float), optional
        Limits of all weights. With them the interval holds for every graph in that range, at the
        price of many more samples. Without, a sample can miss a few very heavy edges.
    weight : str, None or callable
        The edge attribute, None for an unweighted graph, or a function ``(u, v, data)``.
    epsilon, confidence : float
        Sampling goes on until the interval at this confidence is within ``epsilon`` times the
        value on both sides.
    max_queries : int, optional
        A cap on the reads. If it binds, the interval is wider and ``converged`` is False.
    method : {"auto", "sample", "scan", "exact", "binary_search"}
        ``"sample"`` reads a small part of the graph. ``"scan"`` also reads every weight, so its
        interval holds whatever the tail. ``"auto"`` samples, and goes on to a scan or to the exact
        routine if that is predicted to be quicker. ``"binary_search"`` is the algorithm of [1]_,
        which reads far more.
    seed : int, Generator, RandomState, random.Random or None
        One seed gives one result.
    progress : bool
        Show a progress bar.
    backend : str, optional
        ``"networkx"`` gives the exact answer by NetworkX's own algorithms.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 4})])
    >>> nxs.approx_slc_cost(G)  # 2 * 1 + 1 * 4
    Estimate(6, exact, 4 queries)
    >>> cost = nxs.approx_slc_cost(nx.path_graph(50_000), seed=0)
    >>> cost.exact, cost.interval[0] <= 50_000 * 49_999 / 2 <= cost.interval[1]
    (False, True)

    References
    ----------
    .. [1] Pan Peng, Christian Sohler and Yi Xu. Sublinear Algorithms for Estimating
       Single-Linkage Clustering Costs.
    """
    options = Options(
        epsilon, confidence, max_queries, method, seed, progress, backend, named=_NAMED
    )
    return _estimate(G, COST, kind, weight_range, weight, options)[0]


@dispatchable
def approx_slc_profile(
    G: Any,
    *,
    kind: str = "distance",
    weight_range: tuple[float, float] | None = None,
    weight: Weight = "weight",
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Profile:
    """Estimate the cost of the single-linkage clustering into k clusters, for every k.

    The parameters are those of :func:`approx_slc_cost`. ``epsilon`` bounds the width of the band,
    summed over k, against the total cost.

    Returns
    -------
    Profile

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 4})])
    >>> nxs.approx_slc_profile(G)([1, 2, 3])
    array([5., 1., 0.])
    """
    options = Options(
        epsilon, confidence, max_queries, method, seed, progress, backend, named=_NAMED
    )
    total, sampler = _estimate(G, COST, kind, weight_range, weight, options, with_band=True)
    return Profile(total, sampler.reader.n, sampler.sign, sampler.forest, sampler.band)


@dispatchable
def approx_mst_weight(
    G: Any,
    *,
    kind: str = "distance",
    weight_range: tuple[float, float] | None = None,
    weight: Weight = "weight",
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Estimate:
    """Estimate the weight of a minimum spanning forest, or for similarities a maximum one.

    The parameters are those of :func:`approx_slc_cost`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.Graph([(0, 1, {"weight": 0}), (1, 2, {"weight": 2}), (0, 2, {"weight": 3})])
    >>> float(nxs.approx_mst_weight(G)), float(nxs.approx_mst_weight(G, kind="similarity"))
    (2.0, 5.0)
    """
    options = Options(
        epsilon, confidence, max_queries, method, seed, progress, backend, named=_NAMED
    )
    return _estimate(G, WEIGHT, kind, weight_range, weight, options)[0]


@dispatchable
def approx_number_connected_components(
    G: Any,
    *,
    threshold: float | None = None,
    kind: str = "distance",
    weight: Weight = "weight",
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
    threshold : float, optional
        Keep only the distances of at most this, or the similarities of at least this.
    method : {"auto", "sample", "exact", "binary_search"}
        ``"binary_search"`` is the breadth-first count on which that method is built.

    The other parameters are those of :func:`approx_slc_cost`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 4})])
    >>> nxs.approx_number_connected_components(G, threshold=1)
    Estimate(2, exact, 4 queries)
    """
    options = Options(
        epsilon, confidence, max_queries, method, seed, progress, backend, named=("binary_search",)
    )
    rule = _rule(kind, None)
    key = threshold_key(threshold, SIGNS[kind])
    counter = BreadthFirstCounter if options.method == "binary_search" else RootCounter
    with reading(G, weight, rule, options.max_queries) as reader:
        return sample_until_accurate(counter(reader, options, SIGNS[kind], key))


@dispatchable
def single_linkage(
    G: Any, *, kind: str = "distance", weight: Weight = "weight", backend: str | None = None
) -> Dendrogram:
    """The exact single-linkage hierarchy of a graph, which may be sparse or disconnected.

    The parameters are those of :func:`approx_slc_cost`.

    Returns
    -------
    Dendrogram
        For distances its heights are the weights, and for similarities the largest weight less
        each. Components join at an infinite height. Its ``cost`` is the single-linkage cost, and
        ``cut(threshold=)`` takes a weight of the graph.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 4}), (3, 4, {"weight": 2})])
    >>> nxs.single_linkage(G).cut(threshold=2)
    [{0, 1}, {2}, {3, 4}]
    """
    with reading(G, weight, _rule(kind, None)) as reader:
        edges = reader.edges(SIGNS[kind])
        if backend == "networkx":
            forest = forest_by_networkx(edges)
        else:
            forest = minimum_forest(edges, reader.workload)
        known = KnownForest(forest, SIGNS[kind], reader.queries)
        return known.dendrogram(reader.index.listed_names(), reader.workload)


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
    with reading(G, weight, _rule(kind, weight_range), options.max_queries) as reader:
        sampler = sampling(reader, options, SIGNS[kind], statistic, with_band)
        return sample_until_accurate(sampler), sampler


def _rule(kind: str, weight_range: Any) -> WeightRule:
    check_choice("kind", kind, SIGNS)
    rule = WeightRule(skip_infinite=kind == "distance")
    if weight_range is None:
        return rule
    try:
        low, high = map(as_float, weight_range)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low <= high < math.inf:
        raise ValueError(
            f"weight_range must be two finite numbers (low, high) in order, not {weight_range!r}"
        )
    return rule._replace(low=low, high=high, reason=f"outside weight_range=({low:g}, {high:g})")
