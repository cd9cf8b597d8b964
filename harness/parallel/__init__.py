"""Spreading tasks and jobs over processes and machines."""
