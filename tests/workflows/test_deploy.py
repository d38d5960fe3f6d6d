import json
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import torch
from support.making import MODELS, noise, write_csv
from support.places import ROOT, STORED
from support.processes import extra_memory_mb

from glasswave import GlasswaveError
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windowing import Windower
from glasswave.runs.continuous import Continuous
from glasswave.runs.export import export
from glasswave.runs.scripted_windower import ScriptedWindower, mirrored_positions
from glasswave.runs.store import load_model
from glasswave.runs.traced_continuous import _Block
from glasswave.workflows.deploy import _stream, export_continuous

NAMES = ["F3", "F4", "C3", "C4", "O1", "O2"]
TORCH_ALONE = """
import sys
sys.modules.update(glasswave=None, torchaudio=None, scipy=None)
import torch
model, signal = torch.jit.load("continuous.pt"), torch.load("signal.pt")
torch.save([model(signal), model(signal.float()), model(signal)], "answers.pt")
"""


def damaged(sfreq, seconds=21.3, offset=3e4):
    """Simulated signal with offsets, three gaps, a fill code and a flat stretch."""
    signal = noise(6, round(seconds * sfreq)) + offset * np.arange(-2, 4)[:, None]
    signal[2, :3] = signal[0, round(6.5 * sfreq) : round(7.5 * sfreq)] = signal[3, -2:] = np.nan
    signal[1, round(11 * sfreq)] = 1e9
    signal[:, round(13.9 * sfreq) : round(16.1 * sfreq)] = signal[:, round(13.9 * sfreq), None]
    return signal


def edited(path, **changes):
    stored = json.loads(path.read_text(encoding="utf-8"))
    path.write_text(json.dumps(stored | {key: stored[key] | value for key, value in changes.items()}), encoding="utf-8")


def metadata_of(path):
    extra = {"metadata.json": ""}
    torch.jit.load(path, _extra_files=extra)
    return json.loads(extra["metadata.json"])


@pytest.mark.parametrize(
    ("sfreq", "steps"),
    [
        (128, {}),
        (128, {"reference": "C3"}),
        (128, {"bandpass": (0.05, None)}),  # The filter is longer than the signal.
        (256, {"reference": "average", "notch": 50}),
        (256, {"steep": True, "ceiling_hz": 45, "bandpass": (1, 40)}),
        (173.61, {"steep": True, "reference": ["O1", "O2"]}),
        (100, {"notch": [25, 50]}),
        (64, {"steep": True}),
        (250, {"reference": "bipolar", "bandpass": (None, 30)}),
    ],
)
def test_the_scripted_windows_are_those_that_predict_cuts(sfreq, steps):
    stream, signal = _stream(damaged(sfreq), NAMES, sfreq), torch.from_numpy(damaged(sfreq))
    steps = Preprocessing(resample=128, **steps).resolve(NAMES[::-1], sfreq)
    windower = Windower(stream, steps, 250)
    scripted = torch.jit.script(ScriptedWindower(windower))
    assert ScriptedWindower(windower).count(signal.shape[1]) == windower.count() == 10
    for done, count in [(0, 10), (0, 3), (3, 4), (7, 3)]:
        block = windower.block(stream.stretches[0], done * 250, count)
        windows, sound = scripted(signal, done, count)
        assert sound.tolist() == (~block.missing.any(1) & ~block.flat[:, steps.kept()].any(1)).tolist()
        np.testing.assert_allclose(windows[sound], block.x[sound.numpy()], atol=2e-3, rtol=3e-7)


@pytest.mark.parametrize("seed", range(12))
def test_both_exported_windowers_cut_as_predict_does_whatever_the_settings(seed):
    rng = np.random.default_rng(seed)
    sfreq, samples = rng.choice([100, 128, 160, 173.61, 256]), int(rng.integers(100, 300))
    steps = Preprocessing(
        resample=128,
        bandpass=[None, (4, 30), (None, 20)][rng.integers(3)],
        reference=[None, "average", "C3", "bipolar"][rng.integers(4)],
        steep=bool(rng.integers(2)),
    ).resolve(NAMES, sfreq)
    signal = damaged(sfreq, offset=100)
    windower = Windower(_stream(signal, NAMES, sfreq), steps, samples)
    count = int(rng.integers(1, 5))
    done = int(rng.integers(windower.count() - count + 1))
    block = windower.block(windower.stream.stretches[0], done * samples, count)
    sound = ~block.missing.any(1) & ~block.flat[:, steps.kept()].any(1)
    # With the windows themselves as its answer, the module shows what it cut.
    model = SimpleNamespace(network=torch.nn.Flatten(), classes=[])
    continuous = Continuous(model, windower, count)
    scripted, scripted_sound = continuous.windower(torch.from_numpy(signal), done, count)
    assert scripted_sound.tolist() == sound.tolist()
    np.testing.assert_allclose(scripted[scripted_sound], block.x[sound], atol=2e-3)

    traced = _Block(continuous)
    start = done * samples // windower.up * windower.down - continuous.windower.margin
    positions = mirrored_positions(start + torch.arange(traced.raw_samples), torch.tensor(signal.shape[1]))
    flat = traced(torch.from_numpy(signal)[:, positions], torch.tensor(done * samples))
    assert flat.isnan().all(1).tolist() == (~sound).tolist()
    np.testing.assert_allclose(flat[sound].view(-1, *block.x.shape[1:]), block.x[sound], atol=2e-3)


