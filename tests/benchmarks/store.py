"""Building a store from Parquet files: peak memory, time, and how soon Ctrl-C is heard.

Run it as `python store.py PART [--scale X] [--only WORD ...] [--against CHECKOUT]`. Each build has
a fresh process, whose whole resident memory counts. Linux only.
"""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).parents[2]
ROWS_PER_GROUP = 2**20


def hashes(nodes):
    """One to one, and spread over all 64 bits."""
    words = (nodes.astype(np.uint64) + 1) * np.uint64(0x9E3779B97F4A7C15)
    return (words ^ (words >> 31)) * np.uint64(0xBF58476D1CE4E5B9)


def words(nodes):
    """Ten letters, one to one."""
    import pyarrow as pa

    numbers = nodes * 1_000_000_007 % 26**10
    letters = (numbers[:, None] // 26 ** np.arange(10) % 26 + ord("a")).astype(np.uint8)
    return pa.array(letters.view("S10").ravel()).cast(pa.string())


class Case(NamedTuple):
    edges: int
    nodes: int
    limit: int
    ids: Callable = lambda nodes: nodes
    #: The memory allowed for each node.
    node_bytes: int = 40
    is_star: bool = False
    lists_nodes: bool = False

    def scaled(self, scale):
        """Few nodes stay few."""
        nodes = self.nodes if self.nodes <= 10_000 else int(self.nodes * scale)
        return self._replace(edges=int(self.edges * scale), nodes=nodes)


M = 10**6
CASES = {
    "Low degree": Case(17 * M, 12 * M, 256 * M),
    "Ids with gaps": Case(10 * M, 10 * M, 50 * M, lambda nodes: 7 * nodes + 3),
    "64-bit hashes": Case(10 * M, 10 * M, 50 * M, lambda nodes: hashes(nodes).view(np.int64)),
    "Unsigned hashes": Case(10 * M, 10 * M, 50 * M, hashes),
    "Strings of ten letters": Case(4 * M, 2 * M, 50 * M, words, 70),
    "High degree": Case(40 * M, 10_000, 50 * M),
    "A star": Case(10 * M, 10 * M, 50 * M, is_star=True),
    "With nodes=": Case(10 * M, 10 * M, 50 * M, lambda nodes: 7 * nodes + 3, lists_nodes=True),
}


@contextmanager
def parquet(case):
    """A folder with one file of random edges, in which every node occurs."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    def group(start):
        rng, rows = np.random.default_rng(start), np.arange(start, start + ROWS_PER_GROUP)
        u = rows[rows < case.edges] * 1_000_003 % case.nodes
        v = 0 * u if case.is_star else rng.integers(case.nodes, size=len(u))
        return pa.table(
            {"source": case.ids(u), "target": case.ids(v), "weight": rng.random(len(u))}
        )

    with tempfile.TemporaryDirectory() as folder:
        with pq.ParquetWriter(f"{folder}/edges.parquet", group(0).schema) as writer:
            for start in range(0, case.edges, ROWS_PER_GROUP):
                writer.write_table(group(start))
        yield folder


def in_fresh_process(task, name, scale, folder, checkout=ROOT):
    """What `task` returns, or None if it fails."""
    code = f"import store; store.report(store.{task.__name__}, {name!r}, {scale}, {folder!r})"
    paths = os.pathsep.join(map(str, [checkout, Path(checkout, "backends")]))
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parent,
        env=os.environ | {"PYTHONPATH": paths},
        stdout=subprocess.PIPE,
        check=False,
    )
    return None if done.returncode else json.loads(done.stdout)


def report(task, name, scale, folder):
    import nx_sublinear as nxs

    case = CASES[name].scaled(scale)
    nodes = np.arange(case.ids(case.nodes - 1), 0, -7) if case.lists_nodes else None
    with tempfile.TemporaryDirectory(dir=folder) as path:
        keywords = {"nodes": nodes, "path": f"{path}/graph", "memory_limit": case.limit}
        found = task(lambda: nxs.GraphOracle.from_edges(f"{folder}/edges.parquet", **keywords))
    print(json.dumps(found))


def measure(build):
    """The peak memory, the time and the processor's time."""
    start, used = time.perf_counter(), time.process_time()
    build()
    peak = 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return peak, time.perf_counter() - start, time.process_time() - used


def listen(build):
    """For a build and for validate(): the longest time in which no signal was handled.

    And the longest time from a KeyboardInterrupt, raised at three points, to the end of the call.
    """

    def run(function, interrupt_after=np.inf):
        heard = [time.perf_counter()]

        def handle(*_):
            heard.append(time.perf_counter())
            if heard[-1] - heard[0] > interrupt_after:
                signal.setitimer(signal.ITIMER_REAL, 0)
                raise KeyboardInterrupt

        signal.signal(signal.SIGALRM, handle)
        signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
        try:
            graphs.append(function())
        except KeyboardInterrupt:
            pass
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
        return [*heard, time.perf_counter()]

    graphs, found = [], []
    for function in (build, lambda: graphs[0].validate()):
        if graphs:
            function()  # This loads the compiler, whose import does not survive an interrupt.
        heard = run(function)
        stops = [run(function, share * (heard[-1] - heard[0])) for share in (0.2, 0.5, 0.8)]
        found += [max(b - a for a, b in pairwise(heard)), max(x[-1] - x[-2] for x in stops)]
    return found


def build(options):
    from common import header, show

    peers = ["Its peak", "Its time (CPU)"] if options.against else []
    header("Graph", "Edges", "Nodes", "memory_limit", "Allowed", "Peak", "Time (CPU)", *peers)
    for name in options.cases:
        case = CASES[name].scaled(options.scale)
        allowed = case.limit + 200 * M + case.node_bytes * case.nodes
        cells = [name, case.edges, case.nodes, megabytes(case.limit), megabytes(allowed)]
        with parquet(case) as folder:
            for checkout in filter(None, [ROOT, options.against]):
                found = in_fresh_process(measure, name, options.scale, folder, checkout)
                if found is None:
                    cells += ["fails", ""]
                else:
                    cells += [megabytes(found[0]), "{:.1f} s ({:.1f})".format(*found[1:])]
        show(*cells)


def interrupt(options):
    from common import header, show

    header("Graph", "Build: deaf for", "stops in", "validate(): deaf for", "stops in")
    for name in options.cases:
        with parquet(CASES[name].scaled(options.scale)) as folder:
            show(
                name, *(f"{x:.2f} s" for x in in_fresh_process(listen, name, options.scale, folder))
            )


def megabytes(size):
    return f"{size / M:,.0f} MB"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["build", "interrupt"], default="build")
    parser.add_argument("--scale", type=float, default=1, help="times the edges and the nodes")
    parser.add_argument("--only", nargs="+", default=[""], help="words in the graphs' names")
    parser.add_argument("--against", type=os.path.abspath, help="a checkout to compare with")
    options = parser.parse_args()
    options.cases = [name for name in CASES if any(word in name for word in options.only)]
    {"build": build, "interrupt": interrupt}[options.part](options)
