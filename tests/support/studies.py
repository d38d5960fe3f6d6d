"""Small simulated studies in every layout. Each returns its `data` keys, and the path that `predict` takes."""

import mne
import numpy as np
import pandas as pd

from support.making import write_edf

RATE, SECONDS, WINDOW_S, CHANNELS, PEOPLE = 128, 100, 2, ["C3", "C4"], range(4)


def signal_of(rng, marks, length_s=WINDOW_S, delay_s=0.0):
    """Noise, with a 10 Hz rhythm after each mark of the class b."""
    time = np.arange(SECONDS * RATE) / RATE
    x = rng.normal(0, 10, (2, len(time)))
    for onset, duration, text in marks:
        inside = (time >= onset + delay_s) & (time < onset + delay_s + (duration or length_s))
        x += (text == "b") * 6 * np.sin(2 * np.pi * 10 * time) * inside
    return x


def trial_marks(rng, duration=0.0, count=12):
    onsets = (2 + np.cumsum(rng.uniform(5, 7.5, count))).round(3)
    return [
        (onset, duration, text) for onset, text in zip(onsets, rng.permutation(["a", "b"] * (count // 2)), strict=True)
    ]


def _manifest(root, rows, *keys):
    table = pd.DataFrame(rows)
    table["split"] = np.where(table.subject < 2, "train", "test")
    table.to_csv(root / "manifest.csv", index=False)
    return ["data=manifest", f"data.path={root}/manifest.csv", f"data.window_s={WINDOW_S}", *keys], root


def _annotated(root, rng, marks_of, *keys):
    for person in PEOPLE:
        marks = marks_of()
        write_edf(root / f"{person}.edf", signal_of(rng, marks), RATE, CHANNELS, annotations=marks)
    return _manifest(root, [{"path": f"{person}.edf", "subject": person} for person in PEOPLE], *keys)


def markers(root, rng):
    def marks():
        trials = trial_marks(rng)
        return [*trials, (1.0, 0.0, "start"), (trials[3][0] + 0.5, 0.2, "BAD_blink")]

    return _annotated(root, rng, marks, "data.tmin=-0.35", "data.labels=[a,b]")


def lasting_trials(root, rng):
    return _annotated(root, rng, lambda: trial_marks(rng, duration=2.1))


def two_windows_a_trial(root, rng):
    return _annotated(root, rng, lambda: trial_marks(rng, duration=4.3))


def seizures(root, rng, *keys):
    def marks():
        return [(round(onset + rng.uniform(0, 5), 2), 11.3, "b") for onset in (20, 60)]

    return _annotated(root, rng, marks, "data.background=a", *keys)


def overlapping(root, rng):
    return seizures(root, rng, "data.step_s=0.7")


def stages(root, rng):
    return _annotated(root, rng, lambda: [(3.3 + 30 * number, 30, text) for number, text in enumerate("aba")])


def manifest_parts(root, rng):
    rows = []
    for person in PEOPLE:
        write_edf(root / f"{person}.edf", signal_of(rng, [(50, 50, "b")]), RATE, CHANNELS)
        for label, start in (("a", 3.1), ("b", 55.7)):
            rows += [
                {"path": f"{person}.edf", "subject": person, "label": label, "start_s": start, "end_s": start + 30}
            ]
    return _manifest(root, rows)


def folder(root, rng):
    for person in PEOPLE:
        label = "ab"[person % 2]
        x = signal_of(rng, [(0, SECONDS, label)])
        x[0, 700:1300] = 0
        write_edf(root / label / f"{person}.edf", x, RATE, CHANNELS, annotations=[(31, 2, "BAD_move")])
    return ["data=folder", f"data.path={root}", f"data.window_s={WINDOW_S}"], root


def raw_with_triggers(rng, marks, codes):
    pulses = np.zeros((1, SECONDS * RATE))
    for onset, _, text in marks:
        pulses[0, round(onset * RATE) : round(onset * RATE) + 3] = codes[text]
    info = mne.create_info([*CHANNELS, "STI"], RATE, ["eeg", "eeg", "stim"])
    return mne.io.RawArray(np.vstack([signal_of(rng, marks) * 1e-6, pulses]), info, verbose="error")


def epochs_of(raw, event_id):
    events = mne.find_events(raw, "STI", verbose="error")
    return mne.Epochs(raw, events, event_id, -0.5, 2.5, baseline=None, picks="eeg", verbose="error")


def triggers(root, rng):
    root.mkdir()
    for person in PEOPLE:
        raw_with_triggers(rng, trial_marks(rng), {"a": 1, "b": 2}).save(root / f"{person}_raw.fif", verbose="error")
    keys = ["data.event_channel=STI", "data.labels={a:'1',b:'2'}", "data.tmin=0.2", f"data.window_s={WINDOW_S}"]
    return ["data=annotated", f"data.path={root}", *keys], root


def epochs(root, rng):
    root.mkdir()
    for person in PEOPLE:
        codes = {"a": 1, "b": 2}
        epochs_of(raw_with_triggers(rng, trial_marks(rng), codes), codes).save(root / f"{person}-epo.fif")
    return ["data=annotated", f"data.path={root}", f"data.window_s={WINDOW_S}", "data.tmin=-0.25"], root


def epochs_by_folder(root, rng):
    for person in PEOPLE:
        (place := root / "ab"[person % 2]).mkdir(parents=True, exist_ok=True)
        codes = {"a": 1, "b": 2}
        epochs_of(raw_with_triggers(rng, trial_marks(rng), codes), codes).save(place / f"{person}-epo.fif")
    return ["data=folder", f"data.path={root}", f"data.window_s={WINDOW_S}"], root


def _events(path, marks, column):
    pd.DataFrame(marks, columns=["onset", "duration", column]).to_csv(path, sep="\t", index=False)


def label_files(root, rng):
    for person in PEOPLE:
        marks = trial_marks(rng)
        write_edf(root / f"p{person}.edf", signal_of(rng, marks), RATE, CHANNELS)
        _events(root / f"p{person}_events.tsv", [*marks, (marks[2][0], 1, "BAD_blink")], "trial_type")
    return ["data=annotated", f"data.path={root}", f"data.window_s={WINDOW_S}"], root


def bids(root, rng):
    """The unit is only in channels.tsv, and the labels in a column of their own."""
    for person in PEOPLE:
        marks, stem = trial_marks(rng), root / f"sub-{person}" / "eeg" / f"sub-{person}_task-x"
        write_edf(stem.with_name(f"{stem.name}_eeg.edf"), signal_of(rng, marks) / 1000, RATE, CHANNELS, unit="")
        _events(f"{stem}_events.tsv", marks, "side")
        pd.DataFrame({"name": CHANNELS, "type": "EEG", "units": "mV"}).to_csv(
            f"{stem}_channels.tsv", sep="\t", index=False
        )
    return ["data=bids", f"data.path={root}", "data.label_column=side", f"data.window_s={WINDOW_S}"], root


def table(root, rng):
    root.mkdir()
    x = signal_of(rng, [(50, 50, "b")])[0].reshape(50, -1).round(2)
    x[7] = 0
    frame = pd.DataFrame(x, columns=[f"X{number}" for number in range(x.shape[1])])
    frame = frame.assign(label=np.repeat(["a", "b"], 25), subject=np.arange(50) % 4, recording="r")
    frame.to_csv(root / "rows.csv", index=False)
    return ["data=table", f"data.path={root}/rows.csv", f"data.sfreq={RATE}"], root / "rows.csv"


STUDIES = {
    study.__name__: study
    for study in (
        *(folder, manifest_parts, seizures, overlapping, stages, table),
        *(markers, lasting_trials, two_windows_a_trial, triggers, epochs, epochs_by_folder, label_files, bids),
    )
}
