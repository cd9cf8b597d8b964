"""The briefing on the page, and as a workbook."""
