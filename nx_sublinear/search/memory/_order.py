"""The order of a sweep's visits: in blocks of consecutive nodes, which keeps its reads local."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

#: With this salt, the nodes are visited in their own order.
IN_ORDER = 0
# A block has at most the first number of nodes, and there are at least the second number of blocks.
_MOST_NODES, _LEAST_BLOCKS = 64, 256


class Blocks(NamedTuple):
    """The nodes below ``stop``, as the first node of each block in the order of the visits."""

    starts: np.ndarray
    length: int
    stop: int

    @classmethod
    def of(cls, n: int, salt: int) -> Blocks:
        """Start at a random block, and go on by a random stride that meets them all."""
        length = min(max(n // _LEAST_BLOCKS, 1), _MOST_NODES)
        count = max(-(-n // length), 1)
        rest, first = divmod(salt, count)
        stride = 1 if salt == IN_ORDER else 1 + rest % count
        while math.gcd(stride, count) > 1:
            stride += 1
        return cls(np.arange(first, first + stride * count, stride) % count * length, length, n)

    def parts(self, count: int) -> list[Blocks]:
        return [self._replace(starts=starts) for starts in np.array_split(self.starts, count)]

    def among(self, parts: list[Blocks]) -> np.ndarray:
        """For each node, whether it is in one of these parts."""
        flags = np.zeros(len(self.starts), bool)
        flags[np.concatenate([part.starts for part in parts]) // self.length] = True
        return flags.repeat(self.length)[: self.stop]


def visiting_order(n: int, salt: int) -> np.ndarray:
    """List the nodes of ``Blocks``."""
    starts, length, _ = Blocks.of(n, salt)
    order = (starts[:, None] + np.arange(length)).ravel()
    return order[order < n]


def draw_salt(rng: np.random.Generator) -> int:
    """Draw the integer from which a search hashes all its random choices."""
    return int(rng.integers(1, 2**62))
