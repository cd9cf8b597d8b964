"""The briefing that opens the reports of a fit and of a scenario."""
