"""The public class ``GraphSketch``."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from ...core import EdgeSample
from ...support.checks import Seed, check_count, check_fraction, generator, stored_format
from ...support.docstrings import documented
from ._cells import EXCESS, PLACE
from ._tables import SketchTables

_FORMAT = 2


class _EdgeBatch:
    """The text of the methods that take a batch of edges.

    Parameters
    ----------
    u : array of int
        One end of each edge.
    v : array of int
        The other end.
    w : array of float, optional
        The weights. Without it, each edge weighs 1.

    Raises
    ------
    ValueError
        If the lengths differ, an end is no node, or a weight is negative or not finite. The sketch
        is then unchanged.
    """


class GraphSketch:
    """A linear sketch of a stream of edge insertions and deletions.

    Its size does not depend on the length of the stream. The order of updates does not matter, a
    removal cancels an insertion exactly, and ``a + b`` is the sketch of both streams. It pickles.

    Parameters
    ----------
    n : int
        The nodes are 0 to ``n - 1``.
    epsilon : float, default 0.3
        The error of the sparsifier's dense cuts. The size grows as 1 / epsilon^2.
    seed : int, default 0
        Sketches can be added only if they share ``n``, ``epsilon`` and ``seed``.

    Raises
    ------
    ValueError
        If an argument is out of range.
    MemoryError
        If the sketch would not fit in this machine's memory. The error is a ValueError too.

    See Also
    --------
    hierarchical_clustering : Takes a sketch in place of a graph.
    cut_sparsifier : A sparsifier of a graph that can be read.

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

    # Pickles name the class by its public path, which outlives any move of this file.
    __module__ = "nx_sublinear"

    def __init__(self, n: int, *, epsilon: float = 0.3, seed: Seed = 0) -> None:
        self.n = check_count("n", n, least=0)
        self.epsilon = check_fraction("epsilon", epsilon)
        self.seed = (
            int(seed) if isinstance(seed, Integral) else int(generator(seed).integers(2**62))
        )
        self._tables = SketchTables(self.n, self.epsilon, self.seed)

    @property
    def nbytes(self) -> int:
        """The bytes in the tables: one table for each factor of 4 in the weights that have come."""
        return self._tables.nbytes

    @documented(_EdgeBatch)
    def add_edges(self, u: Any, v: Any, w: Any = None) -> None:
        """Insert the edges ``(u[i], v[i])``.

        Parallel edges add up. Loops and zero weights are ignored.
        """
        self._tables.update(u, v, w, 1)

    @documented(_EdgeBatch)
    def remove_edges(self, u: Any, v: Any, w: Any = None) -> None:
        """Cancel insertions of the same edges with the same weights, earlier or later."""
        self._tables.update(u, v, w, -1)

    @documented()
    def sparsifier(self) -> Any:
        """Decode the sketch to a graph with about the same cuts.

        Returns
        -------
        scipy.sparse.csr_array
            A symmetric adjacency matrix of shape (n, n).

        Raises
        ------
        ValueError
            If decoding fails, or meets a removal that has no insertion.

        Warns
        -----
        RuntimeWarning
            If a few edges stay undecoded.

        Notes
        -----
        Nodes of low degree keep all their edges, and so do cuts of a few edges between dense parts.
        Cuts of thousands of edges come out within ``epsilon``. Unlike in [AKLP22]_, those in
        between need not: on cliques of 700 nodes at the default ``epsilon``, single nodes came out
        at 0.5 to 1.5 of their weight, and cuts of 30 edges at 0.6 to 2.4.
        """
        edges, scales, _ = self._tables.sample()
        return edges._replace(w=edges.w * scales).merged(np.add).to_scipy()

    def __add__(self, other: GraphSketch) -> GraphSketch:
        if not isinstance(other, GraphSketch):
            return NotImplemented
        for name in ("n", "epsilon", "seed"):
            if (ours := getattr(self, name)) != (theirs := getattr(other, name)):
                raise ValueError(f"cannot add sketches of different {name}: {ours} and {theirs}")
        return self._sum(self._tables, other._tables)

    def __radd__(self, other: Any) -> GraphSketch:
        """Lets ``sum`` start from 0."""
        return self._sum(self._tables) if isinstance(other, int) and other == 0 else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GraphSketch):
            return NotImplemented
        ours, theirs = self._tables.used(), other._tables.used()
        alike = (self.n, self.epsilon, self.seed) == (other.n, other.epsilon, other.seed)
        return (
            alike
            and ours.keys() == theirs.keys()
            and all(np.array_equal(ours[c][..., :EXCESS], theirs[c][..., :EXCESS]) for c in ours)
        )

    def __repr__(self) -> str:
        return f"GraphSketch({self.n}, epsilon={self.epsilon}, seed={self.seed})"

    def __getstate__(self) -> dict[str, Any]:
        with self._tables.frozen() as used:
            tables = {c: table.astype("<u8") for c, table in used.items()}
        return {
            "format": _FORMAT,
            "n": self.n,
            "epsilon": self.epsilon,
            "seed": self.seed,
            "tables": tables,
            "knows_excess": self._tables.knows_excess,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored_format(state, _FORMAT, "sketch")
        GraphSketch.__init__(self, state["n"], epsilon=state["epsilon"], seed=state["seed"])
        if any(table.shape[:3] != self._tables.shape for table in state["tables"].values()):
            raise ValueError("this stored sketch is damaged: its tables have the wrong shape")
        self._tables.absorb(state["tables"])
        # Format 1 had no word for the excess. It is known to be zero only if all places are zero.
        no_places = all(table.shape[3] == PLACE for table in state["tables"].values())
        self._tables.knows_excess = state.get("knows_excess", no_places)

    def _sum(self, *parts: SketchTables) -> GraphSketch:
        total = GraphSketch(self.n, epsilon=self.epsilon, seed=self.seed)
        for part in parts:
            total._tables.add(part)
        return total


def sample_of(sketch: GraphSketch) -> EdgeSample:
    """Decode a sketch, for the library's own use. A method would be a public name."""
    return sketch._tables.sample()  # noqa: SLF001
