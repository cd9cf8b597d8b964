"""The built-in models that only forecast: a file of forecasts, a pool and Chronos."""
