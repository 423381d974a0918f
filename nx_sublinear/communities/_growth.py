"""Growing a community from a few nodes, until its conductance has passed a clear dip.

The next node is the one with the largest share of its edges in the set. Its first such edge counts
for little, as that is how it was found, and an edge to a given node counts for more. The constants
were tuned on LFR graphs and four labelled ones.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..core import EdgeList, connected_components
from ..inputs.access import OutOfQueries, Reader, announce, degree, node_of, number, row

_DISCOUNT, _GIVEN_PULL = 0.9, 3.0
# A dip's *depth* is the rise of the conductance after it, in standard errors. Those are at least
# this share of the conductance, and a dip must be below the second number.
_LEAST_NOISE, _HIGHEST_DIP = 0.015, 0.7
# A dip counts from the first depth on. The second ends the growth once the set has twice its
# entries and at least _FAR, and the third does so at once.
_FAINT, _FAIR, _DEEP, _FAR = 0.3, 1.6, 4.0, 8000
# A later dip must be this many times as deep.
_DEEPER = 1.6
# A clique's dip counts this many times.
_CLIQUE_BONUS = 3.0
# If the growth uses up its component, a dip beyond this share of that does not count.
_LARGEST_SHARE = 0.6
# The waiting nodes lie in this many buckets, by the root of their share.
_BUCKETS = 128
_PRUNINGS = 3
#: The places of the counts in ``Growth.state``.
_LINKS, _CHOSEN, _HAS_ENDED = range(3)


class Growth(NamedTuple):
    """What the growth has done so far. It stays valid if the queries run out."""

    state: np.ndarray
    #: The numbers of the nodes in their order, and their weighted degrees.
    nodes: np.ndarray
    strengths: np.ndarray
    #: The edges among them, by the places of their ends. The later end never falls.
    earlier: np.ndarray
    later: np.ndarray
    weights: np.ndarray


class Community(NamedTuple):
    """The outcome of a growth."""

    #: The numbers of its nodes.
    nodes: np.ndarray
    conductance: float
    #: Whether the growth ended by itself.
    is_complete: bool


def grow_community(
    reader: Reader, given: np.ndarray, most_nodes: int, most_entries: int
) -> Community:
    """Grow one set from all nodes, or one from each group of them if they lie apart.

    A set that grows in several places at once shows no clear dip at any of their borders.
    """
    whole = _grown(reader, given, most_nodes, most_entries)
    if len(given) == 1:
        return whole
    with suppress(OutOfQueries):
        parts = _grown_apart(reader, given, most_nodes, most_entries)
        if parts is not None:
            union = np.unique(np.concatenate(parts))
            if len(parts) < 2 or len(union) > most_nodes:
                return whole
            return _grown(reader, union, len(union), most_entries)  # It only measures the union.
    # Under a cap, the reads may have run out before the nodes proved to lie apart.
    return whole._replace(is_complete=whole.is_complete and reader.limit == math.inf)


def _grown_apart(
    reader: Reader, given: np.ndarray, most_nodes: int, most_entries: int
) -> list[np.ndarray] | None:
    """Return a community for each group of the nodes, or None if one showed no border."""
    parts: dict[frozenset[int], np.ndarray] = {}
    starts, covered = frozenset(given.tolist()), set[int]()
    for start in sorted(starts):
        if start in covered:
            continue
        part = _grown(reader, np.array([start]), most_nodes, most_entries)
        if 1 < len(group := starts.intersection(part.nodes.tolist())) < len(starts):
            part = _grown(reader, np.array(sorted(group)), most_nodes, most_entries)
        if not part.is_complete:
            return None
        group = starts.intersection(part.nodes.tolist())
        if not covered.isdisjoint(group):  # An earlier growth may have gone astray.
            parts = {few: nodes for few, nodes in parts.items() if not few <= group}
        parts[group] = part.nodes
        covered |= group
    return list(parts.values())


def _grown(reader: Reader, given: np.ndarray, most_nodes: int, most_entries: int) -> Community:
    room = len(given) + most_entries + 1
    nodes, earlier, later = np.empty((3, room), np.int64)
    growth = Growth(np.zeros(3, np.int64), nodes, np.empty(room), earlier, later, np.empty(room))
    with suppress(OutOfQueries):
        reader.will_read(reader.index.nodes_of(given))
        reader.run(_grow, 1, given, most_nodes, reader.is_dense, growth)
    links, size, has_ended = growth.state.tolist()
    if size < len(given):
        raise OutOfQueries
    if links == room:  # The given nodes alone have more edges among them than there was room for.
        return _grown(reader, given, most_nodes, max(reader.spent, 2 * room))
    links = int(later[:links].searchsorted(size))
    inner = EdgeList(size, earlier[:links], later[:links], growth.weights[:links])
    is_in, conductance = _pruned(inner, growth.strengths[:size], len(given))
    return Community(nodes[:size][is_in], conductance, bool(has_ended))


def _pruned(edges: EdgeList, strengths: np.ndarray, given: int) -> tuple[np.ndarray, float]:
    """Drop the nodes whose leaving lowers the conductance, and those that this cuts off."""
    is_in, inside = np.ones(edges.n, bool), edges.strengths()
    kept = inside.sum() / (strengths.sum() or 1)
    for _ in range(_PRUNINGS):
        stays = is_in & (2 * inside >= kept * strengths)
        stays[:given] = True
        if (stays == is_in).all():
            break
        edges = edges.where(np.flatnonzero(stays[edges.u] & stays[edges.v]))
        parts = connected_components(edges.n, edges.u, edges.v)
        stays &= parts <= parts[:given].max()
        inside = edges.strengths() * stays
        if (share := inside.sum() / (strengths[stays].sum() or 1)) <= kept:
            break
        is_in, kept = stays, share
    return is_in, max(float(1 - kept), 0.0) if strengths.any() else 0.0


def _grow(
    g: Any, first: int, last: int, given: np.ndarray, most_nodes: int, by_rows: bool, out: Growth
) -> None:
    """With ``by_rows``, a row's length says nothing, and a degree takes a read of the row."""
    state, nodes, strengths, earlier, later, weights = out
    # With a comprehension here, Numba would drop the last write to ``state`` as dead code.
    start = node_of(g, int(given[0]))
    met, slots = [start], {start: 0}
    for slot in range(1, len(given)):
        met.append(node_of(g, int(given[slot])))
        slots[met[slot]] = slot
    # For each node that was met: its place or -1, its pull, its degree, and its highest bucket.
    count = len(given)
    places, pulls, degrees, levels = [-1] * count, [0.0] * count, [1] * count, [-1] * count
    # Each bucket is a linked list of turns. A turn holds a node's slot and the turn before it.
    heads, turns, top = [-1] * _BUCKETS, [(0, -1)], 0
    dips, pulled = [(0, 0.0)], [0]
    volume = inside = 0.0
    size = entries = links = 0
    lowest = low_entries = dip_entries = 0
    low, low_volume, noise, depth = math.inf, 0.0, 1.0, _FAINT
    while size < most_nodes:
        slot = size if size < len(given) else -1
        while slot < 0 and top >= 0:
            if heads[top] < 0:
                top -= 1
            else:
                slot, heads[top] = turns[heads[top]]
                slot = slot if places[slot] < 0 else -1
        if slot < 0:
            while dips[-1][1] > _LARGEST_SHARE * volume:
                dips.pop()
            state[_CHOSEN] = dips[-1][0] if dips[-1][0] else lowest
            break
        if size >= count and max(entries + degrees[slot], size) >= len(nodes):
            return
        ids, values = row(g, met[slot], met[slot], 0.0)
        strength, known = 0.0, len(met)
        for weight in values:
            strength += weight
        pull = (_GIVEN_PULL if size < len(given) else 1.0) * len(ids)
        pulled.clear()
        for u, weight in zip(ids, values):
            if weight > 0:
                other = slots.setdefault(u, len(met))
                if other == len(met):
                    met.append(u)
                    places.append(-1)
                    pulls.append(0.0)
                    levels.append(-1)
                if places[other] < 0:
                    pulls[other] += pull * (weight / strength)
                    pulled.append(other)
                elif links < len(weights):
                    earlier[links], later[links], weights[links] = places[other], size, weight
                    links, inside = links + 1, inside + 2 * weight
        places[slot], nodes[size], strengths[size] = size, number(g, met[slot]), strength
        size, entries, volume = size + 1, entries + len(ids), volume + strength

        conductance = max(1 - inside / volume, 0.0) if volume > 0 else 0.0
        if size <= len(given) or conductance < low:
            lowest, low, low_volume, low_entries = size, conductance, volume, max(entries, 1)
            variance = (low * (1 - low) + 2 / low_entries) / low_entries
            variance += _LEAST_NOISE * low * _LEAST_NOISE * low
            density = min(2 * links / (size * (size - 1)), 1.0) if size > 2 else 0.0
            noise = math.sqrt(variance) / (1 + (_CLIQUE_BONUS - 1) * density * density * density)
        rise, dip = (conductance - low) / noise, dips[-1][0]
        if low < _HIGHEST_DIP and rise > depth * (1.0 if dip in (0, lowest) else _DEEPER):
            dips.append((lowest, low_volume))
            dip, dip_entries, depth = lowest, low_entries, rise
        state[_LINKS], state[_CHOSEN] = links, dip if dip else lowest
        if depth > _DEEP or (depth > _FAIR and entries > max(_FAR, 2 * dip_entries)):
            break

        announce(g, met, known)
        for other in range(known, len(met)):
            u = met[other]
            degrees.append(len(row(g, u, u, 0.0)[0]) if by_rows else degree(g, u))
        for other in pulled:
            share = (pulls[other] - _DISCOUNT * min(pulls[other], 1.0)) / max(degrees[other], 1)
            level = int(math.sqrt(min(share, 1.0) if degrees[other] > 1 else 1.0) * (_BUCKETS - 1))
            if level > levels[other]:
                turns.append((other, heads[level]))
                heads[level], levels[other], top = len(turns) - 1, level, max(top, level)
    state[_HAS_ENDED] = 1
