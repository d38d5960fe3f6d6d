"""Comparing the lengths of hypnograms and recordings, to find how long a line lasts and which rates are wrong."""

import csv
import io
import math
from statistics import median_high

from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recognition.sampling import open_one, states_rate
from glasswave.data.recordings.entries import Entry
from glasswave.errors import listing
from glasswave.io.labels.registry import label_format, read_annotations
from glasswave.io.labels.request import Request

STAGE_LENGTHS_S = (30, 20, 60, 15, 10, 5, 4, 2, 1)
# The ratios between usual sampling rates, such as 100, 128, 200, 250, 256 and 500 Hz.
RATE_RATIOS = (1.25, 1.28, 2, 2.5, 2.56, 4, 5, 8, 10)


def _seconds_per_line(proposal: Proposal, entries: list[Entry]) -> dict[str, float]:
    """Divide each recording's length by the lines of its hypnogram, unless that states times of its own."""
    lengths = {}
    for entry in entries:
        if entry.annotations and label_format(entry.annotations) == "stages":
            stream = open_one(proposal, entry.path, entry.sfreq)
            request = Request(entry.path, stream.contents.start, encoding=proposal.get("encoding"), stage_s=1)
            # At one second a line, each stage is an annotation of length 1.
            lines = sum(mark.duration == 1 for mark in read_annotations(entry.annotations, request))
            if lines:
                lengths[entry.name] = stream.samples / stream.sfreq / lines
    return lengths


def _rate_factor(seconds: float, usual_s: float) -> float | None:
    """Return the factor on a recording's rate that would make a line last `usual_s`, if rates often differ by it."""
    factors = (*RATE_RATIOS, *(1 / ratio for ratio in RATE_RATIOS))
    return next((factor for factor in factors if math.isclose(seconds / usual_s, factor, rel_tol=0.01)), None)


def _manifest(proposal: Proposal, entries: list[Entry], factors: dict[str, float]) -> str:
    """Write a manifest of the entries, with the rates that fit the hypnograms, or with HZ where none is known."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["path", "annotations", "subject", "sfreq"])
    for entry in entries:
        rate = open_one(proposal, entry.path, entry.sfreq).sfreq * factors.get(entry.name, 1)
        label_file = entry.annotations.absolute() if entry.annotations else ""
        rate_cell = "HZ" if proposal.lacks_rate else f"{rate:g}"
        writer.writerow([entry.path.absolute(), label_file, entry.subject, rate_cell])
    return text.getvalue()


def _remark_on_other_rates(proposal: Proposal, entries: list[Entry], lengths: dict[str, float], usual_s: float) -> None:
    """Point out the recordings without a rate of their own whose lines do not last the usual time."""
    factors = {}
    for entry in entries:
        factor = _rate_factor(lengths[entry.name], usual_s) if entry.name in lengths else None
        if factor and not states_rate(entry.path):
            factors[entry.name] = factor
    if not factors:
        return
    odd = listing(f"{name} has {factor:.3g} times" for name, factor in factors.items())
    proposal.remarks.append(
        f"The sampling rates seem to differ: for each line of its hypnogram, {odd} the samples of the other recordings."
    )
    if proposal.source == "manifest":
        proposal.remarks.append("Give each recording its own rate in the manifest's column sfreq.")
    else:
        proposal.rates_manifest = _manifest(proposal, entries, factors)


def suggest_stage_length(proposal: Proposal, entries: list[Entry]) -> None:
    """Propose `data.stage_s`, and point out the recordings whose sampling rate cannot be that of the others."""
    lengths = _seconds_per_line(proposal, entries)
    if not lengths:
        return
    usual_s = median_high(lengths.values())
    fitting = [seconds for seconds in STAGE_LENGTHS_S if abs(usual_s / seconds - 1) < 0.1]
    _remark_on_other_rates(proposal, entries, lengths, usual_s)
    if proposal.lacks_rate or proposal.rates_manifest:
        # A stand-in, to read the stages at all. It is not printed.
        proposal.suggest(stage_s=30)
    elif fitting:
        remark = f"At {fitting[0]} s a line, the hypnograms are as long as their recordings."
        proposal.suggest(remark, stage_s=fitting[0])
    else:
        proposal.suggest("A line of a hypnogram is taken to last the usual 30 s.", stage_s=30)
