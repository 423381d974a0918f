"""One call's counted, checked access to a graph."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ..graphs import EdgeList
from ..jit import Workload
from ..sources import (
    SYMMETRY_TOLERANCE,
    CsrSource,
    DenseSource,
    GraphSource,
    MatrixSource,
    RawRow,
    Weight,
    WeightRule,
    asymmetry_error,
    check_symmetric,
    directed_error,
    is_default,
    unknown_attribute_error,
)
from ..tables import Ids
from ._meter import Meter, OutOfQueries
from ._whole import WholeMatrix

Row = tuple[Sequence[Any], Sequence[float]]

#: Reading every row of a larger graph would not end in reasonable time or memory.
MOST_NODES_READ_WHOLE = 2**30
# Sampling is worth an error bar only while it reads less than this share of the graph.
_WORTHWHILE = 0.5
# Samples per compiled call on a sparse graph: enough to pay for a thread, few enough for Ctrl-C.
_CHUNK = 2**12
# A binary search for one id takes as long as listing this many.
_NODES_PER_SEARCH = 100
# Under a cap, a whole graph of unknown size is taken to be this much larger than it seems.
_CAUTION = 1.2


class Reader(Meter):
    """All that an algorithm knows of a graph. ``weight`` is what the source was opened with."""

    #: A hint too: searches take edges in the order of this times their weight.
    search_sign = 1.0

    def __init__(self, source: GraphSource, weight: Weight, rule: WeightRule, limit: float) -> None:
        super().__init__(limit)
        if source.row_reversed is not None:
            raise directed_error()
        self.source = source
        self._ids = source.ids if isinstance(source, MatrixSource) else None
        #: What the user calls the nodes. Kernels know a table's nodes only by their positions.
        self.names = source.nodes if self._ids is None else self._ids
        rule = rule._replace(ids=self._ids)
        self.weight = weight
        self.rule = rule
        self.nodes = source.nodes
        self.n = len(source.nodes)
        self.entry_count = source.entry_count
        self.has_degrees = source.degree is not None
        #: Whether an entry can be read without its row.
        self.single_entries = source.row_entry is not None
        self.rows_mirror = source.rows_mirror
        self.node_attribute = source.node_attribute
        self.is_native = isinstance(source, MatrixSource) and source.is_native
        self.is_dense = isinstance(source, DenseSource)
        # Only on a matrix does the compiler speed up the reading, which takes most of the time.
        self.workload = Workload(patient=not isinstance(source, MatrixSource))
        #: The whole graph, if it can be read at the speed of memory.
        self.matrix: WholeMatrix | None = None
        if isinstance(source, MatrixSource) and source.is_numeric:
            self.matrix = WholeMatrix(source, rule, weakref.proxy(self), self.workload)
        self.sorted_by_weight = isinstance(source, MatrixSource) and source.sorted_by_weight
        self._capped = limit != math.inf
        self._narrow = rule.is_narrow
        self._kept: dict[Any, Row] = {}
        self._numbers: dict[Any, int] = {}
        self._met: list[Any] = []
        self.numbers_are_positions = isinstance(self.nodes, range) and self.nodes == range(self.n)
        self._longest = 1
        self._rows = self._row_entries = self._searches = 0
        if isinstance(source, MatrixSource):
            self.afford(source.converted)
            self.neighbors += source.converted
        self.check_attribute()

    def check_attribute(self) -> None:
        """Raise if the user named a weight attribute, and no edge read so far had it."""
        seen = self.source.attributes_without_weight()
        # The default name may be absent, as on any unweighted graph. Another name is a claim.
        if seen is not None and not is_default(self.weight):
            raise unknown_attribute_error(self.weight, seen)

    def number(self, v: Any) -> int:
        """A node's position where that is free, and else its place in the order of meeting."""
        if self.numbers_are_positions:
            return int(v)
        if v not in self._numbers:
            self._numbers[v] = len(self._met)
            self._met.append(v)
        return self._numbers[v]

    def node_of(self, number: int) -> Any:
        return number if self.numbers_are_positions else self._met[number]

    def entry(self, v: Any, i: int) -> tuple[Any, float]:
        if self.source.row_entry is not None and self.single_entries:
            self.afford(1)
            self.neighbors += 1
            found = self.source.row_entry(v, i)
            # A refused entry may be one of several that add up, so its row has the last word.
            with suppress(ValueError):
                ids, weights = self._checked(v, *found)
                return (ids[0], float(weights[0])) if ids else (v, 0.0)
        ids, weights = self.kept_row(v)
        return (ids[i], float(weights[i])) if i < len(ids) else (v, 0.0)

    def repeats_a_neighbor(self, v: Any) -> bool:
        if isinstance(self.source, CsrSource):
            ids: Sequence[Any] = self.source.stored_ids(v)
            self.afford(len(ids))
            self.neighbors += len(ids)
        else:
            ids = self.raw_row(v)[0]
        others = [u for u in ids if u != v]
        return len(set(others)) < len(others)

    def degree(self, v: Any) -> int:
        look_up = self.source.degree
        if look_up is None:
            return len(self.kept_row(v)[0])
        if self._capped:
            self.afford(1)
        self.degrees += 1
        return look_up(v)

    def row(self, v: Any, parent: Any, weight: float) -> Row:
        ids, weights = self._kept.get(v) or self.read_row(v)
        if not self.rows_mirror and parent != v:
            slack = SYMMETRY_TOLERANCE * abs(weight)
            pairs = zip(ids, weights, strict=True)
            if not any(u == parent and abs(w - weight) <= slack for u, w in pairs):
                raise asymmetry_error(parent, v, weight)
        return ids, weights

    def will_read(self, nodes: np.ndarray) -> None:
        """A hint for sources that fetch many rows at a time."""

    def kept_row(self, v: Any) -> Row:
        """The row of ``v``, fetched at most once."""
        if v not in self._kept:
            self._kept[v] = self.read_row(v)
        return self._kept[v]

    def read_row(self, v: Any) -> Row:
        return self._checked(v, *self.raw_row(v))

    def between(self, v: Any, others: Sequence[Any]) -> Row | None:
        """The edges from ``v`` to ``others``, if they cost less than its row. The caller counts."""
        found = self.source.row_part(v, others)
        return found and self._checked(v, *found)

    def _checked(self, v: Any, ids: Sequence[Any], weights: Sequence[Any]) -> Row:
        try:
            # The sum is a finite float only if every weight is a finite, ordinary number.
            total = sum(weights, 0.0)
            ordinary = type(total) is float and total - total == 0 and v not in ids
        except (TypeError, OverflowError):
            ordinary = False
        if ordinary and self._narrow and ids:
            ordinary = (
                self.rule.low <= float(min(weights)) and float(max(weights)) <= self.rule.high
            )
        if ordinary:
            return ids, weights
        clean = self.rule.clean
        cleaned = [(u, clean(v, u, w)) for u, w in zip(ids, weights, strict=True) if u != v]
        present = [entry for entry in cleaned if entry[1] != math.inf]
        return [u for u, _ in present], [w for _, w in present]

    def raw_row(self, v: Any) -> RawRow:
        if self._capped:
            self._afford_row(v)
        fetched = self.source.row(v)
        self.neighbors += len(fetched[0])
        self._rows += 1
        self._row_entries += len(fetched[0])
        if self._capped:
            self._longest = max(self._longest, len(fetched[0]))
        return fetched

    def _afford_row(self, v: Any) -> None:
        if self.is_native and self.source.degree is not None:
            self.afford(self.source.degree(v))  # As in compiled code, this comes with the row.
        elif self.source.degree is not None:
            self.afford(self.degree(v))
        elif (fits := self.source.row_fits(v, self.remaining)) is None:
            self.afford(self._longest)  # The best guess when a row's length cannot be asked.
        elif not fits:
            raise OutOfQueries

    def run(
        self,
        kernel: Callable[..., Any],
        size: int,
        *args: Any,
        whole_rows: bool = True,
        seconds: float = math.inf,
    ) -> None:
        """Call ``kernel(graph, start, stop, *args)`` so that it covers ``range(size)``.

        A matrix takes the compiled path, in chunks and on threads. The kernel writes its results
        by index, so they do not depend on the chunks. Chunks are longer if it reads no
        ``whole_rows``. ``seconds`` is what the call would take in Python, if that is an option.
        """
        if not (self.is_native and self.workload.compiles(seconds)):
            kernel(self, 0, size, *args)
            self.check_attribute()
            return
        from . import _native

        source: Any = self.source
        step = max(1, int(_CHUNK / math.sqrt(1 + source.entry_count / max(self.n, 1))))
        step = step if whole_rows else 8 * _CHUNK

        def work(start: int, stop: int, counters: np.ndarray) -> None:
            _native.run(
                kernel, source, self.rule, self.single_entries, counters, start, stop, *args
            )

        self.in_chunks(work, size, step, per_thread=3)

    @cached_property
    def positions(self) -> dict[Any, int]:
        return {v: i for i, v in enumerate(self.names)}

    def position(self, name: Any) -> int | None:
        """Where the node of this name stands in the node order, or None if there is none."""
        if isinstance(self._ids, Ids) and self._searches < self.n // _NODES_PER_SEARCH + 64:
            self._searches += 1  # Until a table of all positions has paid for itself.
            return self._ids.position(name)
        whole = isinstance(name, (int, np.integer))
        if whole and 0 <= int(name) < self.n and self.names[int(name)] == name:
            return int(name)
        if self._ids is None and self.numbers_are_positions:
            return None
        return self.positions.get(name)

    def name_of(self, v: Any) -> Any:
        return v if self._ids is None else self._ids[v]

    def node_named(self, name: Any) -> Any:
        return name if self._ids is None else self.position(name)

    def position_of(self, v: Any) -> int:
        position = v if self.numbers_are_positions else self.position(v)
        assert position is not None
        return position

    def listed_names(self) -> Sequence[Any]:
        """The names for a result, which must not depend on the graph any longer."""
        return self.names if isinstance(self.names, (range, list)) else list(self.names)

    def has_node(self, v: Any) -> bool:
        known = self.source.contains_node(v)
        return self.position(v) is not None if known is None else known

    def entries(self) -> float:
        """The length of all rows together: known, or guessed from the rows read so far."""
        if self.entry_count is not None:
            return self.entry_count
        return self.n * max(1.0, self._row_entries / max(self._rows, 1))

    def whole_queries(self) -> float:
        """About how many reads it takes to see the whole graph."""
        if self.entry_count is not None or not self._capped:
            return self.entries()
        # Under a cap a wrong guess wastes the budget, so there is no guess before a sample.
        return _CAUTION * (self.n + self.entries()) if self._rows or not self.n else math.inf

    def whole_is_cheaper(self, rows: float, queries: float) -> bool:
        """Whether an exact routine beats sampled reads of this many rows or queries."""
        return self.n <= MOST_NODES_READ_WHOLE and (
            rows >= _WORTHWHILE * self.n
            or (queries > 0 and queries >= _WORTHWHILE * self.entries())
        )

    def check_size(self) -> None:
        """Refuse a graph that is too large for a step that visits every node."""
        if self.n > MOST_NODES_READ_WHOLE:
            raise ValueError(
                f"this reads the whole graph, which is limited to {MOST_NODES_READ_WHOLE:,} "
                f"nodes, and the graph has {self.n:,}"
            )

    def edges(self, sign: float = 1.0) -> EdgeList:
        """Read the whole graph, into arrays of our own. The weights are multiplied by ``sign``."""
        self.check_size()
        if self.matrix is not None:
            return self.matrix.edges(sign)
        edges = None
        if self.entry_count is not None:
            self.afford(self.entry_count)
            edges = self._edges_at_once()
        edges = edges or self._edges_by_row()
        return edges._replace(w=sign * edges.w)

    def _edges_at_once(self) -> EdgeList | None:
        if (arrays := self.source.edge_arrays()) is None:
            return None
        self.neighbors += self.entry_count or 0
        self.check_attribute()
        u, v = (np.asarray(ends, np.int64) for ends in arrays[:2])
        weights = self.rule.clean_all(arrays[2], lambda i: (self.nodes[u[i]], self.nodes[v[i]]))
        edges = EdgeList.between(self.n, u, v, weights)
        return edges.where((u != v) & (weights != math.inf))

    def _rows_in_order(self) -> Iterator[Row]:
        return (self._kept.get(v) or self.read_row(v) for v in self.nodes)

    def _edges_by_row(self) -> EdgeList:
        lengths: list[int] = []
        ids: list[Any] = []
        weights: list[float] = []
        for row_ids, row_weights in self._rows_in_order():
            lengths.append(len(row_ids))
            ids += row_ids
            weights += row_weights
        self.check_attribute()
        if not self.numbers_are_positions:
            ids = list(map(self.positions.__getitem__, ids))
        rows = np.repeat(np.arange(self.n), np.array(lengths, dtype=np.int64))
        entries = EdgeList(self.n, rows, np.array(ids, np.int64), np.array(weights, np.float64))
        if not self.rows_mirror:
            check_symmetric(entries, self.nodes)
        return entries.where(entries.u < entries.v)
