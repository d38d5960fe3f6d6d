"""Which names are 10-20 sites, and where the other channels lie. All signals are simulated."""

import json
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy.io import savemat

from glasswave.cli.main import main
from glasswave.compat.digests import as_in_finished_run
from glasswave.data.sites import Montage, warn_of_other_sites, with_sites
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveWarning
from glasswave.evaluation.audit.signals import eyes
from glasswave.features.anatomy import mirrored_pairs, regions
from glasswave.features.base import Layout
from glasswave.io.recording import Channel
from glasswave.io.stream import Stream
from glasswave.report.plots.scalp import channel_places
from glasswave.runs.store import load_model


def series(letters, count, form="{}{}"):
    return [form.format(letter, number + 1) for letter in letters for number in range(count)]


def cap(name):
    return mne.channels.make_standard_montage(name).get_positions()["ch_pos"]


def windows_of(channels, *montages):
    x = np.zeros((2, len(channels), 64), np.float32)
    rows = np.arange(2)
    windows = WindowSet(x, rows, rows, rows, rows, ["a", "b"], tuple(channels), 64.0, "group", "simulated")
    return with_sites(windows, montages)


def epochs_of(names, kind="eeg", montage=None):
    epochs = mne.EpochsArray(np.zeros((1, len(names), 8)), mne.create_info(names, 64, kind), verbose="error")
    return epochs.set_montage(montage, verbose="error")


BIOSEMI = series("ABCD", 32)
TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2 A1 A2 T1 T2".split()  # noqa: SIM905


@pytest.mark.parametrize(
    "names",
    [
        ["C3", "C4"],
        ["C3-A2", "C4-A1", "O1-A2", "O2-A1", "E1", "E2"],
        ["T3", "T4", "T5", "T6"],
        series(["FC", "C", "CP"], 6),
        [*series("C", 6), *series(["EXG"], 8)],
        [*series("F", 8), "Fz"],
        [*TEN_TWENTY, *series(["LAH"], 8)],
        [f"EEG {name}-REF" for name in TEN_TWENTY],
        [name for name in cap("biosemi64") if not name.endswith("z")],
        list(cap("biosemi64")),
        list(cap("brainproducts-RNP-BA-128")),
        list(cap("spherical_1005")),
        series(["ch"], 16),
    ],
)
def test_ordinary_names_are_read_as_they_are(names):
    windows = windows_of(names)
    assert windows.sites is None
    assert not windows.notes


def test_positions_change_nothing_on_a_named_cap():
    for names in (list(cap("spherical_1005")), ["C3", "C4"], series("F", 8)):
        assert windows_of(names, Montage.of_epochs(epochs_of(names, montage="spherical_1005"))).sites is None


def test_the_digest_names_sites_only_where_there_are_some(tmp_path):
    assert repr(windows_of(["C3", "C4"]).layout) == "Layout(channels=('C3', 'C4'), sfreq=64.0, window_samples=64)"
    placed = windows_of(["C3", "C4"], Montage.of_names(BIOSEMI))
    earlier = replace(placed, sites=None).digest()
    assert as_in_finished_run(tmp_path, placed, placed.channels, placed.digest()).sites
    with pytest.warns(GlasswaveWarning, match="Train it again"):
        assert as_in_finished_run(tmp_path, placed, placed.channels, earlier).digest() == earlier


@pytest.mark.parametrize(
    "names",
    [
        series("AB", 32),
        series("C", 10),
        series("F", 8),
        series("FTP", 8),
        series("C", 10, "POL {}{}"),
        series("C", 10, "EEG {}{:02}-Ref"),
        [f"C{number}-C{number + 1}" for number in range(1, 10)],
        [*series("C", 6), *series(["LAH", "B'"], 8)],
        [*series("G", 64), *series("FO", 4)],
    ],
)
def test_contacts_without_positions_have_no_anatomy(names):
    layout = windows_of(names).layout
    assert not regions(layout.channel_sites())
    assert not mirrored_pairs(layout.channel_sites())
    assert not channel_places(layout)


@pytest.mark.parametrize("kind", ["seeg", "ecog", "dbs"])
def test_a_stated_implant_has_no_anatomy(kind):
    for names in (["F7", "F8", "C3", "C4"], BIOSEMI):
        windows = windows_of(names, Montage.of_epochs(epochs_of(names, kind)))
        assert not channel_places(windows.layout)
        assert "no pair of channels" in eyes(windows, np.arange(2)).reason
        assert "intracranial" in windows.notes[0]


def test_scalp_channels_beside_an_implant_keep_their_sites():
    names = ["F3", "F4", "Cz", "C3", "C4"]
    windows = windows_of(names, Montage.of_epochs(epochs_of(names, 3 * ["eeg"] + 2 * ["seeg"])))
    assert regions(windows.sites) == {"frontal": [0, 1]}
    assert mirrored_pairs(windows.sites) == [(0, 1)]


