"""Every file in conf/experiment trains, on a little simulated EEG. A new file there joins by itself."""

import numpy as np
import pytest
import torch
from hydra import compose, initialize_config_dir
from hydra.core.override_parser.overrides_parser import OverridesParser
from rich.progress import Progress
from support.making import config_of, write_edf

from glasswave.config import CONF, choices
from glasswave.data.loading import load_windows
from glasswave.data.sources import bonn
from glasswave.evaluation.splits import Protocol
from glasswave.options import call_checked
from glasswave.runs.store import load_model
from glasswave.training.recipe import Recipe
from glasswave.workflows.job import Job
from glasswave.workflows.train import run_job

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")]
CHANNELS = ["C3", "C4"]


def signal(rng, level, channels, samples, sfreq):
    """Each level is louder than the last in every band, and has a rhythm of its own."""
    rhythm = np.sin(2 * np.pi * (10, 2.5, 6, 15, 21)[level] * np.arange(samples) / sfreq)
    return 3**level * (rng.normal(0, 3, (channels, samples)) + 6 * rhythm)


def write_data(folder, seed):
    """Four segments of each of Bonn's sets, and three subjects with two recordings of each of two classes."""
    rng, rows = np.random.default_rng(seed), ["path,label,subject"]
    for level, letter in enumerate(bonn.FILE_LETTER.values()):
        for number in range(4):
            np.savetxt(folder / f"{letter}{number:03}.txt", signal(rng, level, 1, bonn.SAMPLES, bonn.SFREQ)[0], "%d")
    for subject, level, number in np.ndindex(3, 2, 2):
        path = write_edf(folder / f"{subject}{level}{number}.edf", signal(rng, level, 2, 1024, 128), 128, CHANNELS)
        rows.append(f"{path.name},{'ab'[level]},s{subject}")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return {"bonn": folder, "manifest": folder / "manifest.csv"}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """The data to train on, and other data of the same kind."""
    return [write_data(tmp_path_factory.mktemp("simulated"), seed) for seed in range(2)]


def swept(experiment):
    """The experiment's data source, and as few jobs of its sweep as hold every value. The first has the first ones."""
    with initialize_config_dir(str(CONF), version_base="1.3"):
        config = compose("config", [f"experiment={experiment}"], return_hydra_config=True)
    sweeps = [f"{key}={values}" for key, values in (config.hydra.sweeper.params or {}).items()]
    axes = [
        [f"{axis.get_key_element()}={value}" for value in axis.sweep_string_iterator()]
        if axis.is_sweep_override()
        else [axis.input_line]
        for axis in OverridesParser.create().parse_overrides(sweeps)
    ]
    jobs = range(max(map(len, axes), default=1))
    return config.data.name, [[axis[job % len(axis)] for axis in axes] for job in jobs]


@pytest.mark.parametrize("experiment", choices("experiment"))
def test_an_experiment_finds_planted_classes(experiment, data, tmp_path):
    source, jobs = swept(experiment)
    words = f"experiment={experiment}", f"data.path={data[0][source]}", "protocol.folds=2", "audit=false"
    config, *others = (config_of(*words, *job) for job in jobs)
    metrics = run_job(Job.from_config(config), tmp_path / "run", Progress(disable=True))
    assert metrics["window"]["balanced_accuracy"] > 0.85
    assert all(fold["epochs"] <= config["trainer"]["max_epochs"] for fold in metrics["folds"])

    unseen = load_windows(config | {"data": config["data"] | {"path": str(data[1][source])}})
    network = load_model(tmp_path / "run").network
    decisions = network.decide(network.values(torch.from_numpy(unseen.x)))
    right = decisions.predicted == unseen.labels
    if config["model"].get("decision") == "column_sum":
        # Coufal's tie-break gives one class every window that no rule decides, so the other may only be compatible.
        assert right.mean() > 0.85
        right = decisions.admissible[np.arange(len(right)), unseen.labels]
    assert min(right[unseen.labels == label].mean() for label in range(len(unseen.classes))) > 0.8

    # The sweep's other values are not trained, but each must be accepted.
    for other in others:
        call_checked(Protocol, "protocol", other["protocol"])
        Recipe.from_config(other).network(unseen)
