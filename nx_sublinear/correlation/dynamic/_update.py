"""An update from its request to its changes, and the same for a record that is only imagined."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..problem import Constraints, Scoring, WeightRange
from ._changes import Changes
from ._draft import Draft
from ._edits import Edits, unknown_error
from ._erase import remove_traces
from ._history import read_changes
from ._ledger import outcome_of, write_draft
from ._repair import Concern, repair
from ._request import Request
from ._tables import State, Tables, changed_checksum
from ._values import loaded
from ._whole import search_again, stored_constraints

# A search of the whole graph takes as long as so many blocks, and one more for so many pairs.
_LEAST_BLOCKS, _PAIRS_PER_BLOCK = 200, 1000
# Noting so many edits takes as long as one block.
_EDITS_PER_BLOCK = 40
# Fewer pairs than this may all be positive by chance.
_FEWEST_TELLING_PAIRS = 100
# From this many pairs on, only a large batch or a refresh chooses ``missing`` again.
_SETTLED_PAIRS = 4096
_NEGATIVE = """
SELECT 1 FROM pairs WHERE score < ? UNION ALL SELECT 1 FROM links WHERE NOT is_must LIMIT 1
"""


def update(tables: Tables, request: Request, note: str | None) -> Changes:
    pair_count = tables.state.pair_count
    _begin_version(tables)
    _apply(tables, request)
    # The check may read all pairs, so it runs only when their number has doubled.
    if tables.state.pair_count.bit_length() > pair_count.bit_length():
        _warn_if_no_pair_is_negative(tables)
    return _end_version(tables, note)


def refresh(tables: Tables, threshold: float | None, missing: float | None) -> Changes:
    _begin_version(tables)
    state = tables.state
    if missing is None and not state.chooses_missing:
        missing = state.missing
    scoring = Scoring.of(missing, state.threshold if threshold is None else threshold)
    tables.state = state.scored_by(scoring)
    search_again(tables, takes_all_gains=True, earlier_missing=state.missing)
    if tables.state.scoring != state.scoring:
        _warn_if_no_pair_is_negative(tables)
    return _end_version(tables)


def erase(tables: Tables, request: Request) -> Changes:
    """Remove the records of ``request.remove_nodes``, also from the past."""
    _begin_version(tables)
    nodes = request.remove_nodes
    present = [node for node in nodes if tables.key_of(node) is not None]
    _apply(tables, request._replace(remove_nodes=present))
    remove_traces(tables, nodes)
    return _end_version(tables)


def match(tables: Tables, scores: dict[Any, float], group: Any) -> Any:
    """Return the id that ``update`` would give to a new record, or None if that is a new one."""
    _begin_version(tables)
    weights = {}
    for node, score in scores.items():
        if (key := tables.key_of(node)) is None:
            raise unknown_error(tables, node, "scores")
        weights[key] = tables.state.scoring.weight(score)
    draft = Draft(tables)
    v = draft.imagine(dict(sorted(weights.items())), group)
    repair(draft, [Concern([v], may_reach_far=False)], [], _rng(tables))
    outcome = outcome_of(draft)
    heir = int(outcome.heirs()[outcome.labels[-1]])  # The new record has the highest key.
    return None if heir < 0 else loaded(tables.cluster(heir)[0])


def _begin_version(tables: Tables) -> None:
    tables.state = tables.state._replace(version=tables.state.version + 1)


def _end_version(tables: Tables, note: str | None = None) -> Changes:
    tables.state.write(tables.connection, note)
    return read_changes(tables, tables.state.version - 1)


def _rng(tables: Tables) -> np.random.Generator:
    return np.random.default_rng([tables.state.seed, tables.state.version])


def _apply(tables: Tables, request: Request) -> None:
    """Take the quicker route: blocks around the edits, or a whole search."""
    state = tables.state
    most_blocks = _LEAST_BLOCKS + state.pair_count // _PAIRS_PER_BLOCK
    is_local = request.size <= _EDITS_PER_BLOCK * most_blocks
    is_local &= not (state.chooses_missing and _is_time_to_choose(state, request))
    edits = Edits(tables, request, is_local)
    if is_local and len(edits.concerns) + len(edits.loose_ends) // 10 <= most_blocks:
        _update_locally(tables, edits)
    else:
        search_again(tables, takes_all_gains=False, earlier_missing=state.missing)


def _is_time_to_choose(state: State, request: Request) -> bool:
    """Whether these are the first positive pairs, or the pairs of a small file will double."""
    if not state.missing:
        return any(score > state.threshold for score in request.scores.values())
    doubles = (state.pair_count + len(request.scores)).bit_length() > state.pair_count.bit_length()
    return doubles and state.pair_count < _SETTLED_PAIRS


def _update_locally(tables: Tables, edits: Edits) -> None:
    draft = Draft(tables)
    _check_constraints(draft, edits.constrained)
    draft.loose_ends = edits.loose_ends
    repair(draft, edits.concerns, edits.constrained, _rng(tables))
    write_draft(draft, edits.new, edits.bill)
    state = tables.state
    tables.state = state._replace(
        cost=state.cost + edits.bill.exact(-state.missing),
        pair_count=state.pair_count + len(edits.added_pairs) - len(edits.removed_pairs),
        checksum=changed_checksum(state.checksum, edits.removed_pairs, edits.added_pairs),
    )


def _check_constraints(draft: Draft, constrained: list[int]) -> None:
    """Raise if the constraints around these records contradict each other."""
    nodes: set[int] = set()
    for v in constrained:
        if v not in nodes and (draft.musts(v) or v in draft.barred(v, [v], 1)):
            nodes.update(draft.must_linked(v))
    if keys := sorted(nodes):
        links = [(v, u, True) for v in keys for u in draft.musts(v)]
        links += [(v, u, False) for v in keys for u in draft.barred(v, keys, len(keys))]
        links = [(v, u, is_must) for v, u, is_must in links if v <= u and u in nodes]
        stored_constraints(draft.tables, np.array(keys), links, [draft.groups[v] for v in keys])


def _warn_if_no_pair_is_negative(tables: Tables) -> None:
    """Warn as a whole run does, since probabilities under the default threshold would all merge."""
    state = tables.state
    if not state.pair_count or tables.rows(_NEGATIVE, state.threshold) or tables.has_groups():
        return
    scores = tables.rows("SELECT min(score), max(score) FROM pairs")[0]
    lacks_threshold = (
        state.threshold == 0 and (state.chooses_missing or not state.missing) and scores[1] <= 1
    )
    if lacks_threshold or state.pair_count >= _FEWEST_TELLING_PAIRS:
        weights = WeightRange(state.pair_count, *(state.scoring.weight(x) for x in scores))
        n = tables.value("SELECT count(*) FROM records")
        state.scoring.warn_of_misreading(weights, n, Constraints())
