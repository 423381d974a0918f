"""How one call knows the nodes of its graph.

Users know a node by its *name*, and arrays by its *position* in the node order. A source's *node*
is one of the two, which gives the two kinds of index. Kernels need an integer for a node, its
*number*. That is the position, unless finding positions would take a pass over all nodes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...core import NamedNodes
from ...support.checks import is_hashable, plain
from ...support.process import cached_property
from ..sources import GraphSource, NamedBatches
from ..tables import Ids

#: Reading every row of a larger graph would not end in reasonable time or memory.
MOST_NODES_READ_WHOLE = 2**30
# A binary search for one id takes as long as listing this many.
_NODES_PER_SEARCH = 100


class NodeIndex:
    """The names, positions and numbers of a source's nodes.

    This class serves a source whose nodes are their positions. ``ids`` are their names, if they
    have any.
    """

    nodes_are_positions = True

    def __init__(self, source: GraphSource, ids: Sequence[Any] | None = None) -> None:
        self._source, self._ids = source, ids
        self.attribute = source.node_attribute
        self._searches = 0

    @cached_property
    def nodes(self) -> Sequence[Any]:
        return self._source.nodes

    @cached_property
    def n(self) -> int:
        return len(self.nodes)

    @cached_property
    def names(self) -> Sequence[Any]:
        return self.nodes if self._ids is None else self._ids

    @property
    def is_listable(self) -> bool:
        """Whether the source knows all its nodes. A database with its own ids does not."""
        return not isinstance(self._source, NamedBatches)

    def name(self, v: Any) -> Any:
        return self.names[v]

    def find(self, name: Any) -> Any:
        """The node of this name, or None."""
        return self.position(name)

    def require(self, name: Any, what: str) -> Any:
        """Return the node of this name, or raise an error that blames the argument ``what``."""
        if (v := self.find(name) if is_hashable(name) else None) is None:
            raise stranger_error(name, what)
        return v

    def in_order(self, nodes: Iterable[Any]) -> list[Any]:
        return sorted(nodes)

    def position(self, name: Any) -> int | None:
        """Where the node of this name stands in the node order, or None if there is none."""
        if isinstance(self.names, Ids) and self._searches < self.n // _NODES_PER_SEARCH + 64:
            self._searches += 1  # After enough binary searches, a dict of all positions is cheaper.
            return self.names.position(name)
        whole = isinstance(name, (int, np.integer))
        if whole and 0 <= int(name) < self.n and self.names[int(name)] == name:
            return int(name)
        is_unnamed = self.nodes_are_positions and self.names is self.nodes
        return None if is_unnamed else self._positions.get(name)

    def positions(self, nodes: Sequence[Any]) -> np.ndarray:
        return np.asarray(nodes, np.int64)

    def number(self, v: Any) -> int:
        return int(v)

    def node(self, number: int) -> Any:
        return number

    def numbers(self, nodes: Any) -> np.ndarray:
        return np.fromiter(map(self.number, nodes), np.int64)

    def numbers_at(self, positions: np.ndarray) -> np.ndarray:
        return positions

    def nodes_of(self, numbers: np.ndarray) -> list[Any]:
        return numbers.tolist()

    def numbering(self) -> Mapping[Any, int] | None:
        """Return the number of each node met so far, or None if the numbers are positions."""
        return None

    def listed_names(self) -> Sequence[Any]:
        """Return the names for a result, as a sequence that does not refer to the graph."""
        if isinstance(self.names, Ids):
            return self.names.listed()
        if (stable := self._stable_names) and None not in stable and _repeated(stable) is None:
            nodes = NamedNodes(self.names)
            nodes.names = stable
            return nodes
        return self.names if isinstance(self.names, (range, list)) else list(self.names)

    def names_for(self, as_frame: bool) -> Sequence[Any]:
        """Return the names for a result. A frame copies them itself, so they need no list."""
        return self.names if as_frame and not self._stable_names else self.listed_names()

    @property
    def renumbers_nodes(self) -> bool:
        """Whether a node's name is only its position, which changes when others are removed."""
        return self._source.renumbers_nodes and self._ids is None

    def by_stable_name(self) -> NodeIndex | None:
        """Return an index that finds positions by the source's ``stable_names``, if it has any."""
        if not (names := self._stable_names):
            return None
        if (twice := _repeated(names)) is not None:
            if not self.renumbers_nodes:
                return None
            raise ValueError(
                f"previous is matched by name, but several nodes have the name {twice!r}. Give "
                'each its own. If no node has been removed, pass previous.to_frame()["cluster"] '
                "to match by position"
            )
        # A node without a name is new, so it gets one that matches nothing.
        return NodeIndex(self._source, [_Unnamed() if x is None else x for x in names])

    @cached_property
    def _stable_names(self) -> list[Any]:
        """The source's ``stable_names``, or an empty list unless they are all text or integers."""
        names = list(map(plain, self._source.stable_names())) if self._source.stable_names else []
        return names if set(map(type, names)) - {type(None)} in ({str}, {int}) else []

    def check_size(self) -> None:
        """Refuse a graph that is too large for a step that visits every node."""
        if self.n > MOST_NODES_READ_WHOLE:
            raise ValueError(
                f"this reads the whole graph, which is limited to {MOST_NODES_READ_WHOLE:,} "
                f"nodes, and the graph has {self.n:,}"
            )

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {name: i for i, name in enumerate(self.names)}


