"""Linear algebra and threads, with no economics in them."""
