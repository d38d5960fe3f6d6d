"""A data source and its keys, as worked out from the files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from glasswave.config import construct, packaged
from glasswave.io.stream import Stream


@dataclass
class Proposal:
    """The data source and the `data` keys that are proposed for a dataset, filled in step by step.

    Attributes:
        layout: What was recognised, in words for the user.
        source: The name of the data source, as in `data=folder`.
        given: The keys that the user has set, which outweigh any guess.
        options: The proposed keys.
        remarks: Sentences on what was guessed, and what else could be chosen.
        lacks_rate: Whether the user must still give a sampling rate.
        rates_manifest: The text of a manifest for the user to complete, where recordings need rates of their own.
        streams: The recordings that have been opened so far.
    """

    layout: str
    source: str
    given: Mapping[str, Any]
    options: dict[str, Any]
    remarks: list[str] = field(default_factory=list)
    lacks_rate: bool = False
    rates_manifest: str = ""
    streams: dict[Path, Stream] = field(default_factory=dict)

    def get(self, key: str) -> Any:
        """Return the user's value of a key, or else the proposed one, or else None."""
        return self.given.get(key, self.options.get(key))

    def suggest(self, remark: str = "", **options: Any) -> None:
        """Propose keys that belong together, with a remark. Nothing is proposed if the user has set one of them."""
        if options.keys() & self.given.keys():
            return
        self.options |= options
        if remark:
            self.remarks.append(remark)

    def build_source(self) -> Any:
        """Return the data source with its defaults, the keys proposed so far, and the user's keys."""
        return construct("data", {**packaged("data", self.source), **self.options, **self.given})
