_target_: glasswave.data.sources.bids.source.Bids
name: bids
path: null  # the folder that holds the sub-* folders
task: null  # the task to use, or a list of them; null takes all
label_column: null  # a column of the events, or of the participants, sessions or scans; or task or session; null is trial_type
window_s: 4  # seconds in a window
step_s: null  # seconds from one window's start to the next; null is window_s, and less makes them overlap
max_windows: null  # use only this many windows from the start of each recording
sfreq: null  # the sampling rate in Hz, for files that state no rate
unit: null  # V, mV, uV or nV, for channels whose unit neither the file nor channels.tsv names; null is µV
rename: null  # {name in a file: new name}, for recordings that name one channel differently
channels: null  # a list of channel names; null takes the good EEG channels that all files have
labels: null  # a list of the labels to keep, or {class: [labels]}; null keeps all
background: null  # the class of the time that no kept event covers; null leaves it out
marker_s: null  # how long an event without a duration lasts: seconds, or next; null is one window
tmin: null  # seconds from a marker to its first window's start, negative for before it; null is 0
event_channel: null  # a trigger channel to take the labels from, in place of the events
encoding: null  # the text encoding of tables that are neither UTF-8 nor UTF-16
covariates: null  # columns of the participants, sessions or scans, such as [age,sex], to audit and to score by
