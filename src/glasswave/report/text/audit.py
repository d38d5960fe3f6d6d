"""What the audit found, in sentences for the terminal and the report alike."""

import shlex
from typing import Any

from glasswave.errors import listing
from glasswave.features.base import hertz
from glasswave.report.text.numbers import percent
from glasswave.report.text.protocol import Metrics

# One confound's entry in `metrics["audit"]`. Its "luck" is the score that permuted labels can reach.
AuditResult = dict[str, Any]

# Where luck alone can score above this, the lack of a flag clears nothing.
MAX_INFORMATIVE_LUCK = 0.999

TITLES = {
    "mains": "mains hum",
    "noise_floor": "the noise floor",
    "offset": "the channels' offset",
    "eyes": "eye movement",
    "acquisition": "how the files were recorded",
}
# For each flagged confound: what to ask about the recordings.
QUESTIONS = {
    "mains": "Were the classes recorded in different rooms or sessions, or with different electrode contact?",
    "noise_floor": "Did the amplifier, its settings or muscle tension differ between the classes?",
    "offset": "Did the amplifier or the electrodes differ between the classes?",
    "eyes": "Did people look to one side in one class? Frontal signals can also be brain.",
    "acquisition": "Do the classes come from different devices, sites or periods?",
}
# What the suggested preprocessing option does.
OPTION_EFFECTS = {
    "mains": "removes the hum",
    "noise_floor": "cuts off that band, though not the same noise at lower frequencies",
    "offset": "removes the offset",
    "eyes": "removes most of it from every channel, along with the brain's own slow waves",
}
# What to say where no option is left to suggest.
ADVICE_WITHOUT_OPTION = {
    "offset": "The high-pass in use leaves this much, so it may be slow drift; a higher edge removes more.",
    "eyes": "The band-pass in use leaves this much; raising its lower edge removes more.",
    "acquisition": "No option removes it: test on recordings that were made alike.",
}
CAVEAT = "A flag is a question, not a verdict: it shows what a model could read, not that this one does."


def flagged_names(metrics: Metrics) -> list[str]:
    """Return the names of the confounds that the audit flagged."""
    return [name for name, result in metrics.get("audit", {}).items() if result["flagged"]]


def audit_lines(metrics: Metrics) -> list[str]:
    """Return a paragraph for each flagged confound, and a summary of the others. A run without an audit has none."""
    results = {name: result for name, result in metrics.get("audit", {}).items() if name in TITLES}
    flagged = {name: result for name, result in results.items() if result["flagged"]}
    unflagged = {name: result for name, result in results.items() if not result["flagged"]}
    lines = [_flag_paragraph(name, result) for name, result in flagged.items()]
    lines += _unflagged_lines(unflagged)
    if flagged:
        lines.append(CAVEAT)
    return lines


def _unflagged_lines(results: dict[str, AuditResult]) -> list[str]:
    """Return a sentence on the confounds that were cleared, and one on those with too few groups to tell."""
    if not results:
        return []
    cleared = []
    undecided = []
    for name, result in results.items():
        score = f"{TITLES[name]} {percent(result['balanced_accuracy'])}"
        if result["luck"] > MAX_INFORMATIVE_LUCK:
            undecided.append(score)
        else:
            cleared.append(score)
    first_result = next(iter(results.values()))
    note = f"(each scored alone; chance is {percent(first_result['chance'])})"
    lines = []
    if cleared:
        lines.append(f"Audit, not flagged: {', '.join(cleared)} {note}.")
    if undecided:
        lines.append(f"Audit, too few groups to tell from luck: {', '.join(undecided)} {note}.")
    return lines


def _flag_paragraph(name: str, result: AuditResult) -> str:
    """Return the paragraph on a flagged confound: its score, a question, the features that go with it, and advice."""
    confound = TITLES[name]
    where = result["strongest"]
    if name == "noise_floor":
        confound += f" ({hertz(result['band_hz'])})"
    elif name == "eyes":
        confound += f" ({' minus '.join(result['pair'])})"
    elif name == "acquisition":
        where = f"in their {where}"
    sentences = [
        f"Audit: {confound} alone scores {percent(result['balanced_accuracy'])}, where chance is "
        f"{percent(result['chance'])} and luck reaches {percent(result['luck'])}. The classes differ most {where}.",
        QUESTIONS[name],
    ]
    if name != "acquisition":
        sentences.append(_related_features(result))
    sentences.append(_advice(name, result["options"]))
    return " ".join(sentences)


def _related_features(result: AuditResult) -> str:
    """Return the sentence that names the model's features, or the card's lines, that measure the confound."""
    features = result["features"]
    if not features:
        return "Nothing in the model measures it directly."
    if result["lines"]:
        lines = [f"line {number}, {name}" for number, name in zip(result["lines"], features, strict=True)]
        return f"On the card it goes with {'; '.join(lines)}."
    return f"In the model it goes with {listing(features, 4)}."


def _advice(name: str, options: list[str]) -> str:
    """Return the sentence that says what the command-line `options` would do about the confound."""
    if not options:
        return ADVICE_WITHOUT_OPTION[name]
    effect = OPTION_EFFECTS.get(name)
    if name == "mains" and "resample" in options[0]:
        effect = "cuts off that band; a notch would not do, as the difference lies beside the line frequency"
    return f"{shlex.join(options)} {effect}."
