"""Forecast paths, free or under conditions."""
