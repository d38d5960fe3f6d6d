"""Learning all the filters of an extractor."""

import torch
from torch import Tensor

from glasswave.features.base import Extractor
from glasswave.features.extractors.bands import Bands
from glasswave.features.learning.bands import learn_bands
from glasswave.features.learning.separation import Evidence
from glasswave.features.learning.wavelets import learn_wavelet
from glasswave.features.transforms.dwt.learned import LearnedDWT


@torch.no_grad()
def learn_filters(extractor: Extractor, x: Tensor, evidence: Evidence) -> None:
    """Learn the extractor's band edges and wavelet filters, in place.

    `x` holds the training windows `(windows, channels, samples)`, on the extractor's device.
    """
    for bank, source in extractor.filter_inputs(x):
        if isinstance(bank, Bands):
            learn_bands(bank, source, evidence)
        elif isinstance(bank, LearnedDWT):
            learn_wavelet(bank, source, evidence)
