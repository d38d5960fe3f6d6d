import io
import os
import sys

import pytest
from support.making import MODELS
from support.places import STORED

from glasswave.cli.main import main
from glasswave.io.formats.shared.companions import Staged


@pytest.fixture
def through(monkeypatch):
    """Runs the command on a console of the given encoding, and returns all that it shows."""

    def run(encoding, *words):
        console = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", console)
            patch.setattr(sys, "stderr", console)
            try:
                main([str(word) for word in words])
            except SystemExit as stop:
                assert stop.code == 0
        return console.buffer.getvalue().decode(encoding)

    return run


@pytest.mark.parametrize(("encoding", "unit"), [("cp1252", "in µV²"), ("ascii", "in uV^2")])
def test_a_card_keeps_its_signs_and_columns(through, encoding, unit):
    full, plain = (through(name, "explain", STORED / "1" / "scorecard") for name in ("utf-8", encoding))
    assert "≤ 17    ≤ 21" in full
    assert "<=17    <=21" in plain
    assert unit in plain
    assert "-" * 80 in plain
    line = next(number for number, text in enumerate(full.splitlines()) if "≤ 17" in text)
    assert plain.splitlines()[line] == full.splitlines()[line].replace("≤ ", "<=")


@pytest.mark.parametrize("model", MODELS)
def test_every_model_reads_in_ascii_without_escapes(through, model):
    text = through("ascii", "explain", STORED / "1" / model)
    assert len(text.splitlines()) > 3
    assert "\\" not in text
    assert "?" not in text


def test_an_error_names_a_file_in_another_script(through):
    assert through("cp1252", "explain", "é-я ≤ 1").startswith("error: é-\\u044f <= 1 is no run.")


@pytest.mark.parametrize("refused", [["symlink"], ["symlink", "link"]])
def test_files_are_staged_where_links_are_not_allowed(refused, tmp_path, monkeypatch):
    def refuse(*arguments, **named):
        raise OSError("A required privilege is not held by the client")

    for name in refused:
        monkeypatch.setattr(os, name, refuse)
    (tmp_path / "a.EEG").write_bytes(b"samples")
    staged = Staged({"a.eeg": tmp_path / "a.EEG"})
    assert (staged.path / "a.eeg").read_bytes() == b"samples"
    del staged
    assert (tmp_path / "a.EEG").read_bytes() == b"samples"
