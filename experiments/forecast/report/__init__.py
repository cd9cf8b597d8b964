"""The report of the forecast study."""
