"""Correlation clustering of a dense graph that gives only whole rows.

The landmarks are clustered among themselves, and every other node joins the cluster whose landmarks
it is clearly adjacent to. As in Assadi and Wang (2022), only the nodes that this leaves in doubt
have their own rows read. The clusters and those nodes are the atoms of a small instance.
"""

from __future__ import annotations

import numpy as np

from ...core import EdgeList, Votes, compact
from ...inputs.access import RandomRows
from ...search.memory import Deadline, Instance, best_moves, quick_search
from ...support.process import scipy
from ..problem import WeightRange, sign_instance
from ._sampled import DRAWS, atom_graph

# A choice among L landmarks is in doubt if it leads by less than the first number times the root
# of L. So is a node that disagrees with more landmarks than most, by the second number of standard
# errors.
_CLEAR_LEAD, _ODD_SIGMAS = 1.5, 4.0
# The nodes in doubt are read if they are at most this share of all.
_MOST_IN_DOUBT = 0.3


class LandmarkSampler:
    """Draws landmarks, and reads the rows that they leave unexplained."""

    def __init__(self, rows: RandomRows, rng: np.random.Generator) -> None:
        self.rows, self._rng = rows, rng
        n = rows.reader.n
        rows.add_landmarks(max(min(DRAWS * n / rows.mean_degree, rows.affordable(1 / 2)), 1))
        self.entries = n * rows.mean_degree
        #: The range of the weights that the landmarks have.
        self.weights = WeightRange.of(rows.arcs.w)
        #: Which nodes were read for being in doubt.
        self.is_examined = np.zeros(n, bool)

    def plus_arcs(self) -> EdgeList:
        """The distinct "+" entries of the rows that were read."""
        arcs = self.rows.arcs.where(self.rows.arcs.w > 0).merged(np.maximum)
        return arcs._replace(w=np.ones(len(arcs.w)))

    def instance(self) -> tuple[np.ndarray, Instance, float]:
        """Each node's atom, the instance on the atoms, and the share of nodes left in doubt."""
        rows, n = self.rows, self.rows.reader.n
        labels, in_doubt = self._assign()
        if in_doubt.sum() <= min(_MOST_IN_DOUBT * n, rows.affordable(1 / 2)):
            rows.read(np.flatnonzero(in_doubt))
            self.is_examined = in_doubt
        atoms = compact(np.where(self.is_examined | (labels < 0), n + np.arange(n), labels))
        _, u, v, _ = self.plus_arcs()
        is_exact, sizes = self.is_examined, np.bincount(atoms)
        read = np.bincount(atoms, rows.is_read)
        rates = np.where(sizes > 1, sizes / np.maximum(read, 1), n / rows.count)[atoms]
        # An edge of an examined node is known. Any other is estimated from both its ends.
        shares = np.where(is_exact[u], 1 - is_exact[v] / 2, rates[u] * ~is_exact[v] / 2)
        edges = EdgeList.between(n, u, v, shares).where(shares > 0).merged(np.add)
        return atoms, atom_graph(atoms, edges), float((in_doubt & ~is_exact).mean())

    def read_short_rows(self) -> tuple[EdgeList, np.ndarray]:
        """As for ``RowSampler``. The nodes of a small component are in doubt, and so are read."""
        n, u, v, w = self.plus_arcs()
        return EdgeList.between(n, u, v, w), self.rows.is_read

    def _assign(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each node's cluster or -1, and which nodes are in doubt."""
        arcs, is_landmark = self.plus_arcs(), self.rows.is_read
        inner = sign_instance(arcs.where(arcs.u < arcs.v).among(is_landmark))
        found = compact(quick_search(inner, True, self._rng, Deadline()))
        # Each other node starts alone, and the landmarks have all the votes.
        labels = compact(np.where(is_landmark, 0, arcs.n + np.arange(arcs.n))) + found.max()
        labels[is_landmark] = found
        members = np.bincount(labels, is_landmark)
        votes = Votes.of(
            scipy.sparse.csr_array((2 * arcs.w, (arcs.v, arcs.u)), (arcs.n,) * 2), labels
        )
        totals = members + (members == 0)
        choice, best, second = best_moves(votes, labels, np.ones(arcs.n), totals)
        faults = np.bincount(arcs.v, minlength=arcs.n) - best.clip(0)
        usual = np.median(faults)
        in_doubt = best - second.clip(0) <= _CLEAR_LEAD * np.sqrt(members[choice])
        in_doubt |= faults > usual + _ODD_SIGMAS * np.sqrt(usual + 1)
        return np.where(best > 0, choice, -1), in_doubt
