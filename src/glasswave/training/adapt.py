"""Teaching a trained model new cases while its rules stay as they are."""

from glasswave.data.table import Cases
from glasswave.models.network import Network
from glasswave.training.fit import fold_data, run
from glasswave.training.learner import Learner
from glasswave.training.recipe import Recipe

EPOCHS = 10


def adapt(network: Network, cases: Cases, recipe: Recipe) -> None:
    """Tune only the head's adaptable parameters, on feature values of the old and the new cases together."""
    free = {id(parameter) for parameter in network.head.adaptable()}
    for parameter in network.parameters():
        parameter.requires_grad_(id(parameter) in free)
    try:
        data = fold_data(cases, None, recipe.trainer, recipe.seed)
        learner = Learner(network, data, recipe.trainer, EPOCHS, lambda learner, scalars: None)
        run(learner, cases.x.device)
    finally:
        network.requires_grad_(True)
