_target_: glasswave.data.sources.table.source.Table
name: table
path: null  # a text, ARFF, Excel or Parquet table with a window in each row; a subject column gives the groups
label_column: null  # the column with the labels; null looks for label, class, y or target
sfreq: null  # the sampling rate in Hz; required
unit: null  # V, mV, uV or nV; null is µV
rename: null  # {name in the table: new name}, for its channels
labels: null  # a list of the labels to keep, or {class: [labels]}; null keeps all
