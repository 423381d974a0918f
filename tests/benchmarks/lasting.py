"""How the updates of `find_communities` follow a graph that changes."""

import functools

import numpy as np
from scipy import sparse

import common
import graphs
import nx_sublinear as nxs
from common import header, modularity, show, timed

find = nxs.find_communities


@functools.cache
def cases():
    """The graphs of at least 1,000 edges, the smallest first."""
    found = [(name, A) for name, (A, _) in common.communities().items()]
    found += [("LFR", graphs.lfr(n, 0.3, 10, n // 10)[0]) for n in (220, 1000)]
    found += [*common.large_graphs(), ("LFR, mixing 0.5", graphs.lfr(20_000, 0.5)[0])]
    return sorted(((name, A) for name, A in found if A.nnz >= 2000), key=lambda x: x[1].nnz)


def ids(found):
    return np.array(found.ids)[found.labels]


def repeats_for(A):
    return int(np.clip(10**7 // A.nnz, 3, 31))


def grown(A, steps=30):
    """The graph after each step, in which it gains 1% of its edges in random order."""
    upper = sparse.triu(A, format="coo")
    order = np.random.default_rng(0).permutation(upper.nnz)
    for count in np.round(upper.nnz / 1.01 ** np.arange(steps, -1, -1)).astype(int):
        own = order[:count]
        yield graphs.simple(A.shape[0], upper.row[own], upper.col[own], upper.data[own])


def follow(A, **keywords):
    """The share of kept ids in the mean step, and the last modularity over a fresh run's."""
    found, kept = None, []
    for seed, B in enumerate(grown(A)):
        before, found = found, find(B, previous=found, seed=seed, **keywords)
        kept += [] if before is None else [np.mean(ids(before) == ids(found))]
    best = np.mean([find(A, seed=seed).modularity for seed in range(3)])
    return f"{np.mean(kept):.1%}", f"{found.modularity / best:.4f}"


def updates():
    """The last two cells count the seeds for which the same graph again changed anything."""
    header("Graph", "Ids kept", "Modularity", "Time of an update", "Again, fresh", "Again, updated")
    for name, A in cases():
        old, rows = find(next(grown(A, 1)), seed=0), []
        for seed in range(count := min(repeats_for(A), 10)):
            anew, first = timed(lambda _, A=A, x=seed: find(A, seed=x))
            update, later = timed(lambda _, A=A, x=seed, old=old: find(A, previous=old, seed=x))
            again = (bool(find(A, previous=x, seed=seed + 99).changed) for x in (first, later))
            rows.append((update / anew, *again))
        changes = (f"{x:.0f} of {count}" for x in np.sum(rows, axis=0)[1:])
        show(f"{name}, {A.nnz // 2:,}", *follow(A), f"{np.median(rows, axis=0)[0]:.2f}", *changes)


def inertia():
    header("Graph", *(values := (0, 0.03, 0.1, 0.3)))
    for name, A in cases():
        show(name, *(", ".join(follow(A, inertia=value)) for value in values))


def planted(A, labels, c, is_split, rng):
    """Split community c by rewiring all but 3 edges between its parts, or merge it with the next.

    Return the new graph, and the nodes of the two parts.
    """
    upper, members = sparse.triu(A, format="coo"), np.flatnonzero(labels == c)
    u, v, w = upper.row.copy(), upper.col.copy(), upper.data
    inside = np.flatnonzero((labels[u] == c) & (labels[v] == c))
    if not is_split:
        parts = members, np.flatnonzero(labels == c + 1)
        new = [rng.choice(part, len(inside)) for part in parts]
        return graphs.simple(len(labels), *map(np.append, (u, v, w), (*new, w[inside]))), parts
    parts = np.split(rng.permutation(members), [int(0.6 * len(members))])
    cross = rng.permutation(inside[np.isin(u[inside], parts[0]) != np.isin(v[inside], parts[0])])[
        3:
    ]
    u[cross] = np.where(rng.random(len(cross)) < 0.5, u[cross], v[cross])
    v[cross] = np.where(np.isin(u[cross], parts[0]), *(rng.choice(x, len(cross)) for x in parts))
    return graphs.simple(len(labels), u, v, w), parts


def are_apart(labels, parts):
    return len({np.bincount(labels[part]).argmax() for part in parts}) == 2


def changes():
    """Plant one in each of the three largest communities. It counts if it raises modularity."""
    header("Graph", "Splits found", "Others that moved, at most", "Merges found", "Others")
    for name, A in cases():
        first, rng, cells = find(A, seed=0), np.random.default_rng(0), []
        large = [c for c in range(3) if len(first[c + 1]) >= 10]
        for is_split in (True, False):
            rows = []
            for c in large:
                B, parts = planted(A, first.labels, c, is_split, rng)
                now, wanted = ids(find(B, previous=first, seed=c)), first.labels.copy()
                wanted[parts[1]] = len(first) if is_split else c
                if modularity(B, wanted) > modularity(B, first.labels):
                    moved = np.delete(now != ids(first), np.append(*parts))
                    rows.append((are_apart(now, parts) == is_split, moved.mean()))
            found, moved = np.reshape(rows, (-1, 2)).T
            cells += [f"{found.sum():.0f} of {len(found)}", f"{moved.max(initial=0):.1%}"]
        show(f"{name}, {A.nnz // 2:,}", *cells)


if __name__ == "__main__":
    common.main(updates, changes, inertia)
