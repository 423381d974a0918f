"""Fractional packing by multiplicative weights.

Choose amounts of sets, each with a gain, so that no item is covered beyond its capacity. Both the
cluster LP and the lower bound have this form. A step multiplies a set's amount by the exponential
of its gain less its items' prices; then each item in turn scales its sets to fill it, and
moves its price by the logarithm of that factor, but never below zero.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...core import scramble_all
from ...search.memory import Deadline
from ...support.jit import compiled
from ...support.process import scipy
from ._highs import call_highs

_ENTRIES_PER_CALL = 2**23
# No amount falls below this, so that a set can grow again when prices change.
_FLOOR = 1e-9
_RATE, _LARGEST_EXPONENT = 0.3, 5.0


class Sets(NamedTuple):
    """Sets of items, each with a gain and an amount.

    Set ``s`` holds ``items[starts[s]:starts[s + 1]]``, and is not empty.
    """

    starts: np.ndarray
    items: np.ndarray
    gains: np.ndarray
    amounts: np.ndarray

    @classmethod
    def of(cls, lengths: np.ndarray, items: np.ndarray, gains: np.ndarray, amounts: Any) -> Sets:
        """Build the sets from their lengths and their items.

        ``amounts`` may be one number for all.
        """
        starts = np.append(0, lengths.cumsum()).astype(np.int64)
        amounts = np.full(len(gains), amounts, float)
        return cls(starts, items.astype(np.int64), gains.astype(float), amounts)

    @classmethod
    def empty(cls, count: int = 0, entries: int = 0) -> Sets:
        """Allocate room for a kernel to fill in ``count`` sets, with ``entries`` items in all."""
        starts, items = np.zeros(count + 1, np.int64), np.zeros(entries, np.int64)
        return cls(starts, items, np.zeros(count), np.zeros(count))

    def first(self, count: int) -> Sets:
        starts, items, gains, amounts = self
        return Sets(starts[: count + 1], items[: starts[count]], gains[:count], amounts[:count])

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts)

    @property
    def firsts(self) -> np.ndarray:
        """The first item of each set."""
        return self.items[self.starts[:-1]]

    @property
    def total_gain(self) -> float:
        return float((self.gains * self.amounts).sum())  # BLAS would start threads for ``@``.

    def where(self, keep: np.ndarray) -> Sets:
        items = self.items[np.repeat(keep, self.lengths)]
        return Sets.of(self.lengths[keep], items, self.gains[keep], self.amounts[keep])

    def chained(self, other: Sets) -> Sets:
        return Sets(
            np.append(self.starts, self.starts[-1] + other.starts[1:]),
            *map(np.concatenate, zip(self[1:], other[1:])),
        )

    def joined(self, other: Sets) -> Sets:
        """Join two lists of sets.

        A set that is in both is kept once, with the sum of its amounts.
        """
        both = self.chained(other)
        if len(both.gains) == 0:
            return both
        hashes = np.add.reduceat(scramble_all(both.items, 1), both.starts[:-1])
        _, firsts, copy_of = np.unique(hashes, return_index=True, return_inverse=True)
        keep = np.zeros(len(hashes), bool)
        keep[firsts] = True
        return both._replace(amounts=np.bincount(copy_of, both.amounts)[copy_of]).where(keep)

    def incidence(self, n: int) -> Any:
        """The sparse array with a row for each item, and a column of ones for each set."""
        ones = np.ones(len(self.items), np.int8)
        return scipy.sparse.csc_array((ones, self.items, self.starts), (n, len(self.gains)))

    def by_item(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """The transpose: item ``i`` is in the sets ``sets[starts[i]:starts[i + 1]]``."""
        rows = self.incidence(n).tocsr()
        return rows.indptr.astype(np.int64), rows.indices.astype(np.int64)

    def coverage(self, n: int) -> np.ndarray:
        return np.bincount(self.items, np.repeat(self.amounts, self.lengths), n)

    def feasible(self, capacities: np.ndarray, least: float) -> Sets:
        """Return amounts that keep within the capacities.

        Amounts below ``least`` are set to 0. The others are cut to fit, the largest first, and then
        each set is raised as far as the remaining capacity allows.
        """
        amounts = np.where(self.amounts < least, 0, self.amounts)
        sets = self._replace(amounts=amounts)
        compiled(_fit)(sets, np.argsort(-self.amounts), capacities.copy())
        return sets.where(sets.amounts > 0)


def solve_lp_by_highs(sets: Sets, n: int, refinements: int = 0) -> tuple[Sets, np.ndarray]:
    """Return the best amounts for capacities of 1, and the prices. Use it on small problems only.

    HiGHS misses gains below 1e-7 of the largest. Each refinement solves again on what the prices
    leave of the gains, and so sees four more digits.
    """
    if not (unit := sets.gains.max(initial=0)):
        return sets, np.zeros(n)
    columns = sets.incidence(n)
    found = call_highs(scipy.optimize.linprog, -sets.gains / unit, columns, np.ones(n))
    prices = -unit * found.ineqlin.marginals
    for _ in range(refinements if unit > 1e-280 else 0):
        unit *= 1e-4
        with_slacks = scipy.sparse.hstack([columns, scipy.sparse.eye_array(n)])
        losses = prices @ with_slacks - np.append(sets.gains, np.zeros(n))
        found = call_highs(
            scipy.optimize.linprog, np.minimum(losses / unit, 1), A_eq=with_slacks, b_eq=np.ones(n)
        )
        prices -= unit * found.eqlin.marginals
    return sets._replace(amounts=found.x[: len(sets.gains)]), prices


def reweigh(
    sets: Sets, capacities: np.ndarray, prices: np.ndarray, steps: int, deadline: Deadline
) -> None:
    """Improve the amounts and the prices in place."""
    n = len(prices)
    transposed = sets.by_item(n)
    per_call = max(1, _ENTRIES_PER_CALL // (len(sets.items) + n + 1))
    for done in range(0, steps, per_call):
        if not deadline.passed():
            count = min(per_call, steps - done)
            kernel = compiled(_reweigh, 3 * count * len(sets.items))
            kernel(sets, *transposed, capacities, prices, count)


def _reweigh(
    sets: Sets,
    item_starts: np.ndarray,
    item_sets: np.ndarray,
    capacities: np.ndarray,
    prices: np.ndarray,
    steps: int,
) -> None:
    starts, items, gains, amounts = sets
    for step in range(steps):
        for s in range(len(gains)):
            profit = gains[s]
            for e in range(starts[s], starts[s + 1]):
                profit -= prices[items[e]]
            exponent = _RATE * profit if _RATE * profit < _LARGEST_EXPONENT else _LARGEST_EXPONENT
            amount = amounts[s] * math.exp(exponent)
            amounts[s] = amount if amount > _FLOOR else _FLOOR
        for turn in range(2 * len(prices)):
            # Go through the items forwards and backwards, so that no item always comes first.
            i = turn if turn < len(prices) else 2 * len(prices) - 1 - turn
            if step % 2:
                i = len(prices) - 1 - i
            covered = _FLOOR
            for e in range(item_starts[i], item_starts[i + 1]):
                covered += amounts[item_sets[e]]
            covered /= capacities[i]
            if covered > 1 + 1e-7 or (prices[i] > 0 and covered < 1 - 1e-7):
                change = math.log(covered)
                price = prices[i] + change / _RATE
                change, prices[i] = (change, price) if price > 0 else (-_RATE * prices[i], 0.0)
                scale = math.exp(-change)
                for e in range(item_starts[i], item_starts[i + 1]):
                    amounts[item_sets[e]] *= scale


def _fit(sets: Sets, order: np.ndarray, free: np.ndarray) -> None:
    starts, items, _, amounts = sets
    for topping_up in range(2):
        for s in order:
            more = math.inf if topping_up else amounts[s]
            for e in range(starts[s], starts[s + 1]):
                more = free[items[e]] if free[items[e]] < more else more
            more = more if more > 1e-9 else 0.0
            amounts[s] = amounts[s] * topping_up + more
            for e in range(starts[s], starts[s + 1]):
                free[items[e]] -= more
