"""Impulse responses, variance decompositions and spillovers."""
