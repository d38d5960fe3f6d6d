"""From bytes to text: the one place that deals with compression, encodings and line ends."""

import codecs
import gzip
import re
import unicodedata
import zlib
from pathlib import Path

import charset_normalizer

from glasswave.errors import GlasswaveError, warn

MAX_TEXT_BYTES = 2**31
GZIP_START = b"\x1f\x8b"
# The first bytes of a ZIP archive, such as an .xlsx, and of an .xls.
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]


def _legacy_encoding(content: bytes) -> str:
    """Guess the code page of text that is not UTF-8."""
    # Western text has an accent here and there; whole words of high bytes are another script.
    if not re.search(rb"[\x80-\xff]{3}", content):
        # These five bytes mean nothing in cp1252.
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", content[: 2**20]))
    # A few words are too little for statistics, but Cyrillic read rightly has ordinary capitals.
    as_cyrillic = re.findall(r"[^\x00-\x7f]+", words.decode("cp1251", "replace"))
    if len(words) < 200 and all(re.fullmatch("[А-ЯЁ]?[а-яёіїє]*|[А-ЯЁ]{1,4}", word) for word in as_cyrillic):
        return "cp1251"
    guess = charset_normalizer.from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
    return guess.encoding if guess else "cp1251"


def _wide_or_marked_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte order mark states, or that UTF-16's zero bytes show; else None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return None


def _is_damaged_utf8(content: bytes) -> bool:
    """Return whether most characters outside ASCII are valid UTF-8, though some are not."""
    text = content[: 2**20].decode(errors="replace")
    non_ascii = len(re.findall(r"[^\x00-\x7f]", text))
    invalid = text.count("\ufffd")
    return invalid > 0 and non_ascii > 3 * invalid


def decode(content: bytes, origin: object, encoding: str | None = None) -> str:
    """Return the bytes as text in Unicode's composed form. `origin` names their source in messages.

    A byte order mark outweighs `encoding`. Without either, UTF-8 is tried, and then a code page is guessed.
    """
    encoding = _wide_or_marked_encoding(content) or encoding
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise GlasswaveError(f"There is no text encoding {encoding!r}. Try utf-8, cp1252 or cp1251.") from None
    except UnicodeDecodeError as error:
        if encoding or _is_damaged_utf8(content):
            name = encoding or "UTF-8"
            raise GlasswaveError(f"{origin} is not valid {name} at byte {error.start}. Save it as UTF-8.") from None
        encoding = _legacy_encoding(content)
        text = content.decode(encoding, errors="replace")
        if re.search(r"[^\x00-\x7fµ°]", text):
            warn(f"{origin} is not UTF-8, and was read as {encoding}. If names look wrong, save it as UTF-8.")
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return the file's text with plain line feeds. A gzipped file is unpacked first."""
    too_large = GlasswaveError(f"{path} holds over {MAX_TEXT_BYTES // 2**30} GiB of text. Convert it to EDF or FIF.")
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise too_large
    content = path.read_bytes()
    if content.startswith(GZIP_START):
        try:
            with gzip.open(path) as packed:
                content = packed.read(MAX_TEXT_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise GlasswaveError(f"{path} is a damaged gzip file: {error}.") from None
        if len(content) > MAX_TEXT_BYTES:
            raise too_large
    if content.startswith(_WORKBOOK_STARTS):
        raise GlasswaveError(f"{path} is a workbook or an archive, not text. Save it as CSV.")
    text = decode(content, path, encoding).rstrip("\x00\x1a")
    if "\x00" in text:
        raise GlasswaveError(f"{path} is not text: it holds zero bytes. Check that its extension is right.")
    return re.sub(r"\r+\n?", "\n", text.replace("\r\n", "\n")) if "\r" in text else text
