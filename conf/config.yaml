defaults:
  - _self_
  - data: simulated
  - features: dwt_stats  # each model replaces this with its own default
  - trainer: default
  - model: scorecard
  - experiment: null
  - override hydra/job_logging: none

seed: 0  # the seed of the model's random choices, its validation split and the copies
cache: true  # keep extracted features on disk
cache_limit_gb: 20  # past this, the features that were used longest ago are deleted
audit: true  # test whether the recording set-up alone tells the classes apart
overwrite: false  # replace an earlier run in hydra.run.dir

protocol:  # how the windows are split into training and test folds
  name: grouped  # or fixed, leave_one_out, within_subject, one_group; leaky: shuffled_windows, shared_copies and unsplit
  folds: 5  # the number of cross-validation folds; fewer where there are too few groups
  seed: 0  # the seed of the folds alone, so that a sweep over seed keeps them
  permutations: 0  # repeat the whole protocol on permuted labels this often, for a p-value

parallel:  # recordings and folds in several processes, with the same results
  jobs: auto  # the number of processes, or -1 for one a core; auto is one for each of trainer.devices
  backend: joblib  # or dask
  address: null  # HOST:PORT of a Dask scheduler; null starts a cluster on this machine

events:  # for recordings whose label changes over time
  label: null  # the class that is scored as events
  sensitivity: null  # choose a threshold that finds this share of the validation events
  alarms_per_day: null  # choose a threshold that gives at most so many false alarms a day
  smoothing_s: null  # smooth the probabilities over this many seconds

preprocess:  # applied to the signal before features are extracted
  resample: null  # the new sampling rate, in Hz
  bandpass: null  # [low, high] in Hz; either may be null
  notch: null  # the frequency to remove, in Hz, or a list of them
  reference: null  # average; bipolar, the longitudinal montage; a channel; or a list of channels

context:  # read each measure against the rest of its recording; the model then takes recordings, not single windows
  baseline: null  # also give each measure relative to its median over the recording, the subject, or the past
  mean_s: null  # also give its mean over so many seconds up to the window's end, or over each of a list
  past_s: [30, 150]  # for baseline=past: from how near to how far before the window, in seconds

augment:  # copies of training windows; validation and test windows get none
  copies: 0  # noisy copies of each training window
  balance: false  # copy the smaller classes until all are equal
  noise: 0.1  # standard deviation of the added white noise, as a share of the signal's
  absolute: false  # read augment.noise as µV, not as a share
  crop: 1.0  # share of its window that a copy covers

hydra:
  run:
    dir: runs/${now:%Y-%m-%d_%H-%M-%S_%f}
  sweep:
    dir: sweeps/${now:%Y-%m-%d_%H-%M-%S_%f}
  output_subdir: null  # Hydra would write it before an earlier run could be protected
  job:
    name: train
    chdir: false
  callbacks:
    sweep_folder:
      _target_: glasswave.cli.train.SweepFolder
