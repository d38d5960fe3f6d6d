"""The classifiers, with a package for each family. No family imports another.

`scorecard` and `rule_net` are the project's own. `rough`, `neural`, `gmdh`, `sradial` and `ofdt` follow the five
papers. The families share these modules:

- `head`: `Head`, the base class of every classifier.
- `table`: `FeatureTable`, the training samples that a head learns from.
- `network`: joins a head to its features.
- `soft_rules`: a layer of rules made of threshold conditions.
- `holdout`: grouped, stratified splits of the training samples.
- `sampling`: draws rows evenly from the classes.
"""
