"""Writing an update's records, pairs and constraints, and noting what they call into question."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...support.checks import plain
from ..problem import Bill
from ._draft import label_of_new
from ._ledger import log_moves
from ._repair import Concern
from ._request import Pair, Request
from ._tables import Tables
from ._values import in_other_types, loaded, stored

_DECISION = """
INSERT INTO decisions SELECT ?, ?, one.node, other.node
FROM records AS one, records AS other WHERE one.key = ? AND other.key = ?
"""


def other_type_of(tables: Tables, node: Any) -> str:
    """Say so if a stored record has this id in another type, and else return no text."""
    twins = list(map(stored, in_other_types(node)))
    query = f"SELECT node FROM records WHERE node IN ({', '.join('?' * len(twins))}) LIMIT 1"
    if (twin := loaded(tables.value(query, *twins))) is None:
        return ""
    return (
        f". It is of the type {_type_name(plain(node))}, and the stored record {twin!r} of the "
        f"type {_type_name(twin)}. Give the ids the type that they have in the file"
    )


def _type_name(node: Any) -> str:
    parts = ", ".join(map(_type_name, node)) if isinstance(node, tuple) else None
    return type(node).__name__ if parts is None else f"tuple[{parts}]"


def unknown_error(tables: Tables, node: Any, what: str) -> ValueError:
    may_add = what in ("must_link", "cannot_link", "one_per", "replace")
    advice = other_type_of(tables, node) or (". Add it by nodes= or pairs=" if may_add else "")
    return ValueError(f"{what} names the record {plain(node)!r}, which is not stored{advice}")


class Edits:
    """Applies a request: first what it removes, and then what it adds.

    No record changes its cluster here. Without ``is_local``, a search of the whole graph is to
    follow, so nothing is noted and the ``bill`` stays empty.
    """

    def __init__(self, tables: Tables, request: Request, is_local: bool) -> None:
        self._tables, self._is_local = tables, is_local
        self._keys: dict[Any, int] = {}
        #: The change of the cost, and the rows of "pairs" that have gone and come.
        self.bill = Bill()
        self.removed_pairs: list[tuple[int, int, float]] = []
        self.added_pairs: list[tuple[int, int, float]] = []
        #: The records that are new, and those whose new constraint may not hold yet.
        self.new: list[int] = []
        self.constrained: list[int] = []
        self.concerns: list[Concern] = []
        #: As in a ``Draft``.
        self.loose_ends: set[int] = set()

        first_key, removed = tables.next_key("records"), dict.fromkeys(request.remove_nodes)
        self._unlink(self._pairs(request.unlink, "unlink"))
        self._remove_pairs(self._pairs(request.remove_pairs, "remove_pairs"))
        # A record that is removed and added again loses all that it had, but stays the same record.
        named, gone = set(request.nodes), set()
        for node in dict.fromkeys(request.replace):
            if node not in removed and (node not in named or tables.key_of(node) is not None):
                self._strip_pairs(self._key(node, "replace"))
        for node in removed:
            self._strip_pairs(v := self._key(node, "remove_nodes"))
            self._strip_constraints(v)
            if node not in named:
                self._delete(v)
                gone.add(self._keys.pop(node))
        added = self._add_records(request.nodes, first_key)
        self._check_groups(request, [*added, *(node for node in removed if node in named)])
        self._set_scores(request.scores)
        self._link(self._pairs(request.must_link, "must_link"), True)
        self._link(self._pairs(request.cannot_link, "cannot_link"), False)
        self._set_groups(request.one_per)
        self.loose_ends -= gone
        left = (x._replace(nodes=[v for v in x.nodes if v not in gone]) for x in self.concerns)
        self.concerns = [concern for concern in left if concern.nodes]

    def _key(self, node: Any, what: str) -> int:
        if node not in self._keys:
            if (key := self._tables.key_of(node)) is None:
                raise unknown_error(self._tables, node, what)
            self._keys[node] = key
        return self._keys[node]

    def _pairs(self, pairs: list[Pair], what: str) -> dict[Pair, Pair]:
        """Map each pair of keys, the lower first, to the records' ids."""
        keys = ((self._key(u, what), self._key(v, what)) for u, v in pairs)
        return {(min(ends), max(ends)): pair for ends, pair in zip(keys, pairs)}

    def _are_together(self, a: int, b: int) -> bool:
        return self._tables.record(a)[1] == self._tables.record(b)[1]

    def _unlink(self, pairs: dict[Pair, Pair]) -> None:
        for (a, b), pair in pairs.items():
            if not self._tables.write("DELETE FROM links WHERE a = ? AND b = ?", (a, b)).rowcount:
                raise ValueError(f"unlink holds {pair!r}, which has no must-link or cannot-link")
            self._note_decision("unlink", a, b)
            self.loose_ends.update((a, b))
            self.concerns.append(Concern([a, b]))

    def _note_decision(self, kind: str, a: int, b: int) -> None:
        self._tables.write(_DECISION, (self._tables.state.version, kind, a, b))

    def _remove_pairs(self, pairs: dict[Pair, Pair]) -> None:
        for (a, b), pair in pairs.items():
            if (score := self._tables.score(a, b)) is None:
                raise ValueError(f"remove_pairs holds {pair!r}, which has no score")
            self._note_score(a, b, score, None)
        self._tables.write_many("DELETE FROM pairs WHERE a = ? AND b = ?", pairs)

    def _strip_pairs(self, v: int) -> None:
        tables, state = self._tables, self._tables.state
        if self._is_local:
            own, mates, rivals = tables.record(v)[1], [], []
            for u, score, cluster in sorted(tables.row(v), key=lambda entry: -entry[1]):
                self.bill.add_edge(weight := state.scoring.weight(score), cluster == own, -1)
                self.removed_pairs.append((min(u, v), max(u, v), score))
                if cluster == own:
                    mates.append(u)
                elif weight < state.missing:
                    rivals.append(u)
            self.loose_ends.update([v], mates)
            self.concerns.append(Concern([*mates, *reversed(rivals)], is_forced=False))
            self.concerns.append(Concern([v], may_reach_far=False))
        for end in "ab":
            tables.write(f"DELETE FROM pairs WHERE {end} = ?", [v])

    def _strip_constraints(self, v: int) -> None:
        tables = self._tables
        linked = tables.links(v, True) + tables.links(v, False)
        for u in linked:
            self._note_decision("unlink", min(u, v), max(u, v))
        self.loose_ends.update(linked)
        self.concerns.append(Concern(linked, is_forced=False))
        for end in "ab":
            tables.write(f"DELETE FROM links WHERE {end} = ?", [v])
        tables.write("UPDATE records SET one_per = NULL WHERE key = ?", [v])

    def _delete(self, v: int) -> None:
        tables = self._tables
        size = tables.cluster(cluster := tables.record(v)[1])[1]
        self.bill.resize(size, size - 1)
        log_moves(tables, [v], [None])
        tables.write("UPDATE clusters SET size = ? WHERE key = ?", (size - 1, cluster))
        tables.write("DELETE FROM records WHERE key = ?", [v])

    def _add_records(self, nodes: Iterable[Any], first_key: int) -> list[Any]:
        """Add the records that are new, and return their ids."""
        tables, rows, added = self._tables, list[tuple[int, Any, int]](), []
        # SQLite sorts values by their type, so the first and the last show whether there are two.
        ends = "SELECT (SELECT min(node) FROM records), (SELECT max(node) FROM records)"
        types = {type(x) for x in tables.rows(ends)[0] if x is not None}
        for node in nodes:
            if (key := tables.key_of(node)) is None:
                value = stored(node)
                may_clash = bytes in types or types - {type(value)}
                if may_clash and (clash := other_type_of(tables, node)):
                    raise ValueError(f"the record {plain(node)!r} would be stored twice{clash}")
                self.new.append(key := first_key + len(rows))
                rows.append((key, value, label_of_new(key)))
                added.append(node)
            self._keys[node] = key
        tables.write_many("INSERT INTO records VALUES (?, ?, ?, NULL)", rows)
        self.concerns += [Concern([v], may_reach_far=False) for v in self.new if self._is_local]
        return added

    def _check_groups(self, request: Request, arrivals: list[Any]) -> None:
        """Where all records come with a group, one that comes without would break the rule."""
        tables = self._tables
        for node in arrivals if tables.state.needs_groups else ():
            if node not in request.one_per:
                raise ValueError(
                    f"the records in this file have groups, and {plain(node)!r} comes without one. "
                    "Pass one_per, as a function or a dict, with None for a record of no group. "
                    "To give a stored record new pairs and keep its group, name it in replace"
                )
        if request.groups_all or 0 < tables.next_key("records") <= len(request.one_per):
            tables.state = tables.state._replace(needs_groups=True)

    def _set_scores(self, scores: dict[Pair, float]) -> None:
        keys, new = self._keys, set(self.new)
        rows = sorted((*sorted((keys[u], keys[v])), score) for (u, v), score in scores.items())
        for a, b, score in rows if self._is_local else ():
            if b in new:  # It is alone, and has its concern.
                self.bill.add_edge(self._tables.state.scoring.weight(score), False)
                self.added_pairs.append((int(a), int(b), score))
            else:
                self._note_score(int(a), int(b), self._tables.score(int(a), int(b)), score)
        self._tables.write_many("INSERT OR REPLACE INTO pairs VALUES (?, ?, ?)", rows)

    def _note_score(self, a: int, b: int, old: float | None, new: float | None) -> None:
        """Note that a pair's score changes. None stands for no score."""
        if not self._is_local:
            return
        state, is_inside, weights = self._tables.state, self._are_together(a, b), []
        for score, times in (old, -1), (new, 1):
            weights.append(state.missing if score is None else state.scoring.weight(score))
            if score is not None:
                self.bill.add_edge(weights[-1], is_inside, times)
                (self.added_pairs if times > 0 else self.removed_pairs).append((a, b, score))
        before, after = weights
        if is_inside and after <= 0 < before:
            self.loose_ends.update((a, b))
        if after < before if is_inside else after > before:  # Otherwise it only confirms.
            self.concerns.append(Concern([a, b]))

    def _link(self, pairs: dict[Pair, Pair], is_must: bool) -> None:
        for a, b in pairs:
            query = "INSERT OR IGNORE INTO links VALUES (?, ?, ?)"
            if (a != b or not is_must) and self._tables.write(query, (a, b, is_must)).rowcount:
                self._note_decision("must_link" if is_must else "cannot_link", a, b)
                if self._is_local and self._are_together(a, b) != is_must:
                    self.constrained += a, b
                    self.concerns.append(Concern([a, b]))

    def _set_groups(self, groups: dict[Any, Any]) -> None:
        new = set(self.new)
        for node, group in groups.items():
            query = "UPDATE records SET one_per = ? WHERE key = ? AND one_per IS NOT ?"
            v = self._key(node, "one_per")
            if self._tables.write(query, (group, v, group)).rowcount:
                self.constrained.append(v)
                if v not in new:
                    self.concerns.append(Concern([v]))
