"""The table and lines that `glasswave check` prints about a dataset."""

from glasswave.cli.terminal.display import print_table
from glasswave.workflows.check import Amount, Survey


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _hours(seconds: float) -> str:
    return f"{seconds / 3600:.2f}" if seconds >= 360 else f"{seconds / 3600:.2g}"


def print_summary(survey: Survey) -> None:
    windows, whole = survey.windows, survey.amount()
    has_subjects = windows.grouped_by == "subject"

    def row(name: str, amount: Amount) -> list[str]:
        subjects = str(amount.groups) if has_subjects else "-"
        return [name, subjects, str(amount.recordings), _hours(amount.seconds), str(amount.windows)]

    people = f" of {_count(whole.groups, 'subject')}" if has_subjects else ", without subject ids"
    length = f"{survey.window_s:.4g} s ({windows.window_samples} samples)"
    print(
        f"{windows.source}: {whole.windows} windows of {length} from {_count(whole.recordings, 'recording')}{people}.\n"
    )
    classes = [row(name, survey.amount(name)) for name in windows.classes]
    print_table([["class", "subjects", "recordings", "hours", "windows"], *classes, row("all classes", whole)])
    print(f"\n{_count(len(windows.channels), 'channel')}: {', '.join(windows.channels)}")
    own = ", ".join(f"{rate:g}" for rate in windows.rates)
    resampled = f", resampled from {own} Hz" if windows.rates not in ([], [windows.sfreq]) else ""
    print(f"Rate: {windows.sfreq:g} Hz{resampled}")
    if has_subjects:
        print(f"Subjects: {', '.join(sorted(set(windows.groups)))}")
