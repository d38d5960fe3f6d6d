"""What the audit found, in sentences for the terminal and the report alike."""

import shlex
from typing import Any

from glasswave.errors import listing
from glasswave.features.base import hertz
from glasswave.report.text.numbers import percent

Finding = dict[str, Any]

TITLES = {
    "mains": "mains hum",
    "noise_floor": "the noise floor",
    "offset": "the channels' offset",
    "eyes": "eye movement",
    "acquisition": "how the files were recorded",
}
QUESTIONS = {
    "mains": "Were the classes recorded in different rooms or sessions, or with different electrode contact?",
    "noise_floor": "Did the amplifier, its settings or muscle tension differ between the classes?",
    "offset": "Did the amplifier or the electrodes differ between the classes?",
    "eyes": "Did people look to one side in one class? Frontal signals can also be brain.",
    "acquisition": "Do the classes come from different devices, sites or periods?",
}
EFFECTS = {
    "mains": "removes the hum",
    "noise_floor": "cuts off that band, though not the same noise at lower frequencies",
    "offset": "removes the offset",
    "eyes": "removes most of it from every channel, along with the brain's own slow waves",
}
NO_OPTION = {
    "offset": "The high-pass in use leaves this much, so it may be slow drift; a higher edge removes more.",
    "eyes": "The band-pass in use leaves this much; raising its lower edge removes more.",
    "acquisition": "No option removes it: test on recordings that were made alike.",
}
CAVEAT = "A flag is a question, not a verdict: it shows what a model could read, not that this one does."


def audit_lines(metrics: dict[str, Any]) -> list[str]:
    """A paragraph for each flag, and a sentence on the rest. Empty for a run without an audit."""
    findings: dict[str, Finding] = {name: found for name, found in metrics.get("audit", {}).items() if name in TITLES}
    lines = [_flag(name, found) for name, found in findings.items() if found["flagged"]]
    flagged, rest = bool(lines), {name: found for name, found in findings.items() if not found["flagged"]}
    # Where luck alone can give a perfect score, the lack of a flag clears nothing.
    for opening, blind in (("Audit, not flagged", False), ("Audit, too few groups to tell from luck", True)):
        scores = [
            f"{TITLES[name]} {percent(found['balanced_accuracy'])}"
            for name, found in rest.items()
            if (found["luck"] > 0.999) == blind
        ]
        if scores:
            chance = percent(next(iter(rest.values()))["chance"])
            lines.append(f"{opening}: {', '.join(scores)} (each scored alone; chance is {chance}).")
    return lines + [CAVEAT] * flagged


def _flag(name: str, found: Finding) -> str:
    what, most = TITLES[name], found["strongest"]
    if name == "noise_floor":
        what += f" ({hertz(found['band_hz'])})"
    elif name == "eyes":
        what += f" ({' minus '.join(found['pair'])})"
    elif name == "acquisition":
        most = f"in their {most}"
    effect = EFFECTS.get(name)
    if name == "mains" and "resample" in found["options"][0]:
        effect = "cuts off that band; a notch would not do, as the difference lies beside the line frequency"
    sentences = [
        f"Audit: {what} alone scores {percent(found['balanced_accuracy'])}, where chance is "
        f"{percent(found['chance'])} and luck reaches {percent(found['luck'])}. The classes differ most {most}.",
        QUESTIONS[name],
        *([] if name == "acquisition" else [_suspects(found)]),
        f"{shlex.join(found['options'])} {effect}." if found["options"] else NO_OPTION[name],
    ]
    return " ".join(sentences)


def _suspects(found: Finding) -> str:
    if not (features := found["features"]):
        return "Nothing in the model measures it directly."
    if found["lines"]:
        lines = (f"line {number}, {name}" for number, name in zip(found["lines"], features, strict=True))
        return f"On the card it goes with {'; '.join(lines)}."
    return f"In the model it goes with {listing(features, 4)}."


def flagged_names(metrics: dict[str, Any]) -> list[str]:
    return [name for name, found in metrics.get("audit", {}).items() if found["flagged"]]
