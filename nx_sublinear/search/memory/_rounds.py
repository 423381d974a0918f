"""The best move of many nodes at once, from a tally of their neighbours' labels.

``move_nodes`` needs the whole instance, and lets each node see the moves before it. Here every node
sees the same labels, so a sample of its edges will do.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core import Votes

#: The share of the nodes that move in one round. If all did, neighbours would swap for ever.
MOVING_SHARE = 0.75


class Moves(NamedTuple):
    """Each node's best cluster, what it gains there, and what it gains in the next best.

    The gains are over being alone. They are -inf where the node has no edge to such a cluster.
    """

    choices: np.ndarray
    gains: np.ndarray
    second_gains: np.ndarray


def best_moves(
    votes: Votes, own: np.ndarray, sizes: np.ndarray, totals: np.ndarray, bonuses: Any = 0.0
) -> Moves:
    """Find each voter's best cluster, given its ``own`` label and its size.

    ``totals`` are the sizes of the clusters. ``bonuses`` are added to the votes, to break ties.
    """
    voters, labels, weights = votes
    others = totals[labels] - sizes[voters] * (labels == own[voters])
    gains = weights - sizes[voters] * others + bonuses
    choices, best = votes.winners(gains, len(own))
    gains[labels == choices[voters]] = -np.inf
    return Moves(choices, best, votes.winners(gains, len(own))[1])
