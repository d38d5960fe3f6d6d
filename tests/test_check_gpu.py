"""The script that GPU owners run, here with the CPU on both sides."""

import copy
import runpy
from types import SimpleNamespace

import pytest
from support.places import ROOT

main = runpy.run_path(str(ROOT / "scripts" / "check_gpu.py"))["main"]
WORDS = ["--device", "cpu", "--models", "rbf", "--windows", "30"]


@pytest.mark.slow
def test_the_cpu_agrees_with_itself(capsys):
    assert main(WORDS) == 0
    assert capsys.readouterr().out.count(" ok\n") == 4


@pytest.mark.slow
def test_a_device_that_computes_otherwise_fails(capsys, monkeypatch):
    def faulty(network):
        network = copy.deepcopy(network)
        network.features.register_forward_hook(lambda module, x, values: 1.1 * values)
        network.head.scaler.spread *= 2
        return network

    monkeypatch.setitem(main.__globals__, "copy", SimpleNamespace(deepcopy=faulty))
    assert main(WORDS) == 1
    assert "Failed: rbf (features), rbf (forward), rbf (gradients)." in capsys.readouterr().out
