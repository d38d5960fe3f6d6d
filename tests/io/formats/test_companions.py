import mne
import numpy as np
import pytest
from support import devices
from support.devices import STEPS, write_brainvision

from glasswave import GlasswaveError, GlasswaveWarning, read_recording
from glasswave.io.formats.registry import is_companion, is_recording


@pytest.mark.parametrize("original_is_there", [False, True])
def test_renamed_brainvision_reads_its_own_files(original_is_there, tmp_path):
    if original_is_there:
        write_brainvision(tmp_path / "old.vhdr", -STEPS, marker="other")
    with pytest.warns(GlasswaveWarning, match="as it would after renaming"):
        recording = read_recording(write_brainvision(tmp_path / "new.vhdr", named="old"))
    np.testing.assert_allclose(recording.data, STEPS / 2)
    assert recording.annotations == [(0.5, 1, "Comment/rest")]


def test_another_recordings_markers_are_not_borrowed(tmp_path):
    write_brainvision(tmp_path / "old.vhdr", -STEPS, marker="other")
    write_brainvision(tmp_path / "new.vhdr", named="old").with_suffix(".vmrk").unlink()
    with pytest.warns(GlasswaveWarning) as caught:
        assert read_recording(tmp_path / "new.vhdr").annotations == []
    assert "no annotations" in str(caught[-1].message)


def test_another_recordings_data_is_never_read_in_silence(tmp_path):
    write_brainvision(tmp_path / "old.vhdr")
    write_brainvision(tmp_path / "new.vhdr", named="old").with_suffix(".eeg").unlink()
    (tmp_path / "new.vmrk").unlink()
    with pytest.warns(GlasswaveWarning, match=r"also belongs to old\.vhdr"):
        read_recording(tmp_path / "new.vhdr")
    write_brainvision(tmp_path / "lone.vhdr", named="gone").with_suffix(".eeg").unlink()
    with pytest.raises(GlasswaveError, match=r"not beside it: gone\.eeg"):
        read_recording(tmp_path / "lone.vhdr")


@pytest.mark.filterwarnings("error::glasswave.GlasswaveWarning")
def test_only_the_header_renamed_and_the_placeholder(tmp_path):
    path = write_brainvision(tmp_path / "old.vhdr").rename(tmp_path / "new.vhdr")
    for header in (path, write_brainvision(tmp_path / "b.vhdr", named="$b")):
        recording = read_recording(header)
        np.testing.assert_allclose(recording.data, STEPS / 2)
        assert len(recording.annotations) == 1


def test_what_a_folder_holds(tmp_path):
    write_brainvision(tmp_path / "bv.vhdr")
    devices.write_nihon_kohden(tmp_path / "nk.EEG")
    devices.write_persyst(tmp_path / "p.lay")
    devices.write_nicolet(tmp_path / "n.data")
    devices.write_bci2000(tmp_path / "b.dat")
    others = ["notes.dat", "notes.log", "photo.raw", "iris.data", "a-annot.fif"]
    for name in [*others, "c7.dat", "c7.dap", "c8.cdt", "c8.cdt.dpa", "e.mff/info.xml", "e.mff/log.txt", "my.ds/a.edf"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("something")
    found = {path.name: (is_recording(path), is_companion(path)) for path in tmp_path.rglob("*")}
    recordings = {"bv.vhdr", "nk.EEG", "p.lay", "n.data", "b.dat", "c7.dat", "c8.cdt", "e.mff", "a.edf"}
    assert {name for name, roles in found.items() if roles == (True, False)} == recordings
    assert {name for name, roles in found.items() if roles == (False, False)} == {*others, "my.ds"}
    assert (True, True) not in found.values()
    with pytest.raises(GlasswaveError, match=r"Name its header, p\.lay"):
        read_recording(tmp_path / "p.dat")


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_a_split_fif_is_one_recording(naming, tmp_path):
    data = np.random.default_rng(0).normal(0, 2e-5, (1, 400_000))
    raw = mne.io.RawArray(data, mne.create_info(["Cz"], 1000, "eeg"), verbose="error")
    first, *later_parts = raw.save(tmp_path / "a_eeg.fif", split_size="2MB", split_naming=naming, verbose="error")
    assert later_parts
    assert [path for path in tmp_path.iterdir() if is_recording(path)] == [first]
    assert read_recording(first).data.shape == (1, 400_000)
