"""Fast two-scale finite-element analysis with a measured error."""
