"""Group records that name the same company, from noisy pairwise matches."""

from difflib import SequenceMatcher
from itertools import combinations

import networkx as nx

import nx_sublinear as nxs

records = [
    "Northwind Trading", "Northwind Trading Ltd", "Nortwind Trading", "North Wind Tradng Ltd",
    "Northside Training", "Northside Training Inc", "North Side Trainig",
    "Blue Harbor Foods", "Blue Harbour Foods", "Blue Harbor Food Co",
    "Acme Tools",
]  # fmt: skip

# A positive weight says "the same", and any other pair is "different".
G = nx.Graph()
for a, b in combinations(records, 2):
    G.add_edge(a, b, weight=SequenceMatcher(None, a, b).ratio() - 0.72)

groups = nxs.cluster_lp_correlation_clustering(G, certify=True, seed=0)
for group in groups:
    print(sorted(group))
print(f"{groups.cost:.0f} matches overruled; no grouping overrules fewer than {groups.lower_bound}")
