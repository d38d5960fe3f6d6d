"""Figures, drawn with matplotlib.

- `figures`: the shared style, saving and embedding, and the confusion matrix
- `panels`, `diagrams`: grids of small plots, and boxes with lines, for the figures of `report.kinds`
- `curves`: the ROC curves and the reliability plot
- `timeline`: labels and predictions along a recording, or its hypnogram
- `scalp`: the channels that a model reads
- `components`: the loadings of principal components
- `filters`: learned bands and wavelets
- `trace`: the figure of `glasswave explain`, with its `line_points` and `line_spectra`
"""
