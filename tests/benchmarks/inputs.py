"""Edge tables beside pandas and SciPy, and rustworkx and NetworKit beside their own forests."""

import networkit
import numpy as np
import pandas as pd
import rustworkx
from scipy import sparse

import common
import graphs
import nx_sublinear as nxs
from common import header, show, timed

ROWS, NODES = 10**7, 10**6


def by_hand(table):
    codes, ids = pd.factorize(pd.concat([table.source, table.target], ignore_index=True))
    ends = codes[: len(table)], codes[len(table) :]
    return sparse.coo_array((table.weight.to_numpy(), ends), (len(ids), len(ids))).tocsr()


def tables():
    header("Ids", "from_edges", "factorize, COO to CSR", "Ratio", "Peak memory / table")
    rng = np.random.default_rng(0)
    u, v = rng.integers(NODES, size=(2, ROWS))
    kinds = {
        "Integers from 0": pd.Series(np.arange(NODES)),
        "64-bit integers": pd.Series(rng.integers(2**62, size=NODES)),
        "Strings": pd.Series([f"user-{i}" for i in rng.permutation(NODES)]),
    }
    for name, ids in kinds.items():
        table = pd.DataFrame(
            {"source": ids.array[u], "target": ids.array[v], "weight": rng.random(ROWS)}
        )
        peak = common.peak_memory(lambda table=table: nxs.GraphOracle.from_edges(table))
        ours, theirs = (
            timed(lambda _, f=f, table=table: f(table), 2)[0]
            for f in (nxs.GraphOracle.from_edges, by_hand)
        )
        share = peak / table.memory_usage(deep=True).sum()
        show(name, f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f}", f"{share:.1f}")


def hosts():
    header("2 million nodes", "approx_slc_cost", "Own forest", "Speed-up")
    A = graphs.road_grid(1415)
    edges, n = graphs.edge_list(A), A.shape[0]
    g = rustworkx.PyGraph()
    g.add_nodes_from(range(n))
    g.add_edges_from(edges)
    cases = {
        "rustworkx, minimum_spanning_tree": (
            g,
            lambda g: rustworkx.minimum_spanning_tree(g, float),
        ),
        "rustworkx, minimum_spanning_edges": (
            g,
            lambda g: rustworkx.minimum_spanning_edges(g, float),
        ),
        "NetworKit, KruskalMSF": (
            graphs.as_networkit(n, edges),
            lambda g: networkit.graph.KruskalMSF(g).run(),
        ),
    }
    del edges
    for name, (g, forest) in cases.items():
        ours, _ = timed(lambda seed, g=g: nxs.approx_slc_cost(g, seed=seed), 15)
        theirs, _ = timed(lambda _, g=g, forest=forest: forest(g), 3)
        show(name, f"{ours * 1e3:.0f} ms", f"{theirs:.2f} s", f"{theirs / ours:.0f}x")


if __name__ == "__main__":
    common.main(tables, hosts)
