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
NO_ANSWER = -1
# The names of the sleep stages, from the top of a hypnogram down. A stage's index here is its depth.
# Bare digits are no evidence of sleep, and their meaning differs between datasets.
_STAGE_PATTERNS = [
    r"w|a?wake(fulness)?|stage0",
    r"(stage)?(r|rem)",
    r"(stage)?(n|s|nrem)1|stage1",
    r"(stage)?(n|s|nrem)2|stage2|light|nrem|nonrem|a?sleep",
    r"(stage)?(n|s|nrem)3|stage34?|deep|sws",
    r"(stage)?(n|s|nrem)4|stage4",
]
_REM_DEPTH = 1


def timeline_figures(windows: WindowSet, rows: np.ndarray, predicted: np.ndarray) -> list[tuple[str, Figure]]:
    """Return a caption and a timeline for the recordings with the median and the lowest accuracy.

    Only recordings whose labels change are considered.

    Args:
        windows: All windows of the dataset.
        rows: The indices of the tested windows. Of a window that was tested several times, the first test is shown.
        predicted: The predicted class for each of `rows`, or -1 for no answer.
    """
    rows, first_tests = np.unique(rows, return_index=True)
    predicted = predicted[first_tests]
    correct = predicted == windows.labels[rows]
    # Each recording is the positions of its windows in `rows`. The least accurate comes first.
    recordings = sorted(changing_recordings(windows, rows), key=lambda positions: correct[positions].mean())
    if not recordings:
        return []
    shown = [(recordings[0], "lowest")]
    if len(recordings) > 1:
        shown.insert(0, (recordings[len(recordings) // 2], "median"))

    title = "Hypnogram" if hypnogram_order(windows.classes) else "Timeline"
    figures = []
    for positions, rank in shown:
        name = windows.recordings[rows[positions[0]]]
        caption = f"{title} of {name}: {percent(correct[positions].mean())} of its test windows are right"
        if len(recordings) > 1:
            caption += f", the {rank} of {len(recordings)} recordings whose labels change"
        caption += ". Blank time was not scored."
        figures.append((caption, _recording_figure(windows, rows[positions], predicted[positions])))
    return figures


def hypnogram_order(classes: list[str]) -> list[int] | None:
    """Return the indices of the classes from the top of a hypnogram down, or None unless most are sleep stages.

    Other classes, such as movement, lie above wake.
    """
    depths = [_stage_depth(name) for name in classes]
    stage_depths = [depth for depth in depths if depth is not None]
    mostly_stages = 2 * len(stage_depths) > len(classes)
    if len(set(stage_depths)) < 2 or not mostly_stages:
        return None
    # Without wake or REM, names such as S1 and S2 are as likely to be stimuli.
    if min(stage_depths) > _REM_DEPTH:
        return None
    heights = [-1 if depth is None else depth for depth in depths]
    return sorted(range(len(classes)), key=lambda label: heights[label])


def _stage_depth(class_name: str) -> int | None:
    """Return the depth of the sleep stage that a class's name stands for, or None if it is no stage."""
    # Names may look like "Sleep stage W" (Sleep-EDF) or "Stage 2 sleep|2" (the NSRR).
    text = class_name.partition("|")[0].casefold()
    text = re.sub(r"[\W_]", "", text)
    text = re.sub(r"^sleep(?=.)|(?<=..)sleep$", "", text)
    for depth, pattern in enumerate(_STAGE_PATTERNS):
        if re.fullmatch(f"{pattern}|stage({pattern})", text):
            return depth
    return None


def _time_unit(last_start_s: float) -> tuple[int, str]:
    """Return the length in seconds and the name of the unit that suits a recording's time axis."""
    if last_start_s > 7200:
        return 3600, "hours"
    if last_start_s > 180:
        return 60, "minutes"
    return 1, "seconds"


@styled()
def _recording_figure(windows: WindowSet, rows: np.ndarray, predicted: np.ndarray) -> Figure:
    """Draw one recording's labels above its predictions. `rows` are its windows, in the order of time."""
    start_s = windows.start_s[rows]
    window_s = windows.window_samples / windows.sfreq
    unit_s, unit_name = _time_unit(start_s[-1])
    figure = Figure((8, 1.2 + 0.4 * len(windows.classes)), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    for axes, title, answers in [(top, "Labels", windows.labels[rows]), (bottom, "Predictions", predicted)]:
        _draw_panel(axes, start_s, window_s, answers, windows.classes, unit_s)
        axes.set_title(title, loc="left", fontsize=9)
    limits = (start_s[0] / unit_s, (start_s[-1] + window_s) / unit_s)
    bottom.set(xlabel=f"{unit_name} from the start of the recording", xlim=limits)
    return figure


def _draw_panel(
    axes: Axes, start_s: np.ndarray, window_s: float, answers: np.ndarray, classes: list[str], unit_s: float
) -> None:
    """Draw each window's class along time: as a hypnogram for sleep stages, and else as a row of bars for each class.

    Args:
        axes: The panel.
        start_s: The start of each window, ascending.
        window_s: The length of a window.
        answers: The class of each window, or -1 for no answer.
        classes: The names of the classes.
        unit_s: The seconds in one unit of the time axis.
    """
    stage_order = hypnogram_order(classes)
    top_down = list(stage_order or range(len(classes)))
    if (answers < 0).any():
        top_down.append(NO_ANSWER)

    def draw_bars(label: int, colour: object, height: float) -> None:
        spans = stretches(start_s[answers == label], window_s)
        bars = [(first / unit_s, (last - first) / unit_s) for first, last in spans]
        level = top_down.index(label)
        # The edge keeps a few seconds visible in a day.
        axes.broken_barh(bars, (level - height / 2, height), color=colour, linewidth=0.5, zorder=3)

    if stage_order:
        levels = np.empty(len(answers))
        for level, label in enumerate(top_down):
            levels[answers == label] = level
        _draw_hypnogram_line(axes, start_s, window_s, levels, unit_s)
        for label in stage_order:
            if _stage_depth(classes[label]) == _REM_DEPTH:
                draw_bars(label, REM_COLOUR, 0.3)
    else:
        for label in top_down:
            draw_bars(label, "grey" if label == NO_ANSWER else class_colour(label), 0.7)

    names = ["no answer" if label == NO_ANSWER else classes[label] for label in top_down]
    axes.set_yticks(range(len(names)), [wrapped(name, 24) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)


def _draw_hypnogram_line(axes: Axes, start_s: np.ndarray, window_s: float, levels: np.ndarray, unit_s: float) -> None:
    """Draw a line that steps through each window's level, and breaks where windows are missing."""
    # A stage's last window may be lost at its edge; only a longer gap breaks the line.
    gap_follows = np.r_[np.diff(start_s) > 2 * window_s, True]
    next_start_s = np.roll(start_s, -1)
    end_s = np.where(gap_follows, start_s + window_s, next_start_s)
    # Each window has three points: its start, its end, and one that is NaN where the line breaks.
    times = np.column_stack([start_s, end_s, end_s])
    heights = np.column_stack([levels, levels, np.where(gap_follows, np.nan, levels)])
    axes.plot(times.ravel() / unit_s, heights.ravel(), color=INK, linewidth=0.7)
