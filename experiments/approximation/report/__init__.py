"""The report of the approximation study."""
