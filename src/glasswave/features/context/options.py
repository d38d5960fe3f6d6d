"""The `context` section of a config."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from glasswave.errors import GlasswaveError
from glasswave.options import NonNegative, Positive, call_checked


@dataclass(frozen=True)
class ContextOptions:
    """What each measure is compared with.

    Attributes:
        baseline: Whose median a measure is relative to: the recording's, the subject's, or that of the time before.
        mean_s: The seconds, up to the window's end, of each mean.
        past_s: For `baseline=past`: the baseline's windows start between so many seconds before the window does.
    """

    baseline: Literal["recording", "subject", "past"] | None = None
    mean_s: list[Positive] | Positive | None = None
    past_s: tuple[NonNegative, Positive] = (30.0, 150.0)

    def __post_init__(self) -> None:
        if self.past_s[0] >= self.past_s[1]:
            raise GlasswaveError("context.past_s must be [nearest, farthest] in seconds before the window.")

    @classmethod
    def from_section(cls, section: Mapping[str, Any] | None) -> "ContextOptions":
        return call_checked(cls, "context", section or {})

    @property
    def spans_s(self) -> list[float]:
        """The seconds of the means, rising and each once."""
        given = self.mean_s if isinstance(self.mean_s, list) else [self.mean_s]
        return sorted({float(span) for span in given if span})

    @property
    def wanted(self) -> bool:
        return bool(self.baseline or self.spans_s)

    @property
    def uses_only_the_past(self) -> bool:
        return self.baseline in (None, "past")

    def as_section(self) -> dict[str, Any]:
        """Return the options as a model stores them."""
        return {"baseline": self.baseline, "mean_s": self.spans_s, "past_s": list(self.past_s)}

    def overrides(self) -> str:
        """Return the options as a user would type them, for messages."""
        words = [f"context.baseline={self.baseline}"] if self.baseline else []
        if self.spans_s:
            words.append(f"context.mean_s=[{','.join(f'{span:g}' for span in self.spans_s)}]")
        return " ".join(words)
