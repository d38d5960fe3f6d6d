import os
from pathlib import Path

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "runs" / "stored"
# Absolute, because tests change the working folder.
REAL_DATA = Path(os.environ.get("GLASSWAVE_TEST_DATA") or ROOT.parent / "shared" / "data").expanduser().resolve()
