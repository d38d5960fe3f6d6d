"""Two models made of rough-set rules: rules that vote (`rough_rules`), and rules that feed a neuron (`rule_neuron`).

- `base`: what the two heads share.
- `preselection`: picks the features that are searched for cuts.
- `descriptors`: a descriptor is a condition on one feature, and a rule is a set of descriptors with a class.
- `dynamic`, `minimal` and `lem2`: three ways to find rules.
- `shortening`: drops conditions from rules.
- `choice`: keeps a few rules out of many.
"""