class NameIndex(NodeIndex):
    """An index that finds positions only on demand.

    It serves a source whose nodes are their names, and numbers them in the order of meeting.
    """

    nodes_are_positions = False

    def __init__(self, source: GraphSource) -> None:
        super().__init__(source)
        self._numbers: dict[Any, int] = {}
        self._met: list[Any] = []

    def name(self, v: Any) -> Any:
        return v

    def find(self, name: Any) -> Any:
        known = self._source.contains_node(name)
        return name if known or (known is None and self.position(name) is not None) else None

    def in_order(self, nodes: Iterable[Any]) -> list[Any]:
        if self._source.sort_nodes is None:
            return sorted(nodes, key=self._positions.__getitem__)
        return self._source.sort_nodes(nodes)

    def positions(self, nodes: Sequence[Any]) -> np.ndarray:
        # If the nodes of a sample equal their positions, no dict of all positions is built.
        look_up = self.position if len(nodes) < self.n else self._positions.__getitem__
        return np.fromiter(map(look_up, nodes), np.int64, len(nodes))

    def number(self, v: Any) -> int:
        if v not in self._numbers:
            self._numbers[v] = len(self._met)
            self._met.append(v)
        return self._numbers[v]

    def node(self, number: int) -> Any:
        return self._met[number]

    def numbers_at(self, positions: np.ndarray) -> np.ndarray:
        return self.numbers(map(self.nodes.__getitem__, positions.tolist()))

    def nodes_of(self, numbers: np.ndarray) -> list[Any]:
        return list(map(self.node, numbers.tolist()))

    def numbering(self) -> Mapping[Any, int]:
        return self._numbers


class _Unnamed:
    def __repr__(self) -> str:
        return "None"


def _repeated(names: list[Any]) -> Any:
    """Return a name other than None that occurs more than once, or else None."""
    return next((x for x, count in Counter(names).items() if count > 1 and x is not None), None)


def stranger_error(name: Any, what: str, advice: str = "") -> ValueError:
    return ValueError(f"{what} names the node {plain(name)!r}, which is not in the graph{advice}")


def index_of(source: GraphSource, ids: Sequence[Any] | None = None) -> NodeIndex:
    is_range = isinstance(source.nodes, range) and source.nodes == range(len(source.nodes))
    return NodeIndex(source, ids) if is_range else NameIndex(source)
