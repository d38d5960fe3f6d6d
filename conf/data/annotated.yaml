_target_: glasswave.data.sources.annotated.Annotated
name: annotated
path: null  # a folder of recordings with annotations, in them or beside them
window_s: 4  # seconds in a window
step_s: null  # seconds from one window's start to the next; null is window_s, and less makes them overlap
max_windows: null  # use only this many windows from the start of each recording
sfreq: null  # the sampling rate in Hz, for files that state no rate
unit: null  # V, mV, uV or nV, for files that name none; null is µV
rename: null  # {name in a file: new name}, for recordings that name one channel differently
channels: null  # a list of channel names; null takes the EEG channels that all files have
subject_pattern: null  # a regular expression on the file's path; its first group is the subject
label_pattern: null  # a regular expression on the file's path; its first group is the label of the whole file
labels: null  # a list of the labels to keep, or {class: [labels]}; null keeps all
background: null  # the class of the time that no kept annotation covers; null leaves it out
marker_s: null  # how long an annotation without a duration lasts: seconds, or next; null is one window
tmin: null  # seconds from each event to its first window, which may be negative; null starts at the event
event_channel: null  # a trigger channel, such as Status; each pulse is a marker, labelled with its code
stage_s: null  # seconds that a line lasts, in a hypnogram with a stage on each line
label_column: null  # the column of an event table that holds the labels; null looks for trial_type and the like
encoding: null  # the text encoding of a manifest or an event table that is neither UTF-8 nor UTF-16
covariates: null  # columns of a participants.tsv in the folder, such as [age,sex], to audit and to score by
