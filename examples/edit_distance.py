"""
Strings under edit distance
===========================

The spanning-tree weight of strings under edit distance, from a share of the pairs.
"""

import random

import nx_sublinear as nxs


def edit_distance(a: str, b: str) -> int:
    previous = list(range(len(b) + 1))
    for i, x in enumerate(a, 1):
        current = [i]
        for j, y in enumerate(b):
            current.append(min(previous[j] + (x != y), previous[j + 1] + 1, current[j] + 1))
        previous = current
    return previous[-1]


def misspell(word: str) -> str:
    i = rng.randrange(len(word))
    return word[:i] + rng.choice("abcdefghijklmnopqrstuvwxyz") + word[i + 1 :]


rng = random.Random(0)
cities = ["amsterdam", "brussels", "dublin", "helsinki", "lisbon", "madrid", "prague", "zagreb"]
words = [misspell(misspell(rng.choice(cities))) for _ in range(2500)]

weight = nxs.approx_mst_weight_metric(words, edit_distance, epsilon=0.15, seed=0)
print(weight)
print(f"{weight.queries.distance / (len(words) * (len(words) - 1) / 2):.1%} of the pairs compared")
