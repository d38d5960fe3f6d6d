import random
import warnings

import numpy as np
import pandas as pd
import pytest
from support.making import noise

from glasswave import GlasswaveError, GlasswaveWarning, load_dataset

X = noise(8, 32)
NUMBERED = [f"X{n + 1}" for n in range(32)]


def table(x=X, headings=NUMBERED, **columns):
    return pd.DataFrame(x, columns=headings).assign(**{"y": [1, 2] * (len(x) // 2)} | columns)


def load(path, frame=None, **options):
    if frame is not None:
        frame.to_csv(path, index=False)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GlasswaveWarning)
        dataset = load_dataset("table", path=path, **{"sfreq": 32} | options)
    return dataset, " ".join(str(warning.message) for warning in caught)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "windows.csv"


def test_ids_and_text_are_left_out_and_told(path):
    table(age=range(8), note="x").set_axis([f"X{n}.V1.7" for n in range(8)]).to_csv(path)
    dataset, told = load(path, unit="mV")
    np.testing.assert_allclose(dataset.X[:, 0], X * 1000, rtol=1e-6)
    assert (dataset.y.tolist(), dataset.channels, len(set(dataset.groups))) == (["1", "2"] * 4, ["EEG"], 8)
    assert "Columns not used: column 1, age, note." in told
    assert "the split is by row" in told


@pytest.mark.parametrize("form", ["{name}_{n}", "{name}.t{n}", "t{n}_{name}", "{name} {n}", "{name}_{s:.4f}"])
def test_headings_give_channels_in_the_order_of_time(path, form):
    x = noise(8, 96)
    frame = table(x, [form.format(name=name, n=n, s=n / 16 - 0.5) for name in ("C3", "C4", "ECG") for n in range(32)])
    dataset, _ = load(path, frame[sorted(frame.columns)])
    assert dataset.channels == ["C3", "C4"]
    np.testing.assert_allclose(dataset.X, x.reshape(8, 3, 32)[:, :2], rtol=1e-6)


@pytest.mark.parametrize("headings", [range(32), [f"{n / 32:.3f}" for n in range(32)]])
def test_headings_may_be_numbers(path, headings):
    np.testing.assert_allclose(load(path, table(headings=headings))[0].X[:, 0], X, rtol=1e-6)


@pytest.mark.parametrize("ending", ["xlsx", "parquet"])
def test_other_formats_with_subjects(tmp_path, ending):
    frame = table(Subject=[7] * 4 + [12] * 4)
    path = tmp_path / f"windows.{ending}"
    (frame.to_excel if ending == "xlsx" else frame.to_parquet)(path, index=False)
    dataset, told = load(path)
    np.testing.assert_allclose(dataset.X[:, 0], X, rtol=1e-6)
    assert (dataset.groups.tolist(), told) == (["7"] * 4 + ["12"] * 4, "")


def test_unsound_rows_are_left_out(path):
    x = noise(10, 32)
    x[2, 5] = np.nan
    x[3] = 1
    x[4] = x[0]
    x[7] = x[6]
    dataset, told = load(path, table(x, y=[*"abababab", None, "b"]))
    np.testing.assert_allclose(dataset.X[:, 0], x[[0, 1, 5, 9]], rtol=1e-6)
    for note in ("use, on lines 10", "samples, on lines 4", "channel, on lines 5", "row, on lines 6", "lines 8, 9"):
        assert note in told


def test_labels_merge_and_preprocessing_applies(path):
    x = 20 * np.sin(2 * np.pi * 2 * np.arange(128) / 128) * np.arange(1, 9)[:, None]
    frame = table(x, range(128), y=[1, 2, 3, 4] * 2)
    dataset, _ = load(path, frame, sfreq=128, resample=64, labels={"ictal": [1], "other": [2, 3]})
    assert (dataset.y.tolist(), dataset.sfreq) == (["ictal", "other", "other"] * 2, 64)
    np.testing.assert_allclose(dataset.X[:, 0, 16:48], x[[0, 1, 2, 4, 5, 6], 32:96:2], atol=1.5)


def test_a_recording_is_noticed(path):
    x = noise(32, 40).cumsum(1).T + 500 * noise(1, 32, 1)
    assert "a sample in each row" in load(path, table(x, [f"E{n}" for n in range(32)]))[1]


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (table(), {"sfreq": None}, "Set data.sfreq"),
        (table(), {"label_column": "kind"}, "no single column 'kind'.*one of: y"),
        (table(label=1), {}, "one of: y, label"),
        (table(), {"labels": [1, 9]}, "labelled 9. Found: 1, 2"),
        (table().drop(columns="X9"), {}, "X10 follows X8"),
        (table().assign(X3=[1, 2, "oops", 4] * 2), {}, "line 4.*oops"),
        (table(subject=["a", None] * 4), {}, "no subject on lines 3, 5, 7, 9"),
        (table(X[:, :3], ["C3", "C4", "Pz"]), {}, "data=annotated"),
        (table(noise(8, 33), [f"C{3 + n // 17}_{n % 17}" for n in range(33)]), {}, "the same samples"),
        (table(y=1), {}, "two classes"),
    ],
)
def test_mistakes(path, frame, options, message):
    with pytest.raises(GlasswaveError, match=message):
        load(path, frame, **options)


@pytest.mark.slow
def test_a_damaged_table_gives_its_other_rows_or_is_refused(path):
    text = table().to_csv(index=False)
    rng = random.Random(0)
    loaded = 0
    for _ in range(60):
        at = rng.randrange(len(text))
        path.write_text(text[:at] + rng.choice(["", ",", "\n", '"', "e99", "x", "inf", " "]) + text[at + 1 :])
        try:
            dataset, _ = load(path)
        except GlasswaveError:
            continue
        loaded += 1
        assert np.isfinite(dataset.X).all()
        assert sum(np.isclose(X[:, 1:-1], row[0, 1:31]).all(1).any() for row in dataset.X) >= 7
    assert loaded > 5
