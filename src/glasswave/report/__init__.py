"""What people read: text, plots, `report.html` and the TensorBoard summary.

- `kinds`: renders a model from its `rules.json`, with a module for each kind of model
- `text`: a run's model, scores, audit and methods in words
- `plots`: matplotlib figures
- `html`: the reports of `train` and `evaluate`, and a scorecard's sections in them
- `comparison`: the table and the plot of `glasswave compare`
- `tensorboard`: a finished run's summary in TensorBoard
- `settings`: the settings of a run that its report mentions
"""
