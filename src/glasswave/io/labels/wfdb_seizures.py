"""CHB-MIT's `.seizures` files: WFDB annotations, with a mark at the start and the end of each seizure."""

import re
from pathlib import Path

from glasswave.errors import GlasswaveError
from glasswave.io.labels.request import SEIZURE, Request, event_between
from glasswave.io.recording import Annotation

# A word holds a code in its upper 6 bits, and the samples since the last mark in its lower 10.
START = 32
END = 33
SKIP = 59
TEXT = 63


def _seizure_marks(content: bytes) -> list[tuple[int, int]] | None:
    """Return the code and the sample of each start and end, or None if the file is cut off before its last word."""
    words = (int.from_bytes(content[at : at + 2], "little") for at in range(0, len(content), 2))
    marks: list[tuple[int, int]] = []
    sample = 0
    for word in words:
        if word == 0:
            return marks
        code, value = divmod(word, 1024)
        if code == SKIP:
            # The next two words hold a signed 32-bit number of samples.
            high = next(words, 0)
            low = next(words, 0)
            step = high * 2**16 + low
            sample += step - 2**32 if step >= 2**31 else step
        elif code == TEXT:
            # Pass over a text of `value` bytes.
            for _ in range((value + 1) // 2):
                next(words, 0)
        elif code < SKIP:
            sample += value
            if code in (START, END):
                marks.append((code, sample))
    return None


def read(path: Path, request: Request) -> list[Annotation]:
    """Return a `seizure` for each pair of a start and an end mark."""
    content = path.read_bytes()
    marks = _seizure_marks(content)
    rate = re.search(rb"## time resolution: ([1-9]\d{0,5}(?:\.\d+)?)", content)
    if marks is None or not rate or [code for code, _ in marks] != [START, END] * (len(marks) // 2):
        raise GlasswaveError(f"{path} is damaged, or holds no WFDB seizure marks. Put the summary file beside it.")
    times = [sample / float(rate[1]) for _, sample in marks]
    return [event_between(str(path), start, end, SEIZURE) for start, end in zip(times[::2], times[1::2], strict=True)]
