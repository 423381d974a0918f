"""Giving a function of the library igraph's conventions."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import igraph

from nx_sublinear.inputs.oracles import graph_behind, weight_for
from nx_sublinear.inputs.tables import array_of
from nx_sublinear.support.docstrings import filled, sections

from . import _docs
from ._source import ByEdge


def with_weights(
    function: Callable[..., Any], convert: Callable[[Any, Any, Any], Any] | None = None
) -> Callable[..., Any]:
    """Rename ``weight`` to ``weights``, and return ``convert(graph, weights, result)``."""
    signature = inspect.signature(function)
    renamed = [
        p.replace(name="weights", annotation="Any") if p.name == "weight" else p
        for p in signature.parameters.values()
    ]
    own, graph = signature.replace(parameters=renamed), next(iter(signature.parameters))

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        if "weight" in kwargs:
            raise TypeError(f"{function.__name__}() takes weights=, not weight=")
        bound = own.bind(*args, **kwargs).arguments
        weights = bound.pop("weights", signature.parameters["weight"].default)
        if not (weights is None or isinstance(weights, str) or callable(weights)):
            weights = ByEdge(_by_edge_id(weights))
        result = function(given := bound.pop(graph), weight=weights, **bound)
        if (
            convert is None
            or bound.get("as_frame")
            or not isinstance(g := graph_behind(given), igraph.Graph)
        ):
            return result
        return convert(g, weight_for(given, weights), result)

    wrapper.__signature__ = own  # type: ignore[attr-defined]
    wrapper.__module__ = "igraph_sublinear"
    wrapper.__doc__ = filled(wrapper, _igraph_sections(function))
    return wrapper


def _by_edge_id(weights: Any) -> Any:
    """Return weights that can be indexed by edge id.

    A pandas Series would look the ids up among its labels, and a masked array would lose its mask.
    """
    if hasattr(weights, "dtype") or hasattr(weights, "to_numpy"):
        return array_of(weights).reshape(-1)
    if isinstance(weights, Mapping):
        return [weights.get(edge) for edge in range(len(weights))]
    return weights if hasattr(weights, "__getitem__") else list(weights)


def _igraph_sections(function: Callable[..., Any]) -> dict[str, str]:
    """The sections of the function's docstring, with those of ``_docs`` in their place."""
    parts, ours = dict(sections(function.__doc__)), sections(_docs.__doc__)
    parts["Parameters"] = ours.get("Parameters", "") + "\n" + parts.get("Parameters", "")
    return {title: ours.get(f"{function.__name__}: {title}", text) for title, text in parts.items()}
