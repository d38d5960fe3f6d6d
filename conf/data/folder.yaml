_target_: glasswave.data.sources.folder.Folder
name: folder
path: null  # DIR, holding DIR/<class>/<files>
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
covariates: null  # columns of a participants.tsv in the folder, such as [age,sex], to audit and to score by
