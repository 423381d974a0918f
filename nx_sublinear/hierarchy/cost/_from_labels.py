"""The choice of a sampler for labels, which may be those of all nodes or of a few seeds."""

from __future__ import annotations

from contextlib import suppress

from ...core import Estimate
from ...inputs.access import Reader
from ...inputs.nodedata import Labels
from ...sampling import Options, sample_until_accurate, with_subject
from ...search.labels import subject_of, warn_not_clusterable
from ._label_sampler import LabelSampler, PartialLabels
from ._seeds import SeedSampler
from ._spectral import SpectralSampler


def from_labels(
    reader: Reader, labels: Labels, options: Options, of_cut: bool
) -> tuple[Estimate, LabelSampler | SeedSampler]:
    """Estimate the cost, or the cut. The sampler has the contracted graph."""
    if not labels.partial:
        with suppress(PartialLabels):
            full = LabelSampler(reader, options, labels, of_cut)
            return with_subject(sample_until_accurate(full), subject_of(labels, of_cut)), full
    subject = subject_of(labels, of_cut)
    if len(labels.names) < 2:
        single = LabelSampler(reader, options, labels, of_cut, single=True)
        return with_subject(sample_until_accurate(single), subject), single
    sampling = SpectralSampler if options.method == "spectral" else SeedSampler
    walks = sampling(reader, options, labels, of_cut)
    estimate = sample_until_accurate(walks)
    if walks.evidence:
        warn_not_clusterable(walks.evidence, whole=False)
    return with_subject(estimate, subject), walks
