"""Huge Bayesian multi-country VARs."""
