"""Clustering in shards, on a store and on Dask, beside the same call in memory.

Run it as `python shards.py PART [--edges M ...] [--jobs NAME ...] [--graphs NAME ...]`. Each run
has a fresh process, after a warm-up on a small graph. Linux only.

`python shards.py against --checkout FOLDER` times Dask's jobs here and in another checkout, such as
a release. Each checkout has a cluster of its own, and the two take turns.
"""

import argparse
import json
import os
import subprocess
import sys
import threading
import time
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np

import common
import giants
import nx_sublinear as nxs
from common import header, show
from nx_sublinear.inputs.oracles import reading
from nx_sublinear.inputs.sources import WeightRule
from nx_sublinear.search.shards import LocalRunner, Rows
from nx_sublinear.search.shards._moves import Mover
from shard_jobs import JOBS, quality, workers

LIMIT, LIBRARIES, WARM_UP = 256 * 10**6, 250 * 10**6, 200_000


def anonymous_memory(pid):
    return 1024 * int(Path(f"/proc/{pid}/status").read_text().split("RssAnon:")[1].split()[0])


def in_new_process(*arguments):
    """Return what `measure` prints, with the peak of the process's anonymous memory."""
    command, peak = [sys.executable, __file__, "measure", json.dumps(arguments)], 0
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        while child.poll() is None:
            try:
                peak = max(peak, anonymous_memory(child.pid))
            except (IndexError, OSError):  # It has just ended.
                break
            time.sleep(0.005)
        return *json.loads(child.communicate()[0]), peak


def measure(job, kind, edges, limit):
    small, G = (nxs.GraphOracle.open(giants.store(kind, m)) for m in (WARM_UP, edges))
    quality(nxs, job, kind, small, memory_limit=limit and 5 * 10**6)
    seconds, found = common.timed(lambda _: quality(nxs, job, kind, G, memory_limit=limit))
    print(json.dumps([seconds, found, node_count(G)]))


def node_count(G):
    with reading(G, None, WeightRule()) as reader:
        return reader.n


def store(cases, options):
    header("Job", "Graph", "Edges", "Time (in memory)", "Peak (bound), MB", "In memory", "Quality")
    for job, kind, edges in cases:
        for size in WARM_UP, edges:
            giants.store(kind, size)
        seconds, found, n, peak = in_new_process(job, kind, edges, LIMIT)
        bound = LIMIT + LIBRARIES + n * (200 if job == "tree" else 100)
        times, peer = f"{seconds:.0f} s", ["", f"({found:.6g})"]
        if edges <= options.most_in_memory:
            whole_seconds, best, _, whole_peak = in_new_process(job, kind, edges, None)
            times += f" ({whole_seconds:.0f} s)"
            peer = [round(whole_peak / 1e6), f"{found / best:.4f}"]
        show(job, kind, edges, times, f"{peak / 1e6:,.0f} ({bound / 1e6:,.0f})", *peer)


def on_dask(job, kind, edges, count, options):
    """Return the time, the quality, the workers' peak of memory, and how many were restarted."""
    import dask.dataframe as dd

    import dask_sublinear

    def run(size, **keywords):
        frame = dd.read_parquet(giants.parquet(kind, size, options.text))
        return quality(dask_sublinear, job, kind, frame, **keywords)

    giants.parquet(kind, edges, options.text)
    with workers(count) as client:
        run(WARM_UP, memory_limit=5 * 10**6)
        pids = set(client.run(os.getpid).values())
        if options.kill:
            threading.Timer(options.kill, os.kill, [min(pids), 9]).start()
        seconds, found = common.timed(lambda _: run(edges))
        left = pids & set(client.run(os.getpid).values())
        status = [Path(f"/proc/{pid}/status").read_text() for pid in left]
    peak = max((1024 * int(x.split("VmHWM:")[1].split()[0]) for x in status), default=0)
    return seconds, found, peak, len(pids - left)


def dask(cases, options):
    header("Job", "Graph", "Edges", "Workers", "Time", "Peak, MB", "Restarts", "Quality")
    for job, kind, edges in cases:
        giants.store(kind, edges)
        best = in_new_process(job, kind, edges, None)[1]
        for count in options.workers:
            seconds, found, peak, restarts = on_dask(job, kind, edges, count, options)
            figures = f"{seconds:.0f} s", round(peak / 1e6), restarts, f"{found / best:.6f}"
            show(job, kind, edges, count, *figures)


