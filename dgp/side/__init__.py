"""The tables beside a panel: weights and groups."""
