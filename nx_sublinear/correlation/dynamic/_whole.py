"""The steps that see the whole graph: filling a new file, searching it again, and its summary."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import repeat
from typing import Any

import numpy as np

from ...core import EdgeList, largest_first
from ...inputs.access import NodeIndex, Reader
from ...inputs.nodedata import codes_of, named_pairs, read_pairs
from ...results import id_examples, read_previous
from ...search.memory import Deadline
from ...search.shards import (
    LocalRunner,
    is_on_disk,
    own_budget,
    read_batches,
    shards_of_batches,
    spooling,
)
from ...support.checks import warn
from ..distributed import FOOTPRINT, ShardedObjective, labels_in_shards
from ..problem import (
    Bill,
    Constraints,
    Objective,
    Plan,
    ScoredEdges,
    WeightRange,
    constraints_of,
    read_groups,
    split_unlinked,
    summary_of,
)
from ..search import labels_in_memory
from ._ledger import Aliases, Outcome, previous_of, write_outcome
from ._schema import LINKS_AS_DECISIONS
from ._tables import BATCH, Names, State, Tables, checksum_of, column_of
from ._values import loaded, stored, stored_group

#: The bytes for the edges of a graph that lies on disk, in a store or in the file.
MEMORY_LIMIT = 256 * 10**6


def fill(tables: Tables, reader: Reader, state: State, previous: Any, **given: Any) -> None:
    """Write a graph and its clusters into empty tables. ``given`` are the constraints."""
    index, names, scoring = reader.index, reader.index.names, state.scoring
    index.check_size()
    if reader.n:
        stored(names[0])  # Refuse a type of id before the work.
    constraints, groups, grouped = _write_constraints(tables, index, **given)
    earlier = read_previous(index, previous, allow_empty_graph=False)
    runner, ranges = _runner(reader.n, MEMORY_LIMIT), [WeightRange()]
    checksum = 0

    def written() -> Iterator[EdgeList]:
        nonlocal checksum
        for batch in read_batches(reader, runner, 2 * BATCH):
            batch = scoring.scores(batch, reader.precision)
            tables.write_many("INSERT INTO pairs VALUES (?, ?, ?)", zip(*map(column_of, batch[1:])))
            checksum = checksum_of(*batch[1:], checksum)
            ranges.append(WeightRange.of((batch := scoring.weighed(batch, float)).w))
            yield batch

    plan, limit = Plan(scoring, constraints, earlier), MEMORY_LIMIT if is_on_disk(reader) else None
    labels, state = _search(written(), reader.n, plan, state, limit)
    state.scoring.warn_of_misreading(WeightRange.joined(ranges), reader.n, constraints)
    labels = largest_first(labels)
    sizes = np.bincount(labels)
    ids: Sequence[Any] = range(len(sizes))
    retired: Sequence[Any] = []
    if earlier:
        aliases = Aliases(state._replace(id_examples=earlier.ids[:1]), reader.n)
        ids, *_, retired = earlier.carry_ids(labels, aliases)
    given_up = set(map(_stored_id, retired)).difference(map(_stored_id, ids) if retired else ())
    clusters = zip(map(_stored_id, ids), column_of(sizes))
    tables.write_many(
        "INSERT INTO clusters VALUES (?, ?, ?)", ((i, *x) for i, x in enumerate(clusters))
    )
    tables.write_many("INSERT INTO clusters VALUES (NULL, ?, 0)", zip(sorted(given_up, key=repr)))
    records = zip(range(reader.n), map(stored, names), column_of(labels), groups)
    tables.write_many("INSERT INTO records VALUES (?, ?, ?, ?)", records)
    tables.write(
        "INSERT INTO changes SELECT 1, records.key, node, NULL, id "
        "FROM records JOIN clusters ON clusters.key = cluster"
    )
    tables.write(f"INSERT INTO decisions {LINKS_AS_DECISIONS.format(version=1)}")
    state = state._replace(
        version=int(reader.n > 0),
        id_examples=id_examples(ids, retired),
        checksum=checksum,
        needs_groups=callable(given["one_per"]) or 2 * grouped > reader.n,
    )
    state.write(tables.connection)


def _stored_id(value: Any) -> Any:
    return stored(value, "a cluster's id in previous")


def _write_constraints(
    tables: Tables, index: NodeIndex, must_link: Any, cannot_link: Any, one_per: Any
) -> tuple[Constraints, Iterable[Any], int]:
    """Write the links. Return the constraints, each node's stored group, and how many have one."""
    cannot_link = named_pairs(cannot_link, "cannot_link")
    must = read_pairs(index, must_link, "must_link")
    cannot = read_pairs(index, cannot_link, "cannot_link", skips_strangers=True)
    codes, values, counts = read_groups(index, one_per)
    grouped = int(np.count_nonzero(codes >= 0))
    lost = len(cannot_link) - cannot.shape[1] + counts.sum() - grouped
    if lost:
        warn(
            f"{lost:,} entries of cannot_link or one_per name records that are not in the graph. "
            "They are not stored, so pass them to update when those records come"
        )
    constraints = constraints_of(index.names, must, cannot, codes, values)[0]
    for ends, is_must in (must[:, must[0] != must[1]], True), (cannot, False):
        rows = zip(*np.sort(ends, axis=0).tolist(), repeat(is_must))
        tables.write_many("INSERT OR IGNORE INTO links VALUES (?, ?, ?)", rows)
    groups = [*map(stored_group, values), None]
    by_node = map(groups.__getitem__, column_of(codes)) if len(codes) else repeat(None)
    return constraints, by_node, grouped


