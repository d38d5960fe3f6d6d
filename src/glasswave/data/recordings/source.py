"""What the data sources for users' own files share: their options, and the way from a list of files to windows."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Literal

from pydantic import FiniteFloat

from glasswave.data.cues import Cues
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.recordings.assembly import assemble
from glasswave.data.recordings.channel_choice import without_bad_channels
from glasswave.data.recordings.covariate_columns import entry_covariates, with_covariates
from glasswave.data.recordings.cutting import Streaming
from glasswave.data.recordings.entries import Entry, with_subjects
from glasswave.data.recordings.label_pattern import with_labels
from glasswave.data.recordings.labelled_files import open_files
from glasswave.data.recordings.marks import MarkReader
from glasswave.data.recordings.spans import Labelling
from glasswave.data.recordings.split_assignment import window_assignment
from glasswave.data.recordings.trial_design import cues_of
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError
from glasswave.io.sheets import column_key
from glasswave.options import Count, Positive


@dataclass(frozen=True)
class LikePredict:
    """Asks for the windows that a stored model's `predict` cuts: at its `cues`, or else end to end."""

    cues: Cues | None


@dataclass(frozen=True, kw_only=True)
class RecordingSource:
    """The base of the data sources that read a user's recordings. A subclass lists the recordings in `entries`.

    The fields are the keys of the source's YAML file in `conf/data`, which explains them.
    """

    # The error message for a missing `path`.
    usage: ClassVar[str]

    path: str | None
    sfreq: Positive | None
    unit: str | None
    window_s: Positive
    max_windows: Count | None
    channels: list[str] | None
    subject_pattern: str | None
    labels: list[str] | dict[str, str | list[str]] | None
    background: str | None = None
    marker_s: Positive | Literal["next"] | None = None
    encoding: str | None = None
    step_s: Positive | None = None
    stage_s: Positive | None = None
    event_channel: str | None = None
    tmin: FiniteFloat | None = None
    label_column: str | None = None
    label_pattern: str | None = None
    rename: dict[str, str] | None = None
    covariates: str | list[str] | None = None

    @property
    def covariate_columns(self) -> list[str]:
        """The columns that `data.covariates` names, as tables' columns are looked up."""
        names = [self.covariates] if isinstance(self.covariates, str) else self.covariates or []
        return list(dict.fromkeys(map(column_key, names)))

    def entries(self, place: Path) -> list[Entry]:
        """List the recordings at `place`, which is `data.path`."""
        raise NotImplementedError

    def noted_entries(self, place: Path, notes: list[str]) -> list[Entry]:
        """List the recordings. A source that adds to the dataset's `notes` overrides this in place of `entries`."""
        return self.entries(place)

    def load(
        self,
        preprocessing: Preprocessing,
        streaming: Streaming | None = None,
        like: LikePredict | None = None,
        min_classes: int = 2,
        on_grid: bool = False,
    ) -> WindowSet:
        """Load the labelled windows.

        Args:
            preprocessing: The user's settings, or a stored model's.
            streaming: Allows the windows to stay in their files. With None, they are held in memory.
            like: Asks for a selection of the windows that a stored model's `predict` would cut.
            min_classes: Data with fewer classes is refused.
            on_grid: Whether windows that are not trials start where `predict` starts them, and not with each label.
        """
        if self.path is None:
            raise GlasswaveError(self.usage)
        place = Path(self.path).expanduser()
        if self.event_channel and self.event_channel.casefold() in map(str.casefold, self.channels or ()):
            raise GlasswaveError(f"{self.event_channel} holds the labels, so it cannot be in data.channels. Remove it.")

        notes: list[str] = []
        entries = self._completed_entries(place, notes)
        covariates = entry_covariates(entries, self.covariate_columns, place, self.encoding)
        labelling = self._labelling(like)
        reader = MarkReader(self.encoding, self.stage_s, self.label_column, self.event_channel)
        files = open_files(entries, labelling, reader, self.unit, preprocessing.resample, notes, rename=self.rename)
        if like:
            files = without_bad_channels(files, preprocessing, notes)
        if like and labelling.per_cue and any(file.has_trials for file in files):
            cues = like.cues
        else:
            cues = cues_of(files, labelling, reader)

        windows = assemble(
            files,
            preprocessing,
            source=place.resolve().name,
            subjects=[entry.subject for entry in entries],
            window_s=self.window_s,
            step_s=self.step_s,
            max_windows=self.max_windows,
            channels=self.channels,
            streaming=streaming,
            on_grid=(on_grid or like is not None) and cues is None,
            min_classes=min_classes,
        )
        windows = with_covariates(windows, entries, covariates)
        return replace(
            windows, notes=[*notes, *windows.notes], split_assignment=window_assignment(entries, windows), cues=cues
        )

    def _completed_entries(self, place: Path, notes: list[str]) -> list[Entry]:
        """List the recordings, and fill in their labels, rates and subjects from this source's options."""
        entries = with_labels(self.noted_entries(place, notes), self.label_pattern)
        entries = [replace(entry, sfreq=self.sfreq) if entry.sfreq is None else entry for entry in entries]
        return with_subjects(entries, self.subject_pattern)

    def _labelling(self, like: LikePredict | None) -> Labelling:
        """Return the rules that turn annotations into spans. A stored model's cues decide where its trials lie."""
        labelling = Labelling(self.labels, self.background, self.marker_s or self.window_s, self.window_s, self.tmin)
        if like and like.cues and not self.background:
            per_cue = like.cues.labelling(self.window_s)
            return replace(per_cue, labels=self.labels, ends_at_any_marker=self.marker_s == "next")
        return labelling
