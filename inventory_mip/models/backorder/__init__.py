"""Demand that finds no stock waits for it (Sherbrooke 1968, Graves 1985)."""
