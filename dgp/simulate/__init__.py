"""Simulated panels that carry the truth behind them."""
