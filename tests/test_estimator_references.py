import mne
import numpy as np
import pytest
from support.making import rhythms

from glasswave import EEGClassifier, GlasswaveError, GlasswaveWarning

X, Y, _ = rhythms(2)


def epochs_of(x, names):
    return mne.EpochsArray(x.astype(float) * 1e-6, mne.create_info(names, 128, "eeg"), verbose="error")


@pytest.mark.filterwarnings("error:.*numbered contacts")
def test_epochs_are_matched_by_electrode_and_reference():
    options = {"trainer.max_epochs": 1, "trainer.refit": False}
    model = EEGClassifier("knn", options=options).fit(epochs_of(X, ["C3-M2", "C4-M1"]), Y)
    mastoids = 3 * rhythms(2, seed=1)[0][::-1]
    unreferenced = epochs_of(np.hstack([X + mastoids, mastoids]), ["C3", "C4", "M2", "M1"])
    np.testing.assert_allclose(model.predict_proba(unreferenced), model.predict_proba(X), atol=1e-4)
    with pytest.warns(GlasswaveWarning, match="C3 stands for C3-M2"):
        model.predict(epochs_of(X, ["C3", "C4_M1"]))
    unreferenced.info["bads"] = ["M2"]
    with pytest.raises(GlasswaveError, match="needs M2"):
        model.predict(unreferenced)
