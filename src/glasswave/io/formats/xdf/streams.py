"""List the streams of an XDF file, and load them through pyxdf.

An XDF file is a series of chunks. Each is checked here before pyxdf gets it, as pyxdf trusts their sizes and their XML.
"""

import gzip
import io
import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import pyxdf
from defusedxml import DefusedXmlException, ElementTree

from glasswave.errors import GlasswaveError, warn

MAX_BYTES = 2**32
MAX_XML_BYTES = 2**24
_MAGIC = b"XDF:"
# The tags of the chunks that belong to a stream.
_HEADER_TAG = 2
_SAMPLES_TAG = 3
_CLOCK_OFFSET_TAG = 4


@dataclass
class XdfStream:
    """A stream whose samples are not yet decoded.

    Attributes:
        header: The stream's XML header.
        chunks: The bytes of each of its chunks.
        n_samples: The number of samples that its chunks state.
    """

    header: Element
    chunks: list[memoryview] = field(default_factory=list)
    n_samples: int = 0

    def header_text(self, tag: str) -> str:
        """Return the text of an element of the header, or an empty string if there is no such element."""
        return (self.header.findtext(tag) or "").strip()

    @property
    def rate(self) -> float:
        """The nominal sampling rate, or 0 for an irregular stream, such as one of markers."""
        rate = float(self.header_text("nominal_srate") or 0)
        return rate if 0 < rate < math.inf else 0.0

    @property
    def n_channels(self) -> int:
        return int(self.header_text("channel_count"))


def _file_content(path: Path) -> memoryview:
    """Return the bytes of an XDF file, unpacked if it is gzipped."""
    with path.open("rb") as file:
        is_gzipped = file.read(2) == b"\x1f\x8b"
    content = bytearray()
    with gzip.open(path) if is_gzipped else path.open("rb") as source:
        while block := source.read(2**24):
            content += block
            if len(content) > MAX_BYTES:
                raise GlasswaveError(f"{path} holds over {MAX_BYTES // 2**30} GiB. Convert its EEG to EDF or FIF.")
    if not content.startswith(_MAGIC):
        raise GlasswaveError(f"{path} does not start as an XDF file does. Check that its extension is right.")
    return memoryview(content)


def _variable_length_integer(content: memoryview) -> tuple[int, int]:
    """Return the integer at the start of `content`, or −1 if it is invalid, and the number of bytes that it takes.

    The first byte gives the integer's width.
    """
    width = content[0] if len(content) else 0
    value = int.from_bytes(content[1 : 1 + width], "little") if width in (1, 4, 8) else -1
    return value, 1 + width


def _chunks(path: Path) -> Iterator[tuple[int, memoryview, memoryview]]:
    """Yield the tag, the body and all the bytes of each chunk. Stop with a warning at a chunk of an invalid length."""
    content = _file_content(path)
    position = len(_MAGIC)
    while position < len(content):
        # A chunk consists of its length, a tag of two bytes, and its body.
        length, tag_start = _variable_length_integer(content[position:])
        chunk_stop = position + tag_start + length
        if length < 2 or chunk_stop > len(content):
            warn(f"{path} is cut short or damaged at byte {position} of {len(content)}; what comes before was read.")
            return
        chunk = content[position:chunk_stop]
        tag = int.from_bytes(chunk[tag_start : tag_start + 2], "little")
        body = chunk[tag_start + 2 :]
        yield tag, body, chunk
        position = chunk_stop


def _parse_xml(path: Path, content: memoryview) -> Element:
    """Parse a stream's header, refusing one that is very large or declares entities."""
    if len(content) > MAX_XML_BYTES:
        raise GlasswaveError(f"{path} has a stream header of over {MAX_XML_BYTES // 2**20} MiB. Export it again.")
    try:
        return ElementTree.fromstring(bytes(content).decode(errors="replace"), forbid_dtd=True)
    except DefusedXmlException:
        raise GlasswaveError(f"{path} declares XML entities, which are never read. Export it again.") from None


def list_streams(path: Path) -> list[XdfStream]:
    """Return the streams of a file, with their chunks checked but not decoded."""
    streams: dict[int, XdfStream] = {}
    for tag, body, chunk in _chunks(path):
        if tag not in (_HEADER_TAG, _SAMPLES_TAG, _CLOCK_OFFSET_TAG):
            continue
        stream_id = int.from_bytes(body[:4], "little")
        payload = body[4:]
        is_second_header = tag == _HEADER_TAG and stream_id in streams
        lacks_header = tag != _HEADER_TAG and stream_id not in streams
        if is_second_header or lacks_header:
            raise ValueError(f"stream {stream_id} has no header, or two")
        if tag == _HEADER_TAG:
            streams[stream_id] = XdfStream(_parse_xml(path, payload))
        stream = streams[stream_id]
        if tag == _SAMPLES_TAG:
            n_samples, _ = _variable_length_integer(payload)
            # Every value takes at least one byte.
            if not 0 <= n_samples * max(1, stream.n_channels) <= len(body):
                raise ValueError(f"a chunk of stream {stream_id} states more samples than it holds")
            stream.n_samples += n_samples
        stream.chunks.append(chunk)
    return list(streams.values())


def _is_complete(stream: XdfStream, loaded: dict[str, Any]) -> bool:
    """Return whether pyxdf decoded all samples. It may drop the last, which LSL can wrongly add as a stream closes."""
    return stream.n_samples - len(loaded["time_stamps"]) in (0, 1)


def load_streams(streams: list[XdfStream]) -> list[dict[str, Any]]:
    """Return each stream's `time_series` and `time_stamps`. The stamps are on one clock, and keep their jitter."""
    chunks = [chunk for stream in streams for chunk in stream.chunks]
    content = io.BytesIO(b"".join([_MAGIC, *chunks]))
    # With a handler of its own, pyxdf prints nothing.
    logger = logging.getLogger("pyxdf")
    null_handler = logging.NullHandler()
    logger.addHandler(null_handler)
    try:
        loaded, _ = pyxdf.load_xdf(content, dejitter_timestamps=False)
    finally:
        logger.removeHandler(null_handler)
    if len(loaded) != len(streams) or not all(map(_is_complete, streams, loaded)):
        raise ValueError("some of its samples cannot be decoded")
    return list(loaded)
