"""One call's counted, checked access to a graph."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...core import CSR, EdgeList, WeightCounts
from ...support.checks import precision_of
from ...support.jit import working_on
from ...support.process import cached_property
from ..sources import (
    ROW_ADVICE,
    GraphSource,
    MatrixSource,
    RawRow,
    Weight,
    WeightRule,
    asymmetry_error,
    directed_error,
    float_batches,
    is_allowed,
    is_default,
    symmetric_edges,
    unknown_attribute_error,
    weights_agree,
)
from ._bulk import BulkReads
from ._index import MOST_NODES_READ_WHOLE, NameIndex, NodeIndex, index_of
from ._meter import Meter, OutOfQueries

Row = tuple[Sequence[Any], Sequence[float]]

# Sampling is worth an error bar only while it reads less than this share of the graph.
_WORTHWHILE = 0.5
# Under max_queries, the guessed size of a graph is multiplied by this, to be safe.
_CAUTION = 1.2


class Lookahead(Protocol):
    """Guesses the rows that one search will want next, for a source that fetches many at once."""

    def note(self, v: int, parent: int, weight: float) -> None:
        """The search has read the row of ``v``, which it reached by an edge of this weight."""

    def guess(self, loaded: Mapping[int, RawRow], least: int) -> Iterable[int]:
        """Return nodes whose rows are not ``loaded``: ``least`` or more, if it knows enough."""


class Hints(NamedTuple):
    """Facts about a kernel that change how it is run, and never its results."""

    reads_rows: bool = True
    lookahead: Callable[[], Lookahead] | None = None


NO_HINTS = Hints()


class Reader(Meter):
    """An algorithm's only access to a graph. This class serves any source, row by row.

    ``weight`` is what the source was opened with.
    """

    #: Whether each row has an entry for every node, so that its length says nothing.
    is_dense = False
    #: Whether kernels can run compiled.
    is_native = False
    #: Whether ``locate`` can find the entries by their numbers.
    locates_entries = False
    #: The type of the weights that were read. A threshold is compared with them in this precision.
    precision: Any = float
    #: The passes over the whole graph, if it is a numeric matrix.
    bulk: BulkReads | None = None
    asymmetry_advice = ROW_ADVICE

    def __init__(self, source: GraphSource, weight: Weight, rule: WeightRule, limit: float) -> None:
        super().__init__(limit)
        if source.row_reversed is not None:
            raise directed_error()
        self.source, self.weight, self.rule = source, weight, rule
        self.entry_count = source.entry_count
        #: Whether an entry can be read without its row.
        self.single_entries = source.row_entry is not None
        self.sorted_by_weight = False
        self._capped, self._narrow = limit != math.inf, rule.is_narrow
        self._kept: dict[Any, Row] = {}
        self._longest = 1
        self._rows = self._row_entries = 0
        self.check_attribute()

    @cached_property
    def nodes(self) -> Sequence[Any]:
        return self.source.nodes

    @cached_property
    def n(self) -> int:
        return len(self.nodes)

    @cached_property
    def index(self) -> NodeIndex:
        return index_of(self.source, self.rule.ids)

    def stay_local(self) -> None:
        """Do without the list of all nodes if the source can. This must come first in a call."""
        if self.source.sort_nodes is not None:
            self.index = NameIndex(self.source)

    def check_attribute(self) -> None:
        """Raise if the user named a weight attribute, and no edge read so far had it."""
        seen = self.source.attributes_without_weight()
        # The default attribute may be absent, as on any unweighted graph. Any other that the user
        # names must exist.
        if seen is not None and not is_default(self.weight):
            raise unknown_attribute_error(self.weight, seen)

    def entry(self, v: Any, i: int) -> tuple[Any, float]:
        if self.source.row_entry is not None and self.single_entries:
            self.read_entries(1)
            found = self.source.row_entry(v, i)
            # A refused weight may be one of several that add up to a valid one, so the whole row
            # decides.
            with suppress(ValueError):
                ids, weights = self._checked(v, *found)
                return (ids[0], float(weights[0])) if ids else (v, 0.0)
        ids, weights = self._kept_row(v)
        return (ids[i], float(weights[i])) if i < len(ids) else (v, 0.0)

    def hides_zero_distances(self, may_read: bool) -> bool:
        """Whether some pairs without an edge seem to be at a distance of zero.

        It judges from the whole graph if that has been read, and else, if ``may_read``, from a few
        rows.
        """
        return False

    def may_hide_repeats(self, distinct: bool) -> bool:
        """Whether a row may list a neighbour several times, in entries that must be added up.

        Parallel edges can be read one by one, unless the problem needs ``distinct`` pairs.
        """
        return distinct

    def stored_ids(self, v: Any) -> Sequence[Any]:
        """The neighbours in a row, as often as it lists them."""
        return self.raw_row(v)[0]

    def locate(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the row of each entry, and its place in that row. Entries are numbered from 0."""
        raise NotImplementedError

    def degree(self, v: Any) -> int:
        look_up = self.source.degree
        if look_up is None:
            return len(self._kept_row(v)[0])
        if self._capped:
            self.afford(1)
        self.degrees += 1
        return look_up(v)

    def row(self, v: Any, parent: Any, weight: float) -> Row:
        ids, weights = self._kept.get(v) or self.read_row(v)
        if not self.source.rows_mirror and parent != v:
            pairs = zip(ids, weights, strict=True)
            if not any(u == parent and weights_agree(w, weight) for u, w in pairs):
                raise asymmetry_error(parent, v, weight, self.asymmetry_advice)
        return ids, weights

    def will_read(self, nodes: Iterable[Any]) -> None:
        """Announce that these rows will be read, so that a source can fetch them in one batch."""

    def _kept_row(self, v: Any) -> Row:
        """The row of ``v``, fetched at most once."""
        if v not in self._kept:
            self._kept[v] = self.read_row(v)
        return self._kept[v]

    def read_row(self, v: Any) -> Row:
        return self._checked(v, *self.raw_row(v))

    def between(self, v: Any, others: Sequence[Any]) -> Row | None:
        """Return the edges from ``v`` to ``others``, or None if that needs the whole row.

        The caller counts these reads.
        """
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
        self._note_precision(weights)
        clean = self.rule.clean
        cleaned = [(u, clean(v, u, w)) for u, w in zip(ids, weights, strict=True) if u != v]
        present = [entry for entry in cleaned if entry[1] != math.inf]
        return [u for u, _ in present], [w for _, w in present]

    def _note_precision(self, weights: Sequence[Any]) -> None:
        if len(weights) and (precision := precision_of(weights[0])) is not float:
            self.precision = precision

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
        if self.source.degree is not None:
            self.afford(self.degree(v))
        elif (fits := self.source.row_fits(v, self.remaining)) is None:
            self.afford(self._longest)  # The best guess when a row's length cannot be asked.
        elif not fits:
            raise OutOfQueries

    def run(
        self, kernel: Callable[..., Any], size: int, *args: Any, hints: Hints = NO_HINTS
    ) -> None:
        """Call ``kernel(graph, start, stop, *args)`` so that it covers ``range(size)``.

        The kernel writes its results by index, so they do not depend on how that range is cut.
        """
        kernel(self, 0, size, *args)
        self.check_attribute()

    def entries(self) -> float:
        """The length of all rows together: known, or guessed from the rows read so far."""
        if self.entry_count is not None:
            return self.entry_count
        return self.n * max(1.0, self._row_entries / max(self._rows, 1))

    def whole_queries(self) -> float:
        """About how many reads it takes to see the whole graph."""
        if self.entry_count is not None or not self._capped:
            return self.entries()
        # Under max_queries a wrong guess wastes the budget, so the size counts as infinite until
        # some rows have been read.
        return _CAUTION * (self.n + self.entries()) if self._rows or not self.n else math.inf

    def whole_is_cheaper(self, rows: float, queries: float) -> bool:
        """Whether an exact routine beats sampled reads of this many rows or queries."""
        return self.n <= MOST_NODES_READ_WHOLE and (
            rows >= _WORTHWHILE * self.n
            or (queries > 0 and queries >= _WORTHWHILE * self.entries())
        )

    def edges(self, sign: float = 1.0) -> EdgeList:
        """Read the whole graph, into arrays of our own. The weights are multiplied by ``sign``."""
        self.index.check_size()
        if self.bulk is not None:
            return self.bulk.edges(sign)
        edges = self._edges_at_once() or self._edges_by_row()
        working_on(2 * len(edges.w))
        return edges if sign > 0 else edges._replace(w=-edges.w)

    def check_edges(self) -> None:
        """Read all edges and, where that is possible, keep none: a store may not fit in memory."""
        if self.bulk is None:
            self.edges()
        else:
            self.bulk.light_edges(1.0, -math.inf)

    @cached_property
    def weight_counts(self) -> WeightCounts | None:
        """The counts of all weights, or None if they cannot be had. A bad weight raises its error.

        A copy has noted them. Any other graph in memory gets one pass, except under a cap.
        """
        source = self.source
        counts = source.weight_counts if isinstance(source, MatrixSource) else None
        if counts is None:
            if self.weight is None or self._capped or (batches := source.weight_batches()) is None:
                return None
            counts = WeightCounts.of(map(self._scan, float_batches(batches)))
        if not (self._capped or is_allowed(counts.values, *self.rule[:3]).all()):
            self.check_edges()  # This names the edge, unless it is a loop.
        return counts

    def _scan(self, weights: np.ndarray) -> np.ndarray:
        self.scanned += weights.size
        return weights

    def assumed_range(self, met: np.ndarray) -> tuple[float, float] | None:
        """Return the range that an unchecked sample assumes, given the weights that it ``met``."""
        source = self.source
        if self.weight is None or (isinstance(source, MatrixSource) and source.values is None):
            return None
        return float(met.min(initial=0)) + 0.0, float(met.max(initial=0)) + 0.0

    def rows(self) -> CSR:
        """Read the whole graph, and add up parallel edges. The arrays must not be written."""
        self.index.check_size()
        return self.bulk.rows() if self.bulk else self.edges().simplified().adjacency()

    def _edges_at_once(self) -> EdgeList | None:
        if self.entry_count is None and self._capped:  # Only row by row can the cap be kept.
            return None
        self.afford(self.entry_count or 0)
        if (arrays := self.source.edge_arrays()) is None:
            return None
        u, v = (np.asarray(ends, np.int32) for ends in arrays[:2])
        is_edge = u != v
        entries = self.entry_count or len(u) + int(np.count_nonzero(is_edge))
        self.neighbors += entries
        self._rows, self._row_entries = self.n, entries
        self.check_attribute()
        weights = self.rule.clean_all(arrays[2], lambda i: (self.nodes[u[i]], self.nodes[v[i]]))
        self._note_precision(arrays[2])
        if isinstance(arrays[2], list):  # The first edge may be one that lacks the attribute.
            kinds = set(map(type, arrays[2]))
            self.precision = next(
                (x for x in (np.float32, np.float16) if x in kinds), self.precision
            )
        edges, is_edge = EdgeList.between(self.n, u, v, weights), is_edge & (weights != math.inf)
        return edges if is_edge.all() else edges.where(is_edge)

    def _rows_of(self, nodes: Sequence[Any]) -> Iterator[Row]:
        return (self._kept.get(v) or self.read_row(v) for v in nodes)

    def entries_of(self, positions: np.ndarray) -> EdgeList:
        """Read the rows at these positions. Each entry has the position of its row as ``u``."""
        lengths: list[int] = []
        ids: list[Any] = []
        weights: list[float] = []
        for row_ids, row_weights in self._rows_of([self.nodes[i] for i in positions.tolist()]):
            lengths.append(len(row_ids))
            ids += row_ids
            weights += row_weights
        self.check_attribute()
        rows = np.repeat(positions, np.array(lengths, dtype=np.int64))
        return EdgeList(self.n, rows, self.index.positions(ids), np.array(weights, np.float64))

    def _edges_by_row(self) -> EdgeList:
        return self.paired(self.entries_of(np.arange(self.n)), self.nodes)

    def paired(self, entries: EdgeList, names: Sequence[Any]) -> EdgeList:
        """Match each entry with its mirror image, and return each edge once."""
        if self.source.rows_mirror:
            return entries.where(entries.u < entries.v)
        return symmetric_edges(entries, names, self.asymmetry_advice)
