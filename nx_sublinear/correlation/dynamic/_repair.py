"""Repairing the clusters around some edits, by steps that each lower the cost or keep it."""

from __future__ import annotations

import heapq
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..problem import ROUNDING, is_overruled
from ._blocks import Block
from ._draft import MOST_PAIRS, Draft

# A block starts so small that, with its anchors, the tabu search can take it. One in doubt grows.
_BLOCK_SIZES = tuple(40 * 4**step for step in range(8))
# After so many pairs, the check of a merge ends as soon as its sum is not positive.
_PATIENCE = 2000


class Concern(NamedTuple):
    """Records whose clusters an edit may have made wrong."""

    nodes: list[int]
    #: Whether the first is reconsidered even if it is a hub.
    is_forced: bool = True
    #: Whether a large part of a cluster may have to move. A new record hardly causes that.
    may_reach_far: bool = True


def repair(
    draft: Draft, concerns: Iterable[Concern], constrained: list[int], rng: np.random.Generator
) -> None:
    """Make all constraints hold, solve a block for each concern, and leave all clusters connected.

    ``constrained`` are the records that have a new constraint.
    """
    _split_loose_parts(draft)
    queue, tempted = deque([*_enforce(draft, constrained), *concerns]), set[int]()
    while queue:
        draft.trim()
        for v in _settle(draft, queue.popleft(), rng):
            if v not in tempted and not draft.is_hub(v) and _wants_to_move(draft, v):
                tempted.add(v)
                queue.append(Concern([v], may_reach_far=False))
    _split_loose_parts(draft)


def _enforce(draft: Draft, constrained: list[int]) -> list[Concern]:
    """Take each set of must-linked records that breaks a constraint out of its clusters."""
    concerns, seen = [], set[int]()
    for v in sorted(constrained, key=draft.is_hub):
        if v not in seen:
            group, label = draft.must_linked(v), draft.labels[v]
            seen.update(group)
            if any(draft.labels[u] != label or draft.blockers(u, label) for u in group):
                draft.move(dict.fromkeys(group, draft.new_label()))
                concerns.append(Concern([v]))
    return concerns


def _settle(draft: Draft, concern: Concern, rng: np.random.Generator) -> list[int]:
    """Solve blocks around a concern. Return the records that may now want to move."""
    nodes, is_forced, may_reach_far = concern
    nodes, stirred = sorted(nodes, key=draft.is_hub), list(nodes)
    for size in _BLOCK_SIZES:
        block = Block(draft, nodes[: int(is_forced)], nodes, size)
        stirred += block.improve(rng)
        if not may_reach_far or size == _BLOCK_SIZES[-1] or not block.casts_doubt_on(nodes, rng):
            break
    changed = {draft.labels[v] for v in stirred}
    known = [v for v in block.places if draft.labels[v] in changed]
    _merge_clusters(draft, known)
    overruled = (
        u
        for v in stirred
        if v in block.places
        for u, weight in draft.rows[v].items()
        if is_overruled(weight, draft.labels[u] == draft.labels[v]) and u not in block.places
    )
    return list(dict.fromkeys(chain(stirred, overruled)))


def _wants_to_move(draft: Draft, v: int) -> bool:
    pulls, own = draft.pulls([v]), draft.labels[v]
    held = pulls.pop(own, -draft.repulsion * (draft.sizes[own] - 1))
    least = held + ROUNDING * abs(held)
    better = (label for label, pull in pulls.items() if pull > max(least, 0))
    return least < 0 or any(not draft.blockers(v, label) for label in better)


def _merge_clusters(draft: Draft, known: list[int]) -> None:
    """Merge the clusters of these records with any that attract them, if the merge gains in all."""
    for nodes in _by_label(draft, known).values():
        pulls = draft.pulls(nodes)
        for other in sorted((x for x in pulls if pulls[x] > 0), key=lambda label: -pulls[label]):
            own = draft.labels[nodes[0]]
            if other != own and draft.sizes[other]:
                small, large = sorted((other, own), key=draft.sizes.__getitem__)
                if members := _members_if_gaining(draft, small, large, pulls[other]):
                    draft.move(dict.fromkeys(members, large))


