"""A model's context in sentences, for the methods of a run and of an evaluation."""

from glasswave.features.context.options import ContextOptions


def context_methods(options: ContextOptions) -> str:
    """Return the sentences on what each measure was read against."""
    near_s, far_s = options.past_s
    baselines = {
        "recording": "over the recording",
        "subject": "over all recordings of the subject",
        "past": f"over the windows {near_s:g} to {far_s:g} s earlier",
    }
    forms = []
    if options.baseline:
        forms.append(
            f"relative to its median {baselines[options.baseline]} (as a ratio for measures on a logarithmic scale, "
            "and otherwise as a difference)"
        )
    if options.spans_s:
        spans = " and ".join(f"{span_s:g}" for span_s in options.spans_s)
        forms.append(f"as its mean over the last {spans} s (geometric for measures on a logarithmic scale)")
    return (
        f"Each measure was also given {', and '.join(forms)}. This context was computed without labels, from all "
        "usable windows that lay end to end in a recording."
    )


def baseline_source(options: ContextOptions) -> str:
    """Return the sentence on which signal a test window's context came from."""
    if options.uses_only_the_past:
        own_baseline = ", so test recordings supplied their own baseline" if options.baseline else ""
        return f"A test window's context came only from earlier signal of its own recording{own_baseline}."
    whose = "recordings" if options.baseline == "recording" else "subjects"
    return (
        f"Test {whose} supplied their own baseline, from their whole unlabelled signal, so the scores do not hold for "
        "single windows or for use in real time."
    )


def early_windows(options: ContextOptions) -> str:
    """Return the sentence on the windows without enough history, or "" for a context that needs none."""
    if not options.spans_s and options.baseline != "past":
        return ""
    return (
        "Windows with too little usable signal before them, as at the start of a recording, were scored but not "
        "trained on."
    )
