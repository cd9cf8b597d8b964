"""One recipe per study."""
