"""What has to be guessed: which rows are data, which way the table lies, and how a sheet joins."""
