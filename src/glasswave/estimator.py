"""The scikit-learn front to the training path of `glasswave train`."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import torch
from hydra.utils import get_object
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, check_random_state, column_or_1d, estimator_html_repr
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from glasswave.compat.defaults import implied_choices
from glasswave.compat.pickles import upgraded_estimator
from glasswave.config import DEFAULT_MODEL, composed
from glasswave.data.arrays import as_weights, flat_summary, montage_of, relative_weights
from glasswave.data.labelled_arrays import as_labels
from glasswave.data.loading import preprocessing_of
from glasswave.data.sites import warn_of_other_sites
from glasswave.data.timed_windows import signal_of
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.evaluation.drift.monitor import Monitor
from glasswave.features.context.options import ContextOptions
from glasswave.models.head import Head
from glasswave.models.network import Decisions
from glasswave.models.table import Samples, class_weights
from glasswave.report.html.card_page.card import card_html
from glasswave.report.text.model import model_text
from glasswave.runs.format import FORMAT_VERSION
from glasswave.runs.pickled import pack, unpack
from glasswave.training.adapt import adapt
from glasswave.training.fit import FitCallback, fit
from glasswave.training.recipe import Recipe
from glasswave.workflows.array_context import ArrayContext, tell_of_short_history, timed
from glasswave.workflows.array_training import in_training_order, training_set
from glasswave.workflows.given_card.request import requested_card

# The attributes that a pickle holds as options and arrays.
_FITTED = ("module_", "_recipe", "_layout", "_input_spec")


def _adapts(estimator: "EEGClassifier") -> bool:
    """Return whether the estimator's model can learn further samples, and so has `partial_fit`."""
    config = composed(DEFAULT_MODEL if estimator.model is None else estimator.model, None, {})
    head_class = get_object(config["model"]["_target_"])
    return head_class.adaptable is not Head.adaptable


