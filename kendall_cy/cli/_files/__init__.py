"""Reads the tables that people keep in files, for the command lines."""
