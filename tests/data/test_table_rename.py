import pandas as pd
import pytest
from support.making import noise

from glasswave import GlasswaveError, load_dataset


@pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
def test_a_tables_channels_can_be_renamed(tmp_path):
    columns = [f"{channel}_{sample}" for channel in ("left", "right") for sample in range(32)]
    pd.DataFrame(noise(8, 64), columns=columns).assign(label=[*"abababab"]).to_csv(tmp_path / "t.csv", index=False)
    options = {"path": tmp_path / "t.csv", "sfreq": 32}
    assert load_dataset("table", **options, rename={"right": "C4"}).channels == ["left", "C4"]
    for rename, fault in (({"Cz": "C4"}, "no channel Cz"), ({"right": "left"}, "one name")):
        with pytest.raises(GlasswaveError, match=fault):
            load_dataset("table", **options, rename=rename)
