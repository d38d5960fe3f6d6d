"""Renders a model from its `rules.json`, with a module for each kind of model.

- `base`: `Kind`, the interface that the text, the HTML report and `glasswave explain` use
- `registry`: which subclass of `Kind` renders a given `rules.json`
- `rules`, `polynomials`, `fuzzy`, `tree`, `importance`: the kinds, each named as in `rules.json`
- `card`: rules that are a scorecard

A new kind is a subclass of `Kind`, and a line in `registry`.
"""
