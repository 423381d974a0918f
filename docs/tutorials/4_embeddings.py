"""
From embeddings to clusters
===========================

An *embedding* is a row of numbers that stands for an image, a text or a cell, such that similar
things lie close. The estimators of ``sklearn_sublinear`` link each row to its nearest neighbours,
and cluster that graph.

Our rows are the pixels of 1,797 handwritten digits, collected by Alpaydin and Kaynak.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.metrics import adjusted_mutual_info_score
from sklearn.pipeline import make_pipeline

from sklearn_sublinear import CorrelationClustering, Hierarchy, Leiden

images, digits = load_digits(return_X_y=True)

# %%
# If you do not know how many clusters there are
# ----------------------------------------------
# ``Leiden`` finds the number itself. We measure the agreement with the true digits by the
# *adjusted mutual information*, which is 0 for random clusters and 1 for the true ones.

labels = make_pipeline(PCA(30, random_state=0), Leiden(random_state=0)).fit_predict(images)
count = labels.max() + 1
print(f"{count} clusters, agreement {adjusted_mutual_info_score(digits, labels):.2f}")

# %%
# The mean image of each cluster shows why there are more than ten: some digits are written in
# several ways.

figure, axes = plt.subplots(1, count, figsize=(9, 1), layout="constrained")
for label, ax in enumerate(axes):
    ax.imshow(images[labels == label].mean(axis=0).reshape(8, 8), cmap="gray_r")
    ax.set_axis_off()

# %%
# If you do know
# --------------
# ``Hierarchy`` builds a tree of the rows, and takes as many clusters from it as you ask for.

model = Hierarchy(10, random_state=0).fit(images)
print(f"10 clusters, agreement {adjusted_mutual_info_score(digits, model.labels_):.2f}")
ax = model.dendrogram_.plot(communities=model.dendrogram_.communities(10))

# %%
# If you want near duplicates
# ---------------------------
# ``CorrelationClustering`` groups the rows whose cosine similarity passes a threshold, and leaves
# the others alone. It does not follow chains: the fourth title resembles both the routers and the
# cables, and yet they stay apart.

titles = [
    "Wireless router AC1200 dual band",
    "Dual band wireless router AC1200, black",
    "AC1200 dual-band router",
    "Wireless router AC1200 with Ethernet cable, 5 m",
    "Ethernet cable, 5 m",
    "5 m Ethernet cable, black",
    "Desk lamp with USB port",
]
pipeline = make_pipeline(TfidfVectorizer(), CorrelationClustering(0.45, random_state=0))
for label, title in zip(pipeline.fit_predict(titles), titles):
    print(label, title)

# %%
# Vectors from a language model go in the same way. :doc:`/points` has the options.
