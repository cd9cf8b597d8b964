"""The report of the simulation study."""
