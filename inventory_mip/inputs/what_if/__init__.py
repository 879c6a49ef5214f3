"""Changing an instance for one run, without its files."""
