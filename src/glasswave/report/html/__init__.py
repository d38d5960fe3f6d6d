"""The HTML reports. Each module fills the Jinja template of its name.

- `page`: the `report.html` of a training run
- `evaluation_page`: the `report.html` of `glasswave evaluate`, and the sentences that the command prints
- `card_page`: a scorecard's sections, for the report and for notebooks
- `confusion`, `spectra`, `contents`: the confusion matrices, the classes' spectra and the table of contents of both
- `templating`: loads the templates; both reports share `parts.html` and `style.css`
"""
