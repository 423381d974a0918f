"""From a table of scored pairs of records to a column of entity ids."""

from difflib import SequenceMatcher
from itertools import combinations

import pandas as pd

import nx_sublinear as nxs

records = pd.DataFrame(
    [
        ("c1", "crm", "Northwind Trading"),
        ("c2", "crm", "Northside Training"),
        ("c3", "crm", "Blue Harbor Foods"),
        ("b1", "billing", "Northwind Trading Ltd"),
        ("b2", "billing", "Northside Training Inc"),
        ("b3", "billing", "Blue Harbour Foods"),
        ("b4", "billing", "Acme Tools"),
        ("w1", "web", "Nortwind Trading"),
        ("w2", "web", "North Side Trainig"),
    ],
    columns=["id", "system", "name"],
).set_index("id")

# A matcher scores some pairs: here, those whose names start with the same letter.
pairs = pd.DataFrame(
    [
        (a, b, SequenceMatcher(None, x, y).ratio())
        for (a, x), (b, y) in combinations(records["name"].items(), 2)
        if x[0] == y[0]
    ],
    columns=["left", "right", "score"],
)

# Shift the scores by the one at which a pair is as likely to match as not.
pairs["weight"] = pairs["score"] - 0.72
graph = nxs.GraphOracle.from_edges(pairs, "left", "right", nodes=records.index)

# Nothing is known of the other pairs, and no system lists a company twice.
found = nxs.cluster_lp_correlation_clustering(
    graph, missing=0, one_per=records["system"], certify=True, seed=0
)
records["entity"] = found.labels
print(records.sort_values("entity"))
print(f"Overruled scores: {found.cost:.3f}. No grouping has less than {found.lower_bound:.3f}.")
