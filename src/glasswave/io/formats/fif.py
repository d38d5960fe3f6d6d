"""Read MNE's own format, FIF, whether it is continuous or holds epochs."""

from functools import partial
from pathlib import Path

import mne

from glasswave.errors import GlasswaveError
from glasswave.io.formats.shared.epochs import Epoch, from_epochs
from glasswave.io.formats.shared.through_mne import from_mne, mne_channels, open_with_mne
from glasswave.io.recording import Contents


def _read_epochs(path: Path) -> Contents:
    """Return the contents of a FIF file that holds no continuous recording, and so should hold epochs."""
    try:
        # Projectors are not applied to continuous files either.
        epochs = open_with_mne(path, partial(mne.read_epochs, path, proj=False))
    except ValueError as error:
        if "Could not find" not in str(error):
            raise
        raise GlasswaveError(f"{path} holds neither a recording nor epochs. Name the -raw.fif or -epo.fif.") from None
    if not len(epochs):
        raise GlasswaveError(f"{path} holds no epochs: all were dropped. Save it again with some.")
    return from_mne_epochs(epochs, "FIF")


def from_mne_epochs(epochs: mne.BaseEpochs, name: str) -> Contents:
    """Return the contents of MNE `Epochs`, laid end to end. `name` is the format's name."""
    # The data is fetched before the events, as fetching it drops the epochs that are to be rejected.
    signals = epochs.get_data(copy=False, verbose="error")  # (epochs, channels, samples)
    if not len(signals):
        raise GlasswaveError("The Epochs are empty: all were dropped.")
    labelled_epochs = []
    for signal, code in zip(signals, epochs.events[:, 2], strict=True):
        events = [event for event, event_code in epochs.event_id.items() if event_code == code]
        labelled_epochs.append(Epoch(signal, float(epochs.tmin), events))
    channels = mne_channels(epochs, len(signals) * len(epochs.times), trust_info=True)
    return from_epochs(name, channels, labelled_epochs)


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of a FIF file, trying it as a continuous recording first and then as epochs."""
    try:
        return from_mne("FIF", path, mne.io.read_raw_fif)
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
    return _read_epochs(path)
