"""The cell and its batches of material points."""
