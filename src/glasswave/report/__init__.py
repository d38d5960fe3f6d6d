"""What people read: text, plots, `report.html` and the TensorBoard summary.

A model is rendered from its `rules.json`, by one module of `kinds`. `text`, `page`, `trace` and `board` put the parts
together, and `card_page` adds a scorecard's to the page; `scores` and `comparison` show `metrics.json`, with
`audit`, `events`, `differences`, `protocol_words` and `methods` for its sentences, and `curves` and `timeline` to plot.
`filters` draws what learnable features have learned.
"""
