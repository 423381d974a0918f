"""Checking an estimator against the exact answer, on the user's own graph."""

from __future__ import annotations

import math
import statistics
import sys
import time
from collections.abc import Callable
from inspect import signature
from typing import Any

from ..core import Estimate
from ..inputs.oracles import as_oracle, node_count
from ..inputs.tables import has_edge_columns
from ..support.checks import check_count, generator
from ..support.docstrings import documented
from ._report import Report

#: Where the result of each function keeps its estimate.
_ESTIMATES: dict[str, Callable[[Any], Estimate]] = {
    "approx_contracted_graph": lambda graph: graph.graph["cut"],
    "approx_dasgupta_cost": lambda estimate: estimate,
    "approx_mst_weight": lambda estimate: estimate,
    "approx_mst_weight_metric": lambda estimate: estimate,
    "approx_number_connected_components": lambda estimate: estimate,
    "approx_slc_cost": lambda estimate: estimate,
    "approx_slc_cost_metric": lambda estimate: estimate,
    "approx_slc_profile": lambda profile: profile.total,
    "approx_steiner_bounds_metric": lambda bounds: bounds.mst,
    "approx_tour_bounds_metric": lambda bounds: bounds.mst,
    "cluster_lp_correlation_clustering": lambda clustering: clustering.cost,
    "hierarchical_clustering": lambda tree: tree.cost,
}
#: These functions estimate the cost of their own result, so each run has its own true value. The
#: function named here computes it.
_PRICERS = {
    "cluster_lp_correlation_clustering": "correlation_clustering_cost",
    "hierarchical_clustering": "dasgupta_cost",
}
# An exact run shorter than this may be mostly imports and compilation, so it is repeated.
_SHORT_RUN = 10.0


@documented()
def cross_check(function: Callable[..., Any], G: Any, *, runs: int = 20, **kwargs: Any) -> Report:
    """Run an estimator's sampled path many times, and compare it with the exact routine.

    Parameters
    ----------
    function : callable
        A function of ``nx_sublinear`` or ``igraph_sublinear`` whose result has an interval.
    G : graph or points
        The first argument of ``function``. It must be small enough for the exact routine.
    runs : int, default 20
        Sampled runs, each with its own seed. One more comes first and is not timed.
    **kwargs
        Passed to ``function``. ``method`` defaults to ``"sample"``, and ``seed`` seeds all runs.

    Returns
    -------
    Report
        The coverage, the errors, the share that was read and the speed-up. It prints as a table.

    Raises
    ------
    ValueError
        If ``function`` has no interval, or ``runs`` is no positive integer.

    See Also
    --------
    nx_sublinear.Report : What each figure means.

    Notes
    -----
    Most intervals rest on an approximation, and no sampler can see a heavy edge that it does not
    meet (section 8 of [PSX25]_). This measures whether they hold on your graph. For a function that
    builds a tree or a clustering, each estimate is compared with the true cost of its own result.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> report = nxs.cross_check(nxs.approx_mst_weight, nx.path_graph(20_000), runs=5, seed=0)
    >>> report.exact, report.coverage
    (19999.0, 1.0)
    """
    name = title = getattr(function, "__name__", repr(function))
    if name not in _ESTIMATES:
        raise ValueError(f"function must be one of {', '.join(_ESTIMATES)}, not {name}")
    seeds = generator(kwargs.pop("seed", None)).integers(2**62, size=1 + check_count("runs", runs))
    host = sys.modules["igraph_sublinear" if "igraph" in function.__module__ else "nx_sublinear"]
    has_own_tree = (
        name == "approx_dasgupta_cost" and kwargs.get("tree") is kwargs.get("labels") is None
    )
    if has_edge_columns(G):  # Each run would copy the table again, and a stream can be read once.
        G = as_oracle(G, kwargs.pop("weight", "weight"))
    keywords = {"method": "sample", **kwargs}
    sampled = [_timed(function, G, {**keywords, "seed": seed}) for seed in seeds][1:]
    estimates = tuple(_ESTIMATES[name](result) for _, result in sampled)

    reference = {**kwargs, "method": "exact", "max_queries": None, "seed": seeds[0]}
    if name in _PRICERS:  # The optimum is out of reach, so the reference reads the whole graph.
        reference["method"] = "scan"
        if name == "hierarchical_clustering":
            reference["num_edges"] = sys.maxsize
    elif has_own_tree:
        reference["method"] = "scan"
    seconds, result = _timed(function, G, reference)
    if seconds < _SHORT_RUN:
        seconds = _timed(function, G, reference)[0]
    exact = _ESTIMATES[name](result)

    truths = [float(exact)] * len(sampled)
    if name in _PRICERS:
        price = getattr(host, _PRICERS[name])
        objective = {key: kwargs[key] for key in kwargs.keys() & signature(price).parameters.keys()}
        truths = [price(G, found, **objective) for _, found in sampled]
    elif has_own_tree:
        exactly = {**keywords, "backend": "networkx", "max_queries": None}
        truths = [float(function(G, **exactly, seed=seed)) for seed in seeds[1:]]
    unit = node_count(G) if name == "approx_number_connected_components" else None
    errors = [_ratio(abs(e - truth), unit or abs(truth)) for e, truth in zip(estimates, truths)]
    return Report(
        title,
        estimates,
        float(exact),
        statistics.fmean(map(_holds, estimates, truths)),
        statistics.fmean(errors),
        max(errors),
        _ratio(statistics.median(e.queries.total for e in estimates), exact.queries.total),
        statistics.median(seconds for seconds, _ in sampled),
        seconds,
        tuple(map(float, truths)) if has_own_tree or name in _PRICERS else (),
    )


def _timed(function: Callable[..., Any], G: Any, keywords: dict[str, Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(G, **keywords)
    return time.perf_counter() - start, result


def _holds(estimate: Estimate, truth: float) -> bool:
    low, high = estimate.interval
    return low <= truth <= high or math.isclose(estimate, truth)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.inf if part else 0.0
