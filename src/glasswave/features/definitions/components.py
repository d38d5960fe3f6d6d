"""The definition of a principal component, given those of its inputs."""

from collections.abc import Callable

from torch import nn

from glasswave.features.base import Column
from glasswave.features.definitions.base import Definition, Step, part
from glasswave.features.stages.pca import PCA


def component(column: Column, features: nn.Module, define: Callable[[Column, nn.Module], Definition]) -> Definition:
    """Define a component. Of its inputs, which may be thousands, `define` spells out the first of each measure."""
    inputs = [source for source, _ in column.loadings]
    examples: dict[str, Column] = {}
    for source in inputs:
        examples.setdefault(source.measure, source)

    shared: list[Step] = []
    for source in examples.values():
        definition = define(source, features)
        shared += definition.steps
        shared.append(Step(f"Input: {source.measure}", f"For example, {source.name}: {definition.text}"))
    shared.append(_standard_scores(inputs, part(features, PCA)))
    text = (
        f"Σ weight·z over the standard scores z of all {len(inputs)} inputs. "
        "The weights are in rules.json, as the loadings of this feature."
    )
    return Definition(text, shared, names_channels=True)


def _standard_scores(inputs: list[Column], pca: PCA) -> Step:
    text = (
        "An input's standard score is z = (u − mean) / spread, where u is its value on the scale that the table names. "
        "The means and spreads are those of the training windows."
    )
    table = [["input", "scale", "mean", "spread"]]
    for source, mean, spread in zip(inputs, pca.scaler.mean.tolist(), pca.scaler.spread.tolist(), strict=True):
        table.append([source.name, "log10" if source.log else "linear", f"{mean:g}", f"{spread:g}"])
    return Step("Standard scores", text, table)
