"""Brings the state of an estimator that an earlier release pickled into today's form."""

from typing import Any

import numpy as np

from glasswave.compat.options import upgraded_features
from glasswave.compat.stored_runs import upgraded_preprocessing
from glasswave.config import storable_section


def upgraded_estimator(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state with every entry that today's `EEGClassifier.__getstate__` gives."""
    state = dict(state)
    if "module_" in state:
        state["_packed"] = _packed_objects(state.pop("module_"), state.pop("_recipe"), state.pop("_layout"))
    if "_packed" not in state:
        return state
    packed = state["_packed"]
    # Without an "intake", the pickle is from before estimators preprocessed.
    given = packed.get("intake") or {"layout": packed["layout"], "preprocessing": {}}
    given = given | {"preprocessing": upgraded_preprocessing(given["preprocessing"])}
    state["_packed"] = packed | {"intake": given, "features": upgraded_features(packed["features"])}
    # It is not known whether a single channel came as a 2-D array.
    state.setdefault("n_features_in_", len(given["layout"]["channels"]))
    state.setdefault("_monitor", None)
    state.setdefault("_dead", np.zeros(len(packed["layout"]["channels"]), bool))
    if "_seen" in state:
        state.setdefault("_seen_weights", np.ones(len(state["_seen"][1])))
    return state


def _packed_objects(network: Any, recipe: Any, layout: Any) -> dict[str, Any]:
    """Return the whole objects that 140bf8a pickled as options and arrays.

    They lack any attribute that was added since, so none of their own methods is called.
    """
    return {
        "format_version": 1,
        "features": storable_section(recipe.features),
        "model": storable_section(recipe.model),
        "trainer": dict(vars(recipe.trainer)),
        "augment": dict(vars(recipe.augmentation)),
        "seed": recipe.seed,
        "layout": dict(vars(layout)),
        "tensors": {name: tensor.cpu().numpy() for name, tensor in network.state_dict().items()},
    }
