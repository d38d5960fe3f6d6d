"""MNE's own FIF, continuous or in epochs."""

from pathlib import Path

import mne

from glasswave.errors import GlasswaveError
from glasswave.io.formats.shared.epochs import Epoch, from_epochs
from glasswave.io.formats.shared.through_mne import channels_of, from_mne, opened
from glasswave.io.recording import Contents


def _epoched(path: Path) -> Contents:
    try:
        # Projectors are not applied to continuous files either.
        found = opened(path, lambda **options: mne.read_epochs(path, proj=False, **options))
    except ValueError as error:
        if "Could not find" not in str(error):
            raise
        raise GlasswaveError(f"{path} holds neither a recording nor epochs. Name the -raw.fif or -epo.fif.") from None
    if not len(found):
        raise GlasswaveError(f"{path} holds no epochs: all were dropped. Save it again with some.")
    return from_mne_epochs(found, "FIF")


def from_mne_epochs(epochs: mne.BaseEpochs, name: str) -> Contents:
    """Return the contents of MNE `Epochs`, laid end to end. `name` stands for the format."""
    signals = epochs.get_data(copy=False, verbose="error")  # First, as it drops the epochs that are to be rejected.
    if not len(signals):
        raise GlasswaveError("The Epochs are empty: all were dropped.")
    each = [
        Epoch(signal, float(epochs.tmin), [text for text, own in epochs.event_id.items() if own == code])
        for signal, code in zip(signals, epochs.events[:, 2], strict=True)
    ]
    return from_epochs(name, channels_of(epochs, len(each) * len(epochs.times), typed=True), each)


def read(path: Path, sfreq: float | None) -> Contents:
    try:
        return from_mne("FIF", path, lambda **options: mne.io.read_raw_fif(path, **options))
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
    return _epoched(path)
