"""Rough-set rules that vote (`rough_rules`) or feed a neuron (`rule_neuron`).

Rules are sets of `descriptors` on the features that `preselection` leaves. `dynamic`, `minimal` and `lem2` find them,
`shortening` drops conditions, and `choice` keeps a few.
"""
