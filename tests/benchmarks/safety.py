"""The file of entities under kills, copies, forks and readers, beside two writers. Linux only.

In each round, two processes write until they are killed. Each also has a thread that copies the
folder and one that forks. A third process reads through the library, and a fourth by plain SQL.
"""

import itertools
import os
import random
import shutil
import sqlite3
import threading
import time
import traceback
import warnings
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import common
import nx_sublinear as nxs
from common import header, show
from dynamic import scratch, with_hubs

Dynamic = nxs.DynamicClustering
RECORDS = 2400


def start(report, *jobs):
    """Fork a process with a thread for each job. A job that fails reports that."""

    def run(job):
        try:
            job()
        except BaseException:
            traceback.print_exc()
            report("failure")

    if not (child := os.fork()):
        threads = [threading.Thread(target=run, args=[job]) for job in jobs]
        for step in (threading.Thread.start, threading.Thread.join):
            list(map(step, threads))
        os._exit(0)
    return child


def add(entities, name, report):
    """Each update adds three records and three pairs."""
    entities.update([(f"{name}/{i}", random.randrange(RECORDS), 1.0) for i in range(3)])
    report(f"returned {name}")


def writer(path, name, report):
    def write():
        with Dynamic.open(path) as entities:
            for i in itertools.count():
                add(entities, f"{name}.{i}", report)
                time.sleep(random.choice([0, 0, 0.01]))

    def copy():
        for i in itertools.count():
            time.sleep(random.uniform(0, 0.1))
            target = path.parent.parent / "copies" / f"{name}.{i}"
            with suppress(shutil.Error):  # The journal may be gone by its turn.
                shutil.copytree(path.parent, target)
                report(f"copied {target}")

    def fork():
        for i in itertools.count():
            time.sleep(random.uniform(0, 0.1))
            os.waitpid(start(report, lambda i=i: write_once(f"{name}.child{i}")), 0)

    def write_once(name):
        try:
            with Dynamic.open(path) as entities:
                add(entities, name, report)
            report("forks_that_wrote")
        except ValueError as error:
            report("forks_refused" if "spawn" in str(error) else "failure")

    return start(report, write, copy, fork)


def readers(path, report):
    def by_library():
        with Dynamic.open(path, read_only=True) as entities:
            while True:
                frame = entities.to_frame()
                is_whole = len(frame) == RECORDS + 3 * (frame.attrs["version"] - 1)
                report("reads" if is_whole else "failure")
                time.sleep(0.02)

    def by_sql():
        query = "SELECT (SELECT count(*) FROM entities) - 3 * (version - 1) FROM state"
        with closing(sqlite3.connect(path, timeout=60)) as db:
            while True:
                report("reads" if db.execute(query).fetchall() == [(RECORDS,)] else "failure")
                time.sleep(0.001)

    return [start(report, by_library), start(report, by_sql)]


def judge(copy, original):
    """Compare a copy with the version of the original that it claims to be."""
    try:
        with Dynamic.open(copy) as entities:
            frame = entities.to_frame()
    except ValueError as error:
        return "copies_refused" if "damaged" in str(error) else "failure"
    expected = original.to_frame(as_of=frame.attrs["version"])
    is_whole = frame.equals(expected) and frame.attrs["cost"] == expected.attrs["cost"]
    return "copies_whole" if is_whole else "copies_torn"


def one_round(path, number):
    reading, writing = os.pipe()

    def report(line):
        os.write(writing, f"{line}\n".encode())

    children = [writer(path, f"{number}{x}", report) for x in "ab"] + readers(path, report)
    os.close(writing)
    with open(reading) as reports:
        lines = []
        while sum(line.startswith(("returned", "failure")) for line in lines) < 10:
            lines.append(reports.readline())
        for child in children:
            time.sleep(random.uniform(0, 0.03))
            os.kill(child, 9)
            os.waitpid(child, 0)
        return [line.split() for line in (*lines, *reports)]  # The writers' children end the pipe.


def rounds(count=200):
    counts = Counter(failure=0, lost=0, copies_torn=0)
    warnings.simplefilter("ignore", DeprecationWarning)  # Python 3.12 warns of forks in threads.
    with scratch() as place:
        (path := place.with_name("service") / "entities.db").parent.mkdir()
        with Dynamic.create(path, with_hubs(RECORDS), seed=0) as entities:
            for i in range(300):  # So that no child waits for the compiler.
                add(entities, f"first{i}", lambda line: None)
            entities.to_frame()
        for number in range(count):
            lines = one_round(path, number)
            with Dynamic.open(path) as entities:
                stored = entities.to_frame().index
                counts["failure"] += len(stored) != RECORDS + 3 * (entities.version - 1)
                for kind, *rest in lines:
                    counts[
                        judge(Path(*rest, path.name), entities) if kind == "copied" else kind
                    ] += 1
                    counts["lost"] += kind == "returned" and f"{rest[0]}/2" not in stored
            shutil.rmtree(place.with_name("copies"), ignore_errors=True)
        Dynamic.open(shutil.copy(path, place)).close()  # This checks all of it.
    header(f"In {count} rounds", "Count")
    for kind in sorted(counts):
        show(kind.replace("_", " "), counts[kind])


if __name__ == "__main__":
    common.main(rounds)
