"""Learning an extractor's filters from labelled windows, before a model is fitted to its features.

- `filters`: the entry point, `learn_filters`.
- `bands` and `wavelets`: move band edges and wavelet filters until their power tells the classes apart.
- `separation`: the measure of how well it does, and the gradient ascent that both use.
"""
