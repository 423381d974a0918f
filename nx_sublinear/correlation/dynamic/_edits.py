"""Writing an update's records, pairs and constraints, and noting what they call into question."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...checks import plain
from ._bill import Bill
from ._draft import label_of_new, weight_of
from ._ledger import log_moves
from ._repair import Concern
from ._request import Pair, Request
from ._tables import Tables
from ._values import stored


def unknown_error(node: Any, what: str) -> ValueError:
    advice = (
        ". Add it by nodes= or pairs=" if what in ("must_link", "cannot_link", "one_per") else ""
    )
    return ValueError(f"{what} names the record {plain(node)!r}, which is not stored{advice}")


class Edits:
    """Applies a request: first what it removes, and then what it adds.

    No record changes its cluster here. Without ``is_local``, a search of the whole graph is to
    follow, so nothing is noted and the ``bill`` stays empty.
    """

    def __init__(self, tables: Tables, request: Request, is_local: bool) -> None:
        self._tables, self._is_local = tables, is_local
        self._keys: dict[Any, int] = {}
        #: The change of the cost, and of the number of pairs.
        self.bill, self.added_pairs = Bill(), 0
        #: The records that are new, and those that have a new constraint.
        self.new: list[int] = []
        self.constrained: list[int] = []
        self.concerns: list[Concern] = []
        #: As in a ``Draft``.
        self.loose_ends: set[int] = set()

        first_key, removed = tables.next_key("records"), dict.fromkeys(request.remove_nodes)
        self._unlink(self._pairs(request.unlink, "unlink"))
        self._remove_pairs(self._pairs(request.remove_pairs, "remove_pairs"))
        # A record that is removed and added again loses all that it had, but stays the same record.
        returning, gone = set(request.nodes), set()
        for node in removed:
            self._strip(v := self._key(node, "remove_nodes"))
            if node not in returning:
                self._delete(v)
                gone.add(self._keys.pop(node))
        self._add_records(request.nodes, first_key)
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
                raise unknown_error(node, what)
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
            self.loose_ends.update((a, b))
            self.concerns.append(Concern([a, b]))

    def _remove_pairs(self, pairs: dict[Pair, Pair]) -> None:
        for (a, b), pair in pairs.items():
            if (score := self._tables.score(a, b)) is None:
                raise ValueError(f"remove_pairs holds {pair!r}, which has no score")
            self._note_score(a, b, score, None)
        self._tables.write_many("DELETE FROM pairs WHERE a = ? AND b = ?", pairs)

    def _strip(self, v: int) -> None:
        """Remove a record's pairs and constraints."""
        tables = self._tables
        if self._is_local:
            own, (_, _, _, _, threshold, missing, _) = tables.record(v)[1], tables.state
            mates, rivals = [], []
            for u, score, cluster in sorted(tables.row(v), key=lambda entry: -entry[1]):
                self.bill.add_pair(weight := weight_of(score, threshold), cluster == own, -1)
                self.added_pairs -= 1
                if cluster == own:
                    mates.append(u)
                elif weight < missing:
                    rivals.append(u)
            linked = [u for u, _ in tables.links(v)]
            self.loose_ends.update([v], mates, linked)
            self.concerns.append(Concern([*linked, *mates, *reversed(rivals)], is_forced=False))
            self.concerns.append(Concern([v], may_reach_far=False))
        for table in ("pairs", "links"):
            for end in "ab":
                tables.write(f"DELETE FROM {table} WHERE {end} = ?", [v])
        tables.write("UPDATE records SET one_per = NULL WHERE key = ?", [v])

    def _delete(self, v: int) -> None:
        tables = self._tables
        size = tables.cluster(cluster := tables.record(v)[1])[1]
        self.bill.resize(size, size - 1)
        log_moves(tables, [v], [None])
        tables.write("UPDATE clusters SET size = ? WHERE key = ?", (size - 1, cluster))
        tables.write("DELETE FROM records WHERE key = ?", [v])

    def _add_records(self, nodes: Iterable[Any], first_key: int) -> None:
        rows: list[tuple[int, Any, int]] = []
        for node in nodes:
            if (key := self._tables.key_of(node)) is None:
                self.new.append(key := first_key + len(rows))
                rows.append((key, stored(node), label_of_new(key)))
            self._keys[node] = key
        self._tables.write_many("INSERT INTO records VALUES (?, ?, ?, NULL)", rows)
        self.concerns += [Concern([v], may_reach_far=False) for v in self.new if self._is_local]

    def _set_scores(self, scores: dict[Pair, float]) -> None:
        keys, new = self._keys, set(self.new)
        rows = sorted((*sorted((keys[u], keys[v])), score) for (u, v), score in scores.items())
        for a, b, score in rows if self._is_local else ():
            if b in new:  # It is alone, and has its concern.
                self.bill.add_pair(weight_of(score, self._tables.state.threshold), False)
                self.added_pairs += 1
            else:
                self._note_score(int(a), int(b), self._tables.score(int(a), int(b)), score)
        self._tables.write_many("INSERT OR REPLACE INTO pairs VALUES (?, ?, ?)", rows)

    def _note_score(self, a: int, b: int, old: float | None, new: float | None) -> None:
        """Note that a pair's score changes. None stands for no score."""
        if not self._is_local:
            return
        state, is_inside, weights = self._tables.state, self._are_together(a, b), []
        for score, times in (old, -1), (new, 1):
            weights.append(state.missing if score is None else weight_of(score, state.threshold))
            if score is not None:
                self.bill.add_pair(weights[-1], is_inside, times)
                self.added_pairs += times
        before, after = weights
        if is_inside and after <= 0 < before:
            self.loose_ends.update((a, b))
        if after < before if is_inside else after > before:  # Otherwise it only confirms.
            self.concerns.append(Concern([a, b]))

    def _link(self, pairs: dict[Pair, Pair], is_must: bool) -> None:
        for a, b in pairs:
            if a != b or not is_must:
                self._tables.write("INSERT OR IGNORE INTO links VALUES (?, ?, ?)", (a, b, is_must))
                self.constrained += a, b
                if self._is_local and self._are_together(a, b) != is_must:
                    self.concerns.append(Concern([a, b]))

    def _set_groups(self, groups: dict[Any, Any]) -> None:
        new = set(self.new)
        for node, group in groups.items():
            query = "UPDATE records SET one_per = ?1 WHERE key = ?2 AND one_per IS NOT ?1"
            if self._tables.write(query, (group, v := self._key(node, "one_per"))).rowcount:
                self.constrained.append(v)
                if v not in new:
                    self.concerns.append(Concern([v]))
