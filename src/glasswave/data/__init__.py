"""Turn a dataset into labelled windows.

Loading data to train on:
    loading         builds the data source that a config names, and loads its windows
    sources/        one data source for each `data=`
    recordings/     the steps that the sources for users' own files share
    recognition/    finds out from a folder which source and options it needs
    download        fetches a public dataset

The estimator's input:
    arrays          takes NumPy arrays and MNE Epochs
    labelled_arrays checks their labels, groups and weights
    timed_windows   `TimedWindows`, which know their recordings and times, for a model with context
    epoch_times     reads those from MNE Epochs
    array_grid      the grid of windows in memory, and the check that its gaps hide the labels
    dataset_files   the grid of a loaded dataset, from its files

The result:
    windows         `WindowSet`, which every source returns
    file_windows    windows that stay in their files, for data that is too large for memory
    covariates      age, sex, site and the like, as numbers or categories
    parts           splits a `WindowSet` into pieces that fit in memory
    fingerprints    a hash for each window, to recognise training data later

Shared by training and prediction:
    windowing       cuts a recording into preprocessed windows
    blockwise       works through those windows a block at a time, and finds the unsound ones
    context/        gives windows their values in the context of their recording
    preprocessing   resampling, filtering and re-referencing
    bipolar         the longitudinal bipolar montage
    cues            the markers that trials are locked to
    sites           where channels lie whose names are not 10-20 sites

Using a stored model:
    for_model       loads labelled windows in the form that the model takes
    new_recordings  opens a recording that is to be labelled
    placement       finds that recording's windows from the model's cues
"""

from pathlib import Path

# See `glasswave.compat`.
__path__.append(str(Path(__file__).parents[1] / "compat" / "former_modules" / "data"))
