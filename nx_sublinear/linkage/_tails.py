"""What a read of every weight settles: the forest's edges at both extremes, exactly.

The edges of lowest key come first in Kruskal's order, so their part of the forest depends on them
alone. Those of highest key come last, and are in the forest only if they join two components of all
the others. What is left to sample lies between two known keys.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core import EdgeList, Forest, forest_keys
from ..inputs.access import Reader

# The low tail is this share of the edges, or this many edges for each node if that is fewer.
_LOW_SHARE, _LOW_PER_NODE = 1 / 24, 1 / 6
# Above the first number of edges, the low tail takes only the second number for each node. More
# would cost more time than it saves.
_MANY_LOW, _LEAST_LOW_PER_NODE = 2**13, 1 / 32
# The low tail's limit is estimated from a sample of weights in which this many fall below it.
_WEIGHTS_BELOW = 32


class Tails(NamedTuple):
    """The lightest and the heaviest edges of the forest, which a scan has settled.

    Every other forest edge has a key from ``low`` to ``high``.
    """

    low: float
    high: float
    #: The rising keys of the forest's edges below ``low`` and above ``high``.
    below: np.ndarray
    above: np.ndarray
    #: The number of components, once the high tail is settled.
    roots: int | None = None
    #: The number of edges that each key stands for. It is 1 unless the tails are predicted from a
    #: sample.
    worth: float = 1.0

    def around(self, keys: np.ndarray, counts: np.ndarray, n: int) -> Forest:
        """Complete the settled tails to a whole forest, with a sample of the edges between them."""
        below, above = (np.full(len(tail), self.worth) for tail in (self.below, self.above))
        # A sampled edge stands for many, and the pairs among those are left out. Scale the others
        # up.
        own = float((counts * (counts - 1)).sum()) / n**2
        keys = np.concatenate([self.below, keys, self.above])
        return Forest(keys, np.concatenate([below, counts, above]), 1 / max(1 - own, 0.5))


def low_tail_size(reader: Reader) -> float:
    """About how many edges the low tail holds."""
    most = max(_MANY_LOW, _LEAST_LOW_PER_NODE * reader.n)
    return min(_LOW_SHARE * reader.entries() / 2, _LOW_PER_NODE * reader.n, most)


def scan_low_tail(reader: Reader, sign: float, rng: np.random.Generator) -> Tails:
    """Settle the low tail, and bound the high one."""
    assert reader.bulk is not None
    count = math.ceil(_WEIGHTS_BELOW * reader.entries() / 2 / low_tail_size(reader))
    keys = sign * reader.bulk.some_weights(count, rng)
    keys = keys[np.isfinite(keys)]
    place = min(_WEIGHTS_BELOW, len(keys) - 1)
    low = float(np.partition(keys, place)[place]) if len(keys) else 0.0
    edges, highest = reader.bulk.light_edges(sign, low)
    return Tails(low, max(highest, low), forest_keys(edges), np.zeros(0))


def scan_high_tail(tails: Tails, reader: Reader, sign: float, high: float) -> Tails:
    """Settle the high tail too, by one union-find pass over the edges up to ``high``."""
    assert reader.bulk is not None
    high = max(high, tails.low)
    components, count, (_, u, v, keys) = reader.bulk.components_below(sign, high)
    a, b = components.take(u), components.take(v)
    between = EdgeList.between(count, a, b, keys).where(np.flatnonzero(a != b))
    above = forest_keys(between)
    return tails._replace(high=high, above=above, roots=count - len(above))
