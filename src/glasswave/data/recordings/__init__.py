"""The steps from a user's own files to labelled windows, which the folder, manifest, annotated and BIDS sources share.

`source` has the options and runs these steps:

1. List the recordings.
    entries           `Entry`: one recording, or a part of one, and its subject
    listing           tells recordings from label files in a folder
    unknown_formats   advice on files that cannot be read
    pairing           matches label files to recordings
    label_pattern     takes labels from file names
2. Find out which seconds have which label.
    labelled_files    opens the files and collects their labelled spans
    marks             reads annotations from the recording, a label file or a trigger channel
    spans             `Span`, and `Labelling`, which maps texts to classes
    trials            turns annotations into spans, with `marker_ends` and `epoch_events`
    trial_design      decides whether the windows are locked to cues
3. Cut and join the windows.
    assembly          runs this step and builds the `WindowSet`
    channel_choice    chooses the channels, with `shared_channels`
    cutting           cuts each file into windows
    screening         finds windows that are flat, incomplete or marked bad
    checks            finds duplicate recordings and near-identical names
    split_assignment  applies a manifest's train and test split
    covariate_columns gives each window its age, sex or other covariates
4. For a model with context, survey each whole recording.
    grids             finds the sound windows that `predict` cuts, and hashes their signal
"""
