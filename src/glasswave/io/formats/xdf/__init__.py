"""The reader of Lab Streaming Layer's XDF.

- `reader`: the entry point, `read`, which chooses the EEG stream and turns the marker streams into annotations.
- `streams`: lists the file's streams, and loads them through pyxdf.
- `clock`: finds the EEG's sampling rate and gaps from its time stamps.
"""
