"""Neuroelectrics' binary `.nedf`: an XML header, then blocks of one accelerometer sample and five EEG samples.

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


def _stated(path: Path, header: Element, key: str) -> str:
    if not (text := header.findtext(f"EEGSettings/{key}")):
        raise GlasswaveError(f"{path} is damaged: its header lacks {key}. Copy or export it again.")
    return text


def _block_type(header: Element, channels: int) -> np.dtype:
    # Starstim stores two samples of its currents with each sample of EEG.
    currents = 2 * channels if header.find("STIMSettings") is not None else 0
    trigger = ">i4" if header.findtext("NEDFversion") else "u1"
    sample = np.dtype([("eeg", "u1", (channels, 3)), ("currents", "u1", (currents, 3)), ("trigger", trigger)])
    axes = int(header.findtext("NumberOfChannelsOfAccelerometer") or 0)
    return np.dtype([("accelerometer", ">u2", (axes,)), ("samples", sample, (BLOCK_SAMPLES,))])


def _sample_count(path: Path, block: np.dtype, stated: int) -> int:
    """Return the stated number of samples, or as many as the file holds if that is less."""
    blocks, rest = divmod(max(0, path.stat().st_size - HEADER_BYTES), block.itemsize)
    in_last_block = max(0, rest - block["accelerometer"].itemsize) // block["samples"].base.itemsize
    held = blocks * BLOCK_SAMPLES + in_last_block
    if held < stated:
        warn(f"{path} is cut short: it holds {held} of the {stated} samples that its header states.")
    return min(held, stated)


def _values(path: Path, block: np.dtype, start: int, stop: int) -> np.ndarray:
    """Return `(channels, stop − start)`: the EEG in volts, and then the trigger."""
    first_block, skipped = divmod(start, BLOCK_SAMPLES)
    size = -(-(skipped + stop - start) // BLOCK_SAMPLES) * block.itemsize
    with path.open("rb") as file:
        file.seek(HEADER_BYTES + first_block * block.itemsize)
        # The last block may be incomplete.
        content = file.read(size).ljust(size, b"\0")
    samples = np.frombuffer(content, block)["samples"].ravel()[skipped : skipped + stop - start]
    unsigned = samples["eeg"] @ np.array([2**16, 2**8, 1])
    steps = np.where(unsigned < 2**23, unsigned, unsigned - 2**24)
    return np.vstack([steps.T * VOLTS_PER_STEP, samples["trigger"]])


def read(path: Path, sfreq: float | None) -> Contents:
    with path.open("rb") as file:
        header = fromstring(file.read(HEADER_BYTES).partition(b"\0")[0])
    if header.findtext("AdditionalChannelStatus", "OFF") != "OFF":
        raise GlasswaveError(f"{path} has an additional channel, whose layout is unknown. Export it as .easy or EDF.")
    names = [(entry.text or "").strip() for entry in header.iterfind("EEGSettings/EEGMontage/*")]
    if len(names) != (count := int(_stated(path, header, "TotalNumberOfChannels"))):
        raise GlasswaveError(f"{path} is damaged: it names {len(names)} of {count} channels. Copy or export it again.")
    block = _block_type(header, count)
    rate = float(_stated(path, header, "EEGSamplingRate"))
    samples = _sample_count(path, block, int(_stated(path, header, "NumberOfRecordsOfEEG")))
    channels = [Channel(name, rate, samples, "V", 1e6) for name in names]
    channels.append(Channel(TRIGGER, rate, samples, reason="a trigger channel", kind="stim"))
    unix_ms = int(header.findtext("StepDetails/StartDate_firstEEGTimestamp") or 0)
    started = datetime(1970, 1, 1) + timedelta(milliseconds=unix_ms) if unix_ms else None

    def chosen(indices: list[int], start: int, stop: int) -> np.ndarray:
        return _values(path, block, start, stop)[indices]

    return Contents("Neuroelectrics", channels, chosen, start=started, files=(path,))
