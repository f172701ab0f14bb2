"""From a table and its target to scores."""
