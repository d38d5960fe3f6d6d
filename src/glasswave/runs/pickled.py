"""A fitted estimator's model as plain options and arrays, so that its pickle names no inner module."""

import warnings
from dataclasses import asdict
from typing import Any

import torch

from glasswave.compat.state_dicts import upgraded_state_dict
from glasswave.config import composed, storable_section, stored_section
from glasswave.data.arrays import InputSpec
from glasswave.data.preprocessing import Preprocessing
from glasswave.errors import GlasswaveError, GlasswaveWarning
from glasswave.features.base import Layout
from glasswave.models.network import Network
from glasswave.runs.format import FORMAT_VERSION
from glasswave.training.recipe import Recipe


def pack(network: Network, recipe: Recipe, layout: Layout, input_spec: InputSpec) -> dict[str, Any]:
    """Return a fitted model as plain options and arrays."""
    return {
        "format_version": FORMAT_VERSION,
        "features": storable_section(recipe.features),
        "model": storable_section(recipe.model),
        "trainer": dict(vars(recipe.trainer)),
        "augment": dict(vars(recipe.augmentation)),
        "seed": recipe.seed,
        "layout": layout.as_dict(),
        "intake": asdict(input_spec) | {"layout": input_spec.layout.as_dict()},
        "tensors": {name: tensor.cpu().numpy() for name, tensor in network.state_dict().items()},
    }


def unpack(packed: dict[str, Any], n_classes: int) -> tuple[Network, Recipe, Layout, InputSpec]:
    """Build a model anew from what `pack` gave. Options that it lacks take their defaults."""
    if packed["format_version"] > FORMAT_VERSION:
        raise GlasswaveError(
            f"This estimator was pickled in the newer format {packed['format_version']}; this Glasswave reads up to "
            f"{FORMAT_VERSION}. Upgrade Glasswave."
        )
    defaults = composed(packed["model"]["name"], None, {})
    recipe = Recipe.from_config(
        {group: stored_section(group, packed[group]) for group in ("features", "model")}
        | {group: defaults[group] | packed[group] for group in ("trainer", "augment")}
        | {"seed": packed["seed"]}
    )
    layout = Layout.from_dict(packed["layout"])
    with warnings.catch_warnings():
        # The user saw these notes when the model was fitted.
        warnings.simplefilter("ignore", GlasswaveWarning)
        network = Network(recipe.features, recipe.model, layout, n_classes)
    tensors = {name: torch.tensor(array) for name, array in packed["tensors"].items()}
    network.load_state_dict(upgraded_state_dict(network, tensors))
    given = packed["intake"]
    input_spec = InputSpec(Layout.from_dict(given["layout"]), Preprocessing(**given["preprocessing"]))
    return network.eval(), recipe, layout, input_spec