def against(cases, options):
    def server(checkout):
        paths = {"PYTHONPATH": f"{checkout}{os.pathsep}{checkout / 'backends'}"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = [sys.executable, Path(__file__).resolve().with_name("shard_jobs.py")]
        return subprocess.Popen(command, cwd=checkout, env=os.environ | paths, **pipes)

    def run(process, *case):
        print(json.dumps(case), file=process.stdin, flush=True)
        return json.loads(process.stdout.readline())

    header("Job", "Graph", "Edges", "Here", "There", "Median ratio", "Equal results")
    with server(common.TESTS.resolve().parent) as here, server(options.checkout.resolve()) as there:
        for job, kind, edges in cases:
            for process in here, there:
                run(process, job, kind, WARM_UP, {"memory_limit": 10**7})
            turns = []
            for turn in range(options.turns):
                order = [here, there][:: -1 if turn % 2 else 1]
                found = {process: run(process, job, kind, edges, {}) for process in order}
                turns.append([found[here], found[there]])
            times, results = np.moveaxis(turns, 2, 0)
            medians = (f"{seconds:.2f} s" for seconds in np.median(times, axis=0))
            ratio = np.median(times[:, 0] / times[:, 1])
            is_equal = len(np.unique(results)) == 1
            show(job, kind, edges, *medians, f"{ratio:.2f}", "yes" if is_equal else "no")


def passes(cases, _):
    """Count on one machine what Dask would read and send, at a limit of 10 bytes an edge."""
    header("Job", "Graph", "Passes", "Waves", "Exchanges", "Bytes an edge in them")
    for job, kind, edges in cases:
        G, counts = nxs.GraphOracle.open(giants.store(kind, edges)), Counter()

        def note_rows(_, rows, keys, nodes, inside, counts=counts):
            lengths = np.diff(rows.indptr)
            counts["entries"] += int(
                lengths.sum() if nodes is None else lengths[nodes - rows.first].sum()
            )

        def note_wave(_, mover, *rest, counts=counts):
            counts["labels"] += mover._graph.n

        def note_exchange(inboxes, *rest, counts=counts):
            counts["bytes"] += sum(x.nbytes for dealt in inboxes[0].dealt for x in dealt.columns)
            counts["exchanges"] += 1

        with (
            mock.patch.object(LocalRunner, "waves", 4),
            watched(Rows, "_selected", note_rows),
            watched(Mover, "_move_wave", note_wave),
            watched(LocalRunner, "exchange", note_exchange),
        ):
            quality(nxs, job, kind, G, memory_limit=10 * edges)
        reads = round(counts["entries"] / (2 * edges)), round(counts["labels"] / node_count(G))
        show(job, kind, *reads, counts["exchanges"], round(counts["bytes"] / edges))


def watched(cls, name, note):
    """Call `note` with the result and the arguments of each call of a method."""
    method = getattr(cls, name)

    def noting(*arguments):
        result = method(*arguments)
        note(result, *arguments)
        return result

    return mock.patch.object(cls, name, noting)


PARTS = {"store": (store, [1e7, 1e8]), "dask": (dask, [3e7]), "passes": (passes, [1e6])}
#: What `against` runs without --edges. Only the labels of the lattice are too large for a task.
COMPARED = [
    ("forest", "lfr", 10**7),
    ("communities", "lattice", 3 * 10**6),
    ("correlation", "lfr", 2 * 10**6),
    ("tree", "lfr", 2 * 10**6),
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=[*PARTS, "against"])
    parser.add_argument("--edges", nargs="+", type=float)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=JOBS)
    parser.add_argument("--graphs", nargs="+", choices=giants.KINDS, default=giants.USUAL)
    parser.add_argument("--most-in-memory", type=float, default=3e7, help="edges")
    parser.add_argument("--workers", nargs="+", type=int, default=[2, 1])
    parser.add_argument("--text", action="store_true", help="give Dask ids that are strings")
    parser.add_argument("--kill", type=float, help="kill a worker after so many seconds")
    parser.add_argument("--checkout", type=Path, help="the other checkout, for `against`")
    parser.add_argument("--turns", type=int, default=3, help="for `against`")
    options = parser.parse_args()
    if options.part == "against" and options.checkout is None:
        parser.error("against needs --checkout")
    part, sizes = PARTS.get(options.part, (against, []))
    cases = [
        (job, kind, int(m))
        for m in options.edges or sizes
        for job in options.jobs
        for kind in options.graphs
    ]
    part(cases or COMPARED, options)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["measure", arguments]:
            measure(*json.loads(arguments))
        case _:
            main()
