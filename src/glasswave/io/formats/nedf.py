"""Read Neuroelectrics' binary `.nedf`: an XML header, then blocks of one accelerometer sample and five EEG samples.

It is parsed here because MNE fails on files without an accelerometer, and on pieces that start within a block.
"""

from datetime import datetime, timedelta
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from defusedxml.ElementTree import fromstring

from glasswave.errors import GlasswaveError, warn
from glasswave.io.recording import Channel, Contents

HEADER_BYTES = 10240
BLOCK_SAMPLES = 5
# A 24-bit converter with a range of ±2.4 V, behind a gain of 6.
VOLTS_PER_STEP = 2.4 / 6 / (2**23 - 1)
# MNE's name for the channel of the markers.
TRIGGER = "STI 014"


def _eeg_setting(path: Path, header: Element, key: str) -> str:
    """Return an entry of the header's `EEGSettings`, which must be there."""
    text = header.findtext(f"EEGSettings/{key}")
    if not text:
        raise GlasswaveError(f"{path} is damaged: its header lacks {key}. Copy or export it again.")
    return text


def _block_dtype(header: Element, n_channels: int) -> np.dtype:
    """Return the layout of one block of the file as a structured dtype. Each 24-bit value is three bytes in it."""
    # Starstim stores two samples of its currents with each sample of EEG.
    n_currents = 2 * n_channels if header.find("STIMSettings") is not None else 0
    trigger = ">i4" if header.findtext("NEDFversion") else "u1"
    sample = np.dtype([("eeg", "u1", (n_channels, 3)), ("currents", "u1", (n_currents, 3)), ("trigger", trigger)])
    n_axes = int(header.findtext("NumberOfChannelsOfAccelerometer") or 0)
    return np.dtype([("accelerometer", ">u2", (n_axes,)), ("samples", sample, (BLOCK_SAMPLES,))])


def _sample_count(path: Path, block: np.dtype, n_stated: int) -> int:
    """Return the stated number of samples, or as many as the file holds if that is less."""
    data_bytes = max(0, path.stat().st_size - HEADER_BYTES)
    n_blocks, leftover_bytes = divmod(data_bytes, block.itemsize)
    in_last_block = max(0, leftover_bytes - block["accelerometer"].itemsize) // block["samples"].base.itemsize
    n_held = n_blocks * BLOCK_SAMPLES + in_last_block
    if n_held < n_stated:
        warn(f"{path} is cut short: it holds {n_held} of the {n_stated} samples that its header states.")
    return min(n_held, n_stated)


def _read_all_channels(path: Path, block: np.dtype, start: int, stop: int) -> np.ndarray:
    """Return `(channels, stop − start)`: the EEG in volts, and then the trigger."""
    first_block, n_skipped = divmod(start, BLOCK_SAMPLES)
    stop_block = (stop + BLOCK_SAMPLES - 1) // BLOCK_SAMPLES
    n_bytes = (stop_block - first_block) * block.itemsize
    with path.open("rb") as file:
        file.seek(HEADER_BYTES + first_block * block.itemsize)
        # The last block may be incomplete.
        content = file.read(n_bytes).ljust(n_bytes, b"\0")
    samples = np.frombuffer(content, block)["samples"].ravel()[n_skipped : n_skipped + stop - start]
    unsigned = samples["eeg"] @ np.array([2**16, 2**8, 1])  # (samples, channels, 3) -> (samples, channels)
    steps = np.where(unsigned < 2**23, unsigned, unsigned - 2**24)
    return np.vstack([steps.T * VOLTS_PER_STEP, samples["trigger"]])


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of an `.nedf` file: its EEG, and its markers as a trigger channel."""
    with path.open("rb") as file:
        header = fromstring(file.read(HEADER_BYTES).partition(b"\0")[0])
    if header.findtext("AdditionalChannelStatus", "OFF") != "OFF":
        raise GlasswaveError(f"{path} has an additional channel, whose layout is unknown. Export it as .easy or EDF.")
    names = [(entry.text or "").strip() for entry in header.iterfind("EEGSettings/EEGMontage/*")]
    n_channels = int(_eeg_setting(path, header, "TotalNumberOfChannels"))
    if len(names) != n_channels:
        raise GlasswaveError(
            f"{path} is damaged: it names {len(names)} of {n_channels} channels. Copy or export it again."
        )
    block = _block_dtype(header, n_channels)
    rate = float(_eeg_setting(path, header, "EEGSamplingRate"))
    n_stated = int(_eeg_setting(path, header, "NumberOfRecordsOfEEG"))
    n_samples = _sample_count(path, block, n_stated)
    channels = [Channel(name, rate, n_samples, "V", 1e6) for name in names]
    channels.append(Channel(TRIGGER, rate, n_samples, reason="a trigger channel", kind="stim"))
    unix_ms = int(header.findtext("StepDetails/StartDate_firstEEGTimestamp") or 0)
    start_time = datetime(1970, 1, 1) + timedelta(milliseconds=unix_ms) if unix_ms else None

    def read_samples(indices: list[int], start: int, stop: int) -> np.ndarray:
        return _read_all_channels(path, block, start, stop)[indices]

    return Contents("Neuroelectrics", channels, read_samples, start=start_time, files=(path,))