def stored_constraints(
    tables: Tables, keys: np.ndarray, links: list[Any], groups: list[Any]
) -> Constraints:
    """Build and check the constraints among some rising ``keys``, from their rows in the tables."""
    a, b, is_must = np.array(links, np.int64).reshape(-1, 3).T
    ends, values = np.searchsorted(keys, [a, b]), dict[Any, int]()
    codes = codes_of(groups, values)
    given = ends[:, is_must == 1], ends[:, is_must == 0], codes, list(map(loaded, values))
    return constraints_of(Names(tables, keys), *given)[0]


def search_again(tables: Tables, takes_all_gains: bool, earlier_missing: float) -> None:
    """Search the whole graph from the present clusters, as ``previous`` does, and write them."""
    execute, state = tables.connection.execute, tables.state
    records = np.fromiter(execute("SELECT key, cluster FROM records ORDER BY key"), "i8, i8")
    keys, old = records["f0"].copy(), records["f1"].copy()
    del records
    groups = (
        tables.column("SELECT one_per FROM records ORDER BY key") if tables.has_groups() else []
    )
    constraints = stored_constraints(tables, keys, tables.rows("SELECT * FROM links"), groups)
    del groups
    previous = previous_of(old)._replace(
        ids=[], takes_all_gains=takes_all_gains, missing=earlier_missing
    )
    checksum = 0

    def batches() -> Iterator[EdgeList]:
        nonlocal checksum
        for *ends, scores in tables.pairs():
            checksum = checksum_of(ends[0], ends[1], scores, checksum)
            u, v = (np.searchsorted(keys, end).astype(np.int32) for end in ends)
            yield state.scoring.weighed(EdgeList(len(keys), u, v, scores), float)

    plan = Plan(state.scoring, constraints, previous)
    labels, searched = _search(batches(), len(keys), plan, state, MEMORY_LIMIT)
    tables.state = searched._replace(checksum=checksum)
    write_outcome(tables, Outcome(keys, old, labels))


def summary(tables: Tables) -> Any:
    execute = tables.connection.execute
    records = np.fromiter(execute("SELECT key, cluster FROM records ORDER BY key"), "i8, i8")
    keys, labels = records["f0"].copy(), np.unique(records["f1"], return_inverse=True)[1]
    positive = np.zeros(len(sizes := np.bincount(labels)))
    for *ends, scores in tables.pairs():
        a, b = (labels[np.searchsorted(keys, end[scores > tables.state.threshold])] for end in ends)
        np.add.at(positive, a[a == b], 1.0)
    ids = tables.column("SELECT id FROM clusters WHERE size > 0 ORDER BY key")
    return summary_of(list(map(loaded, ids)), sizes, positive)


def _runner(n: int, limit: int | None) -> LocalRunner:
    return LocalRunner(own_budget(n, limit, FOOTPRINT), Deadline(), lambda done, total: None)


def _search(
    batches: Iterable[EdgeList], n: int, plan: Plan, state: State, limit: int | None
) -> tuple[np.ndarray, State]:
    """Return connected clusters, and the state with their cost, ``missing`` and number of pairs.

    The batches have distinct pairs. Without a ``limit``, the search runs in memory.
    """
    rng, constraints = np.random.default_rng(state.seed), plan.constraints
    with spooling() as spool:
        parts: list[EdgeList] = spool.mapped([spool.write(batch) for batch in batches])
    count = sum(len(part.w) for part in parts)
    state = state.scored_by(
        plan.scoring.chosen(lambda: ScoredEdges.of(n, *parts), plan.earlier_missing)
    )
    if not n:
        labels = np.zeros(0, np.int64)
    elif limit is None or FOOTPRINT.fits(2 * count, n, limit):
        empty = EdgeList(n, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
        objective = Objective.of(empty.joined(*parts), state.missing)
        labels = labels_in_memory(objective, constraints, plan.previous, rng, Deadline())
        labels = split_unlinked(objective, labels, constraints)
    else:
        graph = shards_of_batches(_runner(n, limit), list(parts), n)[0]
        labels = labels_in_shards(ShardedObjective(graph, state.missing), plan, rng)
        labels = graph.pieces(labels, constraints.must).astype(np.int64)
    return labels, state._replace(cost=_cost(parts, labels, state.missing), pair_count=count)


def _cost(parts: list[EdgeList], labels: np.ndarray, missing: float) -> Fraction:
    bill = Bill()
    bill.add_clusters(np.bincount(labels))
    for _, u, v, w in parts:
        bill.add_edges(w, labels[u] == labels[v])
        bill.condense()
    return bill.exact(-missing)
