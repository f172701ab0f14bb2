"""Each format's bytes as a Sheet, with whatever the format declares."""
