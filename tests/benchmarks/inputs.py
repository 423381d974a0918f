"""Tables of edges and of ids beside pandas, and rustworkx and NetworKit beside their forests."""

from functools import partial

import networkit
import numpy as np
import pandas as pd
import rustworkx
from scipy import sparse

import common
import graphs
import nx_sublinear as nxs
from common import header, show, timed
from nx_sublinear.inputs.oracles import reading
from nx_sublinear.inputs.sources import WeightRule
from nx_sublinear.results import read_previous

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


def keys():
    header("Ten million pairs", "Strings", "Keys of two columns", "Time", "Peak memory")
    rng = np.random.default_rng(0)
    u = rng.integers(2 * NODES, size=ROWS)
    ends, weights = (u, u // 12 * 12 + rng.integers(12, size=ROWS)), rng.random(ROWS)
    sets, numbers = pd.Series(["crm", "shop"]), pd.Series(rng.permutation(NODES + 12))
    text = sets.array[np.arange(2 * NODES + 24) % 2] + numbers.astype(str).repeat(2).array
    plain = pd.DataFrame({"source": text[ends[0]], "target": text[ends[1]], "weight": weights})
    for kind, second in [("text and integer", numbers), ("two texts", numbers.astype(str))]:
        columns = [x for end in ends for x in (sets.array[end % 2], second.array[end // 2])]
        keyed = pd.DataFrame(dict(zip("abcd", columns), weight=weights))
        opened = (
            lambda: nxs.GraphOracle.from_edges(plain),
            lambda keyed=keyed: nxs.GraphOracle.from_edges(keyed, ["a", "b"], ["c", "d"]),
        )
        jobs = {"from_edges": opened, "to a frame": [partial(to_frame, x) for x in opened]}
        for job, calls in jobs.items():
            peaks = list(map(common.peak_memory, calls))
            times = [timed(lambda _, call=call: call())[0] for call in calls]
            cells = (f"{t:.1f} s, {peak / 1e6:,.0f} MB" for t, peak in zip(times, peaks))
            show(f"{kind}, {job}", *cells, *(f"{b / a:.2f}" for a, b in (times, peaks)))


def to_frame(opened):
    return nxs.cluster_lp_correlation_clustering(opened(), threshold=0.5, seed=0).to_frame()


def previous():
    """Five million shuffled rows, with 1% of the nodes new and 1% gone."""
    header("Ids", "Read as previous", "pandas join", "Ratio")
    rng, n = np.random.default_rng(0), 5_050_000
    kinds = {
        "Integers from 0": {"node": np.arange(n)},
        "64-bit integers": {"node": rng.integers(2**62, size=n)},
        "Strings": {"node": [f"user-{i}" for i in rng.permutation(n)]},
        "Keys": {"node_0": ["crm", "shop"] * (n // 2), "node_1": np.arange(n) // 2},
    }
    for name, columns in kinds.items():
        records, on = pd.DataFrame(columns), list(columns)
        nodes = records[:5_000_000]
        saved = records[50_000:].assign(cluster=np.arange(n - 50_000) // 3, margin=1.0)
        saved = saved.assign(previous=saved["cluster"].astype("Int64")).sample(frac=1)
        edges = pd.concat(
            [nodes[i::2].reset_index(drop=True).add_prefix(f"{i}") for i in (0, 1)], axis=1
        )
        G = nxs.GraphOracle.from_edges(edges, *([f"{i}{x}" for x in on] for i in (0, 1)), None)
        with reading(G, None, WeightRule()) as reader:
            ours, _ = timed(lambda _, saved=saved: read_previous(reader.index, saved), 3)
        join = partial(nodes.merge, saved[[*on, "cluster"]], "left", on)
        theirs, _ = timed(lambda _, join=join: join(), 3)
        show(name, f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}")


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
        ours, _ = timed(lambda seed, g=g: nxs.approx_slc_cost(g, method="sample", seed=seed), 15)
        theirs, _ = timed(lambda _, g=g, forest=forest: forest(g), 3)
        show(name, f"{ours * 1e3:.0f} ms", f"{theirs:.2f} s", f"{theirs / ours:.0f}x")


if __name__ == "__main__":
    common.main(tables, keys, previous, hosts)
