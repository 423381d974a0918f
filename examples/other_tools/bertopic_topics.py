"""
Topics with BERTopic
====================

``Leiden`` takes the place of HDBSCAN. It needs no UMAP before it, and leaves no text without a
topic. The texts are the summaries of functions in four libraries. This needs bertopic.
"""

import inspect

import networkx
import numpy as np
import pandas
import scipy.signal
import scipy.stats
from bertopic import BERTopic
from bertopic.dimensionality import BaseDimensionalityReduction
from sklearn.feature_extraction.text import CountVectorizer

from sklearn_sublinear import Leiden

libraries = {}
for library in (networkx, scipy.stats, scipy.signal, pandas):
    for _, function in inspect.getmembers(library, inspect.isfunction):
        if function.__doc__:
            libraries[inspect.getdoc(function).split("\n\n")[0]] = library.__name__
texts, sources = np.array(list(libraries)), np.array(list(libraries.values()))
is_new = np.arange(len(texts)) % 5 == 0

model = BERTopic(
    embedding_model="sentence-transformers/all-MiniLM-L6-v2",
    umap_model=BaseDimensionalityReduction(),
    hdbscan_model=Leiden(metric="cosine", random_state=0),
    vectorizer_model=CountVectorizer(stop_words="english"),
)
topics = np.array(model.fit_transform(texts[~is_new].tolist())[0])
print(model.get_topic_info()[["Count", "Name"]].to_string())

new_topics = model.transform(texts[is_new].tolist())[0]
usual = pandas.crosstab(topics, sources[~is_new]).idxmax(axis=1)
share = np.mean(usual[new_topics].to_numpy() == sources[is_new])
print(f"{share:.0%} of {is_new.sum()} new texts get a topic that is mostly from their own library")
