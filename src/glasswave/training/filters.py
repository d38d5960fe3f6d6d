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
MOST_SIGNALS, MOST_SAMPLES = 4096, 2**22
WINDOWS = (256, 1024)


def learned_extractor(inputs: ModelInputs, rows: np.ndarray, device: torch.device) -> Extractor:
    """A copy of the inputs' extractor, on the CPU. The classes count equally."""
    labels = inputs.windows.labels
    channels = len(inputs.windows.channels)
    samples = inputs.windows.window_samples
    most = int(np.clip(min(MOST_SIGNALS, MOST_SAMPLES // samples) // channels, *WINDOWS))
    rows = rows[even_sample(labels[rows], inputs.group_numbers[rows], most, inputs.seed)]
    some, extractor = inputs.samples(rows, balanced=True, copies=False), deepcopy(inputs.extractor).to(device)
    split = hold_out(some.y.numpy(), [some.group.numpy(), np.arange(len(some.y))], 0.5, inputs.seed)
    some = some.to(device)
    halves = split and (torch.from_numpy(split[0]).to(device), torch.from_numpy(split[1]).to(device))
    learn_filters(extractor, some.x, Evidence(Labels.of(some.y, some.weight), halves))
    return extractor.cpu()
