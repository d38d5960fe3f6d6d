"""A run's methods as a paragraph for a paper, from its metrics and its settings alone."""

from glasswave.features.context.options import ContextOptions
from glasswave.report.settings import ReportedSettings
from glasswave.report.text.context import baseline_source, context_methods, early_windows
from glasswave.report.text.given_card import given_card_line
from glasswave.report.text.numbers import counted, percent
from glasswave.report.text.protocol import Metrics, p_value, permuted_among, sample_line, tested_groups
from glasswave.report.text.scores import verdict_methods

_LEAKY_DESIGNS = {
    "shuffled_windows": "Windows were shuffled into {folds} folds without regard to their recording, so the scores "
    "overstate the performance on new data.",
    "shared_copies": "The windows and any noisy copies of them were shuffled into {folds} folds without regard to "
    "their source, so the scores overstate the performance on new data.",
    "unsplit": "The model was scored on the windows that it was fitted to, so the scores are training scores and do "
    "not estimate the performance on new data.",
}
_NAMED_REFERENCES = {"average": "the common average", "bipolar": "a longitudinal bipolar montage"}


def methods_paragraph(metrics: Metrics, settings: ReportedSettings, context: ContextOptions | None = None) -> str:
    """Return a paragraph that describes the run's data, model, protocol and result, for a paper's methods."""
    # A part that does not apply to the run is an empty text.
    parts = [
        _describe_data(metrics, settings),
        _describe_preprocessing(metrics),
        _describe_model(metrics, settings),
        context_methods(context) if context else "",
        _describe_augmentation(metrics, settings),
        _describe_protocol(metrics),
        _describe_tested_context(metrics, context) if context else "",
        sample_line(metrics),
        _describe_scores(metrics),
        verdict_methods(metrics),
        _describe_permutation_test(metrics),
    ]
    if metrics["protocol"]["name"] != "unsplit":
        which = "windows with enough signal before them" if context and early_windows(context) else "windows"
        parts.append(f"The final model was fitted to all {which}.")
    return " ".join(part for part in parts if part)


def evaluation_methods(metrics: Metrics, context: ContextOptions) -> str:
    """Return the methods paragraph of an evaluation of a stored model with context."""
    parts = [
        _describe_data(metrics, ReportedSettings()),
        _describe_preprocessing(metrics),
        f"Windows were classified with a stored “{metrics['model']}” model of Glasswave on its "
        f"“{metrics['features']}” features, and nothing was fitted.",
        context_methods(context),
        baseline_source(context),
    ]
    if early_windows(context):
        parts.append(
            "Windows with too little usable signal before them, as at the start of a recording, were scored, although "
            "the model had not been trained on such windows."
        )
    return " ".join(part for part in [*parts, _describe_scores(metrics)] if part)