@pytest.mark.slow
def test_with_torch_alone_it_answers_as_predict_does_on_a_file(cli, stored_run, tmp_path):
    run, signal = stored_run("mlp"), damaged(200).astype(np.float32).astype(float)
    edited(run / "model.json", preprocessing={"bandpass": [1, 40], "reference": "average", "resample": 128})
    edited(run / "metrics.json", data={"rates": [200]})
    assert "at 200 Hz" in cli("export", run, "--continuous", "--out", "continuous.pt").out
    metadata = metadata_of("continuous.pt")
    assert (metadata["sfreq"], metadata["channels"], metadata["window_s"]) == (200, NAMES, 2)
    cli("predict", run, write_csv(tmp_path / "a.csv", signal, 200, NAMES), "--out", "predicted.csv")
    expected = pd.read_csv("predicted.csv")[[f"p_{name}" for name in metadata["classes"]]].to_numpy()
    assert np.flatnonzero(np.isnan(expected[:, 0])).tolist() == [0, 3, 5, 7]
    torch.save(torch.from_numpy(signal), "signal.pt")
    subprocess.run([sys.executable, "-c", TORCH_ALONE], check=True)
    for answer in torch.load("answers.pt"):
        np.testing.assert_allclose(answer, expected, atol=2e-4)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    path, model = tmp_path_factory.mktemp("export") / "continuous.pt", load_model(STORED / "1" / "gmdh")
    export_continuous(replace(model, preprocessing=replace(model.preprocessing, bandpass=(1, 40))), path, 256)
    return path


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (torch.zeros(5, 999), r"takes \(6 channels, samples\) in µV at 256 Hz.*not \[5, 999\]"),
        (torch.zeros(1, 6, 999), "without a batch axis"),
        (torch.zeros(6, 999, dtype=torch.int16), "float32 or float64"),
        (torch.zeros(6, 511), "has 511 samples, and one window needs 512"),
    ],
)
def test_wrong_input_is_named(exported, signal, message):
    with pytest.raises(torch.jit.Error, match=f"ValueError: .*{message}"):
        torch.jit.load(exported)(signal)


def test_the_shortest_stretch_gives_one_row_and_is_left_as_it_was(exported):
    signal, module = torch.from_numpy(noise(6, 512)), torch.jit.load(exported)
    assert module(signal).sum(1).tolist() == pytest.approx([1])
    signal[0] = torch.nan
    assert module(signal).isnan().tolist() == [[True] * 3]
    assert signal[0].isnan().all()


@pytest.mark.slow
def test_a_night_needs_little_memory_beside_itself(exported):
    start = f"import torch; model, night = torch.jit.load({str(exported)!r}), torch.randn(6, 8 * 3600 * 256)"
    assert extra_memory_mb(start, "assert model(night).shape == (14400, 3)") < 300


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_every_model_agrees_with_predict(name, tmp_path):
    assert export_continuous(load_model(STORED / "1" / name), tmp_path / "a.pt", 128)[1] < 1e-4


