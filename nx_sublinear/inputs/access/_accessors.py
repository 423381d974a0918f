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
    """An integer that is this node's alone, and stays so for the whole call."""
    return g.index.number(v)


def node_of(g: Any, number: int) -> Any:
    """The inverse of ``number``."""
    return g.index.node(number)


def degree(g: Any, v: Any) -> int:
    """What the row of ``v`` costs to read. Loops and absent edges may be among that."""
    return g.degree(v)


def row(g: Any, v: Any, parent: Any, weight: float) -> tuple[Sequence[Any], Sequence[float]]:
    """The neighbours of ``v`` and their weights: checked, without loops, valid till the next row.

    Unless ``parent`` is ``v``, the row must hold the edge of that ``weight`` back to it. So a
    search finds an asymmetric input without reading more than it would anyway.
    """
    return g.row(v, parent, weight)


def entry(g: Any, v: Any, i: int) -> tuple[Any, float]:
    """The ``i``-th (neighbour, weight) of ``v``, checked. What is no edge comes back as (v, 0)."""
    return g.entry(v, i)


def expect(g: Any, soon: int, later: int) -> None:
    """A hint that the rows at these two positions will be read. It is not a read."""
