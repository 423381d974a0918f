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
    return f"{np.mean(kept):.2%}", f"{found.modularity / best:.4f}"


def with_leaf(A, v):
    upper, n = sparse.triu(A, format="coo"), A.shape[0]
    ends = np.append(upper.row, v), np.append(upper.col, n)
    return graphs.simple(n + 1, *ends, np.append(upper.data, np.median(upper.data)))


def share_of_time(function, A, previous):
    """The time of an update over that of a fresh run, as the median of some turns."""
    turns = [
        timed(lambda _, x=seed: function(A, previous=previous, seed=x))[0]
        / timed(lambda _, x=seed: function(A, seed=x))[0]
        for seed in range(7)
    ]
    return f"{np.median(turns):.2f}"


def updates():
    header("Graph", "Ids kept", "Modularity")
    for name, A in cases():
        show(f"{name}, {A.nnz // 2:,}", *follow(A))


def times():
    header("Graph", "After one leaf", "After 1% new edges")
    for name, A in cases():
        if A.nnz > 200_000:
            leaf = share_of_time(find, with_leaf(A, 7), find(A, seed=0))
            show(name, leaf, share_of_time(find, A, find(next(grown(A, 1)), seed=0)))


def members(found):
    return {x: found.members(x) for x in found.ids}


def recount(A, B, before, after):
    """Whether the three lists are right. B has all edges of A."""
    old, new, extra = members(before), members(after), sparse.triu(B - A, format="coo")
    changed = {x for x in new if new[x] != old.get(x)}
    chains = after.to_frame().groupby("node")["cluster"].agg(set)
    touched = changed.union(*(chains[u] & chains[v] for u, v in zip(extra.row, extra.col)))
    lists = after.changed, after.touched, after.removed
    return list(map(set, lists)) == [changed, touched, old.keys() - new.keys()]


def nested():
    """Of ten leaves, how many change just one community in all, and just one on each level."""
    header("Graph", "Levels", "Leaves: flat", "Nested", "Changed by 0.5%", "Recount agrees", "Time")
    for name, A in cases()[2:]:
        flat, whole, good = find(A, seed=0), nxs.nested_communities(A, seed=0), np.zeros(2, int)
        for v in np.random.default_rng(0).choice(np.flatnonzero(np.diff(A.indptr)), 10):
            later = nxs.nested_communities(B := with_leaf(A, v), previous=whole, seed=0)
            others = [x for x in later.changed if A.shape[0] not in later.members(x)]
            is_forced = not set(others) & set(whole.ids) and not later.removed
            good += len(find(B, previous=flat, seed=0).changed) == 1, not others or is_forced
        upper = sparse.triu(A, format="coo")
        kept = np.random.default_rng(0).random(upper.nnz) > 0.005
        earlier = graphs.simple(A.shape[0], upper.row[kept], upper.col[kept], upper.data[kept])
        before = nxs.nested_communities(earlier, seed=0)
        seconds, after = timed(
            lambda _, A=A, x=before: nxs.nested_communities(A, previous=x, seed=0)
        )
        share = f"{len(after.changed) / len(after.ids):.1%} of {len(after.ids):,}"
        cells = *good.tolist(), share, recount(earlier, A, before, after), f"{seconds:.2f} s"
        show(name, whole.to_frame()["level"].nunique(), *cells)


def graspologic():
    """Its time leaves out the list of edges that it needs."""
    import graspologic_native

    header("Graph", "Ours", "graspologic", "Speed-up", "Modularity of the top level", "Its")
    for name, A in cases()[2:]:
        u, v, w = sparse.find(sparse.triu(A))
        edges = list(zip(map(str, u), map(str, v), map(float, w)))
        nxs.nested_communities(A, seed=0)
        ours, found = timed(lambda seed, A=A: nxs.nested_communities(A, seed=seed), 3)
        theirs, rows = timed(
            lambda _, x=edges: graspologic_native.hierarchical_leiden(
                x, max_cluster_size=10, seed=1
            )
        )
        labels = np.arange(A.shape[0]) + A.shape[0]
        for row in (x for x in rows if x.level == 0):
            labels[int(row.node)] = row.cluster
        cells = (
            f"{ours:.3f} s",
            f"{theirs:.2f} s",
            f"{theirs / ours:.1f}x",
            f"{found.modularity:.4f}",
        )
        show(name, *cells, f"{modularity(A, labels):.4f}")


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
    common.main(updates, times, changes, inertia, nested, graspologic)
