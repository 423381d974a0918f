"""Removing every trace of some records' ids from the tables."""

from __future__ import annotations

import re
from typing import Any

from ...results import id_examples
from ._edits import unknown_error
from ._ledger import add_clusters, log_moves, unused_ids
from ._tables import Tables
from ._values import ERASED, loaded, stored

_IS_ERASED = "IN (SELECT node FROM erased)"
_RENAMED = "coalesce((SELECT alias FROM renamed WHERE id = changes.{0}), {0})"


def remove_traces(tables: Tables, nodes: list[Any]) -> None:
    """Take records that have left out of the log, the decisions, the notes and entities' ids."""
    tables.write("CREATE TEMP TABLE erased (node PRIMARY KEY)")
    tables.write_many("INSERT OR IGNORE INTO erased VALUES (?)", zip(map(stored, nodes)))
    entries = tables.rows(f"SELECT node, coalesce(old, new) FROM changes WHERE node {_IS_ERASED}")
    # The log of format 1 may lack a record that is still in the name of an entity.
    named = _entities_named_after(tables, nodes, {id_ for _, id_ in entries})
    known = {node for node, _ in entries}
    for node in () if tables.state.has_traces else nodes:  # This may repeat one that was cut short.
        if stored(node) not in known and not any(
            _pattern([node]).search(x) for x in named.values()
        ):
            raise unknown_error(tables, node, "erase")
    tables.write(f"UPDATE changes SET node = ? WHERE node {_IS_ERASED}", [ERASED])
    tables.write(f"DELETE FROM decisions WHERE source {_IS_ERASED} OR target {_IS_ERASED}")
    tables.write("DROP TABLE erased")
    pattern = _pattern(nodes)
    for version, note in tables.rows("SELECT version, note FROM versions WHERE note IS NOT NULL"):
        if (blanked := pattern.sub("[erased]", note)) != note:
            tables.write("UPDATE versions SET note = ? WHERE version = ?", (blanked, version))
    if named:
        _rename(tables, list(named))
    tables.state = tables.state._replace(has_traces=True)


def _spellings(value: Any) -> list[str]:
    if isinstance(value, bytes):
        return [str(value), value.hex(), value.decode(errors="replace")]
    return [str(value)]


def _pattern(nodes: list[Any]) -> re.Pattern[str]:
    """Return a pattern that finds any of these ids as a whole word."""
    texts = sorted({x for node in nodes for x in _spellings(node) if x}, key=len, reverse=True)
    choices = "|".join(map(re.escape, texts)) or "(?!)"
    return re.compile(rf"(?<![^\W_])(?:{choices})(?![^\W_])")


def _entities_named_after(tables: Tables, nodes: list[Any], homes: set[Any]) -> dict[int, str]:
    """Find the entities whose ids hold a record's id, as those of ``previous`` or format 1 may.

    Return their keys, with their ids as text. Numbers are often alike by chance. So for a record
    that is a number, an id counts if it is one of its ``homes``, the entities that it has been in,
    or if it has the very form that ``new_ids`` gives to text.
    """
    numbers = {str(node) for node in nodes if str(node).isdigit()}
    anywhere = _pattern([node for node in nodes if str(node) not in numbers])
    at_home, found, prefixes = _pattern(nodes), {}, () if tables.state.is_numbered else numbers
    # Where the id is the key, the file has numbered the entity itself.
    for key, id_ in tables.connection.execute("SELECT key, id FROM clusters WHERE id IS NOT key"):
        text = " ".join(_spellings(loaded(id_)))
        if (at_home if id_ in homes else anywhere).search(text) or text.split("-")[0] in prefixes:
            found[key] = text
    return found


def _rename(tables: Tables, clusters: list[int]) -> None:
    """Replace these entities' ids in the past by aliases, and retire those in this version."""
    aliases = unused_ids(tables, len(clusters))
    tables.write("CREATE TEMP TABLE renamed (id PRIMARY KEY, alias)")
    rows = list(zip(aliases, clusters))
    tables.write_many("INSERT INTO renamed SELECT id, ? FROM clusters WHERE key = ?", rows)
    tables.write(
        f"UPDATE changes SET old = {_RENAMED.format('old')}, new = {_RENAMED.format('new')} "
        "WHERE old IN (SELECT id FROM renamed) OR new IN (SELECT id FROM renamed)"
    )
    tables.write("DROP TABLE renamed")
    tables.write_many("UPDATE clusters SET id = ? WHERE key = ?", rows)
    live = [cluster for cluster in clusters if tables.cluster(cluster)[1]]
    for cluster, heir in zip(live, add_clusters(tables, len(live))):
        members = tables.members(cluster)
        log_moves(tables, members, [heir] * len(members))
        tables.write("UPDATE records SET cluster = ? WHERE cluster = ?", (heir, cluster))
        sizes = (0, cluster), (len(members), heir)
        tables.write_many("UPDATE clusters SET size = ? WHERE key = ?", sizes)
    ids = list(map(loaded, tables.column("SELECT id FROM clusters")))
    tables.state = tables.state._replace(id_examples=id_examples(ids))
