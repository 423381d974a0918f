"""The library in somebody else's process: memory in a loop, forks, and busy cores. Linux only."""

import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import networkx as nx
import numpy as np

import common
import graphs
import nx_sublinear as nxs
from common import header, peak_memory, show, timed

cluster = nxs.cluster_lp_correlation_clustering


def loop():
    A = graphs.road_grid(700)

    def trees(count):
        for _ in range(count):
            nxs.single_linkage(A).cut(A.shape[0] // 2)

    trees(1)
    one, twenty = (peak_memory(lambda count=count: trees(count)) for count in (1, 20))
    header("One tree, cut into sets", "Twenty in a loop", "Ratio")
    show(f"{one / 1e6:.0f} MB", f"{twenty / 1e6:.0f} MB", f"{twenty / one:.2f}")


def forks():
    """The first forks meet the other thread as it imports and compiles."""
    warnings.simplefilter("ignore")
    G, A = nx.karate_club_graph(), graphs.lfr(3000, 0.3)[0]
    calls = [
        lambda: cluster(A),
        lambda: nxs.hierarchical_clustering(A).communities(),
        lambda: nxs.local_correlation_clustering(G.copy(), [0]),
        lambda: cluster(nx.gnp_random_graph(16, 0.5), method="exact"),
        lambda: nx.community.louvain_communities(G, backend="sublinear"),
        lambda: nxs.approx_slc_cost(A, method="sample"),
    ]
    is_over = threading.Event()

    def keep_calling():
        while not is_over.is_set():
            for call in calls:
                call()

    (thread := threading.Thread(target=keep_calling)).start()
    codes, rng = [], np.random.default_rng(0)
    for i in range(200):
        time.sleep(rng.uniform(0, 0.05))
        if (child := os.fork()) == 0:
            signal.alarm(120)
            is_right = False
            try:
                calls[i % len(calls)]()
                is_right = cluster(nx.complete_graph(3)) == [{0, 1, 2}]
            finally:  # a child that raised must not go on with its parent's loop
                os._exit(int(not is_right))
        codes.append(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    is_over.set()
    thread.join()
    header("Forks", "Children that clustered and exited")
    show(len(codes), codes.count(0))


def busy_cores():
    header("dasgupta_lower_bound", "Alone", "With a busy process on each core", "Ratio")
    for name, (A, _) in common.communities().items():
        alone = timed(lambda _, A=A: nxs.dasgupta_lower_bound(A), 5)[0]
        command = [sys.executable, "-c", "while True: pass"]
        others = [subprocess.Popen(command) for _ in os.sched_getaffinity(0)]
        try:
            busy = timed(lambda _, A=A: nxs.dasgupta_lower_bound(A), 5)[0]
        finally:
            for other in others:
                other.kill()
                other.wait()
        show(name, f"{alone:.3f} s", f"{busy:.3f} s", f"{busy / alone:.1f}")


if __name__ == "__main__":
    common.main(forks, loop, busy_cores)
