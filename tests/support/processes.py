"""Tests that need a process of their own."""

import subprocess
import sys


def extra_memory_mb(imports, work):
    """How far `work` raises the peak of resident memory above where `imports` left it."""
    peak = "int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    program = f"{imports}\nbefore = {peak}\n{work}\nprint(({peak} - before) / 1024)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return float(done.stdout.splitlines()[-1])


def command(*words):
    return [sys.executable, "-m", "glasswave", *map(str, words)]
