import json
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest
import torch
import yaml
from support.making import config_of, rhythms
from support.places import STORED

from glasswave import EEGClassifier
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.sources.simulated import Simulated
from glasswave.errors import GlasswaveError, GlasswaveWarning
from glasswave.report.text.model import model_text
from glasswave.runs.card_file.source import Source
from glasswave.runs.seen import Seen
from glasswave.runs.store import load_model
from glasswave.workflows.job import Job

THETA = "power of theta (4–8 Hz) on C3"
SMALL = ["data.subjects=4", "data.windows=3", "protocol.folds=2", "audit=false"]


@pytest.fixture(scope="module")
def windows():
    return Simulated(subjects=2, windows=2, window_s=2, seed=0).load(Preprocessing())


@pytest.fixture
def job_of(tmp_path):
    defaults = config_of()

    def job(*measures, changes=None, **card):
        lines = [{"measure": name, "cuts": [1], "points": {"awake": [0, 1]}} for name in measures or [THETA]]
        card = {"classes": ["awake", "drowsy", "seizure"], "lines": lines, "start": 0, "unit": 1} | card
        (tmp_path / "card.yaml").write_text(yaml.safe_dump(card, sort_keys=False, default_flow_style=None))
        config = json.loads(json.dumps(defaults))
        for key, value in {"model.card": str(tmp_path / "card.yaml"), **(changes or {})}.items():
            group, option = key.split(".")
            config[group][option] = value
        return Job.from_config(config)

    return job


def bound(job, windows):
    return job.card.bound(job.recipe, windows, windows.preprocessing)


def test_a_measure_may_be_typed_with_a_hyphen_and_its_unit(job_of, windows):
    recipe, _ = bound(job_of("Power of theta (4-8Hz) on c3, in µV²"), windows)
    assert recipe.model["card"]["lines"][0]["measure"] == THETA


@pytest.mark.parametrize(
    ("measures", "changes", "message"),
    [
        (["power of thetta on C3"], {}, r"line 3: .* is no measure .* nearest valid measure is 'power of theta \(4–8"),
        (["power of theta (4–8 Hz) on Pz"], {}, "does not fit the channels"),
        (["power of gamma2 (65–95 Hz) on C3"], {}, "does not fit the sampling rate of 128 Hz"),
        ([THETA], {"features.bands": {"low": [1, 9], "high": [9, 30]}}, "is ruled out by features.bands"),
        ([THETA, THETA.replace("–", "-")], {}, "line 7: .* on the card already, in line 3"),
        ([THETA], {"features.pca": 3}, "features.pca fits the measures"),
        ([THETA], {"model.require": [THETA]}, "model.require steers the search"),
        ([THETA], {"model.card": None, "model.learn": "cuts"}, "Add model.card"),
        ([THETA], {"model.card": "absent.yaml"}, "absent.yaml is no file"),
    ],
)
def test_a_card_that_does_not_suit_the_run_is_refused(job_of, windows, measures, changes, message):
    with pytest.raises(GlasswaveError, match=message):
        bound(job_of(*measures, changes=changes), windows)


def test_other_classes_are_refused(job_of, windows):
    with pytest.raises(GlasswaveError, match=r"line 1: The card has the classes 'awake', 'asleep', but the data"):
        bound(job_of(classes=["awake", "asleep"]), windows)


def test_only_what_the_file_leaves_out_is_fitted_by_default(job_of):
    assert job_of().card.learn == "nothing"
    with pytest.warns(GlasswaveWarning, match="leaves something out"):
        assert job_of(unit=None).card.learn == "calibration"
        assert job_of(lines=[{"measure": THETA, "cuts": [1]}]).card.learn == "points"
        assert job_of(lines=[{"measure": THETA}]).card.learn == "cuts"
    with pytest.raises(GlasswaveError, match=r"needs both `start` and `unit` for model.learn=nothing"):
        job_of(start=None, changes={"model.learn": "nothing"})


def test_settings_are_adopted_unless_the_user_has_changed_them(job_of, windows):
    settings = {
        "window_s": 3,
        "sfreq": 100,
        "channels": ["C3", "Cz"],
        "preprocess": {"resample": 100, "steep": False, "notch": 40},
        "features": {"name": "clinical", "segment_s": 1, "wavelet": "db2"},
    }
    with pytest.warns(GlasswaveWarning, match=r"features=clinical data.window_s=3 preprocess.resample=100"):
        job = job_of(
            THETA.replace("on C3", "over all channels"),
            settings=settings,
            changes={"features.wavelet": "sym4", "preprocess.notch": 30},
        )
    assert job.data.preprocessing == Preprocessing(resample=100, notch=30, steep=False)
    assert [job.recipe.features[key] for key in ("name", "segment_s", "wavelet")] == ["clinical", 1, "sym4"]
    _, (note,) = bound(job, replace(windows, preprocessing=job.data.preprocessing))
    for departure in ("2 s, not 3 s", "128 Hz, not 100", "notch=30, not 40", "wavelet=sym4, not db2", "without Cz"):
        assert departure in note
    assert "segment_s" not in note


