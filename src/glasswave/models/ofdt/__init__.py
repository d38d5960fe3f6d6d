"""The ordered fuzzy decision tree (OFDT).

- `head`: the model.
- `fuzzification`: makes the fuzzy sets of each attribute, as the paper calls a feature.
- `induction`: orders the attributes, grows the full tree and prunes it.
- `reading`: classifies by the tree as it is printed.
"""
