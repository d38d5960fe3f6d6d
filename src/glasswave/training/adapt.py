"""Teaching a trained model new samples while its rules stay as they are."""

import torch

from glasswave.models.network import Network
from glasswave.models.table import Samples
from glasswave.tensors.precision import in_float32
from glasswave.training.fit import fold_data
from glasswave.training.learner import Learner
from glasswave.training.loop import run
from glasswave.training.recipe import Recipe

EPOCHS = 10


@in_float32()
@torch.inference_mode(False)
def adapt(network: Network, samples: Samples, recipe: Recipe) -> None:
    """Tune only the head's adaptable parameters, on feature values of the old and the new samples together."""
    free = {id(parameter) for parameter in network.head.adaptable()}
    for parameter in network.parameters():
        parameter.requires_grad_(id(parameter) in free)
    try:
        data = fold_data(samples, None, recipe.trainer, recipe.seed)
        learner = Learner(network, data, recipe.trainer, EPOCHS, lambda learner, scalars: None)
        run(learner, samples.x.device)
    finally:
        network.requires_grad_(True)
