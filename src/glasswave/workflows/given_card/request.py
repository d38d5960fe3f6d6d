"""Bringing a card file into a job's config, and checking it against the data."""

import hashlib
import json
import os
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.features.base import Column
from glasswave.models.scorecard.given import Learn
from glasswave.options import checked
from glasswave.runs.card_file.nodes import shown
from glasswave.runs.card_file.reader import CardFile, read_card
from glasswave.runs.card_file.writer import fitted_measures
from glasswave.training.recipe import Recipe
from glasswave.workflows.given_card.adoption import UNKEYED_PREPROCESSING, adopted, departures
from glasswave.workflows.given_card.measures import find_measures

LEVELS: tuple[Learn, ...] = get_args(Learn)


@dataclass(frozen=True)
class CardRequest:
    """The card of `model.card`, and how much of it is fitted again."""

    file: CardFile
    learn: Learn

    def preprocessing(self, configured: Preprocessing) -> Preprocessing:
        """Return the preprocessing with those of the card's options that have no config key."""
        steps = self.file.settings.get("preprocess", {})
        return replace(configured, **{key: steps[key] for key in UNKEYED_PREPROCESSING if key in steps})

    def in_card_order(self, windows: WindowSet) -> WindowSet:
        """Return the windows with the classes in the card's order, so that it is printed, and breaks ties, as typed."""
        positions = np.array(self._positions(windows.classes))
        classes = [windows.classes[label] for label in positions.argsort()]
        return replace(windows, classes=classes, labels=positions[windows.labels])

    def _positions(self, classes: list[str]) -> list[int]:
        """Return where each of the data's classes stands on the card."""
        # A folder's name on macOS spells an accent otherwise than a keyboard does.
        typed = [unicodedata.normalize("NFC", name) for name in self.file.classes]
        wanted = [unicodedata.normalize("NFC", name) for name in classes]
        if sorted(typed) != sorted(wanted):
            raise self.file.classes_place.error(
                f"The card has the classes {listing(map(shown, self.file.classes), 20)}, but the data has "
                f"{listing(map(shown, classes), 20)}. Their names must be the same, in any order."
            )
        return [typed.index(name) for name in wanted]

    def bound(self, recipe: Recipe, windows: WindowSet, preprocessing: Preprocessing) -> tuple[Recipe, list[str]]:
        """Check the card against the windows, which have had this `preprocessing`.

        Return the recipe whose model holds the card's content, and a note if the measures mean something else here.
        """
        has_own_stages = bool(recipe.network(windows).features.extractor.stages())
        if option := fitted_measures(recipe.features, has_own_stages):
            raise GlasswaveError(
                f"{option} fits the measures to each training fold, so the names in {self.file.path} would not define "
                "them. Train without it."
            )
        columns = find_measures(self.file.lines, recipe.features, windows.layout)
        model = recipe.model | {"card": self._content(windows.classes, columns), "learn": self.learn}
        notes = []
        if found := departures(self.file.settings, windows, preprocessing, recipe.features, columns):
            remedy = (
                "" if self.learn == "cuts" else " Its cuts may not fit: match its settings, or use model.learn=cuts."
            )
            notes.append(f"This run measures otherwise than the card's settings say: {'; '.join(found)}.{remedy}")
        return replace(recipe, model=model), notes

    def _content(self, classes: list[str], columns: list[Column]) -> dict[str, Any]:
        """Return the card's content with the features' exact names, and in the order of `classes`."""
        order = self._positions(classes)

        def reordered(by_class: list[Any]) -> list[Any]:
            numbers = [by_class[label] for label in order]
            # Of two classes, only the second has points.
            return [0, numbers[1] - numbers[0]] if len(classes) == 2 else numbers

        content = self.file.content()
        content["classes"] = classes
        content["start"] = content["start"] and reordered(content["start"])
        for line, column in zip(content["lines"], columns, strict=True):
            line["measure"] = column.name
            line["points"] = line["points"] and [reordered(points) for points in line["points"]]
        return content

    def metrics(self, windows: WindowSet) -> dict[str, Any]:
        """Return what `metrics.json` holds under `given_card`."""
        return {"learn": self.learn, **self.file.source.overlap(windows)}

    def identified(self, config: Mapping[str, Any]) -> dict[str, Any]:
        """Return the config with a hash of the card's content, by which a run's folder notices a changed file."""
        digest = hashlib.sha256(json.dumps(self.file.content()).encode()).hexdigest()[:16]
        return {**config, "model": config["model"] | {"card_digest": digest}}


def requested_card(config: dict[str, Any]) -> tuple[dict[str, Any], CardRequest | None]:
    """Read the file of `model.card`, if there is one. Return the config with the card's settings, and the card."""
    model = config["model"]
    if model.get("name") != "scorecard":
        return config, None
    learn = checked("model.learn", model.get("learn"), Learn | None)
    if model.get("card") is None:
        if learn:
            raise GlasswaveError(f"model.learn={learn} says what to fit of a given card. Add model.card=FILE.")
        return config, None
    if model.get("require"):
        raise GlasswaveError("model.require steers the search, which model.card replaces. Add the line to the file.")
    path = os.fspath(model["card"]) if isinstance(model["card"], os.PathLike) else model["card"]
    file = read_card(Path(checked("model.card", path, str)).expanduser())
    request = CardRequest(file, _level(file, learn))
    config, changes = adopted(config, file.settings)
    if changes:
        warn(f"Taken from the settings in {file.path}: {' '.join(changes)}")
    return config, request


def _level(file: CardFile, asked: Learn | None) -> Learn:
    """Return what to fit: as asked, or else only what the file leaves out."""
    without_cuts = [line.place for line in file.lines if line.cuts is None]
    without_points = [line.place for line in file.lines if line.points is None]
    needed: Learn
    if without_cuts:
        needed = "cuts"
        place = without_cuts[0]
        lack = "This measure needs `cuts`"
    elif without_points:
        needed = "points"
        place = without_points[0]
        lack = "This measure needs `points`"
    elif file.start is None or file.unit is None:
        needed = "calibration"
        place = file.classes_place
        lack = "The card needs both `start` and `unit`"
    else:
        return asked or "nothing"
    if asked is None:
        warn(f"{file.path} leaves something out, so this run has model.learn={needed}.")
        return needed
    if LEVELS.index(asked) < LEVELS.index(needed):
        raise place.error(f"{lack} for model.learn={asked}. Fill that in, or use model.learn={needed}.")
    return asked
