"""The National Sleep Research Resource's XML, in its own form and in that of Compumedics Profusion."""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from glasswave.errors import GlasswaveError, warn
from glasswave.io.labels.clocks import clock_times, is_known, shortest_difference, time_of_day
from glasswave.io.labels.request import UNSCORED, Detail, Request, event_between, parse_seconds
from glasswave.io.recording import Annotation

# Profusion's codes under NSRR's names, so that both forms give the same classes.
STAGES = {
    "0": "Wake|0",
    "1": "Stage 1 sleep|1",
    "2": "Stage 2 sleep|2",
    "3": "Stage 3 sleep|3",
    "4": "Stage 4 sleep|4",
    "5": "REM sleep|5",
    "6": "Movement|6",
}


def recognises(head: str) -> bool:
    """Return whether a file's first lines have the root element of either form."""
    return bool(re.search(r"<(PSGAnnotation|CMPStudyConfig)\b", head))


def _root(path: Path) -> Element:
    """Parse the XML, and return its root with the namespaces taken off all tags."""
    try:
        root: Element = ElementTree.fromstring(path.read_bytes().lstrip(b" \t\r\n"))
    except DefusedXmlException:
        raise GlasswaveError(f"{path} declares XML entities, which are not read. Remove its DOCTYPE.") from None
    except (ParseError, LookupError, ValueError) as error:
        raise GlasswaveError(f"{path} is no well-formed XML: {error}. Fetch or export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _text(element: Element, *tags: str) -> str:
    """Return the text of the first of these children that has any."""
    for tag in tags:
        if text := element.findtext(tag, "").strip():
            return text
    return ""


def _listed_stages(path: Path, root: Element) -> list[Annotation]:
    """Return the stages of Profusion's form, which lists a code for each epoch."""
    codes = [(stage.text or "").strip() for stage in root.iterfind("SleepStages/SleepStage")]
    if not codes:
        return []
    length = parse_seconds(str(path), "EpochLength", _text(root, "EpochLength"))
    if length <= 0:
        raise GlasswaveError(f"{path}: the EpochLength is {length:g}. Give the seconds that a stage lasts.")
    return [Annotation(number * length, length, STAGES.get(code, UNSCORED)) for number, code in enumerate(codes)]


def _shift(path: Path, clock: str, request: Request) -> float:
    """Return the second of the recording at which the scoring starts. `clock` is a made-up date and a time of day."""
    times = clock_times(clock.rpartition(" ")[2])
    if not times or request.start is None or not is_known(request.start):
        return 0.0
    scoring_start = times[0]
    recording_start = time_of_day(request.start)
    shift = shortest_difference(scoring_start - recording_start)
    if abs(shift) < 1:
        return 0.0
    # Midnight on the dot is a time that was blanked.
    is_usable = abs(shift) < request.length_s and scoring_start != 0 and recording_start != 0
    outcome = "The labels were moved to match" if is_usable else "Both are taken to start together"
    warn(f"{path} starts {shift:+g} s from {request.recording.name} by the clock. {outcome}.")
    return shift if is_usable else 0.0


def read(path: Path, request: Request) -> list[Annotation]:
    """Return the stages and scored events. Beside stages, events such as arousals and apnoeas are `Detail`s."""
    root = _root(path)
    stages = _listed_stages(path, root)
    events = []
    shift = 0.0
    for number, event in enumerate(root.iterfind("ScoredEvents/ScoredEvent"), 1):
        place = f"{path}, event {number}"
        name = _text(event, "EventConcept", "Name")
        if name.lower() == "recording start time":
            shift = _shift(path, _text(event, "ClockTime"), request)
            continue
        start = parse_seconds(place, "Start", _text(event, "Start"))
        duration = parse_seconds(place, "Duration", _text(event, "Duration"))
        mark = event_between(place, start, start + duration, name)
        if _text(event, "EventType").lower().startswith("stages") or name in STAGES.values():
            stages.append(mark._replace(description=UNSCORED) if name.lower().startswith("unscored") else mark)
        else:
            events.append(mark)
    if not stages and not events:
        raise GlasswaveError(f"{path} has no stages and no scored events. Export the scoring again, or remove it.")
    if stages:
        scored_until = max(stage.onset + stage.duration for stage in stages)
        stages.append(Annotation(scored_until, math.inf, UNSCORED))
        events = [Detail(*event) for event in events]
    return [mark._replace(onset=mark.onset + shift) for mark in (*stages, *events)]