def _members_if_gaining(draft: Draft, small: int, large: int, hope: float) -> list[int]:
    """Return the records of one cluster if they gain by joining another, and else none.

    ``hope`` is the gain that some of the pairs between the two have shown.
    """
    gain, noise, read, members = 0.0, 0.0, 0, list[int]()
    for v in _hubs_last(draft, small):
        if draft.blockers(v, large):
            return []
        weights = _weights_to(draft, v, large)
        repulsion = draft.repulsion * (draft.sizes[large] - len(weights))
        gain += sum(weights) - repulsion
        noise += ROUNDING * (sum(map(abs, weights)) + repulsion)
        members.append(v)
        if (read := read + draft.degrees[v]) > _PATIENCE and gain + hope <= 0:
            return []
    return members if gain > noise else []


def _hubs_last(draft: Draft, label: int) -> Iterator[int]:
    """Yield a cluster's records. It lists all of a large one only if the first are not enough."""
    seen, hubs = set(), []
    for most in (_PATIENCE, -1) if draft.sizes[label] > _PATIENCE else (-1,):
        for v in draft.members(label, most):
            if v not in seen:
                seen.add(v)
                draft.trim()
                if draft.is_hub(v):
                    hubs.append(v)
                else:
                    yield v
    yield from hubs


def _weights_to(draft: Draft, v: int, label: int) -> list[float]:
    if draft.is_hub(v) and v not in draft.rows and draft.sizes[label] <= MOST_PAIRS:
        found = (draft.weight(u, v) for u in draft.members(label))
        return [weight for weight in found if weight is not None]
    return [weight for u, weight in draft.rows[v].items() if draft.labels[u] == label]


def _split_loose_parts(draft: Draft) -> None:
    """Make a cluster of each part that no positive pair or must-link holds to the rest."""
    parted = []
    for label, ends in _by_label(draft, sorted(draft.loose_ends)).items():
        for part in _loose_parts(draft, label, ends):
            draft.move(dict.fromkeys(part, draft.new_label()))
            parted += part
    _merge_clusters(draft, parted)
    draft.loose_ends.clear()


def _loose_parts(draft: Draft, label: int, ends: list[int]) -> Iterator[list[int]]:
    """Search from all ``ends`` in step, and yield each part that runs out while another goes on.

    Searches that meet become one. So the largest part is never read whole, as in the decremental
    connectivity of Even and Shiloach.
    """
    owners, parts = {v: v for v in ends}, {v: [v] for v in ends}
    unread, heap = dict.fromkeys(ends, 1), sorted((draft.is_hub(v), 0, v) for v in ends)
    while len(unread) > 1:
        draft.trim()
        v = heapq.heappop(heap)[-1]
        for u in (u for u in draft.partners(v) if draft.labels[u] == label):
            if u not in owners:
                owners[u] = own = owners[v]
                parts[own].append(u)
                unread[own] += 1
                heapq.heappush(heap, (draft.is_hub(u), len(parts[own]), u))
            elif owners[u] != owners[v]:
                small, large = sorted((owners[u], owners[v]), key=lambda x: len(parts[x]))
                owners.update(dict.fromkeys(parts[small], large))
                parts[large] += parts.pop(small)
                unread[large] += unread.pop(small)
        unread[own := owners[v]] -= 1
        if not unread[own]:
            del unread[own]
            if unread:
                yield parts.pop(own)


def _by_label(draft: Draft, nodes: Iterable[int]) -> dict[int, list[int]]:
    found = defaultdict(list)
    for v in nodes:
        found[draft.labels[v]].append(v)
    return found
