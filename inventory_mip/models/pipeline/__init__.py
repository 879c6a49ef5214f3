"""Bases that wait for an order due within the window, or else borrow from a neighbour (Yang)."""
