"""A data source and its keys, as worked out from the files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from glasswave.config import construct, packaged
from glasswave.io.stream import Stream


@dataclass
class Proposal:
    """`given` are the user's own keys, which win. `remarks` say what was guessed, and what else could be chosen."""

    layout: str
    source: str
    given: Mapping[str, Any]
    options: dict[str, Any]
    remarks: list[str] = field(default_factory=list)
    lacks_rate: bool = False
    # The text of a manifest for the user to complete, where the recordings need rates of their own.
    rates_manifest: str = ""
    # The files that have been opened so far.
    streams: dict[Path, Stream] = field(default_factory=dict)

    def get(self, key: str) -> Any:
        return self.given.get(key, self.options.get(key))

    def suggest(self, remark: str = "", **options: Any) -> None:
        """Options that belong together are dropped together if the user has set one of them."""
        if not options.keys() & self.given.keys():
            self.options |= options
            self.remarks += [remark] if remark else []

    def built(self, **changes: Any) -> Any:
        return construct("data", {**packaged("data", self.source), **self.options, **self.given, **changes})
