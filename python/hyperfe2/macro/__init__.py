"""The solver of the structure."""
