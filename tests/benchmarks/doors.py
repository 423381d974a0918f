"""Every job on every host, first call and warm, beside the fastest peer. Needs bioimage-cpp.

    python doors.py warm --jobs communities tree --hosts igraph --sizes 10000
    python doors.py release --release CHECKOUT

Each ratio is our time over the other's, unless its column says "speed-up".
"""

import argparse
import compileall
import functools
import gc
import os
import pickle
import re
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import common
import door_jobs
import graphs
import igraph_sublinear
import nx_sublinear as nxs
from common import header, modularity, show, timed
from door_jobs import HOSTS, JOBS, labels_of

HERE = Path(__file__).parents[2]
SIZES = 100, 10_000, 1_000_000
#: A call is repeated until it has taken this many seconds, or has run this many times.
ENOUGH_SECONDS, MOST_REPEATS = 0.4, 31
#: The idle threads of a peer that uses OpenMP keep the cores busy for about this many seconds.
OPENMP_SPIN = 0.02

#: What a new process runs. The first time includes our import, and no other library's.
THREE_CALLS = """
import pickle, sys, time, networkx as nx, scipy.sparse
with open(sys.argv[1], "rb") as file:
    G, given = pickle.load(file)
for _ in range(3):
    start = time.perf_counter()
    import {module} as nxs
    found = {call}
    print(time.perf_counter() - start)
    del found
"""


@functools.lru_cache(2)
def matrix(graph, size):
    return door_jobs.without_isolates(graph(size))


@functools.lru_cache(len(HOSTS))
def hosted(graph, size, host):
    """The inputs are frozen, so that no call pays for the collector's walk through the others."""
    G = HOSTS[host](matrix(graph, size))
    gc.freeze()
    return G


def cells(options, sizes=SIZES, hosts=HOSTS, jobs=JOBS):
    """The chosen (name of the job, size, hosts). A part gives its own defaults."""
    for size in options.sizes or sizes:
        for name in options.jobs or jobs:
            if own := [host for host in options.hosts or hosts if host in JOBS[name].hosts]:
                yield name, size, own


def module_for(host):
    return igraph_sublinear if host == "igraph" else nxs


def our_call(job, size, host):
    names = {"nx": nx, "nxs": module_for(host), "given": job.given(matrix(job.graph, size))}
    return functools.partial(eval(f"lambda G: {job.call}", names), hosted(job.graph, size, host))


def median_time(call):
    """The median time of a call that needs no warming up, and its last result."""
    times = []
    time.sleep(OPENMP_SPIN)
    while sum(times) < ENOUGH_SECONDS and len(times) < MOST_REPEATS:
        seconds, result = timed(lambda _: call())
        times.append(seconds)
    return np.median(times), result


def warm_time(call):
    call()
    return median_time(call)


@functools.cache
def peer_run(peer, job_graph, size, given):
    """The peer's own work is the same from every host, so it is timed once."""
    A = matrix(job_graph, size)
    return median_time(functools.partial(peer.run, peer.convert(A), *given(A)))


def fastest_peer(job, size, host):
    """Its time with the conversion, its name and its result."""
    G, found = hosted(job.graph, size, host), []
    for peer in (peer for peer in job.peers if host in peer.hosts):
        seconds, result = peer_run(peer, job.graph, size, job.given)
        if peer.convert is not HOSTS[host]:
            seconds += median_time(functools.partial(peer.convert, G))[0]
        found.append((seconds, peer.name, result))
    return min(found, key=lambda x: x[0], default=None)


def duration(seconds):
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def geometric_mean(values):
    return np.exp(np.mean(np.log(values), axis=0))


def warm(options):
    header("Job", "Edges", "Host", "Ours", "Fastest peer", "Ratio", "Quality")
    for name, size, hosts in cells(options):
        job = JOBS[name]
        for host in hosts:
            ours, result = warm_time(our_call(job, size, host))
            beside = ["", "", ""]
            if peer := fastest_peer(job, size, host):
                A, (theirs, peer_name, expected) = matrix(job.graph, size), peer
                quality = job.quality(A, result, expected)
                beside = f"{peer_name}, {duration(theirs)}", f"{ours / theirs:.2f}", quality
            show(name, size, host, duration(ours), *beside)
        peer_run.cache_clear()