@pytest.mark.parametrize("stated", [False, True])
@pytest.mark.parametrize("name", ["biosemi128", "biosemi160", "biosemi256", "GSN-HydroCel-128", "GSN-HydroCel-257"])
def test_regions_and_pairs_agree_with_the_montage(name, stated):
    names = list(cap(name))
    xyz = np.array(list(cap(name).values()))
    windows = windows_of(names, Montage.of_epochs(epochs_of(names, montage=name if stated else None)))
    found = regions(windows.sites)
    pairs = np.array(mirrored_pairs(windows.sites))
    assert (xyz[found["left"], 0] < 0).all()
    assert (xyz[found["right"], 0] > 0).all()
    assert xyz[found["frontal"], 1].min() > 0.01
    assert xyz[found["posterior"], 1].max() < -0.02
    assert np.abs(xyz[found["temporal"], 0]).min() > 0.045
    assert len(pairs) > 0.4 * len(names)
    np.testing.assert_allclose(xyz[pairs[:, 0]] * [-1, 1, 1], xyz[pairs[:, 1]], atol=0.003)
    left, right = (cap(name)[channel] for channel in eyes(windows, np.arange(2)).details["pair"])
    assert left[0] < -0.05 < 0.05 < right[0]
    assert left[1] > 0.02


def test_two_channels_of_a_cap_are_placed_by_the_whole_file_or_by_their_positions():
    picked = epochs_of(BIOSEMI, montage="biosemi128").pick(["C3", "C4"])
    for montage in (Montage.of_names(BIOSEMI), Montage.of_epochs(picked)):
        layout = windows_of(["C3", "C4"], montage).layout
        assert not mirrored_pairs(layout.sites)
        assert (np.array(list(channel_places(layout).values())) > 0).all()
        assert Layout.from_dict(json.loads(json.dumps(layout.as_dict()))) == layout


def test_a_name_that_the_user_gave_means_its_site():
    channels = [Channel("C4" if name == "B22" else name, 64, 64) for name in BIOSEMI if name != "C4"]
    assert Montage(channels, renamed=["C4"]).site("C4") == ("c4", None)


def test_recordings_that_disagree_give_no_anatomy():
    windows = windows_of(["C3", "F3"], Montage.of_names(TEN_TWENTY), Montage.of_names(series("ABCDEFGH", 32)))
    assert "C3" not in channel_places(windows.layout)
    assert "different electrodes" in windows.notes[0]


def test_eeglab_positions_are_turned_to_the_nose(tmp_path):
    places = {"E1": (60, 50, 30), "E2": (60, -50, 30), "E3": (-80, 0, 30), "E4": ([], [], [])}
    chanlocs = np.array([(name, *xyz) for name, xyz in places.items()], [(key, "O") for key in ("labels", *"XYZ")])
    data = np.random.default_rng(0).normal(0, 10, (4, 64, 2))
    fields = {"nbchan": 4, "pnts": 64, "trials": 2, "srate": 64, "xmin": 0, "data": data, "chanlocs": chanlocs}
    savemat(tmp_path / "a.set", {"EEG": fields | {"event": []}})
    sites = windows_of(list(places), Montage.of_stream(Stream(tmp_path / "a.set"))).sites
    assert regions(sites) == {"frontal": [0, 1]}
    assert mirrored_pairs(sites) == [(0, 1)]


@pytest.mark.filterwarnings("error")
def test_new_recordings_are_compared_with_the_models_sites():
    banks = Montage.of_names(BIOSEMI)
    named = Montage.of_names([*TEN_TWENTY, *series("F", 8)])
    on_banks, on_named = (windows_of(["C3", "C4"], montage).layout for montage in (banks, named))
    for layout, montage in [(on_banks, named), (on_named, banks)]:
        with pytest.warns(GlasswaveWarning, match="C3, C4 are"):
            warn_of_other_sites(layout, [montage], "new")
    warn_of_other_sites(on_banks, [banks, Montage.of_epochs(epochs_of(BIOSEMI, montage="biosemi128"))], "new")
    warn_of_other_sites(windows_of(series("F", 8), named).layout, [named], "new")
    warn_of_other_sites(Layout(tuple(BIOSEMI), 64, 64), [banks], "new")


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_run_on_a_few_channels_of_a_cap_stores_their_sites(tmp_path):
    rng = np.random.default_rng(0)
    info = mne.create_info(BIOSEMI, 64, "eeg")
    for number in range(4):
        (folder := tmp_path / "eeg" / "ab"[number % 2]).mkdir(parents=True, exist_ok=True)
        signal = rng.normal(0, 1e-5 * (1 + number % 2), (128, 640))
        mne.io.RawArray(signal, info, verbose="error").save(folder / f"{number}_raw.fif", verbose="error")
    data = ["data=folder", f"data.path={tmp_path / 'eeg'}", "data.window_s=1", "data.channels=[C3,C4,D3,A23]"]
    assert not main(["train", *data, "protocol.folds=2", "trainer.max_epochs=1", f"hydra.run.dir={tmp_path / 'run'}"])
    columns = load_model(tmp_path / "run").network.features.columns()
    assert {column.channels for column in columns if column.measure == "asymmetry"} == {("D3", "C3")}
    assert {column.channels for column in columns if "over frontal" in column.name} == {("C3", "C4", "D3")}
