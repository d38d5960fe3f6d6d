"""A scorecard in HTML: the `card` itself, for the report and for notebooks, and the report's other `parts`.

Each line has its `distributions`, a `head_map`, and `excerpts` of EEG. These modules only work out coordinates, which
`drawings.html` turns into SVG: matplotlib would take seconds for a card's 48 figures.
"""
