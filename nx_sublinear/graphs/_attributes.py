"""The attributes of a NetworkX graph that we return."""

from __future__ import annotations

from typing import Any

from ..estimate import Estimate, Queries


class GraphAttributes(dict[Any, Any]):
    """``H.graph``. A look-up gives the rich object, and writers of files get a plain number.

    GraphML, GML and JSON all go through ``items``, and take only the built-in types.
    """

    __module__ = "nx_sublinear.graphs"

    def items(self) -> Any:
        return {name: _plain(value) for name, value in super().items()}.items()

    def __reduce__(self) -> Any:
        return GraphAttributes, (dict(self),)


def _plain(value: Any) -> Any:
    if isinstance(value, Queries):
        return value.total
    return float(value) if isinstance(value, Estimate) else value
