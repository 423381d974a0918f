"""The tables of a sketch: one for each class of weights."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...core import EdgeList, EdgeSample
from ...inputs.sources import WeightRule, checked_batch
from ...support.checks import TooLarge, check_fraction, warn
from ...support.jit import compiled
from ...support.process import fork_safe_lock, on_new_thread, usable_memory
from ._cells import EXCESS, PLACE, add_batch, split_weights, words_for
from ._decode import decode

#: The table of each class, or of a run of its nodes.
Shard = dict[int, np.ndarray]
#: The weights that a sketch takes.
SKETCH_WEIGHTS = WeightRule(low=0.0, reason="but the weights of a sketch must not be negative")

_MOST_NODES = 2**30
# Undecoded edges get no warning if they weigh less than this share of what sampling leaves out.
_NEGLIGIBLE = 1e-3
# Each half of a row has the first number divided by epsilon squared of cells, and at least the
# second number. A row yields about twice as many edges as it has cells.
_CELLS_TIMES_EPSILON_SQUARED, _FEWEST_CELLS = 2.15, 12


def _shape(n: int, epsilon: float) -> tuple[int, int, int]:
    cells = 2 * max(math.ceil(_CELLS_TIMES_EPSILON_SQUARED / epsilon**2), _FEWEST_CELLS)
    return 1 + math.ceil(math.log2(max(n / cells, 2))), n, cells


def sketch_bytes(n: int, epsilon: float) -> int:
    """Return the fewest bytes that a sketch takes."""
    return 8 * PLACE * math.prod(_shape(n, check_fraction("epsilon", epsilon)))


class SketchTables:
    """The inside of a sketch: a table for each class of weights. Threads may share it."""

    def __init__(self, n: int, epsilon: float, seed: int) -> None:
        self.n, self.epsilon, self.seed = n, check_fraction("epsilon", epsilon), seed
        self.shape = _shape(n, self.epsilon)
        self._salt = seed % 2**62
        #: Whether the word EXCESS is valid. It is not once a sketch of format 1, which lacked it,
        #: has been added.
        self.knows_excess = True
        self._tables: Shard = {}
        self._lock = fork_safe_lock()
        self._make_room({0: PLACE})

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in self._tables.values())

    @contextmanager
    def frozen(self) -> Iterator[Shard]:
        """Give the tables as ``used`` does, and keep other threads from changing them meanwhile."""
        with self._lock:
            yield self.used()

    def used(self) -> Shard:
        """Return the tables without all-zero classes and words, so that they compare alike."""
        most = EXCESS + self.knows_excess
        trimmed = {c: _trim(table[..., :most]) for c, table in sorted(self._tables.items())}
        return {c: table for c, table in trimmed.items() if table.any()}

    def absorb(self, shard: Shard, first_node: int = 0) -> None:
        """Add tables that cover a run of the nodes."""
        self._make_room({c: table.shape[3] for c, table in shard.items()})
        for c, table in shard.items():
            _, nodes, _, words = table.shape
            self._tables[c][:, first_node : first_node + nodes, :, :words] += table

    def add(self, other: SketchTables) -> None:
        with other.frozen() as used:
            self.absorb(used)
        self.knows_excess &= other.knows_excess

    def update(self, u: Any, v: Any, w: Any, count: int) -> None:
        """Add ``count`` copies of each of a user's edges."""
        u, v, w = checked_batch(self.n, u, v, w, SKETCH_WEIGHTS)
        batches: list[tuple[int, Any]] = [(0, slice(None))]
        places = np.zeros(0, np.int64)
        if w is not None:
            classes, places = split_weights(w)
            order = np.argsort(classes.astype(np.int16), kind="stable")
            present, starts = np.unique(classes[order], return_index=True)
            batches = list(zip(present.tolist(), np.split(order, starts[1:])))

        def add_all() -> None:
            for c, chosen in batches:
                a, b, own = u[chosen], v[chosen], places[chosen]
                compiled(add_batch, allocates=True)(self._tables[c], a, b, own, count, self._salt)

        with self._lock:
            self._make_room({c: words_for(places[chosen]) for c, chosen in batches})
            if len(batches) > 1:  # Ctrl-C between two tables would leave a part of the edges in.
                on_new_thread(add_all)
            else:
                add_all()

    def sample(self) -> EdgeSample:
        with self.frozen() as tables:
            decoded = [decode(x, c, self._salt, self.knows_excess) for c, x in tables.items()]
        none = np.zeros(0, np.int64)
        pieces = [(none, none, np.zeros(0), np.zeros(0))]
        pieces += [(*sample.edges[1:], sample.scales) for sample, _ in decoded]
        u, v, w, scales = map(np.concatenate, zip(*pieces))
        has_gaps = sum(lost for _, lost in decoded) > _NEGLIGIBLE * (w * (scales - 1)).sum()
        if has_gaps:
            warn(
                "some edges of the sketch could not be decoded, and are left out. Add up repeated "
                "edges before they go in, or sketch the stream again with another seed"
            )
        return EdgeSample(EdgeList(self.n, u, v, w), scales, bool(has_gaps))

    def _make_room(self, words: dict[int, int]) -> None:
        """Give each class c a table with at least ``words[c]`` words in a cell."""
        held = {c: table.shape[3] for c, table in self._tables.items()}
        words = {c: count for c, count in words.items() if count > held.get(c, 0)}
        needed = 8 * math.prod(self.shape) * sum({**held, **words}.values())
        if words and (needed > usable_memory() or self.n > _MOST_NODES):
            raise TooLarge(
                f"a sketch of {self.n:,} nodes and {len({**held, **words})} weight classes needs "
                f"{needed / 1e9:,.1f} GB, more memory than this process may use. Raise epsilon, "
                "or narrow the range of weights"
            )
        for c, count in words.items():
            table = np.zeros((*self.shape, count), np.uint64)
            if c in held:
                table[..., : held[c]] = self._tables[c]
            self._tables[c] = table


def add_to_shard(
    shard: Shard, edges: tuple[Any, Any, Any], n: int, epsilon: float, seed: int
) -> Shard:
    """A copy of ``shard`` that also holds the edges (u, v, w)."""
    tables = SketchTables(n, epsilon, seed)
    tables.absorb(shard)
    tables.update(*edges, 1)
    return tables.used()


def shard_of(shard: Shard, start: int, stop: int) -> Shard:
    """A copy of the rows of a run of the nodes."""
    return {c: table[:, start:stop].copy() for c, table in shard.items()}


def sum_of_shards(shards: list[Shard]) -> Shard:
    total: Shard = {}
    for c in {c for shard in shards for c in shard}:
        parts = [shard[c] for shard in shards if c in shard]
        widest, *others = sorted(parts, key=lambda table: -table.shape[3])
        total[c] = widest.copy()
        for table in others:
            total[c][..., : table.shape[3]] += table
    return total


def _trim(table: np.ndarray) -> np.ndarray:
    while table.shape[3] > PLACE and not table[..., -1].any():
        table = table[..., :-1]
    return table
