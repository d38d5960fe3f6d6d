"""Applying a run to new recordings as it was trained: the one path of `predict`, `explain` and `Run.predict`."""

import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from torch import nn

from glasswave.data.context.reader import Recording
from glasswave.data.cues import Cues
from glasswave.data.new_recordings import NewRecording, Opener, recordings_under
from glasswave.data.placement import Trials, marker_texts, trials_in
from glasswave.data.recordings.channel_choice import bad_inputs, stand_ins
from glasswave.data.sites import Montage, warn_of_other_sites
from glasswave.data.windowing import Place, Windower
from glasswave.errors import GlasswaveError, GlasswaveWarning, listing, warn
from glasswave.evaluation.timeline import WindowAnswers
from glasswave.io.channels.derivations import ChannelLookup, other_reference
from glasswave.io.channels.names import ends, find, locate
from glasswave.io.stream import Stream
from glasswave.report.kinds.card.sheet import Sheet
from glasswave.runs.format import read_json
from glasswave.runs.seen import Seen, read_seen
from glasswave.runs.store import StoredModel
from glasswave.workflows.baselines import NewContexts, file_identity
from glasswave.workflows.in_context import ContextFeatures, RecordingContext
from glasswave.workflows.novelty import SAMPLED_WINDOWS, recording_doubts
from glasswave.workflows.predict import Sample, features_for, input_channels, label, windower_for


@dataclass(frozen=True)
class PredictOptions:
    """The options of `glasswave predict` that say how a recording is read and cut.

    `channel` maps a channel of the model to the file's channel that stands for it. `baseline` has the person's other
    recordings, as files, folders or open streams.
    """

    sfreq: float | None = None
    unit: str | None = None
    cues: Sequence[str] | None = None
    continuous: bool = False
    channel: Mapping[str, str] = field(default_factory=dict)
    baseline: Sequence[Path | Stream] = ()

    def __post_init__(self) -> None:
        if self.cues and self.continuous:
            raise GlasswaveError("Windows lie either at --cues or --continuous. Give one of the two.")


@dataclass(frozen=True)
class Prediction:
    """A run's answers on one recording.

    `places` says where the windows were cut. `doubts` are the reasons not to trust the answers, and `warnings` all that
    the user was told about this recording, the doubts included.
    """

    recording: NewRecording
    windower: Windower
    places: list[Place]
    labelled: WindowAnswers
    doubts: list[str]
    warnings: list[str]
    # Seconds from a cue to its window.
    tmin: float
    # For a run with context.
    context: RecordingContext | None = None

    @property
    def path(self) -> Path:
        return self.recording.stream.path

    def window(self, row: int) -> np.ndarray:
        """Read the preprocessed window of a row again, as `(1, channels, samples)`."""
        windower = self.windower
        start_s = self.labelled.start_s[row]
        stretch = next(place.stretch for place in reversed(self.places) if place.stretch.onset <= start_s + 1e-9)
        return windower.block(stretch, round((start_s - stretch.onset) * windower.rate), 1).x


