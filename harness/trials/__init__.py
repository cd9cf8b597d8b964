"""Tasks that fit a model and score it, for any study."""
