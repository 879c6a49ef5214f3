"""Demand waits for an order that is due soon, else is passed on (Howard et al. 2015)."""
