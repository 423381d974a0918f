"""NetworkX dispatch. This is the one module that uses the private ``nx._dispatchable``."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, cast

import networkx as nx

from ...support.checks import check_choice
from ...support.jit import F

BACKEND = "sublinear"
#: The undecorated functions, which the backend's interface hands to NetworkX.
implementations: dict[str, Callable[..., Any]] = {}


def dispatchable(function: F) -> F:
    """Register ``function``, whose first argument is the graph and which takes ``backend``.

    NetworkX's own default is to run its "networkx" implementation, which here is the exact one.
    The wrapper makes the estimator the default without touching the user's ``nx.config``.
    """
    name = function.__name__
    implementations[name] = function
    parameters = inspect.signature(function).parameters
    graph = next(iter(parameters))
    dispatcher = _dispatcher(function, graph)
    backends = set() if dispatcher is None else dispatcher.backends

    @functools.wraps(function)
    def wrapper(*args: Any, backend: str | None = None, **kwargs: Any) -> Any:
        G = args[0] if args else kwargs.get(graph)
        # A subclass that names another backend could not be converted, and needs no conversion.
        is_plain = isinstance(G, nx.Graph) and G.__networkx_backend__ == "networkx"
        through_networkx = is_plain and BACKEND in backends
        if backend in (None, BACKEND, "networkx") and not through_networkx:
            return function(*args, backend=backend, **kwargs)
        if dispatcher is None:
            check_choice("backend", backend, (BACKEND, "networkx"))
        if unknown := kwargs.keys() - parameters.keys():
            raise TypeError(f"{name}() got an unexpected keyword argument {min(unknown)!r}")
        try:
            return dispatcher(*args, backend=backend or BACKEND, **kwargs)
        except NotImplementedError as error:
            # The dispatcher wraps this kind of error, even when a user's callback raised it.
            own = error.__cause__ if str(error).startswith(f"'{BACKEND}' backend raised") else None
            if own is None:
                raise
        raise own

    wrapper.backends = backends  # type: ignore[attr-defined]
    return cast(F, wrapper)


def _dispatcher(function: Callable[..., Any], graph: str) -> Any:
    """NetworkX's dispatcher for ``function``, or None if its private decorator has changed."""

    @functools.wraps(function)
    def by_networkx(*args: Any, **kwargs: Any) -> Any:
        return function(*args, **kwargs, backend="networkx")

    # NetworkX adds `backend` to the signature by itself.
    parameters = inspect.signature(function).parameters.values()
    exact: Any = by_networkx
    exact.__signature__ = inspect.Signature([p for p in parameters if p.name != "backend"])
    exact.__defaults__, exact.__kwdefaults__ = function.__defaults__, function.__kwdefaults__
    try:
        nx.utils.backends._registered_algorithms.pop(function.__name__, None)  # From a reload.
        return nx._dispatchable(exact, graphs=graph, preserve_all_attrs=True)
    except (AttributeError, TypeError):
        return None
