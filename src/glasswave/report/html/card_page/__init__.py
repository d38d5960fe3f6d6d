"""A scorecard in HTML.

- `card`: the card itself, for the report and for notebooks (`card.html`, `tables.html`, `card.css`)
- `parts`: all that the report shows of a card (`sections.html`, `page.css`, `calculator.js`)
- `line_definitions`: how each line is measured, after the preprocessing that `signal_steps` describes
- `line_values`: the lines' values in a sample of the training windows
- `distributions`: a line's histograms
- `head_map`: the channels that a line reads, on the scalp
- `excerpts`: the choice of a line's example windows, which `strips` draws as EEG traces
- `marks`: the labels and paths of all these drawings

The drawing modules only work out coordinates, which `drawings.html` turns into SVG: matplotlib would take seconds for
a card's 48 figures. As always in SVG, y grows downwards.
"""
