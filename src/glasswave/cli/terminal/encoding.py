"""Output that stays readable where the console or pipe cannot encode it, as under cp1252 or ASCII."""

import codecs
import io
import sys
import unicodedata

HANDLER = "glasswave.spelled"
SPELLINGS = {
    **{"≤": "<=", "≥": ">=", "≈": "~", "≠": "!=", "→": "->", "←": "<-", "±": "+/-", "…": "...", "²": "^2", "³": "^3"},
    **{"µ": "u", "μ": "u", "×": "x", "·": "*", "−": "-", "–": "-", "—": "-", "─": "-", "“": '"', "”": '"', "’": "'"},
}


def _spelled(error: UnicodeError) -> tuple[str, int]:
    """Return a plain spelling of the character that cannot be encoded, and the position at which to go on."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object
    at = error.start
    if (plain := SPELLINGS.get(text[at])) is None:
        # A name must stay distinct from its neighbours, so letters are escaped and never dropped.
        return " " if unicodedata.category(text[at]) == "Zs" else ascii(text[at])[1:-1], at + 1
    # In a table, two characters take the place of the sign and its space, so that a card's points stay under its bins.
    in_column = len(plain) == 2 and text[max(0, at - 2) : at + 2] == f"  {text[at]} "
    return plain, at + 1 + in_column


def spell_out_signs() -> None:
    """Make standard output and error write `<=` for a `≤` that they cannot encode, and so on."""
    codecs.register_error(HANDLER, _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=HANDLER)
