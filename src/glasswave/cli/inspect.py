"""`glasswave inspect`: what is read from a recording, and what is not."""

from argparse import Namespace
from collections import Counter
from itertools import pairwise

import numpy as np

from glasswave.cli.terminal.display import print_table
from glasswave.errors import listing
from glasswave.io.recording import Annotation
from glasswave.io.stream import NoSignal, Stream
from glasswave.report.text.numbers import figure

CHUNK_SAMPLES = 2**22
LISTED_ANNOTATIONS = 30


def _channel_rows(stream: Stream) -> list[list[str]]:
    """Return a table with each channel's unit, range and faults. It reads the whole recording."""
    count = len(stream.channels)
    lowest = np.full(count, np.inf)
    highest = np.full(count, -np.inf)
    missing = np.zeros(count, dtype=int)
    step = CHUNK_SAMPLES // count
    for start in range(0, stream.samples, step):
        data = stream.read(start, min(stream.samples, start + step))
        lowest = np.fmin(lowest, np.fmin.reduce(data, 1))
        highest = np.fmax(highest, np.fmax.reduce(data, 1))
        missing += (~np.isfinite(data)).sum(1)
    rows = [["channel", "unit in the file", "range in µV", ""]]
    for index, low, high, lacking in zip(stream.indices, lowest, highest, missing, strict=True):
        channel = stream.available[index]
        without_unit = "none; as given" if stream.given_scale else "none; µV assumed"
        unit = channel.unit if channel.scale else without_unit
        remarks = ["flat"] if low == high else []
        if lacking:
            remarks.append(f"{lacking} samples missing")
        rows.append([channel.name, unit, f"{figure(low, 4)} to {figure(high, 4)}", ", ".join(remarks)])
    return rows


def _print_annotations(annotations: list[Annotation]) -> None:
    """Print the commonest annotations, with their counts and total durations."""
    print(f"\n{len(annotations)} annotations")
    counts = Counter(a.description for a in annotations)
    seconds = dict[str, float]()
    for annotation in annotations:
        seconds[annotation.description] = seconds.get(annotation.description, 0) + annotation.duration
    rows = [[text, str(count), f"{seconds[text]:g}"] for text, count in counts.most_common(LISTED_ANNOTATIONS)]
    if rows:
        print_table([["text", "count", "seconds"], *rows])
    if len(counts) > len(rows):
        print(f"... and {len(counts) - len(rows)} other texts")


def run(arguments: Namespace) -> int:
    """Print what is read from a recording, and what is left out."""
    try:
        stream = Stream(arguments.file, arguments.sfreq, arguments.unit).choose()
    except NoSignal as error:
        _print_annotations(error.annotations)
        raise
    rate = stream.sfreq
    print(f"{stream.path}: {stream.contents.format}")
    print(f"{rate:g} Hz, {stream.samples} samples ({stream.samples / rate:g} s), {len(stream.channels)} channels")
    if len(stream.stretches) > 1:
        ends = [(a.onset + (a.stop - a.start) / rate, b.onset) for a, b in pairwise(stream.stretches)]
        print(f"{len(ends)} gaps or joins: {listing(f'{stop:.2f}–{resume:.2f} s' for stop, resume in ends)}")
    print()
    print_table(_channel_rows(stream))
    if stream.left_out:
        print()
        print_table([["left out", "why"], *map(list, stream.left_out.items())])
    _print_annotations(stream.annotations)
    return 0