@pytest.mark.slow
def test_the_continuous_pt2_answers_as_predict_does_at_any_length(cli, stored_run, tmp_path, monkeypatch):
    for name in ("script", "save", "load"):
        monkeypatch.delattr(torch.jit, name)
    # Blocks of three windows, which at this rate start between two raw samples.
    monkeypatch.setattr("glasswave.workflows.deploy.PT2_BLOCK_SAMPLES", 7000)
    run, signal = stored_run("gmdh"), damaged(173.61).astype(np.float32).astype(float)
    edited(run / "model.json", preprocessing={"bandpass": [3, 40], "reference": "average", "resample": 128})
    cli("export", run, "--continuous", "--format", "pt2", "--sfreq", 173.61, "--out", "continuous.pt2")
    extra = {"metadata.json": ""}
    module = torch.export.load("continuous.pt2", extra_files=extra).module()
    metadata = json.loads(extra["metadata.json"])
    assert (metadata["continuous"], metadata["sfreq"], metadata["channels"]) == (True, 173.61, NAMES)
    for part, faulty in [(signal, [0, 3, 5, 7]), (signal[:, 400 : 400 + metadata["window_samples"]], [])]:
        recording = write_csv(tmp_path / "a.csv", part, 173.61, NAMES)
        cli("predict", run, recording, "--sfreq", 173.61, "--out", "predicted.csv")
        expected = pd.read_csv("predicted.csv")[[f"p_{name}" for name in metadata["classes"]]].to_numpy()
        assert np.flatnonzero(np.isnan(expected[:, 0])).tolist() == faulty
        for dtype in (torch.float32, torch.float64):
            np.testing.assert_allclose(module(torch.tensor(part, dtype=dtype)), expected, atol=2e-4)
    with zipfile.ZipFile("continuous.pt2") as archive:
        assert not [name for name in archive.namelist() if str(ROOT).encode() in archive.read(name)]


def test_a_bipolar_model_takes_electrodes_or_its_pairs(tmp_path):
    pairs = ["Fp1-F3", "F3-C3", "C3-P3", "Fp2-F4", "F4-C4", "C4-P4"]
    model = replace(load_model(STORED / "1" / "gmdh"), preprocessing=Preprocessing(reference="bipolar", inputs=pairs))
    electrodes = export_continuous(model, tmp_path / "electrodes.pt", 128)[0]["channels"]
    assert electrodes == ["Fp1", "F3", "C3", "P3", "Fp2", "F4", "C4", "P4"]
    export_continuous(model, tmp_path / "pairs.pt", 128, ["ECG", *pairs[::-1]])
    signal = torch.from_numpy(noise(8, 512))
    derived = signal[[0, 1, 2, 4, 5, 6]] - signal[[1, 2, 3, 5, 6, 7]]
    expected = model.network(derived.float().view(6, 2, 256).transpose(0, 1))
    torch.testing.assert_close(torch.jit.load(tmp_path / "electrodes.pt")(signal), expected)
    torch.testing.assert_close(
        torch.jit.load(tmp_path / "pairs.pt")(torch.cat([signal[:1], derived.flip(0)])), expected
    )


def test_an_export_that_differs_from_predict_is_not_kept(tmp_path, monkeypatch):
    honest = ScriptedWindower.__init__

    def swapping(self, windower):
        honest(self, windower)
        self.plus.reverse()

    monkeypatch.setattr(ScriptedWindower, "__init__", swapping)
    with pytest.raises(GlasswaveError, match="differs from the model"):
        export_continuous(load_model(STORED / "1" / "gmdh"), tmp_path / "a.pt", 128)
    assert not list(tmp_path.iterdir())


def test_a_rate_that_had_to_be_chosen_is_noted(cli, stored_run):
    run = stored_run("gmdh")
    words = ["export", run, "--continuous", "--out", "a.pt"]
    edited(run / "model.json", preprocessing={"resample": 128})
    assert "does not record the rate" in cli(*words).err
    edited(run / "metrics.json", data={"rates": [512, 256]})
    assert "files at 256, 512 Hz; the export takes 256 Hz" in cli(*words).err
    assert not cli(*words, "--sfreq", 512).err
    assert metadata_of("a.pt")["sfreq"] == 512


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--continuous --format onnx", "Use --format torchscript"),
        ("--sfreq 256", "Add --continuous"),
        ("--continuous --sfreq 0", "above 0 Hz"),
        ("--continuous --sfreq nan", "above 0 Hz"),
        ("--continuous --sfreq 1e9", "Cannot resample"),
        ("--continuous --channels F3,F3", "each row once"),
        ("--continuous --channels F3,F4,C3,C4,O1", "missing channel O2"),
    ],
)
def test_refusals(cli, words, message):
    assert message in cli("export", STORED / "1" / "gmdh", *words.split(), "--out", "a.pt", status=2).err
    assert not Path("a.pt").exists()


@pytest.mark.parametrize("kind", ["continuous", "torchscript", pytest.param("pt2", marks=pytest.mark.slow)])
def test_an_export_holds_no_path_of_this_machine(kind, exported, tmp_path):
    path = exported if kind == "continuous" else tmp_path / f"model.{kind}"
    if kind != "continuous":
        export(load_model(STORED / "1" / "gmdh"), kind, path)
    with zipfile.ZipFile(path) as archive:
        content = b"".join(name.encode() + archive.read(name) for name in archive.namelist())
    for place in (ROOT, sys.prefix, path.parent, "site-packages", ".partial-"):
        assert str(place).encode() not in content
