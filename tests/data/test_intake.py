"""The intake cases: simulated files as users bring them, each with its right answer."""

import re
import subprocess
import sys

import pytest


@pytest.mark.slow
@pytest.mark.parametrize("folder", [".", "references-and-labels"])
def test_every_case_reads_right(intake_script, folder):
    command = [sys.executable, intake_script, intake_script.parent / folder]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"(?m)^[1-9]\d* passed, 0 failed$", done.stdout), done.stdout
