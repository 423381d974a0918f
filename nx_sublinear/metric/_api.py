"""The public functions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from ..checks import Seed, check_choice
from ..estimate import Estimate, Queries
from ..graphs import COST, SIGNS, WEIGHT, Statistic
from ..oracles import dispatchable
from ..sampling import Options, sample_until_accurate
from ..sources import Weight
from ..spaces import Space, measuring
from ._clique_tree import CliqueTreeSampler
from ._rank import RankSampler
from ._sampler import MetricSampler
from ._triangle import spot_check

_NAMED = ("clique_tree",)


class TreeBounds(tuple[float, float]):
    """A pair (low, high). ``mst`` is the estimate behind it, and ``queries`` what that read."""

    __module__ = "nx_sublinear.metric"

    mst: Estimate

    @property
    def queries(self) -> Queries:
        return self.mst.queries


@dispatchable
def approx_mst_weight_metric(
    X: Any,
    metric: str | Callable[[Any, Any], float] = "euclidean",
    *,
    metric_params: Mapping[str, Any] | None = None,
    pos: Any = None,
    weight: Weight = "weight",
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Estimate:
    """Estimate the weight of the minimum spanning tree of a metric space.

    Parameters
    ----------
    X : points, objects, a distance matrix or a graph
        An (n, d) array, DataFrame or sparse matrix; any sequence, with a callable ``metric``; a
        square or condensed matrix, with ``metric="precomputed"``; a complete weighted graph; or a
        graph whose nodes have positions.
    metric : str or callable
        A name that ``scipy.spatial.distance.cdist`` takes, ``"haversine"`` for (latitude,
        longitude) in radians on the unit sphere, ``"precomputed"``, or a symmetric function of two
        objects. One that is seen to break the triangle inequality gets a warning and a slower
        method that does without it.
    metric_params : dict, optional
        Keywords for the metric, such as ``{"p": 3}`` for ``"minkowski"``.
    pos : str, dict, table or sequence, optional
        For a graph: the node attribute that holds positions, or the positions. Edges are ignored.
    method : {"auto", "sample", "exact", "clique_tree"}
        ``"auto"`` is exact for few points and in the plane. ``"clique_tree"`` is the algorithm of
        [1]_, which reads far more than ``"sample"``.

    The other parameters are those of :func:`approx_slc_cost`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> float(nxs.approx_mst_weight_metric([[0], [1], [3], [7]]))
    7.0

    References
    ----------
    .. [1] Artur Czumaj and Christian Sohler. Estimating the Weight of Metric Minimum Spanning
       Trees in Sublinear-Time.
    """
    options = Options(
        epsilon, confidence, max_queries, method, seed, progress, backend, named=_NAMED
    )
    with measuring(X, metric, metric_params, pos, weight, False, options.max_queries) as space:
        return _estimate(space, WEIGHT, 1.0, options)


@dispatchable
def approx_slc_cost_metric(
    X: Any,
    metric: str | Callable[[Any, Any], float] = "euclidean",
    *,
    kind: str = "distance",
    metric_params: Mapping[str, Any] | None = None,
    pos: Any = None,
    weight: Weight = "weight",
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Estimate:
    """Estimate the cost of the single-linkage hierarchy of a metric space.

    With ``kind="similarity"`` the metric's values count as similarities, so the largest merge
    first. The other parameters are those of :func:`approx_mst_weight_metric`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> float(nxs.approx_slc_cost_metric([[0], [1], [3], [7]]))  # 3 * 1 + 2 * 2 + 1 * 4
    11.0
    """
    options = Options(
        epsilon, confidence, max_queries, method, seed, progress, backend, named=_NAMED
    )
    check_choice("kind", kind, SIGNS)
    with measuring(
        X, metric, metric_params, pos, weight, kind == "similarity", options.max_queries
    ) as space:
        return _estimate(space, COST, SIGNS[kind], options)


@dispatchable
def approx_tour_bounds_metric(
    X: Any,
    metric: str | Callable[[Any, Any], float] = "euclidean",
    *,
    metric_params: Mapping[str, Any] | None = None,
    pos: Any = None,
    weight: Weight = "weight",
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> TreeBounds:
    """Bound the length of the shortest tour through all points.

    A tour is no shorter than the minimum spanning tree, and in a metric the shortest is at most
    twice as long. The parameters are those of :func:`approx_mst_weight_metric`.

    Returns
    -------
    (low, high)
        They hold at the given confidence. ``high`` is inf if the triangle inequality fails, as it
        does for squared and cosine distances. The pair also has ``.mst`` and ``.queries``.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> nxs.approx_tour_bounds_metric([[0, 0], [0, 1], [1, 0], [1, 1]])
    (3.0, 6.0)
    """
    options = Options(
        epsilon, confidence, max_queries, method, seed, progress, backend, named=_NAMED
    )
    with measuring(X, metric, metric_params, pos, weight, False, options.max_queries) as space:
        mst = _estimate(space, WEIGHT, 1.0, options, check=True)
    return _bounds(mst, 1, 2 if space.n < 3 or _obeys_triangles(space) else math.inf)


@dispatchable
def approx_steiner_bounds_metric(
    X: Any,
    metric: str | Callable[[Any, Any], float] = "euclidean",
    *,
    metric_params: Mapping[str, Any] | None = None,
    pos: Any = None,
    weight: Weight = "weight",
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> TreeBounds:
    """Bound the weight of the lightest tree that joins all points, and may branch anywhere.

    That Steiner tree is no heavier than the minimum spanning tree, and in a metric at least half as
    heavy. The parameters are those of :func:`approx_mst_weight_metric`.

    Returns
    -------
    (low, high)
        They hold at the given confidence. ``low`` is 0 if the triangle inequality fails, as it does
        for squared and cosine distances. The pair also has ``.mst`` and ``.queries``.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> nxs.approx_steiner_bounds_metric([[0, 0], [0, 1], [1, 0], [1, 1]])
    (1.5, 3.0)
    """
    options = Options(
        epsilon, confidence, max_queries, method, seed, progress, backend, named=_NAMED
    )
    with measuring(X, metric, metric_params, pos, weight, False, options.max_queries) as space:
        mst = _estimate(space, WEIGHT, 1.0, options, check=True)
    return _bounds(mst, 0.5 if _obeys_triangles(space) else 0, 1)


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
    if check or options.method != "exact":
        spot_check(space, options.rng)
    by_paper = options.method == "clique_tree" and space.is_metric is not False
    sampling: type[MetricSampler] = CliqueTreeSampler if by_paper else RankSampler
    return sample_until_accurate(sampling(space, options, sign, statistic))
