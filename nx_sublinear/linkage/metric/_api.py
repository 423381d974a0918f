"""The public functions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from ...core import COST, SIGNS, WEIGHT, Estimate, Queries, Statistic
from ...inputs.oracles import dispatchable
from ...inputs.sources import DEFAULT_WEIGHT, Weight
from ...results import Dendrogram, single_linkage_tree
from ...sampling import Options, exact_estimate, sample_until_accurate
from ...support.checks import Seed, check_choice
from ...support.docstrings import documented
from ._clique_tree import CliqueTreeSampler
from ._cover_sampler import CoverSampler
from ._exact import merge_path
from ._kd_sampler import KdSampler, LongSearches
from ._kd_tree import suits_kd_tree
from ._triangle import spot_check
from .spaces import MissingPair, Space, measuring

_NAMED = ("clique_tree",)


class TreeBounds(tuple[float, float]):
    """A pair ``(low, high)`` of bounds that follow from a minimum spanning tree's weight.

    Attributes
    ----------
    mst : Estimate
        The weight of the minimum spanning tree. The bounds hold whenever its interval does.

    See Also
    --------
    approx_tour_bounds_metric : Bounds the shortest tour.
    approx_steiner_bounds_metric : Bounds the lightest Steiner tree.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> bounds = nxs.approx_tour_bounds_metric([[0], [1], [3]], seed=0)
    >>> bounds, float(bounds.mst)
    ((3.0, 6.0), 3.0)
    """

    __module__ = "nx_sublinear"

    mst: Estimate

    @property
    def queries(self) -> Queries:
        """What the call read."""
        return self.mst.queries


class _MetricInput:
    """The text of every function that reads a metric space.

    Parameters
    ----------
    X : points, objects, a distance matrix or a graph
        An (n, d) array, DataFrame or sparse matrix; any sequence, with a callable ``metric``; a
        square or condensed matrix, with ``metric="precomputed"``, in which inf is no edge; a
        complete weighted graph; or a graph whose nodes have positions.
    metric : str or callable, default "euclidean"
        A name that ``scipy.spatial.distance.cdist`` takes, ``"haversine"`` for (latitude,
        longitude) in radians on the unit sphere, ``"precomputed"``, or a symmetric function of two
        objects.
    metric_params : dict, optional
        Keywords for the metric, such as ``{"p": 3}`` for ``"minkowski"``.
    pos : str, dict, table or sequence, optional
        For a graph: the node attribute that holds positions, or the positions. Edges are ignored.
    weight : str, callable or None, default "weight"
        For a complete graph: the edge attribute that holds the distances, None for distances of 1,
        or a function ``(u, v, data)``.

    Raises
    ------
    ValueError
        If an argument is out of range, the metric is unknown or does not suit ``X``, a coordinate
        is NaN, or a distance that is read is negative or NaN. Or if a precomputed matrix holds
        similarities, one triangle only, or zeros for pairs that were not compared.
    """


class _Sampling:
    """The text of every function that samples a metric space.

    Parameters
    ----------
    method : {"auto", "sample", "exact", "clique_tree"}, default "auto"
        With ``"auto"``, the answer is exact for few points and on a line. ``"clique_tree"`` is
        the algorithm of [CS09]_, which reads far more than ``"sample"``.

    Warns
    -----
    RuntimeWarning
        If the metric is seen to break the triangle inequality. A slower method that does without it
        then takes over.

    Notes
    -----
    The interval rests on a normal approximation, with every term bounded in advance, so an outlier
    cannot fool it. A violation of the triangle inequality that was never met can.
    """


@dispatchable
@documented(_MetricInput, _Sampling)
def approx_mst_weight_metric(
    X: Any,
    metric: str | Callable[[Any, Any], float] = "euclidean",
    *,
    metric_params: Mapping[str, Any] | None = None,
    pos: Any = None,
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Estimate:
    """Estimate the weight of the minimum spanning tree of a metric space.

    Returns
    -------
    Estimate
        The weight, with its interval and a count of the distances that were evaluated.

    See Also
    --------
    approx_mst_weight : The same weight for a sparse graph.
    approx_tour_bounds_metric : The bounds on a tour that follow from it.

    Notes
    -----
    The weight is the least sum of n - 1 distances that connect all n points.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> float(nxs.approx_mst_weight_metric([[0], [1], [3], [7]], seed=0))
    7.0
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend, _NAMED)
    with measuring(X, metric, metric_params, pos, weight, False, options.max_queries) as space:
        return _estimate(space, WEIGHT, 1.0, options)


