"""The rival VARs: single-country, factor-augmented and global."""
