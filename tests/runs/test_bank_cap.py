"""A run and a pickle of release 05e4a7b, trained on five channels of a simulated A1-D32 cap.

Both cards read the mean over the "central" channels C3 and C4, as that release took the names for 10-20 sites.
"""

import pickle
from pathlib import Path

import numpy as np
import torch

from glasswave.runs.store import load_model

STORED = Path(__file__).parent / "bank_cap"
EXPECTED = np.load(STORED / "expected.npz")


def test_the_run_keeps_its_regions_and_probabilities():
    model = load_model(STORED / "run")
    probabilities = model.network(torch.from_numpy(EXPECTED["x"]).float()).detach().numpy()
    np.testing.assert_allclose(probabilities, EXPECTED["run"], atol=1e-6)
    assert any("over central channels" in column.name for column in model.network.features.columns())


def test_the_pickle_keeps_its_regions_and_probabilities():
    model = pickle.loads((STORED / "scorecard.pkl").read_bytes())
    for copy in (model, pickle.loads(pickle.dumps(model))):
        np.testing.assert_allclose(copy.predict_proba(EXPECTED["x"]), EXPECTED["pickle"], atol=1e-6)
        assert "over central" in copy.explain()
