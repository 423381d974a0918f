"""
Entities that keep their ids
============================

Entity resolution that goes on: cluster, save the ids, add records, update, and list doubts.
"""

import tempfile
from difflib import SequenceMatcher
from itertools import combinations
from pathlib import Path

import pandas as pd

import nx_sublinear as nxs

COLUMNS = ["id", "system", "name"]
MONDAY = [
    ("c1", "crm", "Northwind Trading"),
    ("c2", "crm", "Northside Training"),
    ("c3", "crm", "Blue Harbor Foods"),
    ("b1", "billing", "Northwind Trading Ltd"),
    ("b2", "billing", "Northside Training Inc"),
    ("b3", "billing", "Blue Harbour Foods"),
    ("b4", "billing", "Acme Tools"),
]
TUESDAY = [
    ("a1", "web", "Nortwind Trading"),
    ("a2", "web", "Northwide Trainding"),
    ("a3", "web", "Blue Harbor"),
    ("a4", "web", "Zenith Labs"),
]


def as_records(rows):
    return pd.DataFrame(rows, columns=COLUMNS).set_index("id")


def resolve(rows, previous=None):
    records = as_records(rows)
    # A matcher scores some pairs: here, those whose names start with the same letter.
    pairs = pd.DataFrame(
        [
            (a, b, SequenceMatcher(None, x, y).ratio())
            for (a, x), (b, y) in combinations(records["name"].items(), 2)
            if x[0] == y[0]
        ],
        columns=["source", "target", "weight"],
    )
    return nxs.cluster_lp_correlation_clustering(
        nxs.GraphOracle.from_edges(pairs, nodes=records.index),
        threshold=0.75,  # Pairs above this score should match, and pairs below it should not.
        one_per=records["system"],  # No system holds an entity twice.
        previous=previous,
    )


with tempfile.TemporaryDirectory() as folder:
    saved = Path(folder, "ids.parquet")  # Parquet keeps the types of ids, and the next free one.
    resolve(MONDAY).to_frame().to_parquet(saved)
    found = resolve(MONDAY + TUESDAY, previous=pd.read_parquet(saved))

entities = as_records(MONDAY + TUESDAY).join(found.to_frame())

print(entities.sort_values("cluster", kind="stable").round(2))
print("\nOld records with a new id:", (entities["cluster"] != entities["previous"]).sum())
print("\nTo review:")
print(entities.nsmallest(2, "margin")[["name", "cluster", "margin"]].round(2))
