"""The exact functions of NetworkX that the backend serves, and when it does."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

import networkx as nx

from nx_sublinear.sources import adjacency_of

from ._communities import communities, partitions
from ._forests import spanning_edges, spanning_tree

_OURS: dict[str, Callable[..., Any]] = {
    "louvain_communities": functools.partial(communities, True),
    "louvain_partitions": functools.partial(partitions, True),
    "leiden_communities": functools.partial(communities, False),
    "leiden_partitions": functools.partial(partitions, False),
    "minimum_spanning_edges": functools.partial(spanning_edges, 1),
    "maximum_spanning_edges": functools.partial(spanning_edges, -1),
    "minimum_spanning_tree": functools.partial(spanning_tree, 1),
    "maximum_spanning_tree": functools.partial(spanning_tree, -1),
}
#: The parameters that we follow. Any other that NetworkX has, or gains, must keep its default.
_FOLLOWED = "G weight resolution threshold max_level seed metric keys data ignore_nan".split()  # noqa: SIM905
# With fewer edges, NetworkX is done before the compiler is. No state of the process has a say, so
# that one seed gives one result.
_FEWEST_EDGES = 50_000


@functools.cache
def _signature(name: str) -> inspect.Signature:
    return inspect.signature(getattr(nx, name, None) or getattr(nx.community, name))


def _arguments(name: str, args: Any, kwargs: Any) -> dict[str, Any]:
    """By the signature of the installed NetworkX, with its defaults."""
    bound = _signature(name).bind(*args, **kwargs)
    bound.apply_defaults()
    given = {
        key: x for key, x in bound.arguments.items() if key not in ("backend", "backend_kwargs")
    }
    return given | bound.arguments.get("backend_kwargs", {})


def implementation(name: str) -> Callable[..., Any] | None:
    def run(*args: Any, **kwargs: Any) -> Any:
        given = _arguments(name, args, kwargs)
        return _OURS[name](**{key: given[key] for key in _FOLLOWED if key in given})

    return run if name in _OURS else None


def can_run(name: str, args: Any, kwargs: Any) -> bool | str:
    """True, or why not."""
    if name not in _OURS:
        return True
    given, parameters = _arguments(name, args, kwargs), _signature(name).parameters
    for key in given.keys() - _FOLLOWED:
        if key not in parameters or given[key] != parameters[key].default:
            return f"{key}={given[key]!r} is not supported"
    if given.get("metric", "cpm") not in ("cpm", "modularity"):
        return f"metric={given['metric']!r} is not supported"
    if isinstance(given["G"], nx.Graph) and given["G"].is_directed():
        return "directed graphs are not supported"
    if isinstance(given["G"], nx.Graph) and callable(given["weight"]):
        return "a function as weight is not supported"
    return True


def should_run(name: str, args: Any, kwargs: Any) -> bool | str:
    """True, or why not. NetworkX asks only before it converts a graph of its own."""
    if name not in _OURS or not isinstance(G := _arguments(name, args, kwargs)["G"], nx.Graph):
        return True
    entries = 0
    for neighbors in adjacency_of(G).values():
        if (entries := entries + len(neighbors)) >= 2 * _FEWEST_EDGES:
            return True
    return f"NetworkX is quicker than the compiler below {_FEWEST_EDGES:,} edges"
