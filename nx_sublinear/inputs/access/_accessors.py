"""How a kernel reads a graph.

A kernel is a plain function that touches its graph ``g`` only through these accessors. Run as it
is, it gets a ``Reader`` and the bodies below. Compiled, it gets a ``NativeMatrix`` and the bodies
in ``_native``.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


def node_at(g: Any, position: int) -> Any:
    """The node at a position from 0 to n - 1."""
    return g.nodes[position]


def number(g: Any, v: Any) -> int:
    """Return an integer that identifies this node for the whole call."""
    return g.index.number(v)


def node_of(g: Any, number: int) -> Any:
    """The inverse of ``number``."""
    return g.index.node(number)


def degree(g: Any, v: Any) -> int:
    """Return the length of the row of ``v``, which may include loops and absent edges."""
    return g.degree(v)


def row(g: Any, v: Any, parent: Any, weight: float) -> tuple[Sequence[Any], Sequence[float]]:
    """Return the checked neighbours and weights of ``v``, without loops.

    They are valid until the next row is read.

    Unless ``parent`` is ``v``, the row must hold the edge of that ``weight`` back to it. So a
    search finds an asymmetric input without reading more than it would anyway.
    """
    return g.row(v, parent, weight)


def entry(g: Any, v: Any, i: int) -> tuple[Any, float]:
    """Return the ``i``-th (neighbour, weight) of ``v``, checked, or (v, 0) if it is no edge."""
    return g.entry(v, i)


def expect(g: Any, soon: int, later: int) -> None:
    """Hint that the rows at these two positions will soon be read. This counts as no read."""


def announce(g: Any, nodes: list[Any], start: int) -> None:
    """Say that the nodes from ``start`` on will be read, so that a database gives them at once."""
    g.will_read(nodes[start:])
