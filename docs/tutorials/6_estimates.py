"""
Estimates from a sample
=======================

How much cable does it take to connect every street corner of a city? The least is the weight of the
*minimum spanning tree*. The exact answer reads every street. An estimate reads a sample, whose
size does not depend on that of the city, and says how far off it may be.

The city is made up: a grid of 1,000 by 1,000 corners, with blocks of about 100 metres.
"""

import numpy as np
from scipy import sparse

import nx_sublinear as nxs

corners = np.arange(1000**2).reshape(1000, 1000)
starts = np.append(corners[:, :-1], corners[:-1])
ends = np.append(corners[:, 1:], corners[1:])
kilometres = np.random.default_rng(0).lognormal(np.log(0.1), 0.4, len(starts))
city = sparse.csr_array((kilometres, (starts, ends)), (corners.size, corners.size))
city = city + city.T

# %%
# An estimate is a float. Its ``interval`` holds the true value in 95% of runs, and its ``queries``
# count the entries that were read.

cable = nxs.approx_mst_weight(city, seed=0)
low, high = cable.interval
print(f"{cable:,.0f} km, between {low:,.0f} and {high:,.0f}")
print(f"read {cable.queries.total / city.nnz:.1%} of the graph")

# %%
# By default, the interval is within 5% of the value. ``epsilon`` asks for another accuracy, and the
# exact answer is one keyword away.

closer = nxs.approx_mst_weight(city, epsilon=0.01, seed=0)
exact = nxs.approx_mst_weight(city, method="exact")
print(f"within 1%: {closer:,.0f} km; exact: {exact:,.0f} km")

# %%
# Choose a threshold before you cluster
# -------------------------------------
# *Single linkage* joins all corners that are connected by streets up to some length. Which length
# leaves about 100,000 districts? A *profile* estimates that for every number at once.

profile = nxs.approx_slc_profile(city, seed=0)
length = profile.threshold(100_000)
districts = nxs.approx_number_connected_components(city, threshold=length, method="exact")
print(f"streets of up to {1000 * length:.0f} m leave {districts:,.0f} districts")
ax = profile.plot()

# %%
# A sample could miss one very long bridge, so the default also makes a quick pass over the
# weights. :doc:`/intervals` says what each interval promises, and how to do without that pass.
