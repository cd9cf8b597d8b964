"""What a fit holds: its draws, the systems that they make, and their file format."""
