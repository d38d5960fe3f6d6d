"""The HTML reports. Each module fills the Jinja template of its name.

- `page`: the `report.html` of a training run
- `evaluation_page`: the `report.html` of `glasswave evaluate`, and the sentences that the command prints
- `card_page`: a scorecard's sections, for the report and for notebooks
- `templating`: loads the templates; both reports share `parts.html` and `style.css`
"""
