"""Read the two formats named `.cnt`: Neuroscan's, and ANT Neuro's, which is a RIFF file."""

import subprocess
import sys
from pathlib import Path

import mne

from glasswave.errors import GlasswaveError
from glasswave.io.formats.shared.through_mne import from_mne_any_case, require_package
from glasswave.io.recording import Contents

_PROBE_SCRIPT = "import sys, antio; antio.read_cnt(sys.argv[1]).get_patient_info(encoding='latin-1')"


def _check_antio_survives(path: Path) -> None:
    """Open the file in a separate process first, since antio's C library crashes the whole process on some files."""
    probe = subprocess.run(
        [sys.executable, "-P", "-c", _PROBE_SCRIPT, path.resolve()], capture_output=True, check=False
    )
    # Exit code 1 is an ordinary Python exception, which will be reported when the file is read.
    if probe.returncode not in (0, 1):
        raise GlasswaveError(
            f"{path} is damaged or lacks its recording details, and antio crashes on it. Export it as EDF."
        )


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of a `.cnt` file, whose first bytes tell which of the two formats it has."""
    with path.open("rb") as file:
        is_ant = file.read(4) in (b"RIFF", b"RF64")
    if is_ant:
        require_package(path, "antio", "ant")
        _check_antio_survives(path)
        return from_mne_any_case("ANT Neuro", path, mne.io.read_raw_ant)
    try:
        return from_mne_any_case("Neuroscan", path, mne.io.read_raw_cnt)
    except RuntimeError as error:
        raise GlasswaveError(
            f"{path} is damaged, or its header does not tell whether its samples have 16 or 32 bits. Open it with "
            "mne.io.read_raw_cnt and a data_format, and save it as FIF."
        ) from error
