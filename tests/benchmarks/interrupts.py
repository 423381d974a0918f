"""How long each function can be deaf to Ctrl-C, on ten million edges. POSIX only.

A timer sends a signal every 20 ms. Python runs its handler just where it would raise
KeyboardInterrupt, so the longest gap between two runs is the longest wait.
"""

import signal
import sys
import time
import warnings
from contextlib import suppress

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

import common
import graphs
import nx_sublinear as nxs
import points
from common import header, show

cluster = nxs.cluster_lp_correlation_clustering
# Later calls need their results, or their last step is a long one.
RUN_WHOLE = "hierarchical_clustering", "clustering, records", "update", "minimum_spanning_tree"


def deafest(call, seconds):
    """The longest gap and where it ended, and the time to unwind after `seconds` or None."""
    start = last = time.perf_counter()
    longest, raised = (0.0, ""), []

    def note(_, frame):
        nonlocal last, longest
        now = time.perf_counter()
        if now - last > longest[0]:
            while frame.f_back and "sublinear" not in frame.f_globals["__name__"]:
                frame = frame.f_back
            longest = now - last, f"{frame.f_globals['__name__']}:{frame.f_lineno}"
        last = now
        if now - start > seconds and not raised:
            raised.append(now)
            raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, note)
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    with suppress(KeyboardInterrupt):
        call()
    signal.setitimer(signal.ITIMER_REAL, 0)
    return *longest, time.perf_counter() - raised[0] if raised else None


def calls(edges):
    n = edges // 10
    A, codes = graphs.planted(n, degree=20)
    A = graphs.reweighted(A, lambda m: np.random.default_rng(0).lognormal(size=m))
    signed = graphs.reweighted(A, lambda m: np.random.default_rng(0).normal(0.3, 1, m))
    records = graphs.scored_records(edges // 4)[0]
    upper = sparse.triu(A, format="coo")
    table = pd.DataFrame({"source": upper.row * 7, "target": upper.col * 7, "weight": upper.data})
    X, kept = points.blobs(n // 2), {}

    def keep(name, function):
        return lambda: kept.__setitem__(name, function())

    def sketch():
        kept["sketch"] = nxs.GraphSketch(n // 100)
        kept["sketch"].add_edges(upper.row // 100, upper.col // 100)

    return {
        "from_edges": lambda: nxs.GraphOracle.from_edges(table),
        "undirected=True": lambda: nxs.as_oracle(upper, undirected=True),
        "validate": nxs.as_oracle(A).validate,
        "approx_slc_profile, exact": lambda: nxs.approx_slc_profile(A, method="exact"),
        "approx_mst_weight, scan": lambda: nxs.approx_mst_weight(A, method="scan"),
        "single_linkage": keep("tree", lambda: nxs.single_linkage(A)),
        "cut": lambda: kept["tree"].cut(1000),
        "dasgupta_cost": lambda: nxs.dasgupta_cost(A, kept["tree"]),
        "dasgupta_lower_bound": lambda: nxs.dasgupta_lower_bound(A),
        "approx_dasgupta_cost, exact": lambda: nxs.approx_dasgupta_cost(A, codes, method="exact"),
        "approx_contracted_graph, seeds, exact": lambda: nxs.approx_contracted_graph(
            A, graphs.seeds_of(codes, 100), method="exact"
        ),
        "cut_sparsifier": lambda: nxs.cut_sparsifier(A, num_edges=5 * n),
        "hierarchical_clustering": keep("hierarchy", lambda: nxs.hierarchical_clustering(A)),
        "communities": lambda: kept["hierarchy"].communities(),
        "communities(k)": lambda: kept["hierarchy"].communities(8),
        "correlation_clustering_cost": lambda: nxs.correlation_clustering_cost(A, codes, missing=0),
        "clustering, signs": lambda: cluster(A),
        "clustering, scores": lambda: cluster(signed, missing=0),
        "clustering, one_per": lambda: cluster(signed, missing=0, one_per=np.arange(n) % 1000),
        "clustering, records": keep("records", lambda: cluster(records, missing=0)),
        "update": lambda: cluster(records, missing=0, previous=kept["records"]).to_frame(),
        "certify": lambda: cluster(records, missing=0, certify=True),
        "solve_cluster_lp": lambda: nxs.solve_cluster_lp(A),
        "louvain_communities": lambda: nx.community.louvain_communities(nxs.as_oracle(A)),
        "minimum_spanning_tree": keep("forest", lambda: nx.minimum_spanning_tree(nxs.as_oracle(A))),
        "local query": lambda: nxs.local_correlation_clustering(A, [0], missing=0),
        "clustering_oracle": lambda: nxs.clustering_oracle(A, graphs.seeds_of(codes, 160)).labels(
            range(n)
        ),
        "metric, sampled": lambda: nxs.approx_slc_cost_metric(X),
        "metric, exact": lambda: nxs.approx_mst_weight_metric(X, method="exact"),
        "single_linkage_metric": lambda: nxs.single_linkage_metric(X),
        "the same in the plane": lambda: nxs.single_linkage_metric(X[:, :2]),
        "add_edges": sketch,
        "sparsifier": lambda: kept["sketch"].sparsifier(),
    }


def waits():
    """Each call is interrupted after 15 s, unless it is run whole."""
    warnings.simplefilter("ignore")
    for call in calls(200_000).values():  # Compile.
        deafest(call, 40)
    header("Call", "Longest wait", "Where", "To unwind")
    for name, call in calls(10_000_000).items():
        wait, where, unwinding = deafest(call, sys.maxsize if name in RUN_WHOLE else 15)
        show(name, f"{wait:.2f} s", where, "" if unwinding is None else f"{unwinding:.2f} s")


if __name__ == "__main__":
    common.main(waits)
