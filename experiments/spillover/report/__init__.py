"""The report of the spillover study."""
