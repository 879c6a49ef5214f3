"""Bundled instances, their generators, and best known values."""