def new_process(script, checkout=HERE, given=None):
    """Run a script with an empty cache. Return its time, and the numbers that it prints."""
    checkout = Path(checkout).resolve()
    for package in ("nx_sublinear", "backends"):
        compileall.compile_dir(checkout / package, quiet=1)  # As pip does.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "given").write_bytes(pickle.dumps(given))
        paths = os.pathsep.join(map(str, (checkout, checkout / "backends")))
        environment = {**os.environ, "NUMBA_CACHE_DIR": folder, "PYTHONPATH": paths}
        command = [sys.executable, "-W", "ignore", "-c", script, "given"]
        seconds, printed = timed(
            lambda _: subprocess.check_output(command, env=environment, cwd=folder, text=True)
        )
    return seconds, [float(x) for x in printed.split() if re.fullmatch(r"[\d.e-]+", x)]


def three_calls(job, size, host, checkout=HERE):
    script = THREE_CALLS.format(module=module_for(host).__name__, call=job.call)
    given = hosted(job.graph, size, host), job.given(matrix(job.graph, size))
    return new_process(script, checkout, given)[1]


def first(options):
    """Each cell needs a process, so the hosts take turns unless they are named."""
    header("Job", "Edges", "Host", "First call", "Second", "Third")
    for turn, (name, size, hosts) in enumerate(cells(options)):
        for host in hosts if options.hosts else [hosts[turn % len(hosts)]]:
            show(name, size, host, *map(duration, three_calls(JOBS[name], size, host)))


def beside_release(name, measure, options):
    ours = measure(HERE)
    theirs = measure(options.release) if options.release else np.nan
    show(name, duration(ours), duration(theirs), f"{ours / theirs:.2f}")


def release(options):
    header("First call", "Ours", "The release", "Ratio")
    jobs = "communities", "tree", "signs", "scores"
    for name, size, hosts in cells(options, [340_000], ["scipy"], jobs):
        for host in hosts:
            calls = functools.partial(three_calls, JOBS[name], size, host)
            beside_release(f"{name}, {size:,}, {host}", lambda x, f=calls: f(x)[0], options)


def louvain(options):
    header("First call of Louvain", "Ours", "NetworkX", "Ratio")
    job = JOBS["louvain"]
    for name, A in [
        ("cond-mat", common.coauthors("cond-mat-2005")),
        ("Social", job.graph(170_000)),
    ]:
        script = THREE_CALLS.format(module="networkx", call=job.call).replace("range(3)", "[0]")
        ours, theirs = (
            new_process(script.replace("sublinear", backend), HERE, (HOSTS["networkx"](A), ()))[1][
                0
            ]
            for backend in ("sublinear", "networkx")
        )
        show(f"{name}, {A.nnz // 2:,}", duration(ours), duration(theirs), f"{ours / theirs:.2f}")


def whole_script(name, script, options):
    header("From an empty cache", "Ours", "The release", "Ratio")
    beside_release(name, lambda checkout: new_process(script, checkout)[0], options)


def precompile(options):
    whole_script("precompile()", "import nx_sublinear as nxs; nxs.precompile()", options)


