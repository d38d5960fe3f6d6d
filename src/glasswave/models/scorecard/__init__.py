"""The scorecard: a few measures, each divided into bins that earn whole points, to be added up by hand.

A *line* of the card is one feature. Its *cuts* (at most 4) divide the feature's values into *bins* (at most 5). Until
the card is rounded, a line is a step function of its feature, whose value is called its *level*, times one
coefficient for each class.

The modules, in the order in which a fit uses them:

- `head`: `Scorecard`, the model, which runs the steps below.
- `candidates`: every line that a card could have.
- `plainness`: how much the search prefers measures that are easy to read.
- `special_kinds`: the kinds of measure that must prove themselves on the inner folds.
- `required`: the lines that the user asks for.
- `validation`: grows cards on inner folds, to calibrate them and for `sizing`, which chooses the number of lines.
- `search`: finds the best next line, and fits the coefficients by Newton steps.
- `trends` and `redundancy`: the rules that no line speaks against its own bins, and that none repeats another.
- `soft_lines`: the chosen lines as sums of sigmoids, which gradient descent tunes.
- `hardening`: rounds the tuned lines to short cuts and whole points.
- `card`: the finished card, as a layer and as data.

`given` is the model of a card that the user gives in place of the search, and `refit` fits parts of it again.
"""
