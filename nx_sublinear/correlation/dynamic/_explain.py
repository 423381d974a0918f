"""The pairs and constraints behind a record's entity."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from ._draft import Draft
from ._values import loaded


class Evidence(NamedTuple):
    """A pair of records, and what is stored about it."""

    source: Any
    target: Any
    #: "pair", "must_link", "cannot_link" or "one_per".
    kind: str
    #: For a "pair": its score, and that less the threshold. Otherwise None.
    score: float | None
    weight: float | None
    #: The id of the target's entity.
    cluster: Any


def explain(draft: Draft, a: int, b: int | None) -> list[Evidence]:
    if b is None:
        pairs = _around(draft, a)
    elif draft.labels[a] == draft.labels[b]:
        pairs = [*pairwise(_chain(draft, a, b)), (a, b)]
    else:
        pairs = _between(draft, a, b)
    return [row for u, v in dict.fromkeys(pairs) for row in _evidence(draft, u, v)]


def _around(draft: Draft, a: int) -> list[tuple[int, int]]:
    """List a record's ties by entity: its own first, and then the rivals by falling pull."""
    row, pulls, ties = draft.rows[a], draft.pulls([a]), defaultdict(list)
    linked = draft.musts(a) + draft.tables.links(a, False)
    for u in linked + sorted(row, key=lambda u: -row[u]):
        ties[draft.labels[u]].append(u)
    order = sorted(ties, key=lambda x: (x != draft.labels[a], -pulls.get(x, 0)))
    return [(a, u) for label in order for u in draft.blockers(a, label) + ties[label]]


def _chain(draft: Draft, a: int, b: int) -> list[int]:
    """Find the shortest path within an entity, where a pair is as long as 1 / its weight."""
    heap, parents = [(0.0, b, b)], dict[int, int]()
    while heap and a not in parents:
        length, v, parent = heapq.heappop(heap)
        if v not in parents:
            parents[v], must = parent, set(draft.musts(v))
            draft.trim()
            for u in draft.partners(v) if v != a else ():
                if u not in parents and draft.labels[u] == draft.labels[b]:
                    step = 0 if u in must else 1 / draft.rows[v][u]
                    heapq.heappush(heap, (length + step, u, v))
    path = [a]
    while path[-1] != b and a in parents:
        path.append(parents[path[-1]])
    return path


def _between(draft: Draft, a: int, b: int) -> list[tuple[int, int]]:
    """List the ties between two entities: constraints first, and then pairs by rising weight."""
    small, large = sorted((draft.labels[a], draft.labels[b]), key=draft.sizes.__getitem__)
    barred, scored = [], []
    for v in draft.members(small):
        draft.trim()
        barred += [(v, u) for u in draft.blockers(v, large)]
        scored += [(w, v, u) for u, w in draft.rows[v].items() if draft.labels[u] == large]
    pairs: Iterable[tuple[int, int]] = barred + [(v, u) for _, v, u in sorted(scored)]
    return [(v, u) if small == draft.labels[a] else (u, v) for v, u in pairs]


def _evidence(draft: Draft, u: int, v: int) -> Iterator[Evidence]:
    tables = draft.tables
    source, target = (loaded(tables.record(x)[0]) for x in (u, v))
    cluster = loaded(tables.cluster(draft.labels[v])[0])
    constraints = {
        "must_link": tables.has_link(u, v, True),
        "cannot_link": tables.has_link(u, v, False),
        "one_per": u != v and draft.groups[u] is not None and draft.groups[u] == draft.groups[v],
    }
    for kind in filter(constraints.__getitem__, constraints):
        yield Evidence(source, target, kind, None, None, cluster)
    if (score := tables.score(u, v)) is not None:
        weight = tables.state.scoring.weight(score)
        yield Evidence(source, target, "pair", score, weight, cluster)
