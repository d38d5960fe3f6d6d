import gc
import sys

import pytest

from glasswave.cli.loading import load


@pytest.fixture
def write_module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    yield (tmp_path / "large_library.py").write_text
    sys.modules.pop("large_library", None)
    gc.unfreeze()


def test_the_collector_rests_only_during_the_first_import(write_module):
    write_module("import gc\ncollecting = gc.isenabled()")
    assert not load("large_library").collecting
    assert gc.isenabled()
    assert gc.get_freeze_count() > 0
    gc.unfreeze()
    load("large_library")
    assert gc.get_freeze_count() == 0


def test_the_collector_runs_again_after_a_failed_import(write_module):
    write_module("raise ImportError('a part is missing')")
    with pytest.raises(ImportError, match="a part is missing"):
        load("large_library")
    assert gc.isenabled()
