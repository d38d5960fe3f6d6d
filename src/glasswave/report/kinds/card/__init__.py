"""A scorecard: a `rules.json` of the kind `rules` that also has a `card`.

Each *line* of a card reads one feature. Its *cuts* divide the feature's values into *bins*, and each bin gives points.

- `sheet`: the card as numbers, and adding it up
- `change`: the smallest change of a window's values that would alter the answer
- `wording`: the phrases that the terminal and the HTML page share
- `chances`: the table from points to probability
- `table`: the card laid out for the terminal and `rules.txt`
- `account`: the points of one window or recording, for `glasswave explain` and `predict`
- `kind`: `Card`, through which the rest of `report` uses these
"""
