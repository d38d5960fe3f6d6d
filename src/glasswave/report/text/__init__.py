"""Models, scores and methods in words, for the terminal and the HTML reports alike.

- `model`: the text of `rules.txt`
- `scores`, `protocol`, `audit`, `subgroups`, `events`: the sentences and tables made from `metrics.json`
- `given_card`: what a run of a card file fitted, and whether its scores are optimistic
- `methods`: a methods paragraph for a paper, and `context`: its sentences on baselines and means
- `verdict`: a run's answer for a whole recording
- `context_values`: the own value and the baseline or mean behind a line with context
- `differences`: how far each run of a sweep is behind the best
- `numbers`, `columns`: formatting numbers, and wrapping and aligning text
"""
