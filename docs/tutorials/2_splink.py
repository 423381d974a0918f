"""
From Splink's predictions to lasting entities
=============================================

`Splink <https://moj-analytical-services.github.io/splink/>`_ learns how likely two records are to
be the same person. Here its predictions become entities whose ids last while records come and go.

The customers are made up: 400 people, each entered one to four times, with typing errors and gaps.
"""

import logging
import random
import tempfile
from pathlib import Path

import pandas as pd
import splink.comparison_library as cl
from sklearn.metrics import adjusted_rand_score
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

import nx_sublinear as nxs

FIRST = ["Amelia", "Ben", "Chloe", "David", "Elena", "Farid", "Grace", "Hassan", "Irene", "Jonas"]
LAST = ["Baker", "Costa", "Dubois", "Evans", "Fox", "Garcia", "Haddad", "Ivanov", "Kim", "Novak"]
CITIES = ["Bristol", "Cardiff", "Glasgow", "Leeds", "London", "Manchester", "Oxford", "York"]
rng, rows = random.Random(0), []


def entered(value):
    if (chance := rng.random()) < 0.1:
        return None
    place = rng.randrange(1, len(value))
    return value[:place] + value[place + 1 :] if chance < 0.2 else value


for person in range(400):
    born = f"{rng.randint(1950, 2004)}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
    fields = rng.choice(FIRST), rng.choice(LAST), born, rng.choice(CITIES)
    rows += [(person, *map(entered, fields)) for _ in range(rng.randint(1, 4))]
rng.shuffle(rows)
customers = pd.DataFrame(rows, columns=["person", "first", "last", "born", "city"])
truth = customers.pop("person")
customers.insert(0, "unique_id", customers.index)
old, new = customers[:-3], customers[-3:]
print(new)

# %%
# Let Splink score the pairs
# --------------------------
# This part is plain Splink. We hold the last three records back.

database = DuckDBAPI()
settings = SettingsCreator(
    link_type="dedupe_only",
    probability_two_random_records_match=0.002,
    blocking_rules_to_generate_predictions=[block_on("born"), block_on("first"), block_on("last")],
    comparisons=[cl.LevenshteinAtThresholds(name, 1) for name in ("first", "last", "born", "city")],
)
known = database.register(old)
linker = Linker(known, settings, log_level=logging.ERROR)
linker.training.estimate_u_using_random_sampling(max_pairs=1e6)
for rule in (block_on("born"), block_on("first", "last")):
    linker.training.estimate_parameters_using_expectation_maximisation(rule)

COLUMNS = ["unique_id_l", "unique_id_r", "match_weight"]
predictions = linker.inference.predict()
pairs = predictions.as_pandas_dataframe()[COLUMNS].sort_values(COLUMNS, ignore_index=True)
print(f"{len(pairs):,} pairs, of which {(pairs['match_weight'] > 0).sum():,} are likely matches")

# %%
# Make entities of them
# ---------------------
# Splink's ``match_weight`` is the logarithm of the odds: above 0 it speaks for a match, and below 0
# against. Keep the negative pairs too, since they are what parts two people whom one vague record
# resembles. Splink's own clustering joins whatever a chain of matches connects.

folder = tempfile.TemporaryDirectory()
graph = nxs.GraphOracle.from_edges(pairs, *COLUMNS, nodes=old["unique_id"])
entities = nxs.DynamicClustering.create(Path(folder.name, "customers.db"), graph, seed=0)

chains = linker.clustering.cluster_pairwise_predictions_at_threshold(predictions, 0.5)
found = {
    "connected components": chains.as_pandas_dataframe().set_index("unique_id")["cluster_id"],
    "correlation clustering": entities.to_frame()["cluster"],
}
for name, ids in found.items():
    agreement = adjusted_rand_score(truth[ids.index], ids)
    print(f"{name}: {ids.nunique()} entities, agreement with the truth {agreement:.2f}")

# %%
# Add records as they come
# ------------------------
# Splink scores the new records against the old ones and each other. The update takes milliseconds,
# and returns only what has changed.

arrived = database.register(new)
scored = linker.inference.predict_between(known, arrived), linker.inference.predict_within(arrived)
more = pd.concat(x.as_pandas_dataframe()[COLUMNS] for x in scored)
for change in entities.update(more, nodes=new["unique_id"]):
    print(change)

# %%
# Ask why, and overrule
# ---------------------
# ``explain`` lists the evidence on a record, that for its own entity first.

record = next(x for x in new["unique_id"] if len(entities.cluster_of(x)) > 1)
evidence = pd.DataFrame(entities.explain(record))
print(evidence.head(4).round(1))

# %%
# Suppose that a reviewer finds the first of those pairs to be two people. The decision is stored,
# and holds in every later update.

print(entities.update(cannot_link=[(record, evidence["target"][0])]))
entities.close()
folder.cleanup()

# %%
# :doc:`/dynamic` has all kinds of change. If you link several data sets, a record is named by two
# columns, as :doc:`/entities` shows.
