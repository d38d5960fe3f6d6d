"""Labels and held-out predictions along a recording. Sleep stages are drawn as a hypnogram."""

import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glasswave.data.windows import WindowSet
from glasswave.evaluation.events.background import changing_recordings
from glasswave.evaluation.events.scoring import stretches
from glasswave.report.plots.figures import INK, class_colour, styled, wrapped
from glasswave.report.text.numbers import percent

REM_COLOUR = "#c0392b"
# From the top of a hypnogram down. Bare digits are no evidence of sleep, and their meaning differs between datasets.
_STAGES = [
    r"w|a?wake(fulness)?|stage0",
    r"(stage)?(r|rem)",
    r"(stage)?(n|s|nrem)1|stage1",
    r"(stage)?(n|s|nrem)2|stage2|light|nrem|nonrem|a?sleep",
    r"(stage)?(n|s|nrem)3|stage34?|deep|sws",
    r"(stage)?(n|s|nrem)4|stage4",
]
_REM = 1


def _depth(name: str) -> int | None:
    # As in "Sleep stage W" of Sleep-EDF and "Stage 2 sleep|2" of the NSRR.
    text = re.sub(r"[\W_]", "", name.partition("|")[0].casefold())
    text = re.sub(r"^sleep(?=.)|(?<=..)sleep$", "", text)
    return next((depth for depth, stage in enumerate(_STAGES) if re.fullmatch(f"{stage}|stage({stage})", text)), None)


def hypnogram_order(classes: list[str]) -> list[int] | None:
    """The classes from top to bottom, if most are sleep stages. Others, such as movement, lie above wake."""
    depths = [_depth(name) for name in classes]
    known = [depth for depth in depths if depth is not None]
    # S1 and S2 alone are as likely to be stimuli.
    if len(set(known)) < 2 or 2 * len(known) <= len(classes) or min(known) > _REM:
        return None
    return sorted(range(len(classes)), key=lambda k: -1 if (depth := depths[k]) is None else depth)


def _panel(axes: Axes, start: np.ndarray, width: float, answers: np.ndarray, classes: list[str], unit: float) -> None:
    order = hypnogram_order(classes)
    levels = [*(order or range(len(classes))), *[-1] * bool((answers < 0).any())]
    if order:
        height = np.argsort(np.array(levels) % (len(classes) + 1))[answers].astype(float)
        # A stage's last window may be lost at its edge; only a longer gap breaks the line.
        apart = np.r_[np.diff(start) > 2 * width, True]
        ends = np.where(apart, start + width, np.roll(start, -1))
        times, heights = np.c_[start, ends, ends], np.c_[height, height, np.where(apart, np.nan, height)]
        axes.plot(times.ravel() / unit, heights.ravel(), color=INK, linewidth=0.7)
    for level, k in enumerate(levels):
        if order and (k < 0 or _depth(classes[k]) != _REM):
            continue
        bars = [(first / unit, (last - first) / unit) for first, last in stretches(start[answers == k], width)]
        colour, half = (REM_COLOUR, 0.15) if order else ("grey" if k < 0 else class_colour(k), 0.35)
        # The edge keeps a few seconds visible in a day.
        axes.broken_barh(bars, (level - half, 2 * half), color=colour, linewidth=0.5, zorder=3)
    axes.set_yticks(range(len(levels)), [wrapped([*classes, "no answer"][k], 24) for k in levels])
    axes.set_ylim(len(levels) - 0.5, -0.5)


@styled()
def _figure(windows: WindowSet, rows: np.ndarray, predicted: np.ndarray) -> Figure:
    start, width = windows.start_s[rows], windows.window_samples / windows.sfreq
    unit, name = (3600, "hours") if start[-1] > 7200 else (60, "minutes") if start[-1] > 180 else (1, "seconds")
    figure = Figure((8, 1.2 + 0.4 * len(windows.classes)), layout="constrained")
    panels = figure.subplots(2, sharex=True)
    for axes, title, answers in zip(panels, ("Labels", "Predictions"), (windows.labels[rows], predicted), strict=True):
        _panel(axes, start, width, answers, windows.classes, unit)
        axes.set_title(title, loc="left", fontsize=9)
    panels[1].set(xlabel=f"{name} from the start of the recording", xlim=(start[0] / unit, (start[-1] + width) / unit))
    return figure


def timeline_figures(windows: WindowSet, rows: np.ndarray, predicted: np.ndarray) -> list[tuple[str, Figure]]:
    """Captions and figures for the recordings with the median and the lowest accuracy. `predicted` goes with `rows`."""
    rows, first = np.unique(rows, return_index=True)
    predicted = predicted[first]
    right = predicted == windows.labels[rows]
    parts = sorted(changing_recordings(windows, rows), key=lambda part: right[part].mean())
    if not parts:
        return []
    kind = "Hypnogram" if hypnogram_order(windows.classes) else "Timeline"
    figures = []
    for rank, word in {len(parts) // 2: "median", 0: "lowest"}.items():
        part = parts[rank]
        place = f", the {word} of {len(parts)} recordings whose labels change" if len(parts) > 1 else ""
        caption = (
            f"{kind} of {windows.recordings[rows[part[0]]]}: {percent(right[part].mean())} of its test windows are "
            f"right{place}. Blank time was not scored."
        )
        figures.append((caption, _figure(windows, rows[part], predicted[part])))
    return figures
