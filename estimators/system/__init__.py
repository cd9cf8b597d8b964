"""One draw of the model."""
