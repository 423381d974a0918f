"""
A line or a clique of clusters
==============================

Tell a line of clusters from a clique of them, from 300 labelled nodes. Writes a picture.
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
from scipy import sparse

import nx_sublinear as nxs

k, size, rng = 6, 40_000, np.random.default_rng(0)
n = k * size
seeds = {int(v): int(v) // size for v in rng.choice(n, 300, replace=False)}


def clustered(shape: nx.Graph) -> sparse.csr_array:
    """Random clusters of mean degree 24. A tenth of the edges follow the edges of `shape`."""
    inside = np.repeat(rng.integers(k, size=(11 * n, 1)), 2, axis=1)
    across = rng.choice(np.array(shape.edges), 12 * n // 10)
    clusters = np.concatenate([inside, across])
    u, v = (clusters * size + rng.integers(size, size=clusters.shape)).T
    A = sparse.csr_array((np.ones(len(u)), (u, v)), (n, n))
    return (A + A.T).sign()


figure, axes = plt.subplots(1, 2, figsize=(9, 4.5), layout="constrained")
for ax, (name, shape) in zip(
    axes, {"line": nx.path_graph(k), "clique": nx.complete_graph(k)}.items()
):
    A = clustered(shape)
    H = nxs.approx_contracted_graph(A, seeds, seed=0)
    cost = nxs.approx_dasgupta_cost(A, seeds, seed=0)
    print(name, cost)
    widths = [40 * weight / H.size("weight") for *_, weight in H.edges(data="weight")]
    places = nx.circular_layout(sorted(H))
    nx.draw(H, places, ax, width=widths, node_size=900, node_color="lightblue", with_labels=True)
    ax.set_title(f"{name}: cost {cost:.2g}, from {cost.queries.total / A.nnz:.0%} of the entries")
figure.savefig("line_or_clique.png", dpi=80)
