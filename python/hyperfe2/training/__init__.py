"""From a cell to a model with a measured error."""
