"""What a run stores, and loading it again.

`folder` claims a run's folder, and `monitor` writes curves and checkpoints into it. `store` and `format` save and load
the model, `export` writes it for use without Glasswave, and `spreadsheet` and `decision_table` write tables.
`edf_annotations` writes predictions as EDF+.
`seen` keeps what is needed to recognise the training data later. `continuous` and `scripted_cutter` put the
preprocessing and windowing into a TorchScript export, and `traced_continuous` into a `.pt2` one.
"""
