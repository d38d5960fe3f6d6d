"""The two formats named `.cnt`: Neuroscan's, and ANT Neuro's, which is a RIFF file."""

import subprocess
import sys
from pathlib import Path

import mne

from glasswave.errors import GlasswaveError
from glasswave.io.formats.shared.through_mne import require, with_companions
from glasswave.io.recording import Contents

_TRIAL = "import sys, antio; antio.read_cnt(sys.argv[1]).get_patient_info(encoding='latin-1')"


def _check_ant(path: Path) -> None:
    """antio's C library takes the whole process down on some files, so it meets each in another process first."""
    trial = subprocess.run([sys.executable, "-P", "-c", _TRIAL, path.resolve()], capture_output=True, check=False)
    if trial.returncode not in (0, 1):
        raise GlasswaveError(
            f"{path} is damaged or lacks its recording details, and antio crashes on it. Export it as EDF."
        )


def read(path: Path, sfreq: float | None) -> Contents:
    with path.open("rb") as file:
        is_ant = file.read(4) in (b"RIFF", b"RF64")
    if is_ant:
        require(path, "antio", "ant")
        _check_ant(path)
        return with_companions("ANT Neuro", path, mne.io.read_raw_ant)
    try:
        return with_companions("Neuroscan", path, mne.io.read_raw_cnt)
    except RuntimeError as error:
        raise GlasswaveError(
            f"{path} is damaged, or its header does not tell whether its samples have 16 or 32 bits. Open it with "
            "mne.io.read_raw_cnt and a data_format, and save it as FIF."
        ) from error
