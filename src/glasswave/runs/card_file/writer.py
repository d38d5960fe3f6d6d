"""Writing a run's scorecard as a file that is made to be edited."""

import math
import re
import textwrap
from pathlib import Path
from typing import Any

import yaml

from glasswave.compat.stored_runs import upgraded_model_json
from glasswave.config import Section, stored_section
from glasswave.errors import GlasswaveError
from glasswave.models.head import Description
from glasswave.runs.card_file.settings import settings_of
from glasswave.runs.card_file.source import Source
from glasswave.runs.format import read_json, reading_run
from glasswave.runs.seen import read_seen
from glasswave.runs.store import StoredModel
from glasswave.system.atomic import write_text

HEADER = """\
# A Glasswave scorecard. Edit it, then score it on labelled EEG:
#   glasswave train data=... model.card=FILE model.learn=nothing|calibration|points|cuts
# After dropping a line or changing points, model.learn=calibration fits start and unit again.
"""
BINS = "# Cuts rise, and a value equal to a cut belongs to the bin below. Each bin gets a whole number of points."
HASH_WIDTH = 112


def export_card(run: Path, model: StoredModel, path: Path) -> int:
    """Write the card of the `model` of a `run`, and return its number of lines."""
    stored = upgraded_model_json(run, read_json(run / "model.json"))
    description = model.network.describe(model.classes)
    if "card" not in description:
        raise GlasswaveError(f"Only a scorecard has a card, and {run} holds model={stored['model']['name']}.")
    features = stored_section("features", stored["features"])
    if reason := fitted_measures(features, has_own_stages=bool(model.network.features.extractor.stages())):
        raise GlasswaveError(
            f"The measures of {run} were fitted to its training data ({reason}), so a name does not define them, and "
            "a card file cannot hold them. Train without that, or export another format."
        )
    settings = settings_of(model.layout, model.cues, model.preprocessing, features)
    source = _source(run, stored["model"], len(description["features"]))
    recording_unit = stored.get("recording_table", {}).get("unit")
    write_text(path, card_text(description, settings, source, recording_unit))
    return len(description["card"]["lines"])


def fitted_measures(features: Section, has_own_stages: bool) -> str | None:
    """Return the option by which the measures themselves depend on the training data, if there is one."""
    if has_own_stages:
        return f"features={features['name']}"
    return next((f"features.{key}" for key in ("pca", "learnable") if features.get(key)), None)


def _source(run: Path, model: Section, n_features: int) -> Source:
    """Return all data that the run's card was fitted to, also before it came into this run as a file."""
    own = Source.of_run(read_seen(run, n_features))
    if not model.get("card"):
        return own
    with reading_run(run / "model.json"):
        earlier = Source.from_dict(model["card"]["source"])
    return earlier if model["learn"] == "nothing" else earlier.joined(own)


def card_text(description: Description, settings: Section, source: Source, recording_unit: float | None = None) -> str:
    """Return the card file of a scorecard's `rules.json`."""
    classes = description["classes"]
    card = description["card"]
    rows = [HEADER, f"classes: {_flow(classes)}"]
    if len(classes) == 2:
        rows += [
            "# Points count for the second class. Its log odds are unit × (start + the points of all lines).",
            f"start: {_flow(card['start'][1] - card['start'][0])}",
        ]
    else:
        rows += [
            "# A class's total is its start plus its points. The probabilities are softmax(unit × totals).",
            f"start: {_flow(dict(zip(classes, card['start'], strict=True)))}",
        ]
    rows.append(f"unit: {_flow(card['unit'])}")
    if recording_unit:
        rows.append(f"recording_unit: {_flow(recording_unit)}  # the unit for one sum on a recording's medians")
    rows += ["", BINS, "lines:" if card["lines"] else "lines: []"]
    for line in card["lines"]:
        rows += _line_rows(line, description["features"][line["feature"]], classes)

    rows += ["", "# What the measures mean. A run of this card adopts these settings.", "settings:"]
    rows += [f"  {key}: {_flow(value)}" for key, value in settings.items()]
    return "\n".join(rows + _source_rows(source)) + "\n"


def _line_rows(line: Description, column: Description, classes: list[str]) -> list[str]:
    unit = f"  # {column['unit']}" if column["unit"] else ""
    rows = [f"  - measure: {_text(column['name'], in_brackets=False)}", f"    cuts: {_flow(line['cuts'])}{unit}"]
    by_class = dict(zip(classes, map(list, zip(*line["points"], strict=True)), strict=True))
    if len(classes) == 2:
        return [*rows, f"    points: {_flow([second - first for first, second in line['points']])}"]
    earning = {name: points for name, points in by_class.items() if any(points)} or by_class
    return [*rows, "    points:", *(f"      {_flow(name)}: {_flow(points)}" for name, points in earning.items())]


def _source_rows(source: Source) -> list[str]:
    if not source.subjects and not source.signals:
        return []
    rows = ["", "# Hashes of the training data, by which a run knows whether it tests on the same subjects.", "source:"]
    stored = source.as_dict()
    for key in ("subjects", "signals"):
        if stored[key]:
            rows += [f"  {key}: >-", *(f"    {part}" for part in textwrap.wrap(stored[key], HASH_WIDTH))]
    return rows if source.complete else [*rows, "  complete: false"]


def _flow(value: Any) -> str:
    """Return a value as YAML on one line, which every YAML reader takes for the same value."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        return _text(value, in_brackets=True)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return yaml.safe_dump([value], default_flow_style=True).strip()[1:-1]


def _text(text: str, in_brackets: bool) -> str:
    """Return a text as YAML, in quotes where it could be taken for anything else."""
    # PyYAML would leave 1e3 unquoted, and would break a text with a line end over two lines.
    needs_quotes = not text.isprintable() or "\xa0" in text or re.match(r"[-+.]?[0-9]", text)
    dumped = yaml.safe_dump(
        [text],
        default_style='"' if needs_quotes else None,
        default_flow_style=in_brackets,
        allow_unicode="\xa0" not in text,
        width=math.inf,
    ).rstrip("\n")
    return dumped[1:-1] if in_brackets else dumped.removeprefix("- ")
