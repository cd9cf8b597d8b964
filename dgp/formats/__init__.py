"""From bytes to cells: one reader for each kind of file."""
