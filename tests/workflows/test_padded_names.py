import json

import pytest
from support.making import noise, write_edf

from glasswave.io import stream


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_command_with_padded_names_keeps_working_and_can_be_repeated(cli, tmp_path, monkeypatch):
    for number in range(4):
        write_edf(tmp_path / "data" / "ab"[number % 2] / f"{number}.edf", noise(2, 1280, number), 128, ["T1..", "T10."])
    words = ["train", "data=folder", "data.path=data", "data.window_s=2", "model=knn", "features=band_power"]
    words += ["protocol.folds=2", "trainer.max_epochs=1", "features.select=['T1..']"]
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(stream, "without_padding", str)
        cli(*words, "hydra.run.dir=old")
    assert "already holds this run" in cli(*words, "hydra.run.dir=old").err
    cli(*words, "hydra.run.dir=new")
    assert json.loads((tmp_path / "new/model.json").read_text(encoding="utf-8"))["channels"] == ["T1", "T10"]
    assert (tmp_path / "new/predictions.csv").read_bytes() == (tmp_path / "old/predictions.csv").read_bytes()
