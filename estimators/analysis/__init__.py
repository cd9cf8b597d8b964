"""What a posterior can compute: forecasts, responses and spillovers."""
