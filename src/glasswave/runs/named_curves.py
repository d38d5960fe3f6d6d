"""A sweep's `tensorboard` folder, which shows each job's curves under a name that says what was tried.

TensorBoard names a run after its folder, and the jobs keep their numbered ones. So each name is a symbolic link to a
job's own `tensorboard` folder or, where the system allows no links, a copy of it.
"""

import os
import shutil
import unicodedata
from pathlib import Path

from filelock import FileLock

from glasswave.errors import GlasswaveError, warn
from glasswave.runs.format import FORMAT_VERSION, read_json
from glasswave.system.atomic import write_json

# Gives the name of each job's folder.
INDEX = "names.json"


def name_curves(sweep: Path, job: Path, name: str) -> None:
    """Show the curves of the run in `job` as `sweep/tensorboard/name`, in place of any name that it had before.

    If another job has that name, a number is added. A failure is only a warning, as the run itself lacks nothing.
    """
    sweep = sweep.resolve()
    job = job.resolve()
    board = sweep / "tensorboard"
    if job in (sweep, board):
        return  # The user's own hydra.sweep.subdir has taken the place.
    try:
        board.mkdir(exist_ok=True)
        (job / "tensorboard").mkdir(exist_ok=True)
        with FileLock(board / ".lock"):
            _replace_entry(board, job, name)
    except (OSError, NotImplementedError, GlasswaveError) as error:
        warn(f"{board} lacks the curves of job {job.name}: {error}")


def _replace_entry(board: Path, job: Path, name: str) -> None:
    """Remove the job's earlier entry from `board`, and make the new one."""
    names = read_json(board / INDEX).get("names", {}) if (board / INDEX).is_file() else {}
    job_key = Path(os.path.relpath(job, board.parent)).as_posix()
    taken = set()
    for entry in list(board.iterdir()):
        if entry.name != names.get(job_key):
            taken.add(_as_compared(entry.name))
        elif entry.is_symlink():
            entry.unlink()
        else:
            shutil.rmtree(entry)

    unique_name = name
    repeats = 1
    while _as_compared(unique_name) in taken:
        repeats += 1
        unique_name = f"{name}~{repeats}"
    # Another job's entry of this name may have been deleted by hand.
    names = {key: other for key, other in names.items() if other != unique_name} | {job_key: unique_name}
    write_json(board / INDEX, {"format_version": FORMAT_VERSION, "names": names})
    curves = job / "tensorboard"
    try:
        # Relative, so that the sweep can be moved.
        (board / unique_name).symlink_to(os.path.relpath(curves, board), target_is_directory=True)
    except OSError:
        shutil.copytree(curves, board / unique_name)


def _as_compared(name: str) -> str:
    """Return the form in which the file systems of Windows and macOS compare names."""
    return unicodedata.normalize("NFD", name).casefold()