class EEGClassifier(ClassifierMixin, BaseEstimator):
    """A Glasswave model for windows of EEG, as a scikit-learn classifier. It writes no files.

        predict_proba(X) = head(features(X))

    `X` is `(windows, channels, samples)` in µV, `(windows, samples)` for one channel, or MNE Epochs, which are in volts
    and bring their own rate and channel names. The result is `(windows, classes)`. The class of each head, such as
    `Scorecard`, gives its equations, options and source.

    Predicting gives a `GlasswaveWarning` if `X` has flat windows, or if it is unlike the training data, as after
    another filter, gain or reference. It refuses Epochs that mark one of the model's channels as bad, unless
    `channels` names it.

    With a `context.*` option, each window is read against the rest of its recording, so `X` must know its recordings
    and times: `load_dataset(..., context=True).X`, `TimedWindows`, or Epochs. A bare array is refused. Every window
    gets an answer, but one with too little of its recording before it is not trained on.

    Args:
        model: The name of a model, as in `glasswave train model=...`. By default `scorecard`, or `rule_net` if
            `options` has a key that only `rule_net` takes.
        features: The name of a feature set; by default the model's own, or its former default if `options` has a key
            that only that set takes.
        sfreq: The sampling rate of arrays, in Hz.
        channels: The names of an array's channels, or the channels to take from Epochs.
        options: Config keys of the sections model, features, context, trainer, augment and preprocess, as in
            `{"model.max_lines": 8, "preprocess.notch": 50}`. Each window is preprocessed alone, with mirrored ends.
        random_state: The seed.

    Attributes:
        classes_: The labels, in the order of the columns of `predict_proba`.
        n_features_in_: `X.shape[1]` in `fit`, as everywhere in scikit-learn: the channels, or the samples of a 2-D `X`.
        size_: The model's `rules`, `conditions` and `parameters`, and a scorecard's `lines`.
        module_: The torch module, from float32 windows in µV, already preprocessed, to probabilities. With context,
            it refuses them.
    """

    # Under metadata routing, groups come unasked: without them, early stopping validates on people it trained on.
    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        model: str | None = None,
        *,
        features: str | None = None,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        options: Mapping[str, Any] | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.model = model
        self.features = features
        self.sfreq = sfreq
        self.channels = channels
        self.options = options
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "module_" in state:
            state["_packed"] = pack(*(state.pop(name) for name in _FITTED))
            state["_monitor"] = state["_monitor"].arrays() if state["_monitor"] else None
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgraded_estimator(state)
        if packed := state.pop("_packed", None):
            state |= zip(_FITTED, unpack(packed, len(state["classes_"])), strict=True)
            state["_monitor"] = Monitor.from_arrays(state["_monitor"]) if state["_monitor"] else None
        super().__setstate__(state)

    def fit(
        self, X: Any, y: ArrayLike, groups: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Find the model's structure and tune it, from scratch. Windows with a flat channel are left out.

        `GridSearchCV` and `cross_validate` pass `groups` on to this method after
        `sklearn.set_config(enable_metadata_routing=True)`. Without that, they keep their `groups` for the splitter.
        Then give them a second time: `params={"groups": groups}` to `cross_validate`, and `STEP__groups=groups` to a
        search over a `Pipeline`.

        Args:
            X: The training windows, as an array in µV, as Epochs or as `TimedWindows`.
            y: `(windows,)` labels.
            groups: `(windows,)` subjects; early stopping then validates on other people than it trains on. By default
                every window is a group of its own; with context, every subject of `X`, or else every recording.
            sample_weight: `(windows,)` weights, which multiply the class weights; only their ratios count. A weight of
                0 leaves the window out. Scaling, PCA, feature selection and the cuts of rough sets take no weights, so
                a weight of 2 is not quite a repeated window. With metadata routing, ask for them by `set_fit_request`.

        Returns:
            The fitted estimator.
        """
        state = self.random_state
        seed = int(state if isinstance(state, Integral) else check_random_state(state).randint(2**31))
        options = self.options or {}
        config, card = requested_card(composed(*implied_choices(self.model, self.features, options), options))
        recipe = Recipe.from_config(config | {"seed": seed})
        preprocessing = card.preprocessing(preprocessing_of(config)) if card else preprocessing_of(config)
        context = ContextOptions.from_section(recipe.features.get("context"))
        given = training_set(X, y, groups, sample_weight, self.channels, self.sfreq, preprocessing, context)
        windows = given.windows
        recipe = recipe.resolve(windows)
        for note in recipe.notes:
            warn(note)
        in_context = None
        if given.timed is not None:
            recipe.check_context(windows)
            step = ArrayContext(recipe.network(windows).features, given.input_spec, self._trusted, given.dead)
            step.check_hides_labels(given.timed, windows.labels)
            in_context = step.values(given.timed, np.asarray(windows.x))
        inputs = recipe.inputs(windows, cache=False, in_context=in_context)
        all_rows = np.arange(len(windows.x))
        if card:
            recipe, card_notes = card.bound(recipe, windows, given.input_spec.preprocessing)
            for note in card_notes:
                warn(note)
        trained = fit(recipe, inputs, all_rows, FitCallback())
        values = (chunk.cpu().numpy() for chunk in trained.inputs.values(trained.network, all_rows))
        people = None if groups is None and not context.wanted else windows.groups
        monitor = Monitor.of(np.asarray(windows.x), windows.sfreq, windows.labels, people, values)
        self.module_ = trained.network.cpu()
        self.classes_ = given.classes
        self.size_ = self.module_.size()
        self.n_features_in_ = given.n_features
        self._recipe = recipe
        self._layout = windows.layout
        self._input_spec = given.input_spec
        self._monitor: Monitor | None = monitor
        self._dead = given.dead
        if self.module_.head.adaptable():
            learned = all_rows if in_context is None else all_rows[in_context.has_history]
            self._seen = (
                torch.cat(list(trained.inputs.values(self.module_, learned))),
                torch.from_numpy(windows.labels[learned]),
            )
            self._seen_weights = given.weights[learned]
        return self

    @available_if(_adapts)
    def partial_fit(
        self, X: Any, y: ArrayLike, classes: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Retune the weights on the earlier samples and these, and keep the rules. A first call is `fit`.

        Only a model that can adapt, such as `rule_neuron`, has this method. It warns of samples that contradict the
        rules.

        Args:
            X: The new windows, with the channels and length of the earlier ones.
            y: `(windows,)` labels. After the first call, all must be in `classes_`.
            classes: Labels that `y` must hold in the first call; ignored later.
            sample_weight: As in `fit`, and on one scale with the earlier calls, where a window without a weight has 1.

        Returns:
            The fitted estimator.
        """
        if not hasattr(self, "module_"):
            given = column_or_1d(y)
            present = given[as_weights(sample_weight, len(given)) > 0]
            if classes is not None and (absent := set(np.asarray(classes).tolist()) - set(present.tolist())):
                raise GlasswaveError(f"The first call builds the rules, and has no case of {listing(absent)}.")
            return self.fit(X, y, sample_weight=sample_weight)
        if context := self.module_.features.context:
            X, y, _, sample_weight = in_training_order(timed(X, context.options), y, None, sample_weight)
        new, flat = self._new_windows(X)
        weights = as_weights(sample_weight, len(new))
        flat[weights == 0] = False
        kept = (weights > 0) & ~flat.any(1)
        if not kept.any():
            raise GlasswaveError(f"{flat_summary(flat, self._layout.channels)}, so there is nothing to learn from.")
        if flat.any():
            warn(f"{flat_summary(flat, self._layout.channels)}, and were left out.")
        names = as_labels(y, len(new))
        if context:
            self._array_context().check_hides_labels(X[kept], names[kept])
            extracted, has_history = self._array_context().values(X[kept], new[kept])
            tell_of_short_history(has_history, context.options)
            values = self.module_.values_of_extracted(extracted[has_history])
            kept[kept] = has_history
        else:
            values = self.module_.values(torch.from_numpy(new[kept]))
        names = names[kept]
        if unknown := set(names.tolist()) - set(self.classes_.tolist()):
            raise GlasswaveError(f"There are no rules for {listing(unknown)}. Call fit with all the data.")
        labels = torch.from_numpy(np.searchsorted(self.classes_, names))
        if count := int(self.module_.head.contradicted(values, labels).sum()):
            warn(f"{count} of the {len(labels)} new cases contradict the rules. Call fit to rebuild those.")
        self._seen_weights = np.concatenate([self._seen_weights, weights[kept]])
        x = torch.cat([self._seen[0], values])
        labels = torch.cat([self._seen[1], labels])
        self._seen = x, labels
        weight = class_weights(labels, self._recipe.trainer.balanced)
        if (relative := relative_weights(self._seen_weights)) is not None:
            weight = weight * torch.from_numpy(relative)
            weight = weight / weight.mean()
        adapt(self.module_, Samples(x, labels, weight, labels), self._recipe)
        if self._monitor:
            self._monitor = self._monitor.widened(new[kept], self._layout.sfreq, values.numpy())
        return self

    @property
    def _trusted(self) -> tuple[str, ...]:
        """The channels that the user named, which are used even if they are marked as bad."""
        return () if self.channels is None else tuple(map(str, self.channels))

    def _array_context(self) -> ArrayContext:
        return ArrayContext(self.module_.features, self._input_spec, self._trusted, self._dead)

    def _new_windows(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the preprocessed windows, and where they are flat on a channel that was live in `fit`."""
        signal = signal_of(X)
        x, channels = self._input_spec.unprocessed(signal, self._trusted)
        if montage := montage_of(signal):
            warn_of_other_sites(self._layout, [montage], "Epochs")
        flat = self._input_spec.flat(x, channels)
        flat[:, self._dead] = False
        return self._input_spec.processed(x, channels), flat

    def _decide(self, X: Any) -> Decisions:
        """Return the decisions on new windows, and warn if they are flat or unlike the training data."""
        check_is_fitted(self)
        if context := self.module_.features.context:
            X = timed(X, context.options)
        windows, flat = self._new_windows(X)
        if context:
            values = self.module_.values_of_extracted(self._array_context().values(X, windows).values)
        else:
            values = self.module_.values(torch.from_numpy(windows))
        if flat.any():
            warn(f"{flat_summary(flat, self._layout.channels)}. Their answers mean nothing: leave them out.")
        if self._monitor:
            sound = np.flatnonzero(~flat.any(1))
            if doubts := self._monitor.doubts(self.module_, windows, self._layout.sfreq, values.numpy(), sound):
                warn(" ".join(["X is unlike the training data, so the answers are doubtful.", *doubts]))
        return self.module_.decide(values)

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return `(windows, classes)` probabilities in the order of `classes_`.

        X has the channels and length of `fit`.
        """
        probabilities = self._decide(X).probabilities.astype(np.float64)
        return probabilities / probabilities.sum(1, keepdims=True)

    def predict(self, X: Any) -> np.ndarray:
        """Return each window's likeliest class. It does so even where the model abstains, which `predict_set` shows."""
        likeliest = self.predict_proba(X).argmax(1)
        return self.classes_[likeliest]

    def predict_set(self, X: Any) -> np.ndarray:
        """Return a `(windows, classes)` mask of the possible classes.

        It has no class where the model abstains, and several where it cannot tell them apart.
        """
        return self._decide(X).admissible

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the accuracy. With context, it refuses windows whose gaps show where labels change, as `fit` does."""
        check_is_fitted(self)
        if context := self.module_.features.context:
            windows = timed(X, context.options)
            self._array_context().check_hides_labels(windows, as_labels(y, len(windows)))
        return float(super().score(X, y, sample_weight))

    def explain(self) -> str:
        """Return the fitted model in words, as in `rules.txt`."""
        return model_text(self.describe())

    def describe(self) -> dict[str, Any]:
        """Return the fitted model as plain data: the content of `rules.json`."""
        check_is_fitted(self)
        return {"format_version": FORMAT_VERSION, **self.module_.describe([str(name) for name in self.classes_])}

    def _html_repr(self) -> str:
        """Return what a notebook shows, through scikit-learn's `_repr_html_` and `_repr_mimebundle_`."""
        has_card = "lines" in getattr(self, "size_", {})
        return (card_html(self.describe()) if has_card else "") + estimator_html_repr(self)
