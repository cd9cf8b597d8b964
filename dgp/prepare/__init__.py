"""From a table with holes to a panel, and from the panel's units back to levels."""
