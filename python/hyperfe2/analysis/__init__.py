"""Two-scale analyses from end to end: training, the run, its check, and their results."""