def _join_with_and(items: list[str]) -> str:
    """Return "a", "a and b" or "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def _describe_data(metrics: Metrics, settings: ReportedSettings) -> str:
    """Return the sentence on the windows, recordings, channels and classes."""
    data = metrics["data"]
    window_s = data["window_samples"] / data["sfreq"]
    windows = f"{sum(data['windows'])} windows of {window_s:.3g} s"
    if settings.step_s:
        windows += f", cut at a step of {settings.step_s:g} s,"
    recordings = counted(data["recordings"], "recording")
    if metrics["protocol"]["grouped_by"] == "subject":
        recordings += f" of {counted(data['groups'], 'subject')}"
    channels = counted(len(data["channels"]), "channel")
    class_sizes = [f"{count} of “{name}”" for name, count in zip(data["classes"], data["windows"], strict=True)]
    text = (
        f"The data ({data['source']}) comprised {windows} from {recordings}, with {channels} at {data['sfreq']:g} Hz, "
        f"in {len(data['classes'])} classes ({_join_with_and(class_sizes)})."
    )
    if metrics["protocol"]["name"] == "shared_copies":
        text += " The counts include any copies."
    return text


def _reference_name(reference: str | list[str]) -> str:
    """Return the value of `preprocess.reference` in words."""
    names = [reference] if isinstance(reference, str) else list(reference)
    if len(names) > 1:
        return f"the mean of {_join_with_and(names)}"
    return _NAMED_REFERENCES.get(names[0], names[0])


def _describe_preprocessing(metrics: Metrics) -> str:
    """Return the sentence on re-referencing, resampling and filters, or "" if there were none."""
    options = metrics["data"].get("preprocessing", {})
    steps = []
    if options.get("reference"):
        steps.append(f"re-referenced to {_reference_name(options['reference'])}")
    if options.get("resample"):
        steps.append(f"resampled to {options['resample']:g} Hz where needed")

    low, high = options.get("bandpass") or (None, None)
    if low and high:
        steps.append(f"band-pass filtered from {low:g} to {high:g} Hz")
    elif low:
        steps.append(f"high-pass filtered at {low:g} Hz")
    elif high:
        steps.append(f"low-pass filtered at {high:g} Hz")

    notch = options.get("notch")
    if notch:
        notches_hz = notch if isinstance(notch, list | tuple) else [notch]
        listed = _join_with_and([f"{hz:g}" for hz in notches_hz])
        steps.append(f"notch filtered at {listed} Hz")
    if options.get("ceiling_hz"):
        steps.append(
            f"limited to a common band below {options['ceiling_hz']:.3g} Hz, as the recordings' rates differed"
        )

    if not steps:
        return ""
    filter_design = " (zero-phase FIR)" if low or high or notch else ""
    return f"Signals were {_join_with_and(steps)}{filter_design}."


def _describe_model(metrics: Metrics, settings: ReportedSettings) -> str:
    """Return the sentence on the model and its features."""
    reductions = []
    if settings.pca == "kaiser":
        reductions.append("principal component analysis (Kaiser's criterion)")
    elif settings.pca:
        reductions.append("principal component analysis")
    if settings.selects_features:
        reductions.append("feature selection")

    features = f"“{metrics['features']}” features"
    if settings.learnable:
        features += ", with filters learned in each training fold"
    if reductions:
        features += f", reduced by {_join_with_and(reductions)}"
    version = metrics.get("versions", {}).get("glasswave", "")
    software = f"Glasswave {version}".strip()
    return (
        f"Windows were classified with the “{metrics['model']}” model of {software} "
        f"(random seed {metrics['seed']}) on its {features}."
    )


def _describe_augmentation(metrics: Metrics, settings: ReportedSettings) -> str:
    """Return the sentence on copies of the training windows, or "" if there were none."""
    augmentation = settings.augmentation
    # The sentence on the protocol "shared_copies" mentions its copies already.
    if augmentation is None or metrics["protocol"]["name"] == "shared_copies":
        return ""
    amounts = []
    if augmentation.copies:
        amounts.append(f"{augmentation.copies} of each window")
    if augmentation.balance:
        amounts.append("as many as made the classes equal in size")
    if not amounts:
        return ""
    copies = "noisy copies" if augmentation.noise else "copies"
    return f"Training windows were augmented with {copies} ({_join_with_and(amounts)})."


def _describe_protocol(metrics: Metrics) -> str:
    """Return the sentences on how the windows were split into training and test data."""
    protocol = metrics["protocol"]
    name = protocol["name"]
    group = protocol["grouped_by"]
    folds = protocol["folds"]
    if protocol["leaky"]:
        return _LEAKY_DESIGNS[name].format(folds=folds)
    if group == "subject":
        split_by = "recording where possible and otherwise by blocks of time"
    else:
        split_by = "contiguous blocks of time"
    designs = {
        "grouped": f"Performance was estimated by stratified {folds}-fold cross-validation, with all windows of a "
        f"{group} in the same fold.",
        "leave_one_out": f"Performance was estimated by leave-one-{group}-out cross-validation ({folds} folds).",
        "one_group": f"For each {group} that had every class ({folds} in all), a model was trained on that {group} "
        "and tested on all others.",
        "fixed": f"A predefined split set {tested_groups(metrics)} aside for testing, and the others were used for "
        "training.",
        "within_subject": f"Performance was estimated by cross-validation within each of {tested_groups(metrics)} "
        f"({folds} folds in all), split by {split_by}; each model was trained and tested on one {group}, "
        "and training windows that overlapped a test window were dropped.",
    }
    fitting = given_card_line(metrics) or "No step of a tested model was fitted to its test windows."
    text = f"{designs[name]} {fitting}"
    if group != "subject" and name != "within_subject":
        text += " Subjects were not identified, so one person may have contributed to both training and test data."
    return text


def _describe_tested_context(metrics: Metrics, context: ContextOptions) -> str:
    """Return the sentences on where the test windows' context came from, and on those that were not trained on."""
    sentences = [baseline_source(context), early_windows(context)]
    protocol = metrics["protocol"]
    if early_windows(context) and protocol.get("without_history"):
        sentences.append(f"These were {protocol['without_history']} of the {sum(metrics['data']['windows'])} windows.")
    if protocol["name"] == "within_subject" and early_windows(context):
        sentences.append("Training windows whose time before them overlapped that of a test window were dropped.")
    if protocol["name"] == "within_subject" and not context.uses_only_the_past:
        sentences.append("Training and test windows could share a baseline.")
    return " ".join(filter(None, sentences))


def _describe_scores(metrics: Metrics) -> str:
    """Return the sentences on the balanced accuracy, its interval, and any abstentions."""
    scores = metrics["window"]
    group = metrics["protocol"]["grouped_by"]
    low, high = scores["balanced_accuracy_interval"]
    pooled = ", pooled over the folds," if metrics["protocol"].get("folds", 1) > 1 else ""
    text = (
        f"Balanced accuracy per window{pooled} was {percent(scores['balanced_accuracy'])} "
        f"(95% interval {percent(low)} to {percent(high)}, from a Bayesian bootstrap over {group}s, with pseudo-"
        f"observations of half a {group}'s weight, all wrong for the lower limit and all right for the upper)."
    )
    if scores["coverage"] < 1:
        text += f" The model abstained on {percent(1 - scores['coverage'])} of the windows, which counted as errors."
    return text


def _describe_permutation_test(metrics: Metrics) -> str:
    """Return the sentence on the permutation test, or "" if there was none."""
    test = metrics.get("permutation")
    if not test:
        return ""
    times = counted(test["permutations"], "time")
    return (
        f"A one-sided permutation test, which repeated the whole evaluation {times} "
        f"with the labels permuted {permuted_among(test)}, gave {p_value(test)}."
    )
