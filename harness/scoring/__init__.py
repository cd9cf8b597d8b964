"""Scores of each study, as pure functions of arrays and tables."""
