"""A trained model on disk: `model.json` says how to build it, and `model.ckpt` holds its tensors."""

import hashlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import torch

from glasswave.compat.state_dicts import upgraded_state_dict
from glasswave.compat.stored_runs import upgraded_model_json
from glasswave.config import Section, storable_section, stored_section
from glasswave.data.cues import Cues
from glasswave.data.preprocessing import Preprocessing
from glasswave.errors import GlasswaveError
from glasswave.evaluation.card_verdict import RecordingTable
from glasswave.evaluation.events.postprocessor import EventPostprocessor
from glasswave.features.base import Layout
from glasswave.models.head import Description
from glasswave.models.network import Network
from glasswave.models.scorecard.head import Scorecard
from glasswave.options import call_checked
from glasswave.runs.format import FORMAT_VERSION, read_json, reading_run
from glasswave.system.atomic import replacing, write_json
from glasswave.tensors.devices import CPU


@dataclass(frozen=True)
class StoredModel:
    """A trained network with all that is needed to apply it to a recording."""

    network: Network
    classes: list[str]
    layout: Layout
    preprocessing: Preprocessing
    # For a model whose labels change within recordings. It is no part of the network, nor of its exports.
    postprocessor: EventPostprocessor | None = None
    # For a model that was trained on trials.
    cues: Cues | None = None
    # For a model that seems to be trained on trials, but uses cues only if the user names them.
    likely_cues: Cues | None = None
    # For a card that is added up once for each recording. Without it, a verdict is the mean of the windows.
    recording_table: RecordingTable | None = None

    def describe(self) -> Description:
        """Return the content of `rules.json`: the network's description, with any recording table."""
        description = self.network.describe(self.classes)
        if self.recording_table:
            description["card"]["recording"] = asdict(self.recording_table)
        return description

    def metadata(self) -> dict[str, Any]:
        """Return what a caller must know to feed the model and to read its output."""
        return {
            "format_version": FORMAT_VERSION,
            "classes": self.classes,
            **self.layout.as_dict(),
            "unit": "µV",
            "preprocessing": asdict(self.preprocessing),
            "cues": asdict(self.cues) if self.cues else None,
        }


def save_tensors(path: Path, content: dict[str, Any]) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        torch.save({"format_version": FORMAT_VERSION, **content}, file)


def load_tensors(path: Path) -> dict[str, Any]:
    with reading_run(path):
        return torch.load(path, map_location="cpu", weights_only=True)


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def save_model(folder: Path, model: StoredModel, features: Section, head: Section) -> None:
    """Write `model.ckpt` and `model.json`. `features` and `head` are the config sections that build the network."""
    save_tensors(folder / "model.ckpt", {"state_dict": model.network.state_dict()})
    sections = {"features": storable_section(features), "model": storable_section(head)}
    if model.postprocessor:
        sections["course"] = asdict(model.postprocessor)
    if model.recording_table:
        sections["recording_table"] = asdict(model.recording_table)
    write_json(folder / "model.json", model.metadata() | sections | {"sha256": _sha256(folder / "model.ckpt")})


def _postprocessor(stored: dict[str, Any]) -> EventPostprocessor | None:
    if "course" not in stored:
        return None
    postprocessor = call_checked(EventPostprocessor, "course", stored["course"])
    needs_class = postprocessor.label is not None or postprocessor.threshold is not None
    if needs_class and postprocessor.label not in stored["classes"]:
        raise ValueError("the label of its course is no class")
    return postprocessor


def _recording_table(stored: dict[str, Any], network: Network) -> RecordingTable | None:
    if "recording_table" not in stored:
        return None
    if not isinstance(network.head, Scorecard):
        raise ValueError("it has a recording table, but no card")
    return call_checked(RecordingTable, "recording_table", stored["recording_table"])


def _cues(stored: dict[str, Any] | None) -> Cues | None:
    return call_checked(Cues, "cues", stored) if stored else None


def load_model(folder: Path, device: torch.device = CPU) -> StoredModel:
    """Build the model of the run in `folder` on `device`. No pickled code is executed."""
    if not (folder / "model.json").is_file():
        if (folder / "run.json").is_file():
            raise GlasswaveError(f"{folder} has no model.json, so its training did not finish. Repeat it to resume.")
        raise GlasswaveError(f"{folder} is no run. Name the folder that `glasswave train` printed.")
    stored = read_json(folder / "model.json")
    with reading_run(folder / "model.ckpt"):
        if _sha256(folder / "model.ckpt") != stored.get("sha256"):
            raise ValueError("its checksum differs from that in model.json")
    with reading_run(folder / "model.json"):
        stored = upgraded_model_json(folder, stored)
        layout = Layout.from_dict(stored)
        features = stored_section("features", stored["features"])
        head = stored_section("model", stored["model"])
        network = Network(features, head, layout, len(stored["classes"]))
        tensors = load_tensors(folder / "model.ckpt")["state_dict"]
        network.load_state_dict(upgraded_state_dict(network, tensors))
        preprocessing = call_checked(Preprocessing, "preprocess", stored["preprocessing"])
        postprocessor = _postprocessor(stored)
        cues = _cues(stored.get("cues"))
        likely_cues = _cues(stored.get("likely_cues"))
        table = _recording_table(stored, network)
    network = network.to(device).eval()
    return StoredModel(network, stored["classes"], layout, preprocessing, postprocessor, cues, likely_cues, table)
