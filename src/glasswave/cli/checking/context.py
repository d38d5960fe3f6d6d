"""What `glasswave check` says of context: a setting to try, or a doubt about the one that the user has typed."""

import shlex

from glasswave.cli.checking.request import Request
from glasswave.workflows.check import Survey
from glasswave.workflows.context_advice import baseline_doubts, context_advice

# With any of these, the user has settled the measures, or trains in a way that context does not suit.
SETTLING_KEYS = ("context", "model.card", "features.learnable", "augment", "experiment")


def print_context_advice(survey: Survey, request: Request, background: str | None) -> None:
    """Print the context that suits the data, as words to add to the train command."""
    typed = dict(word.lstrip("+").partition("=")[::2] for word in [*request.overrides, *request.ignored])
    for doubt in baseline_doubts(survey.windows, typed.get("context.baseline")):
        print(f"\n{doubt}")
    if any(key.startswith(SETTLING_KEYS) for key in typed):
        return
    if advice := context_advice(survey.windows, survey.protocol, background):
        print(f"\nOptional: {advice.reason} To try it, add to the train command:")
        print(f"\n  {shlex.join(advice.options.overrides().split())}")
