"""The exact functions of NetworkX that the backend serves, and when it does."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import networkx as nx

from nx_sublinear.inputs.sources import adjacency_of

from ._communities import communities, partitions
from ._forests import spanning_edges, spanning_tree
from ._versions import METRICS, arguments, signature

_OURS: dict[str, Callable[..., Any]] = {
    "louvain_communities": functools.partial(communities, "louvain_communities"),
    "louvain_partitions": functools.partial(partitions, "louvain_partitions"),
    "leiden_communities": functools.partial(communities, "leiden_communities"),
    "leiden_partitions": functools.partial(partitions, "leiden_partitions"),
    "minimum_spanning_edges": functools.partial(spanning_edges, 1),
    "maximum_spanning_edges": functools.partial(spanning_edges, -1),
    "minimum_spanning_tree": functools.partial(spanning_tree, 1),
    "maximum_spanning_tree": functools.partial(spanning_tree, -1),
}
#: The parameters that we support. Any other that NetworkX has, or gains, must keep its default.
_FOLLOWED = "G weight resolution threshold max_level seed metric keys data ignore_nan".split()  # noqa: SIM905
# With fewer edges, NetworkX finishes before our code has compiled. The choice ignores whether that
# code is compiled already, so that one seed always gives one result.
_FEWEST_EDGES = 50_000


def implementation(name: str) -> Callable[..., Any] | None:
    def run(*args: Any, **kwargs: Any) -> Any:
        given = arguments(name, args, kwargs)
        return _OURS[name](**{key: given[key] for key in _FOLLOWED if key in given})

    return run if name in _OURS else None


def can_run(name: str, args: Any, kwargs: Any) -> bool | str:
    """Return True if the backend can take this call, or else the reason why it cannot."""
    if name not in _OURS:
        return True
    given, parameters = arguments(name, args, kwargs), signature(name).parameters
    for key in given.keys() - _FOLLOWED:
        if key not in parameters or given[key] != parameters[key].default:
            return f"{key}={given[key]!r} is not supported"
    if "metric" in given and given["metric"] not in METRICS:
        return f"metric={given['metric']!r} is not supported"
    if isinstance(given["G"], nx.Graph) and given["G"].is_directed():
        return "directed graphs are not supported"
    if isinstance(given["G"], nx.Graph) and callable(given["weight"]):
        return "a function as weight is not supported"
    return True


def should_run(name: str, args: Any, kwargs: Any) -> bool | str:
    """Return True if the backend would be faster, or else the reason why it would not.

    NetworkX asks only before it converts a graph of its own.
    """
    if name not in _OURS or not isinstance(G := arguments(name, args, kwargs)["G"], nx.Graph):
        return True
    entries = 0
    for neighbors in adjacency_of(G).values():
        if (entries := entries + len(neighbors)) >= 2 * _FEWEST_EDGES:
            return True
    return f"NetworkX is quicker than the compiler below {_FEWEST_EDGES:,} edges"
