"""`features=clinical_plus`: all of `clinical`, and more for a scorecard to choose from.

`extractor` adds the measures of `dynamics`, `aperiodic` and `time_locked`, and takes means over the scalp's regions.
"""
