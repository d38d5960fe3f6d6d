"""A run of `model.card=FILE`.

- `request`: `CardRequest`, which brings the file into a job's config and checks it against the data.
- `adoption`: takes over the settings that define the card's measures, and tells where the run departs from them.
- `measures`: finds each typed measure among the features, or says why it is not there.
"""
