"""
A graph larger than memory
==========================

A month of a company's messages lies in Parquet files, one for each week. We want its teams, without
ever holding all messages in memory. To keep this page quick, the graph is small and the limit tiny.
The same calls take a hundred million edges under a limit of 256 MB.

The messages are made up: 4,000 people work in 40 teams, and write mostly within their own.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import nx_sublinear as nxs

scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
folder = Path(scratch.name)
(folder / "messages").mkdir()
rng, people = np.random.default_rng(0), np.array([f"user{i:04}@example.com" for i in range(4000)])
for week in range(4):
    sender, other = rng.integers(4000, size=(2, 15_000))
    receiver = np.where(rng.random(15_000) < 0.8, sender // 100 * 100 + other % 100, other)
    messages = pd.DataFrame({"from": people[sender], "to": people[receiver]})
    messages.to_parquet(folder / "messages" / f"week-{week}.parquet")
print(messages.head(3))

# %%
# Build a store
# -------------
# A *store* is a folder in which the edges are sorted by node, so that any part can be read alone.
# Building it streams the files once. Later programs just open it.

nxs.GraphOracle.from_edges(folder / "messages", "from", "to", path=folder / "store")
graph = nxs.GraphOracle.open(folder / "store")

# %%
# Cluster it within a limit
# -------------------------
# ``memory_limit`` bounds the memory for edges. A graph that needs more is cut into *shards*, which
# are worked on in turn. ``as_frame=True`` gives a table with a row for each person.

teams = nxs.find_communities(graph, memory_limit="2MB", as_frame=True, seed=0)
teams.to_parquet(folder / "teams.parquet")
print(teams.head(3))
print(f"{teams['cluster'].nunique()} teams, modularity {teams.attrs['modularity']:.3f}")

# %%
# This graph does fit, so we can compare. *Modularity* rates communities, and higher is better.

print(f"in memory: modularity {nxs.find_communities(graph, seed=0).modularity:.3f}")
scratch.cleanup()

# %%
# Entities and hierarchies take ``memory_limit`` too. :doc:`/large` says how much memory and disk a
# graph needs, and how to run on a Dask cluster.
