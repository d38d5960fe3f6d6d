"""The parts of `glasswave check`: its `request`, and the `summary` that it prints."""
