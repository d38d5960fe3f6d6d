"""Simulated studies for training with context, and their cross-validation without the files of a run."""

import numpy as np
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.metrics import balanced_accuracy_score

from glasswave.data.loading import load_windows
from glasswave.training.recipe import Recipe
from support.making import config_of, noise, write_edf

RATE = 100
QUICK = ["features=four_bands", "data.window_s=1", "trainer.max_epochs=1"]


def write_study(folder, events, seconds, count=4, gain=1.0, seed=0):
    """Noise on one channel, two recordings a subject. `events(number)` gives (start, end, label); `on` has the gain."""
    lines = ["path,subject,label,start_s,end_s"]
    for number in range(count):
        x = noise(1, RATE * seconds, seed + number)
        for start, end, label in events(number):
            x[:, round(start * RATE) : round(end * RATE)] *= gain if label == "on" else 1
            lines.append(f"{number}.edf,s{number // 2},{label},{start},{end}")
        write_edf(folder / f"{number}.edf", x, RATE, ["Cz"])
    (folder / "manifest.csv").write_text("\n".join(lines), "utf-8")
    return ["data=manifest", f"data.path={folder / 'manifest.csv'}"]


def inputs_of(*words, streaming=None, **options):
    config = config_of(*QUICK, *words)
    recipe = Recipe.from_config(config)
    return recipe, recipe.inputs(load_windows(config, streaming), **options)


def held_out_accuracy(inputs):
    """The balanced accuracy on all windows of each half of the subjects, of a fit to the other half's samples.

    The model is quadratic, so unlike a card, which stays empty on noise, it notices a mere difference in spread.
    """
    labels = inputs.windows.labels
    predicted = np.empty_like(labels)
    for half in (0, 1):
        is_test = inputs.group_numbers % 2 == half
        samples = inputs.samples(inputs.trainable_among(np.flatnonzero(~is_test)), balanced=True, copies=False)
        model = QuadraticDiscriminantAnalysis(priors=[0.5, 0.5], reg_param=1e-3).fit(samples.x.log(), samples.y)
        predicted[is_test] = model.predict(inputs.extracted[is_test].log())
    return balanced_accuracy_score(labels, predicted)
