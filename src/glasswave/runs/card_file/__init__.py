"""The card file: a scorecard as a small YAML file that people edit.

- `nodes`: YAML as plain data, in which every value knows its line.
- `reader`: checks a file, and returns its `CardFile`.
- `writer`: `glasswave export --format card`.
- `settings`: the options that say what a card's measures mean.
- `source`: hashes by which a card recognises the data that it was fitted to.
"""
