import os
import shutil
import subprocess
import sys
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.outputs import without_report
from support.places import REAL_DATA, ROOT, STORED

from glasswave.cli.main import main


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the tests marked slow, and those on real EEG")


@pytest.hookimpl(tryfirst=True)  # Before xdist reads the groups.
def pytest_collection_modifyitems(config, items):
    # Tests that share a module's fixture go to one worker, or each worker would make it.
    for item in items:
        shares = any(found[-1].scope == "module" for found in item._fixtureinfo.name2fixturedefs.values())
        if shares and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
    if config.getoption("--quick"):
        items[:] = [i for i in items if not i.get_closest_marker("slow") and "real_data" not in i.fixturenames]


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GLASSWAVE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True, scope="session")
def _one_search_for_plugins():
    """Lightning would read the entry points of all installed packages for every Trainer."""
    with pytest.MonkeyPatch.context() as patch:
        if registry := sys.modules.get("lightning_fabric.utilities.registry"):
            patch.setattr(registry, "entry_points", cache(entry_points))
        yield


def _skip_except_in_ci(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real EEG."""
    if not REAL_DATA.is_dir():
        _skip_except_in_ci(f"There is no real EEG in {REAL_DATA}. Set GLASSWAVE_TEST_DATA; see CONTRIBUTING.md.")
    return REAL_DATA


@pytest.fixture(scope="session")
def real_dataset(real_data):
    """Returns the folder of one real dataset. Some of them have no download."""

    def folder_of(name):
        if not (real_data / name).is_dir():
            _skip_except_in_ci(f"The dataset {name} is not in {real_data}.")
        return real_data / name

    return folder_of


@pytest.fixture(scope="session")
def intake_script():
    """The script that checks the intake cases, which lie beside the real EEG."""
    script = REAL_DATA.parent / "intake" / "check.py"
    if not script.is_file():
        _skip_except_in_ci(f"The intake cases are not part of the repository, and {script} is missing.")
    return script


@pytest.fixture(scope="session")
def converted(real_data, tmp_path_factory):
    """Converts a real dataset as users would, and returns its manifest."""
    out = tmp_path_factory.mktemp("converted")

    def convert(name):
        if not (out / name).exists():
            script = ROOT / "scripts" / "convert_datasets.py"
            subprocess.run([sys.executable, script, real_data, out, "--only", name], check=True, capture_output=True)
        return out / name / "manifest.csv"

    return convert


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        try:
            returned = main([str(word) for word in words])
        except SystemExit as stop:
            returned = stop.code
        out, err = capsys.readouterr()
        assert returned == status, err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def no_report():
    """For a test that trains a run, and looks at neither its report.html nor its TensorBoard summary."""
    with without_report():
        yield


@pytest.fixture
def stored_run(tmp_path):
    """Copies a model's stored run to where a test may change it."""
    return lambda model: Path(shutil.copytree(STORED / "1" / model, tmp_path / f"stored-{model}"))
