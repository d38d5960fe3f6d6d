"""Choosing the threshold of a fitted model from its validation windows."""

from typing import Any

import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.evaluation.events.scoring import EventScorer
from glasswave.evaluation.events.threshold import for_alarm_rate, for_sensitivity, with_as_many_alarms
from glasswave.models.network import Network
from glasswave.training.fit import Fit
from glasswave.workflows.events import EventOptions
from glasswave.workflows.smoothing import smoothed_as_predicted


def choose_alarm(options: EventOptions, fit: Fit) -> dict[str, Any] | None:
    """Return the smoothing and the threshold of a fit, with the scores that its finished model gets in validation."""
    alarm: dict[str, Any] = {"smoothing_s": options.smoothing_s or None, "threshold": None}
    windows = fit.inputs.windows
    rows = fit.validation_rows
    if not options.wanted or (label := options.event(windows)) is None:
        return alarm if options.smoothing_s else None
    event = windows.classes.index(label)
    if fit.search_network is None or not (windows.labels[rows] == event).any():
        raise GlasswaveError(
            f"events.{next(iter(options.wanted))} needs validation windows of {label}, and a fit has none. That takes "
            f"trainer.validation_share above 0, and {label} in two training recordings of every fold."
        )
    scorer = EventScorer(windows, rows, label)

    def event_shares(network: Network, smoothing_s: float | None) -> np.ndarray:
        decisions = fit.inputs.decide(network, rows)
        shares = decisions.probabilities.astype(float)
        if smoothing_s:
            shares = smoothed_as_predicted(network, windows, rows, smoothing_s, lambda r: fit.inputs.decide(network, r))
        return np.where(decisions.predicted < 0, -1, shares[:, event])

    def chosen(searched: Network, smoothing_s: float | None) -> dict[str, Any]:
        final = event_shares(fit.network, smoothing_s)
        held_out = final if searched is fit.network else event_shares(searched, smoothing_s)
        threshold = threshold_for(options, scorer, held_out, final)
        validation = scorer.scores(final >= threshold) | {"scored_s": round(scorer.scored_s, 3)}
        return {"threshold": threshold, "validation": validation}

    if options.smoothing_s:
        # Smoothing shifts the probabilities, so the comparison without it needs a threshold of its own.
        alarm["unsmoothed_threshold"] = chosen(fit.search_network, None)["threshold"]
    return alarm | chosen(fit.search_network, options.smoothing_s)


def threshold_for(options: EventOptions, scorer: EventScorer, held_out: np.ndarray, final: np.ndarray) -> float:
    """Return a threshold for the final model, from two models' event probabilities on the validation windows.

    `final` comes from the model that is kept. After a refit, it has been trained on these windows and does too well.
    `held_out` comes from the model before the refit, whose probabilities have another scale. Its threshold is therefore
    converted to one that raises as many alarms in the final model. Of that and the final model's own threshold, the
    lower is taken for a sensitivity, and the higher for a rate of false alarms.
    """
    choose = for_alarm_rate if options.sensitivity is None else for_sensitivity
    (aim,) = options.wanted.values()
    own = choose(scorer, final, aim)
    if held_out is final:
        return own
    carried = with_as_many_alarms(final, int((held_out >= choose(scorer, held_out, aim)).sum()))
    if options.sensitivity is not None:
        return min(own, carried)
    # An alarm that can never sound meets every rate, and is of no use.
    return max(own, carried) if (final >= carried).any() else own
