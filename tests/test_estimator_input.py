"""Input that the estimator cannot use gets advice."""

import mne
import numpy as np
import pandas as pd
import pytest
from support.making import rhythms

from glasswave import EEGClassifier, GlasswaveError

X, Y, GROUPS = rhythms(2, each=6)
INFO = mne.create_info(["C3", "C4"], 128, "eeg")
RAW = mne.io.RawArray(np.concatenate(X, 1) * 1e-6, INFO, verbose="error")
EVOKED = mne.EvokedArray(X.mean(0) * 1e-6, INFO)
TEXTS = ["rest", "task"] * 5 + ["rest"]


@pytest.fixture(scope="module")
def fitted():
    return EEGClassifier("knn", features="four_bands", sfreq=128, channels=["C3", "C4"]).fit(X, Y)


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (RAW, "make_fixed_length_epochs"),
        ([RAW, RAW], "make_fixed_length_epochs"),
        (EVOKED, "Pass the Epochs"),
        ([EVOKED] * 12, "Pass the Epochs"),
        (mne.EpochsArray(X / 10, INFO, verbose="error"), "multiply them by 1e-6"),
    ],
    ids=["raw", "raws", "evoked", "evokeds", "microvolts"],
)
@pytest.mark.slow
def test_other_mne_data_is_refused_with_advice(fitted, data, advice):
    with pytest.raises(GlasswaveError, match=advice):
        EEGClassifier().fit(data, Y)
    with pytest.raises(GlasswaveError, match=advice):
        fitted.predict(data)


@pytest.mark.parametrize(
    "values",
    [
        [*TEXTS, np.nan],
        [*TEXTS, None],
        [*TEXTS, ""],
        pd.Series([*TEXTS, None], dtype="string"),
        pd.Series([*TEXTS, None], dtype="category"),
        [*Y[:11], np.nan],
    ],
)
def test_a_missing_label_or_group_is_no_class(values):
    with pytest.raises(GlasswaveError, match=r"y is missing .* in the rows 11\."):
        EEGClassifier(sfreq=128).fit(X, values)
    with pytest.raises(GlasswaveError, match="groups is missing"):
        EEGClassifier(sfreq=128).fit(X, Y, groups=values)
