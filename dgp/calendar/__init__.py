"""Dates and frequencies."""
