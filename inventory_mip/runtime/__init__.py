"""Compilation, time limits and parallel work."""
