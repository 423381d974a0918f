"""Public data, timing and tables for the benchmarks.

Run a benchmark as `python tests/benchmarks/NAME.py [PART ...]`. NXS_DATA names the data folder.
"""

import csv
import ctypes
import gc
import gzip
import lzma
import os
import sys
import time
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

sys.path.insert(0, str(TESTS := Path(__file__).parents[1]))

from graphs import holds, lfr, simple
from nx_sublinear.support.jit import _rule

_rule._demands += 1  # As in a process that has run for a while. doors.py times new ones.

DATA = Path(os.environ.get("NXS_DATA", Path(__file__).parents[3] / "shared" / "data"))


def lines(name):
    with (gzip.open if name.endswith(".gz") else open)(DATA / name, "rt") as file:
        return [line for line in file if line.strip()]


def dimacs(name, first_id):
    u, v, w = np.loadtxt([x[2:] for x in lines(name) if x[0] == "a"], dtype=np.int64).T
    return simple(max(u.max(), v.max()) + 1 - first_id, u - first_id, v - first_id, w)


def new_york():
    return dimacs("roads/USA-road-d.NY.gr.gz", 1)


def bremen():
    return dimacs("roads/bremen_dist.gr.gz", 0)


def highways():
    text = lines("roads/usa_highways_Map.txt.gz")
    n, m = map(int, text[0].split())
    places = np.loadtxt(text[1 : n + 1])[:, 1:]
    u, v = np.loadtxt(text[n + 1 : n + 1 + m], dtype=int).T
    return simple(n, u, v, np.linalg.norm(places[u] - places[v], axis=1))


def coauthors(name):
    """Edges of infinite weight, which cond-mat has two of, are left out."""
    text = lines(f"similarity/{name}.tsv.gz")
    edges = np.loadtxt(text)
    u, v, w = edges[np.isfinite(edges[:, 2])].T
    return simple(int(text[0].split()[1][2:]), u, v, w, np.maximum)


def communities():
    """{name: (graph, published labels)}"""

    def pairs(name, skip=0):
        text = [x.replace(",", " ") for x in lines(f"communities/{name}")[skip:]]
        return np.loadtxt(text, dtype=int).T

    files = {
        "email-Eu-core": (pairs("email-Eu-core.txt"), pairs("email-Eu-core-department-labels.txt")),
        "polblogs": (pairs("polblogs.edges.tsv"), pairs("polblogs.labels.tsv")),
        "football": (pairs("football.edges.tsv"), pairs("football.labels.tsv")),
        "LastFM": (pairs("lastfm_asia_edges.csv.gz", 1), pairs("lastfm_asia_target.csv.gz", 1)),
    }
    return {
        name: (simple(labels.shape[1], *ends), dict(labels.T.tolist()))
        for name, (ends, labels) in files.items()
    }


def dblp():
    ids, ends = np.unique(np.loadtxt(lines("communities/dblp.tsv.gz"), int).T, return_inverse=True)
    return simple(len(ids), *ends.reshape(2, -1))


def large_graphs():
    """Graphs with communities, of at least 100,000 edges."""
    yield "astro-ph", coauthors("astro-ph")
    yield "cond-mat", coauthors("cond-mat-2005")
    yield "DBLP", dblp()
    yield "LFR", lfr(125_000, 0.3)[0]


def digits_kernel():
    """The Gaussian-kernel graph on the digits, with sigma 0.35 of the median distance."""
    distances = pdist(np.loadtxt(lines("points/digits.csv.gz"), delimiter=",")[:, :64])
    weights = np.exp(-((distances / (0.35 * np.median(distances))) ** 2) / 2)
    return sparse.csr_array(squareform(weights))


def signed_networks():
    """Opposite and repeated arcs are added up."""
    files = {
        "bitcoinotc": "similarity/soc-sign-bitcoinotc.csv.gz",
        "wikielections": "signed/wikielections.txt.gz",
        "wikirfa": "signed/wikirfa.csv.gz",
    }
    for name, file in files.items():
        u, v, w = np.loadtxt([x.replace(",", " ") for x in lines(file)], usecols=(0, 1, 2)).T
        ids, ends = np.unique([u, v], return_inverse=True)
        yield name, simple(len(ids), *ends.reshape(2, -1), w, np.add)


def cp_lib():
    """(name, dense weights, row of published figures) for each instance."""
    for row in csv.DictReader(lines("signed/cplib.csv")):
        with lzma.open(DATA / "signed" / "cplib" / f"{row['name']}.txt.xz", "rt") as file:
            yield row["name"], squareform(np.array(file.read().split()[1:], float)), row


def pace(track):
    """(name, graph, row of published figures) for each instance of a PACE 2021 track."""
    for row in csv.DictReader(lines(f"pace/{track}.csv")):
        with lzma.open(DATA / "pace" / track / f"{row['file']}.xz", "rt") as file:
            u, v = np.loadtxt(file, dtype=int, comments=["p", "c"], ndmin=2).T
        yield row["file"][:-3], simple(int(row["n"]), u - 1, v - 1), row


def modularity(A, labels, resolution=1):
    entries, strengths = A.tocoo(), A.sum(axis=1)
    inside = entries.data[labels[entries.row] == labels[entries.col]].sum()
    expected = np.square(np.bincount(labels, strengths)).sum() / strengths.sum()
    return (inside - resolution * expected) / strengths.sum()


def timed(function, repeats=1):
    """The median time of `function(i)` for i below `repeats`, and the last result."""
    times = []
    for i in range(repeats):
        start = time.perf_counter()
        result = function(i)
        times.append(time.perf_counter() - start)
    return float(np.median(times)), result


def peak_memory(function):
    """How far the resident memory of this process rises during the call. Linux only."""

    def field(name):
        status = Path("/proc/self/status").read_text()
        return 1024 * int(status.partition(name)[2].split()[0])

    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = field("VmRSS:")
    function()
    return field("VmHWM:") - before


def honesty(estimates, truth, epsilon=0.05):
    """Table cells: the shares of intervals that hold the truth and of values within epsilon."""
    held = np.mean([holds(e, truth) or (e.exact and np.isclose(e, truth)) for e in estimates])
    within = np.mean([abs(e - truth) <= epsilon * abs(truth) for e in estimates])
    return f"{held:.1%}", f"{within:.1%}"


def median_queries(results):
    return int(np.median([result.queries.total for result in results]))


def header(*cells):
    print()
    show(*cells)
    show(*["---"] * len(cells))


def show(*cells):
    texts = (f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def main(*parts):
    """Run the parts named on the command line, or all of them."""
    by_name = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or by_name:
        if name not in by_name:
            sys.exit(f"the parts are: {', '.join(by_name)}")
        by_name[name]()
