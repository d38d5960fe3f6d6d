"""Choosing devices, on machines whose GPUs are simulated."""

import json
import warnings

import pytest
import torch
from support.making import QUICK, noise, write_edf

from glasswave import GlasswaveError, GlasswaveWarning, load_run
from glasswave.config import composed
from glasswave.tensors import devices
from glasswave.training.recipe import Recipe

CPU = torch.device("cpu")


@pytest.fixture
def machine(monkeypatch):
    """Shows torch some GPUs, of which the `broken` ones fail at their first kernel."""
    real = torch.ones

    def forget():
        for cached in (devices._cuda_devices, devices._fault, devices._note_once):
            cached.cache_clear()

    def build(gpus=0, broken=(), mps=False):
        def ones(*size, device=None, **options):
            if device is not None and torch.device(device).type == "cuda" and device.index in broken:
                raise RuntimeError("CUDA error: no kernel image is available\nCompile with TORCH_USE_CUDA_DSA")
            return real(*size, **options)

        forget()
        monkeypatch.setattr(torch, "ones", ones)
        monkeypatch.setattr(torch.cuda, "is_available", lambda: gpus > 0)
        monkeypatch.setattr(torch.cuda, "device_count", lambda: gpus)
        monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)

    yield build
    forget()


def settings(**options):
    return Recipe.from_config(
        composed("scorecard", None, {f"trainer.{k}": v for k, v in options.items()}) | {"seed": 0}
    ).trainer


@pytest.mark.parametrize(
    ("asked", "indices"), [(1, [0]), (2, [0, 1]), ([2, 0], [2, 0]), ("auto", [0, 1, 2]), (-1, [0, 1, 2])]
)
def test_turns_go_round_the_devices(machine, asked, indices):
    machine(3)
    chosen = settings(devices=asked)
    assert chosen.all_devices() == [torch.device("cuda", index) for index in indices]
    assert [chosen.on(turn).device().index for turn in range(6)] == (indices * 6)[:6]


@pytest.mark.parametrize("asked", [0, -2, [], [-1], "two", 4, [3]])
def test_devices_that_cannot_be_are_refused(machine, asked):
    machine(3)
    with pytest.raises(GlasswaveError, match=r"trainer\.devices"):
        settings(devices=asked).device()


def test_the_cpu_is_one_device(machine):
    machine(0)
    assert settings(devices=[1, 3]).all_devices() == [CPU]
    machine(2)
    assert settings(devices=2, accelerator="cpu").on(1).device() == CPU


def test_auto_falls_back_with_one_note(machine):
    machine(2, broken=[0])
    with pytest.warns(GlasswaveWarning, match=r"cuda:0 is visible but unusable \(CUDA error: no kernel") as notes:
        assert [settings().device(), settings().on(1).device(), devices.named_device("auto")] == [CPU] * 3
    assert len(notes) == 1
    with pytest.warns(GlasswaveWarning, match="Computing on cuda:1"):
        assert settings(devices="auto").all_devices() == [torch.device("cuda", 1)]
    with pytest.raises(GlasswaveError, match=r"accelerator=cuda, but cuda:0 is visible but unusable"):
        settings(accelerator="cuda").device()


@pytest.mark.parametrize("raises", [False, True])
def test_a_driver_that_does_not_start_is_told(machine, monkeypatch, raises):
    def available():
        if raises:
            raise RuntimeError("The driver is too old.")
        warnings.warn("The driver is too old.", stacklevel=1)
        return False

    machine()
    monkeypatch.setattr(torch.cuda, "is_available", available)
    with pytest.warns(GlasswaveWarning, match="driver is too old"):
        assert devices.choose_devices() == [CPU]
    with pytest.raises(GlasswaveError, match=r"no CUDA device \(The driver is too old\)"):
        devices.named_device("cuda")


def test_mps_extracts_and_the_cpu_fits(machine):
    machine(mps=True)
    assert settings().all_devices() == [CPU]
    for chosen in (settings(accelerator="mps"), settings(accelerator="gpu").on(3)):
        assert (chosen.all_devices()[0].type, chosen.device()) == ("mps", CPU)


def test_devices_by_name(machine):
    machine(2)
    names = ["auto", "cpu", "cuda", "cuda:1", torch.device("cuda", 1)]
    assert [str(devices.named_device(name)) for name in names] == ["cuda:0", "cpu", "cuda:0", "cuda:1", "cuda:1"]
    for name, reason in {"cuda:2": "cuda:0, cuda:1", "tpu": "auto, cpu", "cpu:1": "auto", "mps": "no MPS"}.items():
        with pytest.raises(GlasswaveError, match=reason):
            devices.named_device(name)


@pytest.mark.parametrize("words", [["predict", "a.edf"], ["explain"], ["explain", "a.edf"], ["evaluate", "--out", "o"]])
def test_commands_refuse_a_device_that_is_not_there(machine, cli, stored_run, words):
    machine()
    result = cli(words[0], stored_run("scorecard"), *words[1:], "--device", "cuda", status=2)
    assert result.err == "error: The device is cuda, but torch finds no CUDA device. Use auto.\n"


def test_predict_falls_back_to_the_same_answer(machine, cli, stored_run, tmp_path):
    run = stored_run("scorecard")
    stored = json.loads((run / "model.json").read_text(encoding="utf-8"))
    file = write_edf(tmp_path / "a.edf", noise(len(stored["channels"]), 2560), 128, stored["channels"])
    machine(1, broken=[0])
    expected, fallen = cli("predict", run, file, "--device", "cpu"), cli("predict", run, file)
    assert fallen.out == expected.out
    assert (expected.err.count("unusable"), fallen.err.count("unusable")) == (0, 1)


def test_load_run_moves_the_network(machine, stored_run, monkeypatch):
    machine(2)
    moves = []
    monkeypatch.setattr("glasswave.runs.store.Network.to", lambda self, device: moves.append(str(device)) or self)
    run = stored_run("mlp")
    load_run(run), load_run(run, device="cuda:1"), load_run(run, device="cpu")
    assert moves == ["cuda:0", "cuda:1", "cpu"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "sweep",
    [
        ["seed=0,1,2"],
        ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=3", "hydra.sweeper.n_jobs=2", "trainer.lr=interval(0.01,0.1)"],
    ],
)
def test_sweep_jobs_take_the_devices_in_turn(machine, cli, monkeypatch, sweep):
    if "hydra/sweeper=optuna" in sweep:
        pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    used = []

    def run_job(job, *rest, **named):
        used.append(job.recipe.trainer.all_devices())
        raise GlasswaveError("There is no GPU to go on with.")

    machine(3)
    monkeypatch.setattr("glasswave.workflows.train.run_job", run_job)
    cli("train", "-m", *QUICK, "trainer.devices=[2,1]", *sweep, status=1)
    assert used == [[torch.device("cuda", index)] for index in (2, 1, 2)]
