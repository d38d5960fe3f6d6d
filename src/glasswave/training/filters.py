"""The first step of a fit with learnable features: its filters, from its own training windows."""

from copy import deepcopy

import numpy as np
import torch

from glasswave.features.base import Extractor
from glasswave.features.learning.filters import learn_filters
from glasswave.features.learning.separation import Evidence, Labels
from glasswave.models.holdout import hold_out
from glasswave.training.inputs import ModelInputs
from glasswave.training.sampling import even_sample

# Filters have few parameters, and every channel of a window is an example for them.
MAX_SIGNALS = 4096
MAX_SAMPLES = 2**22
WINDOWS = (256, 1024)


def learned_extractor(inputs: ModelInputs, rows: np.ndarray, device: torch.device) -> Extractor:
    """Return a copy of the inputs' extractor whose filters are learned from `rows`.

    The classes count equally, and the copy lies on the CPU.
    """
    labels = inputs.windows.labels
    channels = len(inputs.windows.channels)
    samples = inputs.windows.window_samples
    max_signals = min(MAX_SIGNALS, MAX_SAMPLES // samples)
    max_windows = int(np.clip(max_signals // channels, *WINDOWS))
    rows = rows[even_sample(labels[rows], inputs.group_numbers[rows], max_windows, inputs.seed)]
    sample = inputs.samples(rows, balanced=True, copies=False)
    # Two halves that share no subject show whether a filter's gain carries over.
    split = hold_out(sample.y.numpy(), [sample.group.numpy(), np.arange(len(sample.y))], 0.5, inputs.seed)
    halves = split and (torch.from_numpy(split[0]).to(device), torch.from_numpy(split[1]).to(device))
    sample = sample.to(device)
    extractor = deepcopy(inputs.extractor).to(device)
    learn_filters(extractor, sample.x, Evidence(Labels.of(sample.y, sample.weight), halves))
    return extractor.cpu()
