"""A trained model on disk: `model.json` says how to build it, and `model.ckpt` holds its tensors."""

import hashlib
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import torch

from glasswave.atomic import replacing, write_json
from glasswave.config import Section, storable_section, stored_section
from glasswave.data.cues import Cues
from glasswave.data.preprocessing import Preprocessing
from glasswave.devices import CPU
from glasswave.errors import GlasswaveError
from glasswave.evaluation.events.course import Course
from glasswave.features.base import Layout
from glasswave.models.network import Network
from glasswave.options import call_checked
from glasswave.runs.format import FORMAT_VERSION, read_json, reading_run


@dataclass(frozen=True)
class StoredModel:
    network: Network
    classes: list[str]
    layout: Layout
    preprocessing: Preprocessing
    # For a model whose labels change within recordings. It is no part of the network, nor of its exports.
    course: Course | None = None
    # For a model that was trained on trials.
    cues: Cues | None = None

    def metadata(self) -> dict[str, Any]:
        """What a caller must know to feed the model and to read its output."""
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
    save_tensors(folder / "model.ckpt", {"state_dict": model.network.state_dict()})
    sections = {"features": storable_section(features), "model": storable_section(head)}
    if model.course:
        sections["course"] = asdict(model.course)
    write_json(folder / "model.json", model.metadata() | sections | {"sha256": _sha256(folder / "model.ckpt")})


def _course(folder: Path, stored: dict[str, Any]) -> Course | None:
    if "course" in stored:
        course = call_checked(Course, "course", stored["course"])
        if course.label not in stored["classes"] and (course.label, course.threshold) != (None, None):
            raise ValueError("the label of its course is no class")
        return course
    # Earlier runs store none, but have scores by recording only if each recording had one label. Predicting does not
    # otherwise need metrics.json, so a run that lacks it still opens.
    with suppress(GlasswaveError):
        return None if "recording" in read_json(folder / "metrics.json") else Course()
    return None


def load_model(folder: Path, device: torch.device = CPU) -> StoredModel:
    if not (folder / "model.json").is_file():
        if (folder / "run.json").is_file():
            raise GlasswaveError(f"{folder} has no model.json, so its training did not finish. Repeat it to resume.")
        raise GlasswaveError(f"{folder} is no run. Name the folder that `glasswave train` printed.")
    stored = read_json(folder / "model.json")
    with reading_run(folder / "model.ckpt"):
        if _sha256(folder / "model.ckpt") != stored.get("sha256"):
            raise ValueError("its checksum differs from that in model.json")
    with reading_run(folder / "model.json"):
        layout = Layout.from_dict(stored)
        features, head = (stored_section(group, stored[group]) for group in ("features", "model"))
        network = Network(features, head, layout, len(stored["classes"]))
        network.load_state_dict(load_tensors(folder / "model.ckpt")["state_dict"])
        preprocessing = call_checked(Preprocessing, "preprocess", stored["preprocessing"])
        course = _course(folder, stored)
        cues = call_checked(Cues, "cues", stored["cues"]) if stored.get("cues") else None
    return StoredModel(network.to(device).eval(), stored["classes"], layout, preprocessing, course, cues)
