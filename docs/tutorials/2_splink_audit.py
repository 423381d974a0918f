"""
How good are the entities?
==========================

From Splink's pairs we make entities, measure them with a few hundred questions, and improve them
with a few hundred more. The people are made up, so a function can stand in for a human judge.
"""

import logging
import random

import matplotlib.pyplot as plt
import pandas as pd
import splink.comparison_library as cl
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

import nx_sublinear as nxs

rng, rows = random.Random(0), []
FIRST = ["Amelia", "Ben", "Chloe", "David", "Elena", "Farid", "Grace", "Hassan", "Irene", "Jonas"]
LAST = [
    a + b for a in ("Ash", "Brook", "Hart", "Mill", "Stan") for b in ("by", "ford", "ley", "ton")
]
CITIES = ["Bristol", "Cardiff", "Glasgow", "Leeds", "London", "Manchester", "Oxford", "York"]


def entered(value):
    if (chance := rng.random()) < 0.12:
        return None
    place = rng.randrange(1, len(value))
    return value[:place] + value[place + 1 :] if chance < 0.25 else value


for person in range(700):
    born = f"{rng.randint(1950, 2004)}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
    fields = rng.choice(FIRST), rng.choice(LAST), born, rng.choice(CITIES)
    rows += [(person, *map(entered, fields)) for _ in range(rng.randint(1, 7))]
records = pd.DataFrame(rows, columns=["person", "first", "last", "born", "city"])
truth = records.pop("person")

settings = SettingsCreator(
    link_type="dedupe_only",
    probability_two_random_records_match=0.0015,
    blocking_rules_to_generate_predictions=[block_on("born"), block_on("first", "last")],
    comparisons=[cl.LevenshteinAtThresholds(name, 1) for name in records],
)
table = DuckDBAPI().register(records.assign(unique_id=records.index))
linker = Linker(table, settings, log_level=logging.ERROR)
linker.training.estimate_u_using_random_sampling(max_pairs=1e6, seed=0)
for rule in (block_on("born"), block_on("first", "last")):
    linker.training.estimate_parameters_using_expectation_maximisation(rule)
predictions = linker.inference.predict()

# %%
# Cluster, and look at the doubtful ones
# --------------------------------------
# Splink's ``match_weight`` speaks for a match above 0. The summary needs no judge.

columns = ["unique_id_l", "unique_id_r", "match_weight"]
graph = nxs.GraphOracle.from_edges(predictions.as_pandas_dataframe(), *columns, nodes=records.index)
entities = nxs.cluster_lp_correlation_clustering(graph, threshold=0, seed=0)

summary = entities.summary()
print(summary.head(3).round(2))
print(records.loc[sorted(entities[summary.index[0]])])

# %%
# Audit them
# ----------
# A judge takes a list of pairs, and says for each whether it is one person. With ``against``, the
# audit also compares our entities with Splink's own, which are connected components.


def judge(pairs):
    return [truth[a] == truth[b] for a, b in pairs]


components = linker.clustering.cluster_pairwise_predictions_at_threshold(predictions, 0.5)
print(nxs.audit(graph, entities, judge, against=components))

# %%
# Precision and recall against the threshold
# ------------------------------------------
# Each point is an audit of 1,000 pairs, and each bar its interval.

thresholds = [-6, -4, -2, 0, 2, 4, 6]
clusterings = [
    nxs.cluster_lp_correlation_clustering(graph, threshold=x, seed=0) for x in thresholds
]
audits = [nxs.audit(graph, found, judge, max_queries=1000) for found in clusterings]

_, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
for name in ("precision", "recall"):
    values = [getattr(report, name) for report in audits]
    bars = [[x - x.interval[0] for x in values], [x.interval[1] - x for x in values]]
    ax.errorbar(thresholds, values, bars, marker="o", capsize=3, label=name)
ax.set(xlabel="threshold on the match weight", ylabel="share of pairs")
ax.legend()

# %%
# Review them
# -----------
# A review picks the threshold from its first answers, and spends the others on the decisions that
# move most pairs. Since we know the truth here, we can score the result exactly.

reviewed = nxs.review(graph, judge, max_queries=600)
print(f"threshold {reviewed.threshold}, missing {reviewed.missing}")
print(nxs.audit(graph, reviewed, truth=truth, against=entities))

# %%
# Ask a person
# ------------
# With no judge, the questions are a table. Put the records beside them, save that for a
# spreadsheet, and pass it back as ``answers`` once the column "same" is filled in.

sheet = nxs.audit(graph, reviewed).questions
sheet = sheet.join(records, "source").join(records.add_suffix("_2"), "target")
print(sheet.head(3).to_string())

# %%
# :doc:`/judging` says what the intervals promise, and what happens if a judge errs or fails.