class Predictor:
    """Labels recordings with the `model` of the run in `folder`, on the device where that model lies."""

    def __init__(self, folder: Path, model: StoredModel, options: PredictOptions) -> None:
        self.folder = folder
        self.model = model
        self.options = options
        inputs = list(model.preprocessing.inputs or model.layout.channels)
        if model.preprocessing.bipolar:
            inputs += input_channels(model)
        else:
            # `--channel M2=TP10` says what C3-M2 is to be derived with.
            references = {ends(name).reference for name in inputs}
            others = [name for name in options.channel if find(name, inputs) is None]
            inputs += [name for name in others if ends(name).electrode in references]
        own_names = [inputs[index] for index in locate(list(options.channel), inputs, "--channel: the model")]
        self._sources = dict(zip(own_names, options.channel.values(), strict=True))
        self._opener = Opener(
            options.sfreq, options.unit, self._training_data.get("encoding"), self._training_data.get("labels")
        )
        self.baseline = self._baseline_sources()
        self._contexts = self._new_contexts()

    def _baseline_sources(self) -> list[Path | Stream]:
        """Return the recordings that `--baseline` stands for, and refuse them for a run that has no use for them."""
        context = self.model.network.features.context
        if self.options.baseline and not (context and context.baseline == "subject"):
            has = context.options.overrides() if context else "no context"
            raise GlasswaveError(f"--baseline is for a run with context.baseline=subject, and this one has {has}.")
        sources: list[Path | Stream] = []
        for place in self.options.baseline:
            sources += recordings_under(place) if isinstance(place, Path) else [place]
        return sources

    def _new_contexts(self) -> NewContexts | None:
        """Open the baseline's recordings, each file once. A run without context gets None."""
        if not self.model.network.features.context:
            return None
        assert isinstance(self.features, ContextFeatures)
        others: dict[Hashable, Recording] = {}
        for source in self.baseline:
            identity = file_identity(source) if isinstance(source, Path) else object()
            if identity not in others:
                recording, windower = self._prepared(source)
                if recording.rows is not None:
                    raise GlasswaveError(f"--baseline takes recordings, and {source} is a table of windows.")
                others[identity] = Recording(windower, self._bad_times(recording))
                recording.stream.release()
        return NewContexts(self.features, others)

    @cached_property
    def _training_data(self) -> Mapping[str, Any]:
        """The `data` section of the run's config. A run that has lost its run.json still predicts."""
        with suppress(GlasswaveError, KeyError):
            return dict(read_json(self.folder / "run.json")["config"]["data"])
        return {}

    @cached_property
    def features(self) -> nn.Module | ContextFeatures:
        return features_for(self.model)

    @cached_property
    def _seen(self) -> Seen:
        """What the run knows of its training data. If that is damaged, the run still predicts."""
        try:
            return read_seen(self.folder, len(self.model.network.features.columns()))
        except GlasswaveError as error:
            warn(f"New recordings are not compared with the training data. {error}")
            return Seen(None)

    @cached_property
    def recording_sheet(self) -> Sheet | None:
        """The card with the probabilities of its recording table, if the run has one."""
        return Sheet.of(self.model.describe()).for_recording() if self.model.recording_table else None

    @property
    def uses_cues(self) -> bool:
        return not self.options.continuous and bool(self.options.cues or self.model.cues)

    def predict(
        self, source: Path | Stream, track: Callable[[int], Callable[[int], object]] = lambda total: lambda done: None
    ) -> Prediction:
        """Label a file or an open stream. `track` takes the number of windows, and returns what counts them off."""
        with _told() as told:
            recording, windower = self._prepared(source)
            trials = self._trials(recording, windower)
            places = trials.places if trials else list(windower.places())
            bad = self._bad_times(recording)
            sample = Sample(sum(place.windows for place in places), SAMPLED_WINDOWS)
            if self._contexts:
                n_grid_windows = windower.count() if trials else 0
                advance = track(sample.total + n_grid_windows + self._contexts.count_unread())
                context = self._contexts.of(recording, Recording(windower, bad), advance)
            else:
                advance = track(sample.total)
                context = None
            labelled = label(self.model, windower, advance, self.features, places, bad, sample, context)
            if self._contexts and context:
                self._contexts.tell(context, labelled, recording.stream.path)
            if trials:
                labelled = _at_cues(labelled, trials, recording.stream.path)
            doubts = self._reference_doubts(recording.stream) + self._doubts(sample)
            if doubts:
                warn(
                    f"{recording.stream.path} is unlike the training data, so its labels are doubtful. "
                    + " ".join(doubts)
                )
        return Prediction(recording, windower, places, labelled, doubts, told, trials.tmin if trials else 0.0, context)

    def _prepared(self, source: Path | Stream) -> tuple[NewRecording, Windower]:
        """Open a recording and check its channels, and return it with a windower that cuts the model's windows."""
        recording = NewRecording(source) if isinstance(source, Stream) else self._open(source)
        self._rename_channels(recording.stream)
        self._check_bad_channels(recording.stream)
        windower = windower_for(self.model, recording.stream)
        warn_of_other_sites(self.model.layout, [Montage.of_stream(recording.stream)], recording.stream.path)
        return recording, windower

    def _bad_times(self, recording: NewRecording) -> list[tuple[float, float]]:
        return recording.bad_times([*self.model.classes, *(self.options.cues or ())])

    def _open(self, path: Path) -> NewRecording:
        """Open a recording or, for a run on a table, a table with a window in each row."""
        data = self._training_data
        if data.get("name") == "table" and path.is_file():
            from glasswave.data.sources.table.new_rows import open_rows

            if rows := open_rows(path, self.options.sfreq or data["sfreq"], self.options.unit or data.get("unit")):
                return rows
        return self._opener.open(path)

    def _rename_channels(self, stream: Stream) -> None:
        """Apply the run's `data.rename`, and then `--channel`, which prevails where both speak of one channel."""
        targets = ChannelLookup(list(self._sources))
        sources = ChannelLookup(list(self._sources.values()))
        new_names = {}
        for old, new in (self._training_data.get("rename") or {}).items():
            old = str(old)
            new = str(new)
            if not sources.same(old) and (sources.same(new) or not targets.same(new)):
                new_names[old] = new
        stream.relabel(new_names)
        if self._sources:
            stream.rename(self._sources)

    def _reference_doubts(self, stream: Stream) -> list[str]:
        """Return a doubt if a channel with another reference stands in for one of the model's."""
        found = stand_ins(stream, self.model.preprocessing)
        # A run that asked for a plain C3 may well have been trained on C3-M2.
        asked = self._training_data.get("channels") or ()
        unknown = {name: channel for name, channel in found.items() if name in asked and not ends(name).reference}
        if unknown:
            warn(
                f"{stream.path}: {listing(unknown.values())} is read for {listing(unknown)}, whose reference the run "
                "does not name. Make sure that it was trained with this one."
            )
        differing = {name: channel for name, channel in found.items() if name not in unknown}
        if not differing:
            return []
        name, channel = next(iter(differing.items()))
        return [f"{other_reference(differing)} If only the name differs, say so, as in --channel '{name}={channel}'."]

    def _doubts(self, sample: Sample) -> list[str]:
        """Return the ways in which the sampled windows are unlike the training data."""
        if not sample.windows:
            return []
        windows = np.concatenate(sample.windows)
        values = np.concatenate(sample.values)
        # A very long recording has more blocks than the sample needs.
        rows = np.linspace(0, len(windows) - 1, min(len(windows), SAMPLED_WINDOWS)).round().astype(int)
        return recording_doubts(self._seen, self.model.network, self.model.layout, windows[rows], values[rows])

    def _check_bad_channels(self, stream: Stream) -> None:
        """Refuse a channel that is marked bad, as training would not use it either, unless the model ignores it."""
        model = self.model
        path = stream.path
        bad = bad_inputs(stream, model.preprocessing)
        if not bad:
            return
        marked = listing(bad)
        lookup = stream.lookup()
        if any(lookup.subtracts(name) for name in bad):
            sources = {source for name in bad for source in lookup.sources(name)}
            electrodes = [channel.name for channel in stream.available if channel.is_bad and channel.name in sources]
            marked = f"{listing(electrodes)}, which gives {marked},"
        read = model.network.head.features_read()
        columns = model.network.features.columns()
        if read is not None and not model.preprocessing.reference:
            every = model.layout.channels
            used = [name for index in read.flatten().tolist() for name in columns[index].channels or every]
            if all(find(name, list(dict.fromkeys(used))) is None for name in bad):
                warn(f"{path}: {marked} is marked bad, but the model does not read it.")
                return
        raise GlasswaveError(
            f"{path}: {marked} is marked bad, and the model reads it. Interpolate it, or name a channel to take "
            f"in its place: --channel {bad[0]}={bad[0]} uses it as it is."
        )

    def _trials(self, recording: NewRecording, windower: Windower) -> Trials | None:
        """Return the windows at the recording's cues, or None where they are to lie end to end."""
        named = self.options.cues
        path = recording.stream.path
        if self.options.continuous or recording.rows is not None:
            return None
        if not self.uses_cues:
            if likely := self.model.likely_cues:
                warn(
                    f"{path} gets continuous windows, but the run seems to be trained on trials, and stores no cues. "
                    f"Name their markers, as in --cues {' '.join(likely.labels[:8])}; or add --continuous."
                )
            return None
        cues = self.model.cues or self.model.likely_cues or Cues()
        cues = replace(cues, labels=list(named)) if named else cues
        trials = trials_in(recording, windower, cues, named=bool(named))
        if trials is None:
            lack = f"has none of the cues {listing(cues.labels)}" if cues.labels else "has no epochs"
            warn(
                f"{path} {lack}, so it gets continuous windows, for which the run's score does not hold. Its markers: "
                f"{listing(marker_texts(recording, cues)) or 'none'}. Name the cues with --cues, or add --continuous."
            )
        elif not trials.places:
            raise GlasswaveError(f"{path}: the window of every cue reaches outside the recording.")
        return trials


def _at_cues(labelled: WindowAnswers, trials: Trials, path: Path) -> WindowAnswers:
    """Add each window's cue, and a row without an answer for each cue that has no window."""
    labelled = replace(labelled, cues=trials.texts)
    if not trials.lost:
        return labelled
    warn(f"{path}: the windows of {len(trials.lost)} cues reach outside the recording, and got no label.")
    starts = np.array([span.start_s for span in trials.lost])
    return labelled.with_unanswered(starts, "outside the recording", [span.label for span in trials.lost])


@contextmanager
def _told() -> Iterator[list[str]]:
    """Collect the texts of Glasswave's warnings within the block, and pass all warnings on when it ends."""
    texts: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", GlasswaveWarning)
            yield texts
    finally:
        texts += dict.fromkeys(str(note.message) for note in caught if note.category is GlasswaveWarning)
        for note in caught:
            warnings.warn_explicit(note.message, note.category, note.filename, note.lineno)
