"""The sample-until-accurate loop that every estimator runs, the keywords that steer it, and the
intervals that end it. An estimator is a ``Sampler``; nothing here knows what it samples.
"""

from ._estimates import estimate_of, exact_estimate, with_subject
from ._intervals import (
    FEWEST_SAMPLES,
    UNKNOWN,
    Bounds,
    critical_value,
    jackknife_reach,
    share_interval,
    skewed_interval,
    sum_bounds,
    unseen_tail,
)
from ._ladder import LADDER_RUNGS, rung
from ._loop import sample_until_accurate
from ._options import Accuracy, Options
from ._progress import progress_bar
from ._sampler import EXCESS_SHARE, Sampler
from ._seed_finder import find_seeds, walks_would_pay
from ._walks import StepRule, Walker, Walks, take_step, walk
