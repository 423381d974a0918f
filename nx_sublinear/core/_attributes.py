"""The attributes of a NetworkX graph that we return."""

from __future__ import annotations

from typing import Any

from ._estimate import Estimate, Queries


class GraphAttributes(dict[Any, Any]):
    """The dict ``H.graph`` of a NetworkX graph that this library returns.

    A look-up gives an :class:`Estimate` or :class:`Queries`, but writers of files get a plain
    number. GraphML, GML and JSON all go through ``items``, and take only the built-in types.

    See Also
    --------
    approx_contracted_graph : Sets ``"cut"`` and ``"queries"``.
    cut_sparsifier : Sets ``"queries"``.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> attributes = nxs.GraphAttributes(queries=nxs.Queries(neighbor=6))
    >>> attributes["queries"], dict(attributes.items())
    (Queries(neighbor=6, total=6), {'queries': 6})
    """

    __module__ = "nx_sublinear"

    def items(self) -> Any:
        """List the attributes, with plain numbers in place of this library's types.

        Returns
        -------
        dict_items
            Pairs of a name and a value. ``Queries`` become their total, and an ``Estimate`` a
            ``float``.
        """
        return {name: _plain(value) for name, value in super().items()}.items()

    def __reduce__(self) -> Any:
        return GraphAttributes, (dict(self),)


def _plain(value: Any) -> Any:
    if isinstance(value, Queries):
        return value.total
    return float(value) if isinstance(value, Estimate) else value
