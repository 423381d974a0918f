"""``GraphSketch``."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from .._jit import compiled
from .._options import Seed, check_count, check_fraction, generator
from ..oracles._source import EdgeList, EdgeSummary
from ..oracles._weights import WeightRule, plain
from ._decode import decode
from ._tables import PLACE, add_batch, split_weights

FORMAT = 1
_MOST_NODES = 2**30
_EDGES_PER_CALL = 2**21
_RULE = WeightRule(low=0.0, reason="but the weights of a sketch must not be negative")


class TooLarge(MemoryError, ValueError):
    """A sketch would not fit in this machine's memory."""


class GraphSketch(EdgeSummary):
    """A linear sketch of a stream of edge insertions and deletions.

    Its size does not depend on the length of the stream. The order of updates does not matter, a
    removal cancels an insertion exactly, and ``a + b`` is the sketch of both streams. Pass it to
    :func:`hierarchical_clustering`, or call :meth:`sparsifier`. It pickles.

    Parameters
    ----------
    n : int
        The nodes are 0 to ``n - 1``.
    epsilon : float
        The error of the sparsifier's dense cuts. The size grows as 1 / epsilon^2.
    seed : int
        Sketches can be added only if they share ``n``, ``epsilon`` and ``seed``.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> sketch = nxs.GraphSketch(3)
    >>> sketch.add_edges([0, 1, 0], [1, 2, 2], [2.5, 1.0, 7.0])
    >>> sketch.remove_edges([2], [0], [7.0])
    >>> sketch.sparsifier().toarray()
    array([[0. , 2.5, 0. ],
           [2.5, 0. , 1. ],
           [0. , 1. , 0. ]])
    """

    def __init__(self, n: int, *, epsilon: float = 0.3, seed: Seed = 0) -> None:
        self.n = check_count("n", n, least=0)
        self.epsilon = check_fraction("epsilon", epsilon)
        whole = isinstance(seed, Integral)
        self.seed = int(seed if whole else generator(seed).integers(2**62))  # type: ignore[arg-type]
        # Rows of this many cells show about twice as many edges at each node.
        cells = 2 * max(math.ceil(2.15 / self.epsilon**2), 12)
        levels = 1 + math.ceil(math.log2(max(self.n / cells, 2)))
        self._shape = levels, self.n, cells
        self._tables: dict[int, np.ndarray] = {}
        self._lock = threading.RLock()
        self._make_room({0: PLACE})

    @property
    def nbytes(self) -> int:
        """The size of the tables: one for each factor of 4 in the weights that have come."""
        return sum(table.nbytes for table in self._tables.values())

    def add_edges(self, u: Any, v: Any, w: Any = None) -> None:
        """Insert the edges ``(u[i], v[i])`` with weights ``w[i]``, or 1.

        Parallel edges add up. Loops and zero weights are ignored. If any edge is refused, none is
        added.
        """
        self._update(u, v, w, 1)

    def remove_edges(self, u: Any, v: Any, w: Any = None) -> None:
        """Cancel insertions of the same edges with the same weights, earlier or later."""
        self._update(u, v, w, -1)

    def sparsifier(self) -> Any:
        """Decode to a symmetric SciPy ``csr_array`` with about the same cuts.

        Nodes of low degree keep all their edges, and so do cuts of a few edges between dense parts.
        Raises ValueError if decoding fails, or meets a removal that has no insertion.
        """
        edges, scales = self._sample()
        return edges._replace(w=edges.w * scales).merged(np.add).to_scipy()

    def __add__(self, other: GraphSketch) -> GraphSketch:
        if not isinstance(other, GraphSketch):
            return NotImplemented
        for name in ("n", "epsilon", "seed"):
            if (ours := getattr(self, name)) != (theirs := getattr(other, name)):
                raise ValueError(f"cannot add sketches of different {name}: {ours} and {theirs}")
        total = self._empty()
        for sketch in (self, other):
            with sketch._lock:
                total._absorb(0, sketch._tables)
        return total

    def __radd__(self, other: Any) -> GraphSketch:
        """Lets ``sum`` start from 0."""
        return self + self._empty() if isinstance(other, int) and other == 0 else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GraphSketch):
            return NotImplemented
        ours, theirs = self._used(), other._used()
        alike = (self.n, self.epsilon, self.seed) == (other.n, other.epsilon, other.seed)
        return (
            alike
            and ours.keys() == theirs.keys()
            and all(np.array_equal(ours[c], theirs[c]) for c in ours)
        )

    def __repr__(self) -> str:
        return f"GraphSketch({self.n}, epsilon={self.epsilon}, seed={self.seed})"

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            tables = {c: table.astype("<u8") for c, table in self._used().items()}
        return {
            "format": FORMAT,
            "n": self.n,
            "epsilon": self.epsilon,
            "seed": self.seed,
            "tables": tables,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("format") != FORMAT:
            raise ValueError(
                f"this sketch has format {state.get('format')!r}, and this release reads format "
                f"{FORMAT}: upgrade nx-sublinear"
            )
        GraphSketch.__init__(self, state["n"], epsilon=state["epsilon"], seed=state["seed"])
        if any(table.shape[:3] != self._shape for table in state["tables"].values()):
            raise ValueError("this stored sketch is damaged: its tables have the wrong shape")
        self._absorb(0, state["tables"])

    def _empty(self) -> GraphSketch:
        return GraphSketch(self.n, epsilon=self.epsilon, seed=self.seed)

    def _used(self) -> dict[int, np.ndarray]:
        """The tables, less what is all zero. Equal streams give equal results."""
        return {
            c: table if table[..., PLACE:].any() else table[..., :PLACE]
            for c, table in sorted(self._tables.items())
            if table.any()
        }

    def _absorb(self, first_node: int, tables: dict[int, np.ndarray]) -> None:
        """Add tables that cover a run of the nodes."""
        self._make_room({c: table.shape[3] for c, table in tables.items()})
        for c, table in tables.items():
            self._tables[c][:, first_node : first_node + table.shape[1], :, : table.shape[3]] += (
                table
            )

    def _make_room(self, words: dict[int, int]) -> None:
        """Give each class a table with at least so many words in a cell."""
        held = {c: table.shape[3] for c, table in self._tables.items()}
        words = {c: count for c, count in words.items() if count > held.get(c, 0)}
        needed = 8 * math.prod(self._shape) * sum({**held, **words}.values())
        if words and (needed > _memory() or self.n > _MOST_NODES):
            raise TooLarge(
                f"a sketch of {self.n:,} nodes and {len({**held, **words})} weight classes needs "
                f"{needed / 1e9:,.1f} GB, more than this machine's memory. Raise epsilon, or "
                "narrow the range of weights"
            )
        for c, count in words.items():
            table = np.zeros((*self._shape, count), np.uint64)
            if c in held:
                table[..., : held[c]] = self._tables[c]
            self._tables[c] = table

    def _update(self, u: Any, v: Any, w: Any, count: int) -> None:
        u, v, w = checked_batch(self.n, u, v, w)
        batches: Iterable[tuple[int, Any]] = [(0, slice(None))]
        places = np.zeros(0, np.int64)
        if w is not None:
            classes, places = split_weights(w)
            order = np.argsort(classes.astype(np.int16), kind="stable")
            present, starts = np.unique(classes[order], return_index=True)
            batches = list(zip(present.tolist(), np.split(order, starts[1:])))
        with self._lock:
            self._make_room({c: PLACE + int(places[chosen].any()) for c, chosen in batches})
            for c, chosen in batches:
                a, b, own = u[chosen], v[chosen], places[chosen]
                for start in range(0, len(a), _EDGES_PER_CALL):
                    part, salt = slice(start, start + _EDGES_PER_CALL), self.seed % 2**62
                    compiled(add_batch)(self._tables[c], a[part], b[part], own[part], count, salt)

    def _sample(self) -> tuple[EdgeList, np.ndarray]:
        none = np.zeros(0, np.int64)
        pieces = [(none, none, np.zeros(0), np.zeros(0))]
        with self._lock:
            for c, table in self._used().items():
                edges, scales = decode(table, c, self.seed % 2**62)
                pieces.append((edges.u, edges.v, edges.w, scales))
        u, v, w, scales = map(np.concatenate, zip(*pieces))
        return EdgeList(self.n, u, v, w), scales


# Stored sketches name the class by its public path, which outlives any move of this file.
GraphSketch.__module__ = "nx_sublinear"


def checked_batch(
    n: int, u: Any, v: Any, w: Any, rule: WeightRule = _RULE
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Plain arrays. If there are weights, only the positive ones' edges, and no loops."""
    u, v = np.atleast_1d(u), np.atleast_1d(v)
    if u.ndim != 1 or u.shape != v.shape:
        raise ValueError(f"u and v must be 1-D and of one length, not {u.shape} and {v.shape}")
    for ends in (u, v) if len(u) else ():
        if ends.dtype.kind not in "iu":
            raise ValueError(f"nodes must be integers, not {ends.dtype} such as {plain(ends[0])!r}")
        for node in (ends.min(), ends.max()):
            if not 0 <= node < n:
                raise ValueError(f"node {node} is out of range: the nodes are 0 to {n - 1}")
    u, v = (np.require(ends, np.int64, ["C", "W"]) for ends in (u, v))
    if w is None:
        return u, v, None
    w = np.asarray(w, dtype=None if hasattr(w, "dtype") else object)
    if w.shape not in ((), u.shape):
        raise ValueError(f"got weights of shape {w.shape} for {len(u)} edges")
    w = rule.clean_all(np.broadcast_to(w, u.shape), lambda i: (u[i], v[i]))
    kept = (w > 0) & (u != v)
    return u[kept], v[kept], w[kept]


def _memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):  # Windows refuses the allocation by itself.
        return math.inf