def test_the_source_is_known_by_names_or_by_signals(windows):
    source = Source.of_run(Seen(np.unique(windows.groups), np.unique(windows.fingerprints())))
    renamed = replace(windows, groups=np.char.add("x", windows.groups))
    other_signals = windows.x[..., ::-1]
    assert source.overlap(renamed) == {"scores": "optimistic", "same_names": 0, "same_signals": True}
    assert source.overlap(replace(windows, x=other_signals))["same_names"] == 2
    assert source.overlap(replace(renamed, x=other_signals))["scores"] == "independent"
    assert source.joined(Source()).overlap(replace(renamed, x=other_signals))["scores"] == "unknown"


def test_only_a_scorecard_has_a_card(cli):
    assert "model=gmdh" in cli("export", STORED / "1" / "gmdh", "--format", "card", "--out", "c.yaml", status=2).err


@pytest.mark.slow
def test_an_earlier_release_s_card_makes_a_run_with_the_same_answers(cli, tmp_path, stored_run):
    original = stored_run("scorecard")
    (original / "predictions.csv").write_text("group\nsim01\n")
    card = tmp_path / "my card, ü.yaml"
    cli("export", original, "--format", "card", "--out", card)
    words = ["train", *SMALL, f"model.card={card}", "hydra.run.dir=run"]
    assert "The scores are optimistic" in " ".join(cli(*words).out.split())
    assert "The scores are optimistic" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert json.loads((tmp_path / "run" / "metrics.json").read_bytes())["given_card"]["scores"] == "optimistic"

    text = card.read_text(encoding="utf-8")
    card.write_text(f"# a comment\n{text}", encoding="utf-8")
    assert "already holds this run" in cli(*words).err
    card.write_text(text.replace("\nunit: ", "\nunit: 1"), encoding="utf-8")
    assert "the card has changed" in cli(*words, status=2).err

    card.unlink()
    assert "my card" not in (tmp_path / "run" / "model.json").read_text(encoding="utf-8")
    x = torch.from_numpy(Simulated(subjects=2, windows=4, window_s=2, seed=5).load(Preprocessing()).x)
    assert torch.equal(load_model(tmp_path / "run").network(x), load_model(original).network(x))
    shutil.rmtree(original)
    cli("export", "run", "--format", "card", "--out", "again.yaml")
    again = yaml.safe_load((tmp_path / "again.yaml").read_text(encoding="utf-8"))
    assert {key: again[key] for key in yaml.safe_load(text)} == yaml.safe_load(text)


@pytest.mark.slow
def test_the_estimator_takes_a_card_with_its_classes_in_another_order(tmp_path):
    x, y, _ = rhythms(2, each=8)
    card = tmp_path / "card.yaml"
    line = "{measure: 'power of theta (4-8 Hz) on C3', cuts: [100], points: [0, 3]}"
    card.write_text(f"classes: [1, 0]\nstart: -1.5\nunit: 1\nlines: [{line}]")
    estimator = EEGClassifier(sfreq=128, channels=["C3", "C4"], options={"model.card": card}).fit(x, 1 - y)
    card.unlink()
    loaded = pickle.loads(pickle.dumps(estimator))
    expected = 1 / (1 + np.exp(np.where(y == 1, -1.5, 1.5)))
    np.testing.assert_allclose(loaded.predict_proba(x)[:, 0], expected, atol=1e-6)
    text = model_text(loaded.describe())
    assert "A total of -1 or more means 1" in text and "(total + 1.5)" in text and "found in" not in text.lower()


def test_a_run_takes_the_card_s_order_of_the_classes(job_of, windows):
    windows = replace(windows, classes=["awake", "somnole\u0301nt", "seizure"])
    job = job_of(classes=["seizure", "awake", "somnol\xe9nt"], start=[3, 2, 1])
    reordered = job.card.in_card_order(windows)
    assert reordered.classes == ["seizure", "awake", "somnole\u0301nt"]
    assert (np.array(reordered.classes)[reordered.labels] == np.array(windows.classes)[windows.labels]).all()
    card = bound(job, windows)[0].model["card"]
    assert (card["start"], card["lines"][0]["points"][1]) == ([2, 1, 3], [1, 0, 0])