@dispatchable
@documented(_MetricInput, _Sampling)
def approx_slc_cost_metric(
    X: Any,
    metric: str | Callable[[Any, Any], float] = "euclidean",
    *,
    kind: str = "distance",
    metric_params: Mapping[str, Any] | None = None,
    pos: Any = None,
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Estimate:
    """Estimate the cost of the single-linkage hierarchy of a metric space.

    Parameters
    ----------
    kind : {"distance", "similarity"}, default "distance"
        With ``"similarity"``, the metric's values count as similarities: the largest merge first.

    Returns
    -------
    Estimate
        The cost, with its interval and a count of the distances that were evaluated.

    See Also
    --------
    approx_slc_cost : The same cost for a sparse graph.
    approx_mst_weight_metric : The plain sum of the tree's weights.

    Notes
    -----
    With the spanning tree's weights w_1, ..., w_(n - 1) in merge order [PSX25]_::

        cost = (n - 1) w_1 + (n - 2) w_2 + ... + 1 w_(n - 1)

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> float(nxs.approx_slc_cost_metric([[0], [1], [3], [7]], seed=0))  # 3 * 1 + 2 * 2 + 1 * 4
    11.0
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend, _NAMED)
    check_choice("kind", kind, SIGNS)
    with measuring(
        X, metric, metric_params, pos, weight, kind == "similarity", options.max_queries
    ) as space:
        return _estimate(space, COST, SIGNS[kind], options)


@dispatchable
@documented(_MetricInput, _Sampling)
def approx_tour_bounds_metric(
    X: Any,
    metric: str | Callable[[Any, Any], float] = "euclidean",
    *,
    metric_params: Mapping[str, Any] | None = None,
    pos: Any = None,
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> TreeBounds:
    """Bound the length of the shortest tour through all points.

    Parameters
    ----------
    epsilon : float, default 0.05
        The relative accuracy of the spanning tree's weight. The bounds stay a factor of 2 apart.

    Returns
    -------
    TreeBounds
        A pair ``(low, high)`` that holds at the given confidence. ``high`` is inf if the triangle
        inequality fails, as it does for squared and cosine distances.

    See Also
    --------
    approx_mst_weight_metric : The estimate behind the bounds.
    approx_steiner_bounds_metric : Bounds on the lightest tree that may branch anywhere.

    Notes
    -----
    In a metric whose minimum spanning tree weighs ``mst`` [CS09]_::

        mst <= tour <= 2 mst

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> nxs.approx_tour_bounds_metric([[0, 0], [0, 1], [1, 0], [1, 1]], seed=0)
    (3.0, 6.0)
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend, _NAMED)
    with measuring(X, metric, metric_params, pos, weight, False, options.max_queries) as space:
        mst = _estimate(space, WEIGHT, 1.0, options, check=True)
    return _bounds(mst, 1, 2 if space.n < 3 or _obeys_triangles(space) else math.inf)


