import numpy as np
import pytest
from support.making import rhythms

from glasswave import EEGClassifier, GlasswaveError


@pytest.mark.parametrize("features", ["band_power", "welch", "clinical"])
def test_a_crop_shorter_than_a_welch_segment_is_refused(features):
    """Its bins would lie at other frequencies than those of a whole window."""
    x, y, _ = rhythms(2, each=4, samples=512)
    options = {"augment.copies": 1, "trainer.max_epochs": 0, "trainer.validation_share": 0}
    with pytest.raises(GlasswaveError, match=r"102 samples.*Raise augment\.crop"):
        EEGClassifier("knn", features=features, sfreq=128, options=options | {"augment.crop": 0.2}).fit(x, y)
    fitted = EEGClassifier("knn", features=features, sfreq=128, options=options | {"augment.crop": 0.5}).fit(x, y)
    assert np.array_equal(fitted.predict(x), y)
