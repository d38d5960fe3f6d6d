"""Models, scores and methods in words."""
