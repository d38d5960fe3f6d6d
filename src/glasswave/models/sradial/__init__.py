"""The S-radial implicative fuzzy system.

- `head`: the model.
- `preselection`: finds input features that complement each other.
- `guha`: tests every hypothesis of the form "these features are low, medium or high, so the class is k".
- `structure`: chooses the rules among those hypotheses.
- `coherence`: keeps the rules from contradicting each other.
- `reading`: classifies by the rules as they are printed.
"""
