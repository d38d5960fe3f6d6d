"""What users install is what CI tests, and lies within what the package allows."""

import argparse
import runpy
import tomllib
from importlib.metadata import version

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from support.places import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
LINES = [line for line in (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines() if line[0] != "#"]
PINS = {pin.name: next(iter(pin.specifier)).version for pin in map(Requirement, LINES)}
REQUIRED = {canonicalize_name(needed.name): needed.specifier for needed in map(Requirement, PROJECT["dependencies"])}


@pytest.mark.parametrize("name", REQUIRED)
def test_each_dependency_is_pinned_within_its_range_and_installed_so(name):
    assert PINS[name] in REQUIRED[name]
    assert version(name).partition("+")[0] == PINS[name]


def test_a_torch_without_torchscript_is_not_allowed():
    assert "2.16.0" not in REQUIRED["torch"]


def test_the_range_script_tests_both_ends_of_the_allowed_pythons():
    script = runpy.run_path(str(ROOT / "scripts" / "check_versions.py"))
    allowed = list(SpecifierSet(PROJECT["requires-python"]).filter(f"3.{minor}" for minor in range(30)))
    assert (script["OLDEST_PYTHON"], script["NEWEST_PYTHON"]) == (allowed[0], allowed[-1])


def test_train_starts_where_argparse_takes_only_text_as_help(cli, monkeypatch):
    """Python 3.14 does so, and Hydra 1.3 gives it another object."""
    add_argument = argparse.ArgumentParser.add_argument

    def strict(parser, *names, **options):
        if not isinstance(options.get("help", ""), str):
            raise ValueError("badly formed help string")
        return add_argument(parser, *names, **options)

    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", strict)
    assert "max_lines" in cli("train", "--cfg", "job").out
    assert argparse.ArgumentParser.add_argument is strict
