"""Telling from a feature's name, as a user may type it, which context it needs."""

import re
from dataclasses import replace

from glasswave.features.context.options import ContextOptions

_NUMBER = r"\d+(?:\.\d+)?"
# The end of a name that `Context.columns` gives, with any unit after it.
_ENDING = re.compile(
    rf",\s*(?:mean of the last\s*(?P<span>{_NUMBER})\s*s\b"
    r"|(?:times|minus) (?:this (?P<whose>recording|person)['’]s usual"
    rf"|the usual\s*(?P<near>{_NUMBER})\s*[-‐-―−]\s*(?P<far>{_NUMBER})\s*s before)).*",
    re.IGNORECASE,
)


def without_context(name: str) -> str:
    """Return the name of the measure itself: "line length on C3" for "line length on C3, mean of the last 60 s"."""
    return _ENDING.sub("", name)


def span_in(name: str) -> float:
    """Return the seconds of the mean that a feature's name ends with."""
    ending = _ENDING.search(name)
    if not ending or not ending["span"]:
        raise LookupError(f"{name} is no mean.")
    return float(ending["span"])


def missing_context(name: str, options: ContextOptions) -> str:
    """Return the overrides that a run with these `options` needs for a feature of this name; empty if it needs none."""
    ending = _ENDING.search(name)
    if not ending:
        return ""
    if ending["span"]:
        span_s = float(ending["span"])
        wider = replace(options, baseline=None, mean_s=[*options.spans_s, span_s])
        return "" if span_s in options.spans_s else wider.overrides()
    if ending["whose"]:
        baseline = "subject" if ending["whose"].lower() == "person" else "recording"
        return "" if options.baseline == baseline else f"context.baseline={baseline}"
    near_s = float(ending["near"])
    far_s = float(ending["far"])
    words = [] if options.baseline == "past" else ["context.baseline=past"]
    if (near_s, far_s) != tuple(options.past_s):
        words.append(f"context.past_s=[{near_s:g},{far_s:g}]")
    return " ".join(words)
