"""Tallying the labels of each node's neighbours."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..support.process import scipy


class Votes(NamedTuple):
    """The weight of each node's edges to each label.

    Row ``voters[i]`` has edges of total weight ``weights[i]`` to the label ``labels[i]``.
    """

    voters: np.ndarray
    labels: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, rows: Any, labels: np.ndarray) -> Votes:
        """Tally the votes of the CSR array ``rows``, whose columns have these labels."""
        n = len(labels)
        tally = rows @ scipy.sparse.csr_array(
            (np.ones(n), labels, np.arange(n + 1)), (n, labels.max() + 1)
        )
        voters = np.repeat(np.arange(rows.shape[0]), np.diff(tally.indptr))
        return cls(voters, tally.indices.astype(np.int64), tally.data)

    def winners(self, scores: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each voter's best label and its score, or 0 and -inf if it has no vote."""
        best, choice = np.full(n, -np.inf), np.zeros(n, np.int64)
        np.maximum.at(best, self.voters, scores)
        wins = scores == best[self.voters]
        choice[self.voters[wins]] = self.labels[wins]
        return choice, best
