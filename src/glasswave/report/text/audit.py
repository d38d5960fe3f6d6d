"""What the audit found, in sentences for the terminal and the report alike."""

import shlex
from typing import Any

from glasswave.evaluation.audit.covariates import PREFIX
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
COVARIATE_QUESTION = (
    "Were the classes matched for it? The EEG can show it, and no option rules that out: see whether the scores hold "
    "within its subgroups."
)
# What the `filter_options` of each confound do.
FILTER_EFFECTS = {
    "mains": "filters the hum out of the signal",
    "offset": "filters the offset out of the signal",
    "eyes": "filters most of it out of every channel, along with the brain's own slow waves",
}
# What may reach the model although no feature reads the confound directly.
REMAINDERS = {
    "noise_floor": "The same noise may reach lower frequencies, where the audit cannot tell it from the brain's.",
    "eyes": "Slow waves further back may still follow gaze.",
}
# A line that begins with this holds options to paste, and must not be wrapped.
OPTION_INDENT = "    "
# Of a model that is no card, at most so many features are named in the text.
MAX_NAMED = 20
CAVEAT = "A flag is a question, not a verdict: it shows what a model could read, not that this one does."


def flagged_names(metrics: Metrics) -> list[str]:
    """Return the names of the confounds that the audit flagged."""
    return [name for name, result in metrics.get("audit", {}).items() if result["flagged"]]


def title(name: str) -> str:
    """Return what to call the confound that has this key in `metrics["audit"]`."""
    return TITLES.get(name) or f"the covariate {name.removeprefix(PREFIX)}"


def audit_lines(metrics: Metrics) -> list[str]:
    """Return a paragraph for each flagged confound, a summary of the others, and the checks that could not run.

    A run without an audit has none.
    """
    results = {name: result for name, result in metrics.get("audit", {}).items() if _is_known(name)}
    flagged = {name: result for name, result in results.items() if result["flagged"]}
    unflagged = {name: result for name, result in results.items() if not result["flagged"]}
    is_card = "lines" in metrics.get("size", {})
    lines = []
    for name, result in flagged.items():
        lines += _flag_lines(name, result, is_card)
    together = metrics.get("audit_options")
    if together and sum(bool(result["options"]) for result in flagged.values()) > 1:
        lines += ["For all these flags together, add:", _option_line(together)]
    lines += _unflagged_lines(unflagged)
    lines += _not_run_lines(metrics)
    if flagged:
        lines.append(CAVEAT)
    return lines


def _is_known(name: str) -> bool:
    return name in TITLES or name.startswith(PREFIX)


def _unflagged_lines(results: dict[str, AuditResult]) -> list[str]:
    """Return a sentence on the confounds that were cleared, and one on those with too few groups to tell."""
    if not results:
        return []
    cleared = []
    undecided = []
    for name, result in results.items():
        score = f"{title(name)} {percent(result['balanced_accuracy'])}"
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


def _not_run_lines(metrics: Metrics) -> list[str]:
    """Return a sentence for each check that could not run, with the features that it would have concerned."""
    lines = []
    for hz in metrics.get("audit", {}).get("mains", {}).get("unchecked_hz", ()):
        lines.append(f"Audit, not checked: mains hum at {hz} Hz, as the signal does not reach far enough past it.")
    for name, entry in metrics.get("audit_not_run", {}).items():
        line = f"Audit, not checked: {title(name)}, as {entry['reason']}."
        if entry["features"]:
            line += f" If it is there, it can be read by {_named_features(entry)}."
        lines.append(line)
    return lines


def _flag_lines(name: str, result: AuditResult, is_card: bool) -> list[str]:
    """Return the paragraph on a flagged confound, and the line with the options that rule its features out."""
    confound = title(name)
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
        QUESTIONS.get(name, COVARIATE_QUESTION),
    ]
    if name == "acquisition":
        sentences.append("No option removes it: test on recordings that were made alike.")
    elif name in TITLES and "candidates" in result:
        sentences += _readers_and_advice(name, result, is_card)
    elif name in TITLES:
        sentences.append("This stored audit does not list all that reads it. Train with overwrite=true for that.")
        return [" ".join(sentences)]
    paragraph = " ".join(sentences)
    return [paragraph, _option_line(result["options"])] if result["options"] else [paragraph]


def _readers_and_advice(name: str, result: AuditResult, is_card: bool) -> list[str]:
    """Return the sentences that say which features read a confound in the signal, and what to do about them."""
    band = f" ({hertz(result['suspect_hz'])})" if "suspect_hz" in result else ""
    suspect = f"its band{band}" if band else "it"
    part = "line" if is_card else "feature of the model"
    n_candidates = result["candidates"]

    if result["features"]:
        sentences = [f"{suspect[0].upper()}{suspect[1:]} is read by {_named_features(result)}."]
    elif n_candidates == 0:
        absent = f"It is in the recordings, but no {part} reads {suspect}, in any fold."
        return [absent, REMAINDERS[name]] if name in REMAINDERS else [absent]
    else:
        sentences = [f"No {part} reads {suspect}, but the folds' own models, which gave the scores, may."]

    if result["filter_options"]:
        sentences.append(f"{shlex.join(result['filter_options'])} {FILTER_EFFECTS[name]}.")
    if result["options"]:
        sentences.append("To train without the measures that read it, add:")
    elif n_candidates:
        sentences.append("Ruling out the measures that read it would leave none.")
    return sentences


def _named_features(result: AuditResult) -> str:
    """Return the card's lines, or the model's features, that go with a confound."""
    features = result["features"]
    if result["lines"]:
        return "; ".join(f"line {number}, {name}" for number, name in zip(result["lines"], features, strict=True))
    n_unnamed = len(features) - MAX_NAMED
    rest = [f"and {n_unnamed} more in metrics.json"] if n_unnamed > 0 else []
    return "; ".join([*features[:MAX_NAMED], *rest])


def _option_line(options: list[str]) -> str:
    """Return overrides as a line that can be pasted into a shell."""
    return OPTION_INDENT + shlex.join(options)
