"""This checkout beside another, such as a release: source size, time, and seeded results.

Run it as `python against.py CHECKOUT [WORD ...]`, where the words choose among the calls. Each
checkout has a process of its own, and the two take turns. The time of the garbage collector is
given apart, since it depends on what else a process holds.
"""

import ast
import functools
import gc
import hashlib
import multiprocessing
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

TESTS = Path(__file__).resolve().parents[1]
SECONDS_PER_CALL, FEWEST_TURNS = 3, 5


@functools.cache
def calls(checkout):
    """{name: (a function that builds the input, the call with it and a seed)}"""
    paths = [str(checkout), str(checkout / "backends")]
    sys.path[:0] = [*paths, str(TESTS)]  # Before anything imports the library.
    import networkx as nx

    import graphs
    import nx_sublinear as nxs

    if hasattr(nxs, "precompile"):
        nxs.precompile()
    import points

    assert Path(nxs.__file__).is_relative_to(checkout)
    grid = functools.cache(lambda: graphs.road_grid(1500))
    tailed = functools.cache(lambda: graphs.with_heavy_tail(graphs.power_law(300_000), "Pareto"))
    lfr = functools.cache(lambda: graphs.lfr(20_000, 0.3)[0])

    def bound(function, **keywords):
        return lambda G, seed: function(G, seed=seed, **keywords)

    def as_networkx():
        return graphs.as_networkx(160_000, graphs.edge_list(graphs.road_grid(400)))

    def rows():
        ends = np.random.default_rng(0).integers(200_000, size=(2, 1_000_000))
        return {"source": ends[0], "target": ends[1], "weight": ends.sum(axis=0) % 7 + 1.0}

    def quickstart(script, seed):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
        subprocess.run([sys.executable, script], capture_output=True, check=True, env=environment)

    def seeded():
        A, codes = graphs.planted(200_000)
        return A, graphs.seeds_of(codes, 400)

    def louvain(A, seed):
        return nx.community.louvain_communities(nxs.as_oracle(A), seed=seed)

    def forest(G, seed):
        return len(list(nx.minimum_spanning_edges(G, backend="sublinear")))

    def one_record(G, seed):
        return nxs.local_correlation_clustering(G, [seed], missing=0, seed=0)

    correlation = nxs.cluster_lp_correlation_clustering
    records = functools.cache(lambda: graphs.scored_records(200_000)[0])
    return {
        "quickstart": (lambda: checkout / "examples" / "quickstart.py", quickstart),
        **{
            f"{name}, {method}": (build, bound(nxs.approx_slc_cost, method=method))
            for name, build in [("lattice", grid), ("Pareto", tailed)]
            for method in ("auto", "scan", "exact")
        },
        "lattice, forest weight": (grid, bound(nxs.approx_mst_weight)),
        "NetworkX lattice": (as_networkx, bound(nxs.approx_slc_cost)),
        "table": (rows, bound(nxs.approx_mst_weight)),
        "metric": (lambda: points.blobs(50_000), bound(nxs.approx_mst_weight_metric)),
        "seeds": (seeded, lambda given, seed: nxs.approx_dasgupta_cost(*given, seed=seed)),
        "hierarchy": (lfr, bound(nxs.hierarchical_clustering)),
        "a tree's communities": (
            lambda: nxs.hierarchical_clustering(lfr(), seed=0),
            lambda tree, seed: tree.communities(),
        ),
        "Louvain": (lambda: graphs.lfr(125_000, 0.3)[0], louvain),
        "NetworkX's forest": (as_networkx, forest),
        "signs": (lfr, bound(correlation)),
        "sampled signs": (lambda: graphs.near_cliques(4, 1000)[0], bound(correlation)),
        "scores on a lattice": (lambda: graphs.noisy_lattice(41), bound(correlation, missing=0)),
        "scored records": (records, bound(correlation, missing=0)),
        "one record": (lambda: nxs.as_oracle(records()), one_record),
    }


@functools.lru_cache(1)
def built(checkout, name):
    return calls(checkout)[name][0]()


def names(checkout):
    return list(calls(checkout))


def summary(result):
    """What must be equal for two results to count as the same."""
    if hasattr(result, "interval"):
        return float(result), result.interval, result.queries
    if hasattr(result, "cost"):
        return summary(result.cost)
    return [sorted(group) for group in result] if isinstance(result, list) else result


def run(checkout, name, seed):
    """The time of one call, the collector's part of it, and a digest of its result."""
    given, call = built(checkout, name), calls(checkout)[name][1]
    collections = []
    gc.callbacks.append(lambda *_: collections.append(time.perf_counter()))
    start = time.perf_counter()
    result = call(given, seed)
    seconds = time.perf_counter() - start
    gc.callbacks.pop()
    collecting = sum(collections[1::2]) - sum(collections[::2])
    digest = hashlib.sha1(repr(summary(result)).encode()).hexdigest()
    return seconds - collecting, collecting, digest


def source_lines(checkout):
    """The lines that are neither blank nor in a docstring."""
    count = 0
    for path in [*checkout.glob("nx_sublinear/**/*.py"), *checkout.glob("backends/**/*.py")]:
        lines = path.read_text().splitlines()
        for node in ast.walk(ast.parse("\n".join(lines))):
            has_docstring = isinstance(node, (ast.Module, ast.ClassDef, ast.FunctionDef))
            if has_docstring and ast.get_docstring(node) is not None:
                start, stop = node.body[0].lineno - 1, node.body[0].end_lineno
                lines[start:stop] = [""] * (stop - start)
        count += sum(bool(line.strip()) for line in lines)
    return count


def compare(checkouts, words):
    from common import header, show

    context = multiprocessing.get_context("spawn")
    pools = [ProcessPoolExecutor(1, context) for _ in checkouts]

    def turn(name, seed):
        return [pool.submit(run, x, name, seed).result() for pool, x in zip(pools, checkouts)]

    header(
        "Call",
        "Here",
        "There",
        "Median ratio",
        "Collector, here / there",
        "Seeds with equal results",
    )
    for name in pools[0].submit(names, checkouts[0]).result():
        if any(word in name for word in words):
            turn(name, 0), turn(name, 0)  # The second call may compile.
            turns, end = [], time.perf_counter() + SECONDS_PER_CALL
            while len(turns) < FEWEST_TURNS or time.perf_counter() < end:
                turns.append(turn(name, len(turns)))
            times = np.array([[here[0], there[0]] for here, there in turns])
            equal = sum(here[2] == there[2] for here, there in turns)
            medians = (f"{1000 * seconds:,.1f} ms" for seconds in np.median(times, axis=0))
            ratio = np.median(times[:, 0] / times[:, 1])
            collecting = np.mean([[here[1], there[1]] for here, there in turns], axis=0)
            collector = " / ".join(f"{1000 * seconds:,.1f} ms" for seconds in collecting)
            show(name, *medians, f"{ratio:.2f}", collector, f"{equal} of {len(turns)}")
    show("Lines of source", *map(source_lines, checkouts), "", "", "")


if __name__ == "__main__":
    compare([TESTS.parent, Path(sys.argv[1]).resolve()], sys.argv[2:] or [""])
