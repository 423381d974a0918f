"""What each tuned constant of the searches is worth: halve it, double it, and run small jobs.

`jobs` prints each job's loss and the spread between seeds, and runs on any release. `constants`
prints the largest changes in loss, in percent, and the ratio of the processor time. The words in
NXS_ONLY choose among the modules.
"""

import functools
import importlib
import inspect
import os
import time
import warnings

import networkx as nx
import numpy as np
from scipy import sparse
from sklearn.metrics import adjusted_mutual_info_score as ami

import common
import graphs
import nx_sublinear as nxs
from common import header, modularity, show
from communities import labelled_graphs
from door_jobs import labels_of
from nx_sublinear.support.jit import _bodies, _compile

cluster = nxs.cluster_lp_correlation_clustering


def cost(A, **keywords):
    return lambda seed: float(cluster(A, seed=seed, **keywords).cost)


def signs():
    found = {name: A for name, A, _ in common.pace("heur")}
    return {name: cost(found[name]) for name in ("heur094", "heur128", "heur178")}


def passes():
    """A certificate brings one pass of the cluster LP."""
    return {"LastFM, one pass": cost(common.communities()["LastFM"][0], certify=True)}


def large_signs():
    return {"DBLP, signs": cost(common.dblp())}


def scores():
    found = dict(common.signed_networks())
    groups = np.arange(18**3) % 300
    return {
        "bitcoinotc": cost(found["bitcoinotc"], missing=0),
        "lattice": cost(graphs.noisy_lattice(20), missing=0),
        "large lattice": cost(graphs.noisy_lattice(34), missing=0),
        "lattice, one_per": cost(graphs.noisy_lattice(18), missing=0, one_per=groups),
    }


def dense():
    upper = np.triu(np.random.default_rng(0).integers(-5, 6, (300, 300)), 1)
    return {"dense scores": cost(sparse.csr_array(upper + upper.T), missing=0)}


def small_components():
    return {"blocks of 45": cost(graphs.scored_records(9000, 45, 0.5)[0], missing=0)}


def relaxations():
    cases = {
        "LP, line graph": nx.line_graph(nx.complete_graph(16)),
        "LP, random": nx.gnp_random_graph(40, 0.3, 0),
        "LP, football": common.communities()["football"][0],
    }
    return {
        name: lambda seed, G=G: nxs.solve_cluster_lp(G, seed=seed).value
        for name, G in cases.items()
    }


def leiden():
    def loss(A, seed):
        sets = nx.community.louvain_communities(nxs.as_oracle(A), seed=seed)
        return 1 - modularity(A, labels_of(sets))

    cases = {"LastFM": common.communities()["LastFM"][0], "astro-ph": common.coauthors("astro-ph")}
    return {f"Leiden, {name}": functools.partial(loss, A) for name, A in cases.items()}


def trees():
    found = {}
    for name, A, classes in labelled_graphs():
        if name in ("email-Eu-core", "LastFM", "Digits", "8 Pareto blocks"):
            tree = functools.cache(lambda seed, A=A: nxs.hierarchical_clustering(A, seed=seed))
            found[f"modularity, {name}"] = lambda seed, A=A, tree=tree: (
                1 - modularity(A, tree(seed).communities().labels)
            )
            found[f"AMI, {name}"] = lambda seed, y=classes, tree=tree: (
                1 - ami(y, tree(seed).communities(y.max() + 1).labels)
            )
    return found


#: For each module, the jobs that its constants bear on.
MODULES = {
    "search.memory._search": (signs, scores, leiden),
    "search.memory._levels": (scores, leiden),
    "search.memory._moves": (signs, leiden),
    "search.memory._iterated": (signs, scores, dense),
    "search.memory._dense": (dense,),
    "search.modularity._search": (trees,),
    "search.modularity._from_tree": (trees,),
    "search.modularity._fitting": (trees,),
    "correlation.lp._solver": (passes, relaxations),
    "correlation.lp._relaxation": (passes, relaxations),
    "correlation.lp._pricing": (passes, relaxations),
    "correlation.lp._packing": (passes, relaxations),
    "correlation.problem._reduction": (scores,),
    "correlation.search._tabu": (small_components,),
}
built = functools.cache(lambda kind: kind())


def run(kinds, seeds):
    """The loss of each job for each seed, and the processor time of all."""
    warnings.simplefilter("ignore")
    found, start = [*map(built, kinds)], time.process_time()
    losses = {name: [job(seed) for seed in seeds] for part in found for name, job in part.items()}
    return losses, time.process_time() - start


def jobs():
    header("Job", "Loss", "Spread, %")
    kinds = signs, large_signs, scores, dense, small_components, relaxations, leiden, trees
    for name, losses in run(kinds, range(4))[0].items():
        show(name, f"{np.mean(losses):.6g}", f"{100 * np.std(losses) / np.mean(losses):.2f}")


def scaled(value, factor):
    if isinstance(value, tuple):
        return tuple(scaled(x, factor) for x in value)
    return max(round(value * factor), 1) if isinstance(value, int) else value * factor


def held_by_kernels():
    return {
        name
        for kernel in [*_compile._dispatchers, *(body for _, body, _ in _bodies.bodies)]
        for name in kernel.__code__.co_names
    }


def constants():
    """Kernels hold their constants as compiled, so for those, edit the source and run `jobs`."""
    header("Constant", "Halved: best", "Worst", "Time", "Doubled: best", "Worst", "Time")
    words = os.environ.get("NXS_ONLY", ".").split()
    for path, kinds in MODULES.items():
        if not any(word in path for word in words):
            continue
        module = importlib.import_module(f"nx_sublinear.{path}")
        base = [run(kinds, [0]) for _ in range(2)][-1]  # The first run compiles.
        assignments = inspect.getsource(module).replace(", _", "\n_")
        for name, value in list(vars(module).items()):
            is_tuned = name.isupper() and isinstance(value, (int, float, tuple))
            is_tuned = is_tuned and name not in held_by_kernels() and f"\n{name}" in assignments
            if not is_tuned:
                continue
            cells = []
            for factor in (0.5, 2):
                setattr(module, name, scaled(value, factor))
                losses, seconds = run(kinds, [0])
                changes = [100 * (losses[job][0] / base[0][job][0] - 1) for job in losses]
                cells += [f"{x:.2f}" for x in (min(changes), max(changes), seconds / base[1])]
            setattr(module, name, value)
            show(f"{path}.{name}", *cells)


if __name__ == "__main__":
    common.main(jobs, constants)
