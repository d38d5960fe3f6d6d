"""The rule network: a few soft rules, each fitted to the residuals of the rules before it.

- `head`: `RuleNet`, the model.
- `search`: proposes the next rule.
- `merging`: merges duplicate rules at the end of training.
"""
