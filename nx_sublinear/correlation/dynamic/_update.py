"""An update from its request to its changes, and the same for a record that is only imagined."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._draft import Draft, weight_of
from ._edits import Edits, unknown_error
from ._ledger import Change, outcome_of, read_changes, write_draft
from ._repair import Concern, repair
from ._request import Request
from ._tables import Tables
from ._values import loaded
from ._whole import search_again, stored_constraints

# A search of the whole graph takes as long as so many blocks, and one more for so many pairs.
_LEAST_BLOCKS, _PAIRS_PER_BLOCK = 200, 1000
# Noting so many edits takes as long as one block.
_EDITS_PER_BLOCK = 40


def update(tables: Tables, request: Request) -> list[Change]:
    """Apply a request by the quicker route: by blocks around its edits, or by a whole search."""
    _begin_version(tables)
    most_blocks = _LEAST_BLOCKS + tables.state.pair_count // _PAIRS_PER_BLOCK
    is_local = sum(map(len, request)) <= _EDITS_PER_BLOCK * most_blocks
    edits = Edits(tables, request, is_local)
    if is_local and len(edits.concerns) + len(edits.loose_ends) // 10 <= most_blocks:
        _update_locally(tables, edits)
    else:
        search_again(tables, takes_all_gains=False)
    return _end_version(tables)


def refresh(tables: Tables) -> list[Change]:
    _begin_version(tables)
    search_again(tables, takes_all_gains=True)
    return _end_version(tables)


def match(tables: Tables, scores: dict[Any, float]) -> Any:
    """Return the id that ``update`` would give to a new record, or None if that is a new one."""
    _begin_version(tables)
    weights = {}
    for node, score in scores.items():
        if (key := tables.key_of(node)) is None:
            raise unknown_error(node, "scores")
        weights[key] = weight_of(score, tables.state.threshold)
    draft = Draft(tables)
    v = draft.imagine(dict(sorted(weights.items())))
    repair(draft, [Concern([v], may_reach_far=False)], [], _rng(tables))
    outcome = outcome_of(draft)
    heir = int(outcome.heirs()[outcome.labels[-1]])  # The new record has the highest key.
    return None if heir < 0 else loaded(tables.cluster(heir)[0])


def _begin_version(tables: Tables) -> None:
    tables.state = tables.state._replace(version=tables.state.version + 1)


def _end_version(tables: Tables) -> list[Change]:
    tables.state.write(tables.connection)
    return read_changes(tables, tables.state.version - 1)


def _rng(tables: Tables) -> np.random.Generator:
    return np.random.default_rng([tables.state.seed, tables.state.version])


def _update_locally(tables: Tables, edits: Edits) -> None:
    draft = Draft(tables)
    _check_constraints(draft, edits.constrained)
    draft.loose_ends = edits.loose_ends
    repair(draft, edits.concerns, edits.constrained, _rng(tables))
    write_draft(draft, edits.new, edits.bill)
    state = tables.state
    tables.state = state._replace(
        cost=state.cost + edits.bill.total(state.missing),
        pair_count=state.pair_count + edits.added_pairs,
    )


def _check_constraints(draft: Draft, constrained: list[int]) -> None:
    """Raise if the constraints around these records contradict each other."""
    nodes: set[int] = set()
    for v in constrained:
        if v not in nodes and (draft.linked(v, True) or v in draft.linked(v, False)):
            nodes.update(draft.must_linked(v))
    if keys := sorted(nodes):
        links = [(v, *link) for v in keys for link in draft.tables.links(v)]
        links = [(v, u, is_must) for v, u, is_must in links if v <= u and u in nodes]
        stored_constraints(draft.tables, np.array(keys), links, [draft.groups[v] for v in keys])
