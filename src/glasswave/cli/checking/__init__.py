"""The parts of `glasswave check`: its `request`, the `summary` that it prints, and its advice on `context`."""
