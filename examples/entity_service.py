"""
A service that keeps entities up to date
========================================

Customers sign up one by one. Each gets an entity at once, a reviewer's decision lasts, and another
system follows the changes. The handlers would fit into any web framework, and may run in threads.
"""

import tempfile
from difflib import SequenceMatcher
from pathlib import Path

import nx_sublinear as nxs

names: dict[str, str] = {}  # Your own table of records.


def scores_for(name: str) -> dict[str, float]:
    """Compare a name with the stored ones that have the same initial."""
    candidates = {record: other for record, other in names.items() if other[0] == name[0]}
    return {record: SequenceMatcher(None, name, x).ratio() for record, x in candidates.items()}


def sign_up(entities: nxs.DynamicClustering, record: str, name: str) -> int:
    pairs = [(record, other, score) for other, score in scores_for(name).items()]
    entities.update(pairs, nodes=[record])
    names[record] = name
    return entities.id_of(record)


def erase(entities: nxs.DynamicClustering, record: str) -> None:
    entities.erase([record])
    del names[record]


with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "customers.db")
    with nxs.DynamicClustering.create(path, threshold=0.8, seed=0) as entities:
        for record, name in [
            ("web-1", "Maria Gonzalez"),
            ("app-1", "Maria Gonzales"),
            ("web-2", "Mario Gonzalez"),
            ("app-2", "Tom Becker"),
            ("shop-1", "Thom Becker"),
        ]:
            print(f"{name} is entity {sign_up(entities, record, name)}")
        print("Tom Beckers would be entity", entities.match(scores_for("Tom Beckers")))
        seen = entities.version

    with nxs.DynamicClustering.open(path) as entities:  # After a restart.
        for row in entities.explain("web-2"):
            print(f"{row.source} scores {row.score:.2f} with {row.target}")
        decisions = {"cannot_link": [("web-1", "web-2")], "must_link": [("web-1", "app-1")]}
        entities.update(**decisions, note="Two customers, says the help desk")
        erase(entities, "app-2")

        for change in entities.changes(since=seen):
            print(change)
        print(entities.history(since=seen)[["note", "must_link", "cannot_link"]])
        entities.backup(Path(folder, "backup.db"))
