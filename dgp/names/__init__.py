"""Countries, the labels of series, and choosing series by name."""
