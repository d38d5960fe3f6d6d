"""What all torch modules need: the choice of `devices`, float32 `precision`, and `resizable` parameters."""
