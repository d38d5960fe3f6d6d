"""A run's methods as a paragraph for a paper, from its metrics and its settings alone."""

from glasswave.report.settings import ReportedSettings
from glasswave.report.text.numbers import counted, percent
from glasswave.report.text.protocol import Metrics, p_value, permuted_among, sample_line, tested_groups

_LEAKS = {
    "shuffled_windows": "Windows were shuffled into {folds} folds without regard to their recording, so the scores "
    "overstate the performance on new data.",
    "shared_copies": "The windows and any noisy copies of them were shuffled into {folds} folds without regard to "
    "their source, so the scores overstate the performance on new data.",
    "unsplit": "The model was scored on the windows that it was fitted to, so the scores are training scores and do "
    "not estimate the performance on new data.",
}


def methods_paragraph(metrics: Metrics, settings: ReportedSettings) -> str:
    parts = [
        _data(metrics, settings),
        _preprocessing(metrics),
        _model(metrics, settings),
        _copies(metrics, settings),
        _protocol(metrics),
        sample_line(metrics),
        _scores(metrics),
        _permutation(metrics),
        "The final model was fitted to all windows." * (metrics["protocol"]["name"] != "unsplit"),
    ]
    return " ".join(part for part in parts if part)


def _joined(items: list[str]) -> str:
    return " and ".join(part for part in (", ".join(items[:-1]), *items[-1:]) if part)


def _data(metrics: Metrics, settings: ReportedSettings) -> str:
    data, by_subject = metrics["data"], metrics["protocol"]["grouped_by"] == "subject"
    seconds, step_s = data["window_samples"] / data["sfreq"], settings.step_s
    classes = _joined([f"{count} of “{name}”" for name, count in zip(data["classes"], data["windows"], strict=True)])
    step = f", cut at a step of {step_s:g} s," if step_s else ""
    copies = " The counts include any copies." * (metrics["protocol"]["name"] == "shared_copies")
    subjects = f" of {counted(data['groups'], 'subject')}" * by_subject
    return (
        f"The data ({data['source']}) comprised {sum(data['windows'])} windows of {seconds:.3g} s{step} from "
        f"{counted(data['recordings'], 'recording')}{subjects}, with {counted(len(data['channels']), 'channel')} at "
        f"{data['sfreq']:g} Hz, in {len(data['classes'])} classes ({classes}).{copies}"
    )


def _preprocessing(metrics: Metrics) -> str:
    settings, steps = metrics["data"].get("preprocessing", {}), []
    if reference := settings.get("reference"):
        named = {"average": "the common average", "bipolar": "a longitudinal bipolar montage"}
        names = [reference] if isinstance(reference, str) else list(reference)
        target = f"the mean of {_joined(names)}" if len(names) > 1 else named.get(names[0], names[0])
        steps.append(f"re-referenced to {target}")
    if rate := settings.get("resample"):
        steps.append(f"resampled to {rate:g} Hz where needed")
    low, high = settings.get("bandpass") or (None, None)
    if low and high:
        steps.append(f"band-pass filtered from {low:g} to {high:g} Hz")
    elif low or high:
        steps.append(f"{'high' if low else 'low'}-pass filtered at {low or high:g} Hz")
    if notch := settings.get("notch"):
        notches = notch if isinstance(notch, list | tuple) else [notch]
        steps.append(f"notch filtered at {_joined([f'{hz:g}' for hz in notches])} Hz")
    if ceiling := settings.get("ceiling_hz"):
        steps.append(f"limited to a common band below {ceiling:.3g} Hz, as the recordings' rates differed")
    design = " (zero-phase FIR)" * bool(low or high or notch)
    return f"Signals were {_joined(steps)}{design}." if steps else ""


def _model(metrics: Metrics, settings: ReportedSettings) -> str:
    stages = []
    if pca := settings.pca:
        stages.append("principal component analysis" + (" (Kaiser's criterion)" if pca == "kaiser" else ""))
    if settings.selects_features:
        stages.append("feature selection")
    learned = ", with filters learned in each training fold" * settings.learnable
    reduced = f", reduced by {_joined(stages)}" if stages else ""
    version = metrics.get("versions", {}).get("glasswave", "")
    return (
        f"Windows were classified with the “{metrics['model']}” model of {f'Glasswave {version}'.strip()} "
        f"(random seed {metrics['seed']}) on its “{metrics['features']}” features{learned}{reduced}."
    )


def _copies(metrics: Metrics, settings: ReportedSettings) -> str:
    augment = settings.augmentation
    if metrics["protocol"]["name"] == "shared_copies" or augment is None or not (augment.copies or augment.balance):
        return ""
    aims = [f"{augment.copies} of each window"] if augment.copies else []
    aims += ["as many as made the classes equal in size"] * bool(augment.balance)
    return f"Training windows were augmented with {'noisy ' * bool(augment.noise)}copies ({_joined(aims)})."


def _protocol(metrics: Metrics) -> str:
    protocol = metrics["protocol"]
    name, group, folds = protocol["name"], protocol["grouped_by"], protocol["folds"]
    if protocol["leaky"]:
        return _LEAKS[name].format(folds=folds)
    parts = "recording where possible and otherwise by" * (group == "subject") or "contiguous"
    designs = {
        "grouped": f"Performance was estimated by stratified {folds}-fold cross-validation, with all windows of a "
        f"{group} in the same fold.",
        "leave_one_out": f"Performance was estimated by leave-one-{group}-out cross-validation ({folds} folds).",
        "one_group": f"For each {group} that had every class ({folds} in all), a model was trained on that {group} "
        "and tested on all others.",
        "fixed": f"A predefined split set {tested_groups(metrics)} aside for testing, and the others were used for "
        "training.",
        "within_subject": f"Performance was estimated by cross-validation within each of {tested_groups(metrics)} "
        f"({folds} folds in all), split by {parts} blocks of time; each model was trained and tested on one {group}, "
        "and training windows that overlapped a test window were dropped.",
    }
    unknown = " Subjects were not identified, so one person may have contributed to both training and test data."
    return f"{designs[name]} No step of a tested model was fitted to its test windows." + unknown * (
        group != "subject" and name != "within_subject"
    )


def _scores(metrics: Metrics) -> str:
    window, group = metrics["window"], metrics["protocol"]["grouped_by"]
    low, high = window["balanced_accuracy_interval"]
    pooled = ", pooled over the folds," * (metrics["protocol"]["folds"] > 1)
    text = (
        f"Balanced accuracy per window{pooled} was {percent(window['balanced_accuracy'])} "
        f"(95% interval {percent(low)} to {percent(high)}, from a Bayesian bootstrap over {group}s, with pseudo-"
        f"observations of half a {group}'s weight, all wrong for the lower limit and all right for the upper)."
    )
    if window["coverage"] < 1:
        text += f" The model abstained on {percent(1 - window['coverage'])} of the windows, which counted as errors."
    return text


def _permutation(metrics: Metrics) -> str:
    if not (test := metrics.get("permutation")):
        return ""
    times = counted(test["permutations"], "time")
    return (
        f"A one-sided permutation test, which repeated the whole evaluation {times} "
        f"with the labels permuted {permuted_among(test)}, gave {p_value(test)}."
    )
