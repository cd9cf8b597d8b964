"""Shocks with an economic meaning: their identification, and what follows from them."""
