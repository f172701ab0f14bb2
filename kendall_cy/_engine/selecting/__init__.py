"""From scores to a selection."""