@dispatchable
@documented(_MetricInput, _Sampling)
def approx_steiner_bounds_metric(
    X: Any,
    metric: str | Callable[[Any, Any], float] = "euclidean",
    *,
    metric_params: Mapping[str, Any] | None = None,
    pos: Any = None,
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> TreeBounds:
    """Bound the weight of the lightest tree that joins all points, and may branch anywhere.

    Parameters
    ----------
    epsilon : float, default 0.05
        The relative accuracy of the spanning tree's weight. The bounds stay a factor of 2 apart.

    Returns
    -------
    TreeBounds
        A pair ``(low, high)`` that holds at the given confidence. ``low`` is 0 if the triangle
        inequality fails, as it does for squared and cosine distances.

    See Also
    --------
    approx_mst_weight_metric : The estimate behind the bounds.
    approx_tour_bounds_metric : Bounds on the shortest tour.

    Notes
    -----
    In a metric whose minimum spanning tree weighs ``mst``, that Steiner tree obeys [CS09]_::

        mst / 2 <= steiner <= mst

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> nxs.approx_steiner_bounds_metric([[0, 0], [0, 1], [1, 0], [1, 1]], seed=0)
    (1.5, 3.0)
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend, _NAMED)
    with measuring(X, metric, metric_params, pos, weight, False, options.max_queries) as space:
        mst = _estimate(space, WEIGHT, 1.0, options, check=True)
    return _bounds(mst, 0.5 if _obeys_triangles(space) else 0, 1)


@dispatchable
@documented(_MetricInput)
def single_linkage_metric(
    X: Any,
    metric: str | Callable[[Any, Any], float] = "euclidean",
    *,
    metric_params: Mapping[str, Any] | None = None,
    pos: Any = None,
    weight: Weight = DEFAULT_WEIGHT,
    backend: str | None = None,
) -> Dendrogram:
    """Build the exact single-linkage hierarchy of points, without their distance matrix.

    Returns
    -------
    Dendrogram
        Its ``linkage`` is that of ``scipy.cluster.hierarchy.linkage(X, "single")``, ties and
        repeated points included. Its ``cost`` is the single-linkage cost. Its nodes are the
        rows' numbers, or a pandas index that has no repeats.

    See Also
    --------
    approx_slc_cost_metric : The cost alone, from a sample.
    single_linkage : The same hierarchy for a sparse graph.

    Notes
    -----
    Prim's algorithm measures each pair once, in memory linear in the number of points [GR69]_. It
    needs no triangle inequality. Many points in few dimensions, under a Euclidean or haversine
    metric, are searched in a k-d tree instead, in about n log n steps.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> nxs.single_linkage_metric([[0], [1], [3], [7]]).cut(threshold=2)
    [{0, 1, 2}, {3}]
    """
    with measuring(X, metric, metric_params, pos, weight, False, math.inf) as space:
        edges = merge_path(space, use_networkx=backend == "networkx")
    cost = exact_estimate(COST.exact(edges.w), space.queries)
    return single_linkage_tree(edges, 1.0, space.names(), cost)


def _obeys_triangles(space: Space) -> bool:
    return space.is_metric is not False and space.power == 1


def _bounds(mst: Estimate, least: float, most: float) -> TreeBounds:
    """The bounds of a value that lies between these multiples of the tree's weight."""
    low, high = mst.interval
    bounds = TreeBounds((least * max(low, 0.0), most * high if most < math.inf else most))
    bounds.mst = mst
    return bounds


def _estimate(
    space: Space, statistic: Statistic, sign: float, options: Options, check: bool = False
) -> Estimate:
    try:
        if check or options.method != "exact":
            spot_check(space, options.rng)
        if options.method == "clique_tree" and space.is_metric is not False:
            return sample_until_accurate(CliqueTreeSampler(space, options, sign, statistic))
        if sign > 0 and space.dimension > 1 and suits_kd_tree(space):
            with suppress(LongSearches):
                return sample_until_accurate(KdSampler(space, options, sign, statistic))
        return sample_until_accurate(CoverSampler(space, options, sign, statistic))
    except MissingPair:  # The samplers bound each edge by a distance to a centre, which may be inf.
        return exact_estimate(CoverSampler(space, options, sign, statistic).exact(), space.queries)
