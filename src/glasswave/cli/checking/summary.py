"""The table and lines that `glasswave check` prints about a dataset."""

from glasswave.cli.terminal.display import print_table
from glasswave.report.text.numbers import counted
from glasswave.workflows.check import Amount, Survey


def _hours(seconds: float) -> str:
    return f"{seconds / 3600:.2f}" if seconds >= 360 else f"{seconds / 3600:.2g}"


def print_summary(survey: Survey) -> None:
    """Print a dataset's subjects, recordings, hours and windows by class, then its channels and rate."""
    windows = survey.windows
    whole = survey.amount()
    has_subjects = windows.grouped_by == "subject"

    def row(name: str, amount: Amount) -> list[str]:
        subjects = str(amount.groups) if has_subjects else "-"
        return [name, subjects, str(amount.recordings), _hours(amount.seconds), str(amount.windows)]

    people = f" of {counted(whole.groups, 'subject')}" if has_subjects else ", without subject ids"
    length = f"{survey.window_s:.4g} s ({windows.window_samples} samples)"
    recordings = counted(whole.recordings, "recording")
    print(f"{windows.source}: {whole.windows} windows of {length} from {recordings}{people}.\n")
    classes = [row(name, survey.amount(name)) for name in windows.classes]
    print_table([["class", "subjects", "recordings", "hours", "windows"], *classes, row("all classes", whole)])
    print(f"\n{counted(len(windows.channels), 'channel')}: {', '.join(windows.channels)}")
    file_rates = ", ".join(f"{rate:g}" for rate in windows.rates)
    resampled = f", resampled from {file_rates} Hz" if windows.rates not in ([], [windows.sfreq]) else ""
    print(f"Rate: {windows.sfreq:g} Hz{resampled}")
    if has_subjects:
        print(f"Subjects: {', '.join(sorted(set(windows.groups)))}")
