"""Least squares, autoregressions and exponential smoothing."""
