"""
Entities from a table
=====================

Two systems list the same companies, under names that differ a little. We want one id for each real
company. A row is called a *record*, and the thing that several records describe an *entity*.
"""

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
    ],
    columns=["id", "system", "name"],
).set_index("id")

# %%
# Score some pairs
# ----------------
# The library does not compare records itself. It takes a table of pairs, with a score for how alike
# the two are. Here we compare the names that start with the same letter.


def score(records):
    rows = [
        (a, b, SequenceMatcher(None, x, y).ratio())
        for (a, x), (b, y) in combinations(records["name"].items(), 2)
        if x[0] == y[0]
    ]
    return pd.DataFrame(rows, columns=["source", "target", "weight"])


print(score(records).round(2))

# %%
# Cluster them
# ------------
# Say that a score above 0.75 speaks for a match, and one below it against. The scores then
# contradict each other: c1 and c2 pass, though b1 and b2 do not. Joining all pairs that pass would
# make one company of all four.
#
# *Correlation clustering* finds the entities that overrule the least evidence. ``one_per`` adds
# what we know: no system lists a company twice. ``nodes`` brings in the record that has no pair.


def resolve(records, previous=None):
    graph = nxs.GraphOracle.from_edges(score(records), nodes=records.index)
    return nxs.cluster_lp_correlation_clustering(
        graph, threshold=0.75, one_per=records["system"], previous=previous
    )


monday = resolve(records).to_frame()
print(records.join(monday).sort_values("cluster", kind="stable").round(2))

# %%
# Keep the ids
# ------------
# A third system arrives. With the earlier table as ``previous``, each entity keeps its id.

records.loc["w1"] = "web", "Nortwind Trading"
records.loc["w2"] = "web", "Blue Harbor"
records.loc["w3"] = "web", "Zenith Labs"

tuesday = records.join(resolve(records, previous=monday).to_frame())
print(tuesday.sort_values("cluster", kind="stable").round(2))

# %%
# Review the doubtful ones
# ------------------------
# A record's *margin* says how much worse its next best place would be. Look at the lowest first.

print("To review:", tuesday.nsmallest(1, "margin")["name"].item())

# %%
# :doc:`/entities` says how to choose the threshold and how to save ids. If you have no scores yet,
# a matcher such as Splink learns them, as in :doc:`the next tutorial <2_splink>`.