def readme(options):
    """Both run the release's examples."""
    text = Path(options.release or HERE, "README.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    whole_script("The README's examples", "\n".join(examples), options)


def large_graphs():
    yield from common.large_graphs()
    yield "LFR, mixing 0.5", graphs.lfr(20_000, 0.5)[0]
    yield "New York", graphs.reweighted(common.new_york(), np.ones)
    yield "Social", matrix(door_jobs.social, 400_000)


def leiden(options):
    """The two take turns, so both meet the same swings in the machine's speed."""
    header("Graph", "Edges", "Ours", "ParallelLeiden", "Speed-up", "Modularity over its")
    ratios = []
    for name, A in large_graphs():
        g, rows = door_jobs.to_networkit(A), []
        nxs.find_communities(A)
        for seed in range(int(np.clip(3 * 10**6 // A.nnz, 3, 9))):
            ours, found = timed(lambda _, A=A, seed=seed: nxs.find_communities(A, seed=seed))
            theirs, run = timed(lambda _, g=g: door_jobs.parallel_leiden(g))
            rows.append((ours, theirs, found.modularity, modularity(A, labels_of(run))))
            time.sleep(OPENMP_SPIN)
        ours, theirs, our_quality, their_quality = np.median(rows, axis=0)
        ratios.append((theirs / ours, our_quality / their_quality))
        show(name, A.nnz // 2, duration(ours), duration(theirs), *_speed_and_quality(*ratios[-1]))
    show("Geometric mean", "", "", "", *_speed_and_quality(*geometric_mean(ratios)))


def _speed_and_quality(speed_up, quality):
    return f"{speed_up:.1f}x", f"{quality:.5f}"


def max_size(options):
    header("Graph", "Plain search", "max_size", "Ratio", "Modularity")
    for name, A in large_graphs():
        plain, _ = warm_time(functools.partial(nxs.find_communities, A, seed=0))
        for size in (10, 100):
            call = functools.partial(nxs.find_communities, A, max_size=size, seed=0)
            capped, found = median_time(call) if A.nnz > 10**6 else warm_time(call)
            show(name, duration(plain), size, f"{capped / plain:.1f}", f"{found.modularity:.4f}")


def scored_graphs():
    for name, threshold in (("places", 0.9), ("people", 0), ("febrl3", -4)):
        left, right, score = pd.read_csv(common.DATA / f"records/{name}_pairs.csv.gz").T.to_numpy()
        ends, ids = pd.factorize(np.append(left, right))
        yield name, graphs.simple(len(ids), *ends.reshape(2, -1), score.astype(float) - threshold)
    yield from common.signed_networks()
    for size in (5000, 50_000, 340_000):
        yield "Generated records", matrix(door_jobs.records, size)
    yield "Noisy lattice", graphs.noisy_lattice(30, seed=44)


def scores(options):
    """GAEC+KL gets its graph built beforehand."""
    header("Graph", "Pairs", "Ours", "GAEC+KL", "Speed-up", "Cost over its")
    ratios, (peer,) = [], door_jobs.GAEC_KL
    for name, A in scored_graphs():
        cluster = functools.partial(nxs.cluster_lp_correlation_clustering, A, missing=0, seed=0)
        ours, found = warm_time(cluster)
        theirs, labels = median_time(functools.partial(peer.run, peer.convert(A)))
        cost = nxs.correlation_clustering_cost(A, labels, missing=0)
        ratios.append((theirs / ours, found.cost / cost))
        show(name, A.nnz // 2, duration(ours), duration(theirs), *_speed_and_quality(*ratios[-1]))
    show("Geometric mean", "", "", "", *_speed_and_quality(*geometric_mean(ratios)))


def growth(options):
    header("Job", "Edges", "Host", "Time", "With ten times the edges", "Ratio")
    for name, size, hosts in cells(options, [300_000], ["scipy"]):
        for host in hosts:
            small = warm_time(our_call(JOBS[name], size, host))[0]
            large = warm_time(our_call(JOBS[name], 10 * size, host))[0]
            show(name, size, host, duration(small), duration(large), f"{large / small:.1f}")


def points(options):
    import metric  # It needs peers of its own.

    metric.dimensions((50_000, 10**6))


PARTS = warm, first, release, louvain, precompile, readme, leiden, max_size, scores, growth, points


def main():
    parts = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--jobs", nargs="+", choices=JOBS, metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--hosts", nargs="+", choices=HOSTS)
    parser.add_argument("--sizes", nargs="+", type=int, help="numbers of edges")
    parser.add_argument("--release", help="a checkout of the release to compare with")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is named {unknown.pop()}")
    warnings.simplefilter("ignore")
    for name in options.parts or parts:
        parts[name](options)


if __name__ == "__main__":
    main()
