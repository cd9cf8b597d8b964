"""What a study is, and what it can do while it runs."""
