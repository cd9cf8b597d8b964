"""What every layer shares: errors, notices, checks, limits and progress."""
