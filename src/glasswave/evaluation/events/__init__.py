"""Evaluation for labels that change within recordings, such as seizures. Nothing here needs Lightning.

- `postprocessor`: smooths the probabilities over time, and applies an alarm threshold.
- `scoring`: counts found events and false alarms by the SzCORE rules.
- `threshold`: chooses the alarm threshold.
- `background`: tells whether a dataset's labels are rare events against a background.
"""
