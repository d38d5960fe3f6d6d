"""The overrides that keep a nuisance from the model. Each list can be added to the run's own overrides.

Those of `features` rule measures out and leave the signal as it is, so that the next audit still sees the nuisance.
Those of `preprocess` filter it out of the signal.
"""

import math
import re
from collections.abc import Iterable

import numpy as np
from hydra.core.override_parser.types import Quote, QuotedString

from glasswave.data.preprocessing import Preprocessing
from glasswave.evaluation.audit.finding import Feature, Nuisance

# A text that Hydra takes as it stands: words that begin with a letter, and are no constant.
_PLAIN_TEXT = re.compile(r"(?!(?:null|true|false|inf|nan)$)[a-z]\w*(?:[ -]\w+)*", re.ASCII | re.IGNORECASE)


def ruling_out(nuisances: list[Nuisance], candidates: list[Feature], excluded: list[str]) -> list[str]:
    """Return the overrides under which no feature reads any of the nuisances.

    There are none if no feature reads them already, or if no feature would be left.

    Args:
        nuisances: What the model must not read.
        candidates: The features that the model can choose from now.
        excluded: The run's own `features.exclude`, which an override replaces and so must repeat.
    """
    max_hz = math.inf
    texts: list[str] = []
    left = candidates
    for nuisance in nuisances:
        for feature in filter(nuisance.affects, candidates):
            if nuisance.max_hz:
                max_hz = min(max_hz, nuisance.max_hz)
            elif nuisance.name_parts and not any(text in feature["name"] for text in texts):
                texts += nuisance.name_parts(feature)

    options = []
    if max_hz < math.inf:
        options.append(f"features.max_hz={max_hz:g}")
        left = [feature for feature in left if not feature["band_hz"] or feature["band_hz"][0] < max_hz]
    if texts:
        items = ",".join(map(_quoted, dict.fromkeys([*excluded, *texts])))
        options.append(f"features.exclude=[{items}]")
        left = [feature for feature in left if not any(text in feature["name"] for text in texts)]
    return options if left else []


def _quoted(text: str) -> str:
    """Return a text as an item of a list in Hydra's overrides."""
    return text if _PLAIN_TEXT.fullmatch(text) else QuotedString(text, Quote.double).with_quotes()


def _list_override(key: str, frequencies: Iterable[float | None]) -> str:
    """Return an override such as `preprocess.bandpass=[0.5,null]`."""
    items = ",".join(f"{hz:g}" if hz else "null" for hz in frequencies)
    return f"preprocess.{key}=[{items}]"


def notches(preprocessing: Preprocessing) -> set[float]:
    """Return the frequencies that the preprocessing notches already."""
    return set(np.ravel(preprocessing.notch or []).tolist())


def notch(preprocessing: Preprocessing, frequencies: Iterable[float]) -> list[str]:
    """Return the override that adds notch filters at the frequencies."""
    return [_list_override("notch", sorted({*notches(preprocessing), *frequencies}))]


def high_pass(preprocessing: Preprocessing, edge_hz: float) -> list[str]:
    """Return the override for a high-pass filter at `edge_hz`, or none if that lies outside the band in use."""
    low, high = preprocessing.bandpass or (None, None)
    if (low or 0) < edge_hz < (high or np.inf):
        return [_list_override("bandpass", [edge_hz, high])]
    return []
