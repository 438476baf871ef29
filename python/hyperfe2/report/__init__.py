"""Results as people read them: text, plots and pages."""
