"""The names under which TensorBoard lists the jobs of a sweep."""

import re
import shutil
from pathlib import Path

import pytest

from glasswave import GlasswaveWarning
from glasswave.cli.hydra_support import train_job
from glasswave.cli.hydra_support.job_names import folder_name
from glasswave.runs.folder import FolderTaken
from glasswave.runs.named_curves import name_curves


def shown(sweep):
    """Each name, with the text that stands in for its curves."""
    return {path.parent.name: path.read_text() for path in Path(sweep).glob("tensorboard/*/events")}


@pytest.fixture
def untrained(monkeypatch):
    """Jobs only write their folder's name as their curves."""

    def sweep_job(composed, folder, hydra):
        (folder / "run.json").touch()
        (folder / "tensorboard").mkdir(exist_ok=True)
        (folder / "tensorboard/events").write_text(folder.name)
        return 0.5

    monkeypatch.setattr(train_job, "_sweep_job", sweep_job)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["model=gmdh,knn", "seed=1", "audit=choice(false)"], {"model=gmdh": "0", "model=knn": "1"}),
        (["seed=1,1", "hydra.sweep.subdir=a/job${hydra.job.num}"], {"seed=1": "job0", "seed=1~2": "job1"}),
        (["preprocess.bandpass=[0.5,40],null"], {"preprocess.bandpass=0.5_40": "0", "preprocess.bandpass=null": "1"}),
        (["seed=3"], {"job=0": "0"}),
        (
            ["experiment=ofdt_tasks", "data.task=AB-CD", "protocol.name=grouped"],
            {"features.log=false": "0", "features.log=true": "1"},
        ),
    ],
)
@pytest.mark.slow
def test_a_name_holds_the_overrides_that_vary(cli, untrained, words, expected):
    assert "tensorboard --logdir" in cli("train", "-m", "hydra.sweep.dir=sweep", *words).out
    assert shown("sweep") == expected


@pytest.mark.slow
def test_a_refused_job_does_not_rename_the_run_in_its_folder(cli, untrained, monkeypatch):
    cli("train", "-m", "hydra.sweep.dir=sweep", "seed=0,1")

    def refuse(*arguments):
        raise FolderTaken("It holds another run.")

    monkeypatch.setattr(train_job, "_sweep_job", refuse)
    cli("train", "-m", "hydra.sweep.dir=sweep", "seed=2,3", status=2)
    assert shown("sweep") == {"seed=0": "0", "seed=1": "1"}


@pytest.mark.parametrize("value", ["../../up", "C:\\a b\\c.", "'\"<>|?*[x]\0\n", "ЭЭГ脳" * 99, {"a/b": [".."]}, ""])
def test_a_name_is_safe_as_a_path(value):
    name = folder_name({f"data.key{number}": value for number in range(3)})
    assert re.fullmatch(r"data\.key0=[\w.,=+-]*", name)
    assert ".." not in name
    assert not name.endswith(".")
    assert len(name.encode()) <= 100


def test_long_paths_keep_their_end():
    assert folder_name({"data.path": "/long" * 30 + "/site_a"}).endswith("long_site_a")


@pytest.mark.parametrize("has_links", [True, False])
def test_names_are_unique_and_follow_their_jobs(tmp_path, monkeypatch, has_links):
    def refuse(*arguments, **options):
        raise OSError("A required privilege is not held by the client")

    if not has_links:
        monkeypatch.setattr(Path, "symlink_to", refuse)
    sweep = tmp_path / "sweep"
    for job, name in [("0", "task=ab"), ("1", "task=AB"), ("2", "task=c"), ("1", "task=AB"), ("2", "task=d")]:
        (sweep / job / "tensorboard").mkdir(parents=True, exist_ok=True)
        (sweep / job / "tensorboard/events").write_text(job)
        name_curves(sweep, sweep / job, name)
    shutil.move(sweep, tmp_path / "moved")
    assert shown(tmp_path / "moved") == {"task=ab": "0", "task=AB~2": "1", "task=d": "2"}
    assert (tmp_path / "moved/2/tensorboard/events").read_text() == "2"


def test_a_name_that_cannot_be_written_is_only_a_warning(tmp_path):
    (tmp_path / "tensorboard").touch()
    with pytest.warns(GlasswaveWarning, match="lacks the curves of job 0"):
        name_curves(tmp_path, tmp_path / "0", "seed=0")
