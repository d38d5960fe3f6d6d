import pytest
import torch
from support.making import rhythms

from glasswave.config import packaged
from glasswave.features.base import Layout
from glasswave.features.chain import build_features

CHANNELS = ("F3", "F4", "T3", "C3", "O1")


def features(name="clinical_plus"):
    x = torch.from_numpy(rhythms(2, 2, channels=len(CHANNELS), samples=512)[0])
    return build_features(packaged("features", name), Layout(CHANNELS, 128.0, 512)), x


@pytest.mark.parametrize("name", ["clinical", "clinical_plus"])
@torch.no_grad()
def test_every_column_equals_that_of_the_whole_set(name):
    module, x = features(name)
    whole = module(x)
    for read in torch.randperm(whole.shape[1], generator=torch.Generator().manual_seed(0)).split(60):
        narrow = module.narrowed(read)
        assert narrow is not module.extractor
        torch.testing.assert_close(narrow(x)[:, read], whole[:, read], rtol=1e-4, atol=1e-4)


def test_only_the_channels_and_transforms_that_are_read_are_computed(monkeypatch):
    module, x = features()
    names = [column.name for column in module.columns()]
    clinical = module.extractor.clinical
    seen = []

    def watch(owner, method):
        original = getattr(owner, method)

        def recording(x):
            seen.append((method, x.shape[1]))
            return original(x)

        monkeypatch.setattr(owner, method, recording)

    watch(clinical, "spectrum")
    watch(clinical.waveform, "lowpassed")
    watch(clinical.waveform.dwt, "forward")
    wanted = ["line length (0–45 Hz) over frontal channels", "burstiness of theta (4–8 Hz) on F4"]
    module.narrowed(torch.tensor([names.index(name) for name in wanted]))(x)
    assert seen == [("lowpassed", 2)]
    seen.clear()
    module(x)
    assert [method for method, _ in seen] == ["spectrum", "lowpassed", "forward"]


def test_no_tensor_is_made_on_the_default_device():
    module, x = features()
    whole = module(x)
    read = torch.arange(0, whole.shape[1], 11)
    with torch.device("meta"):
        values = module.narrowed(read)(x)
    torch.testing.assert_close(values[:, read], whole[:, read], rtol=1e-4, atol=1e-4)
